"""The saved figure of a result."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._formatting import bin_edges, bounds_view, confidence_text, printable
from tcspc_hd._outputs import new_file
from tcspc_hd._result import Result
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_FORMATS = ("png", "svg", "pdf")
# Those of Okabe and Ito, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def draw(
    result: Result, overlays: Mapping[str, Result] | None = None, *, logarithmic: bool = False
) -> Figure:
    """`overlays` are other runs, by the label to give them."""
    overlays = overlays or {}
    against_time = any(len(each.time) > 1 for each in (result, *overlays.values()))
    figure = Figure(figsize=(7.2, 7.6 if against_time else 4), layout="constrained")
    if against_time:
        _draw_against_time(figure, result, overlays, logarithmic)
    else:
        _draw_one_bin(figure.subplots(), result, overlays)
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


def _draw_against_time(
    figure: Figure, result: Result, overlays: Mapping[str, Result], logarithmic: bool
) -> None:
    runs = [result, *overlays.values()]
    span = np.ptp(np.concatenate([bin_edges(run) for run in runs]))
    unit = next((name for name, size in _TIME_UNITS.items() if span >= 2 * size), "ps")
    edges = [bin_edges(run) / _TIME_UNITS[unit] for run in runs]
    level = confidence_text(result.settings)
    panels = [
        ("q1", "$q_1(t)$", f"{level} bounds"),
        ("q2", "$q_2(t)$", f"{level} bounds"),
        ("decay", r"Decay, $\Pr(t\,|\,C)$", f"{level} band (approximate)"),
    ]
    rows = figure.subplots(3, sharex=True)
    for index, (axes, (name, label, band)) in enumerate(zip(rows, panels, strict=True)):
        curves = [getattr(run, name) for run in runs]
        colours = _COLOURS if overlays else _COLOURS[index:]
        labels = [band, *(text if index == 0 else "" for text in overlays)]
        _draw_bands(axes, edges, curves, colours, labels, logarithmic)
        if truth := result.true_curves:
            axes.stairs(truth[index], edges[0], baseline=None, color="k", lw=0.9, label="truth")
        axes.set_ylabel(label)
        axes.margins(x=0)
        _legend(axes)
    rows[-1].set_xlabel(f"Time after the trigger ({unit})")


def _draw_one_bin(axes: Axes, result: Result, overlays: Mapping[str, Result]) -> None:
    curves = [
        Bounds(*np.array([[q.estimate[0], q.lower[0], q.upper[0]] for q in run.q]).T)
        for run in (result, *overlays.values())
    ]
    edges = [np.arange(-0.5, len(curve.lower), dtype=np.float64) for curve in curves]
    labels = [f"{confidence_text(result.settings)} bounds", *overlays]
    _draw_bands(axes, edges, curves, _COLOURS, labels, logarithmic=False)
    axes.set(xlabel="Photon number $m$", ylabel="$q_m$", xticks=range(len(result.q)))
    _legend(axes)


def _draw_bands(
    axes: Axes,
    edges: Sequence[Floats],
    curves: Sequence[Bounds],
    colours: Sequence[str],
    labels: Sequence[str],
    logarithmic: bool,
) -> None:
    bottom, top = bounds_view(curves, logarithmic)
    axes.set(yscale="log" if logarithmic else "linear", ylim=(bottom, top))
    axes.axhline(0 if not logarithmic else bottom, color="0.75", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    for steps, bounds, colour, label in zip(edges, curves, cycle(colours), labels, strict=False):
        centres, lower = (steps[:-1] + steps[1:]) / 2, np.maximum(bounds.lower, bottom)
        upper = np.maximum(bounds.upper, lower)
        # A leading underscore would hide a label.
        label = printable(label).replace("_", "\u200b_", label.startswith("_"))
        axes.stairs(upper, steps, baseline=lower, fill=True, color=colour, alpha=0.3, label=label)
        dots = "estimate" if bounds is curves[0] else ""
        axes.plot(centres, bounds.estimate, ".", color=colour, markersize=3.5, label=dots)
        if (crossed := bounds.contradicted).any():
            axes.plot(centres[crossed], lower[crossed], "kx", ms=4, label=dots and "bounds cross")


def _legend(axes: Axes) -> None:
    legend = axes.legend(
        frameon=False, fontsize=9, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.96)
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
