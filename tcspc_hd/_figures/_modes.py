"""The figure of a run's covariance, temporal modes, line shape and pulse."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from tcspc_hd._figures._pulse import draw_bars
from tcspc_hd._figures._style import COLOURS, GUIDE, add_legend, axis_unit, new_figure, set_title
from tcspc_hd._presentation._modes_text import modes_lines, photon_lines
from tcspc_hd._presentation._pulse_text import claim_lines
from tcspc_hd._results._modes import Modes
from tcspc_hd.analysis import LineShape
from tcspc_hd.analysis._arrays import Floats

_MOST_SHAPES, _FEWEST_RANKS, _COLUMNS = 3, 12, 48
_FREQUENCY_UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


def draw(found: Modes) -> Figure:
    rows: list[Any] = [["bars", "claims"]] if found.pulse else []
    if len(found.apparent_photons):
        rows = [["covariance", "shapes"], ["photons", "line"], *rows]
    figure = new_figure(0.8 + 2.7 * max(len(rows), 1))
    panels = figure.subplot_mosaic(rows or [["note"]])
    if "covariance" in panels:
        _draw_covariance(panels["covariance"], found)
        draw_shapes(panels["shapes"], found)
        _draw_photons(panels["photons"], found)
        if found.line_shape:
            _draw_line_shape(panels["line"], found.line_shape)
        else:
            _write(panels["line"], ["A line shape needs a time axis."])
    if found.pulse:
        draw_bars(panels["bars"], found.pulse)
        heading = f"Whole pulse, from {found.pulse.shots:,} shots."
        lines = [*photon_lines(found, _MOST_SHAPES), "", heading, *claim_lines(found.pulse)]
        _write(panels["claims"], lines)
    if not rows:
        _write(panels["note"], [*modes_lines(found), found.why_no_pulse or ""])
    details = f"{found.shots:,} shots, efficiency {found.efficiency:.3g}"
    set_title(figure, found.sample, found.simulated, details, found.warnings)
    return figure


def draw_shapes(axes: Axes, found: Modes) -> None:
    edges, label = _time_axis(found, found.time)
    shown = zip(found.modes[:_MOST_SHAPES], COLOURS, strict=False)
    for number, (mode, colour) in enumerate(shown, 1):
        steps = axes.stairs(mode.shape, edges, baseline=None, color=colour, linewidth=1.2)
        steps.set(label=f"mode {number}", zorder=10 - number)
    if found.modes:
        axes.axhline(0, **GUIDE)
        add_legend(axes)
    else:
        axes.text(0.5, 0.5, "None stands out\nfrom chance", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    axes.set(xlabel=label, ylabel="Amplitude of the mode", xlim=(edges[0], edges[-1]))


def _write(axes: Axes, lines: list[str]) -> None:
    text = "\n".join(textwrap.fill(line, _COLUMNS, subsequent_indent="  ") for line in lines)
    axes.set_axis_off()
    written = axes.text(1, 0.5, text, family="monospace", fontsize=8.5, multialignment="left")
    written.set(ha="right", va="center", parse_math=False, in_layout=False)


def _draw_covariance(axes: Axes, found: Modes) -> None:
    edges, label = _time_axis(found, found.covariance_time)
    most = float(np.abs(found.covariance).max()) or 1.0
    extent = (edges[0], edges[-1], edges[0], edges[-1])
    image = axes.imshow(
        found.covariance,
        cmap="RdBu_r",
        vmin=-most,
        vmax=most,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="nearest",
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.05, 1)))
    axes.set(xlabel=label, ylabel=label)
    _name(axes, "Covariance of the light (photons)")


def _draw_photons(axes: Axes, found: Modes) -> None:
    last = max(found._counted, default=0)
    apparent = found.apparent_photons[: max(_FEWEST_RANKS, 2 * last)]
    others = np.setdiff1d(np.arange(len(apparent)), found._counted)
    if found.modes:
        counted = np.array(found._counted)
        axes.plot(counted + 1, apparent[counted], "o", color=COLOURS[0], ms=4, label="counted")
    axes.plot(others + 1, apparent[others], "o", color="0.5", mfc="none", ms=4, label="not counted")
    axes.axhline(found.chance_photons, color=COLOURS[1], ls="--", lw=1, label="level of chance")
    if apparent[0] > 5 * found.chance_photons and apparent[-1] > 0:
        axes.set_yscale("log")
        axes.set_yticks([], minor=True)
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    else:
        top = 1.6 * max(apparent[0], found.chance_photons)
        axes.set_ylim(min(1.2 * apparent[-1], 0), top)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="Mode, brightest first", ylabel="Apparent photon number")
    axes.legend(frameon=False, fontsize="small", loc="upper right")
    _name(axes, "Light in each mode")


def _draw_line_shape(axes: Axes, line: LineShape) -> None:
    # Out to where the line has clearly ended, since the rest would squeeze it into a corner.
    lit = line.detuning[line.density > np.maximum(5 * line.error, 0.02 * line.density.max())]
    end = min(1.5 * lit[-1] + 2 * line.resolution, line.detuning[-1]) if len(lit) else None
    end = end or line.detuning[-1]
    unit, size = next((each for each in _FREQUENCY_UNITS.items() if end > 2 * each[1]), ("Hz", 1))
    detuning, density, error = line.detuning / size, line.density * size, line.error * size
    band = axes.fill_between(detuning, density - error, density + error, color=COLOURS[2])
    band.set(alpha=0.3, linewidth=0)
    axes.plot(detuning, density, color=COLOURS[2], linewidth=1.2)
    axes.axhline(0, **GUIDE)
    axes.set(xlabel=f"Detuning, of either sign ({unit})", ylabel=f"Photons per {unit}")
    axes.set_xlim(0, end / size)
    axes.margins(y=0.05)
    _name(axes, "Line shape, ± one standard error")


def _time_axis(found: Modes, starts: Floats) -> tuple[Floats, str]:
    """The edges of the bins that start at these times, and the label of their axis."""
    if not found.bin_width:
        return np.arange(len(starts) + 1.0), "Bin"
    edges = np.append(starts, 2 * starts[-1] - starts[-2])
    unit, size = axis_unit(edges[-1] - edges[0])
    return edges / size, f"Time after the trigger ({unit})"


def _name(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize="medium", loc="left")
