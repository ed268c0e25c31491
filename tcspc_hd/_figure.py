"""The saved figure of a result."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._formatting import bounds_view, confidence_text, printable
from tcspc_hd._outputs import new_file
from tcspc_hd._result import Result
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_FORMATS = ("png", "svg", "pdf")
_BLUE, _VERMILION, _GREEN = "#0072B2", "#D55E00", "#009E73"  # safe for colour-blind readers
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def draw(result: Result) -> Figure:
    figure = Figure(figsize=(7.2, 7.6 if len(result.time) > 1 else 4), layout="constrained")
    if len(result.time) > 1:
        _draw_against_time(figure, result)
    else:
        _draw_one_bin(figure.subplots(), result)
    title = " - ".join(
        filter(None, ["Simulated" * result.simulated, printable(result.sample[:60])])
    )
    subtitle = f"{result.shots:,} shots, {result.settings.method} method"
    subtitle += f", efficiency {result.efficiency:.3g}"
    if result.warnings:
        subtitle += "\nWarnings: " + ", ".join(warning.code for warning in result.warnings)
    figure.suptitle(f"{title}\n{subtitle}".strip(), fontsize=11, parse_math=False)
    return figure


def save(figure: Figure, path: Path, *, overwrite: bool) -> None:
    file_format = path.suffix.lower().lstrip(".")
    if file_format not in _FORMATS:
        raise InputError(f"Cannot save a figure as {path.name}; end it in .png, .svg or .pdf.")
    with new_file(path, overwrite=overwrite) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # any script in a sample's name
        figure.savefig(file, format=file_format, dpi=150)


def _draw_against_time(figure: Figure, result: Result) -> None:
    edges = np.append(result.time, 2 * result.time[-1] - result.time[-2])
    span = np.ptp(edges)
    unit = next((name for name, size in _TIME_UNITS.items() if span >= 2 * size), "ps")
    edges = edges / _TIME_UNITS[unit]
    truths: list[Floats | None] = [None] * 3
    if result.truth is not None:
        light = 1 - result.truth[:, 0]
        truths = [result.truth[:, 1], result.truth[:, 2], light / max(light.sum(), 1e-300)]
    level = confidence_text(result.settings)
    panels = [
        (result.q1, "$q_1(t)$", _BLUE, f"{level} bounds"),
        (result.q2, "$q_2(t)$", _VERMILION, f"{level} bounds"),
        (result.decay, r"Decay, $\Pr(t\,|\,C)$", _GREEN, f"{level} band (approximate)"),
    ]
    rows = figure.subplots(3, sharex=True)
    for axes, (bounds, label, colour, band), truth in zip(rows, panels, truths, strict=True):
        _draw_band(axes, edges, bounds, colour, band)
        if truth is not None:
            axes.stairs(truth, edges, baseline=None, color="black", linewidth=0.9, label="truth")
        axes.set(ylabel=label, xlim=edges[[0, -1]])
        axes.legend(frameon=False, fontsize=9, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.96))
    rows[-1].set_xlabel(f"Time after the trigger ({unit})")


def _draw_band(axes: Axes, edges: Floats, bounds: Bounds, colour: str, label: str) -> None:
    centres = (edges[:-1] + edges[1:]) / 2
    axes.axhline(0, color="0.75", linewidth=0.6)
    upper = np.maximum(bounds.upper, bounds.lower)
    axes.stairs(
        upper, edges, baseline=bounds.lower, fill=True, color=colour, alpha=0.3, label=label
    )
    axes.plot(centres, bounds.estimate, ".", color=colour, markersize=3.5, label="estimate")
    if (crossed := bounds.contradicted).any():
        axes.plot(centres[crossed], bounds.upper[crossed], "kx", markersize=4, label="bounds cross")
    axes.set_ylim(bounds_view(bounds))
    axes.spines[["top", "right"]].set_visible(False)


def _draw_one_bin(axes: Axes, result: Result) -> None:
    photons = np.arange(len(result.q))
    estimate, lower, upper = np.array([[q.estimate[0], q.lower[0], q.upper[0]] for q in result.q]).T
    _draw_band(
        axes,
        np.append(photons, len(photons)) - 0.5,
        Bounds(estimate, lower, upper),
        _BLUE,
        f"{confidence_text(result.settings)} bounds",
    )
    axes.set(xlabel="Photon number $m$", ylabel="$q_m$", xticks=photons)
    axes.legend(frameon=False, fontsize=9)
