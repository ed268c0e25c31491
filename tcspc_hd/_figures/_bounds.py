"""The figure of a run's bounds."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, GUIDE, add_legend, axis_unit, new_figure, set_title
from tcspc_hd._presentation._plot_data import bin_edges, bounds_view, by_photon_number
from tcspc_hd._presentation._text import confidence_text, printable
from tcspc_hd._results._bounds import Result
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats

_MOST_PANELS = 6


def draw(
    result: Result, overlays: Mapping[str, Result] | None = None, *, logarithmic: bool = False
) -> Figure:
    """`overlays` are other runs, by the label to give them."""
    overlays = overlays or {}
    runs = [result, *overlays.values()]
    if any(len(run.time) > 1 for run in runs):
        panels = min(_MOST_PANELS, *(len(run.q) for run in runs))
        figure = new_figure(2.2 + 1.8 * panels)
        draw_panels(figure.subplots(panels, sharex=True), result, overlays, logarithmic)
    else:
        figure = new_figure(4)
        draw_one_bin(figure.subplots(), result, overlays)
    details = f"{result.shots:,} shots, {result.settings.method} method"
    details += f", efficiency {result.efficiency:.3g}"
    set_title(figure, result.sample, result.simulated, details, result.warnings)
    return figure


def draw_panels(
    rows: Sequence[Axes], result: Result, overlays: Mapping[str, Result], logarithmic: bool
) -> None:
    """q1, q2 and so on, and in the last row the decay."""
    runs = [result, *overlays.values()]
    unit, size = axis_unit(np.ptp(np.concatenate([bin_edges(run) for run in runs])))
    edges, level = [bin_edges(run) / size for run in runs], confidence_text(result.settings)
    for m, axes in enumerate(rows, 1):
        is_decay = m == len(rows)
        curves = [run.decay if is_decay else run.q[m] for run in runs]
        band = f"{level} band (approximate)" if is_decay else f"{level} bounds"
        labels = [band, *(text if m == 1 else "" for text in overlays)]
        _draw_bands(
            axes, edges, curves, COLOURS if overlays else COLOURS[m - 1 :], labels, logarithmic
        )
        if result.truth is not None and (true_curves := result.true_curves):
            truth = true_curves[-1] if is_decay else result.truth[:, m]
            axes.stairs(truth, edges[0], baseline=None, color="k", lw=0.9, label="truth")
        axes.set_ylabel(r"Decay, $\Pr(t\,|\,C)$" if is_decay else f"$q_{m}(t)$")
        axes.margins(x=0)
        add_legend(axes)
    rows[-1].set_xlabel(f"Time after the trigger ({unit})")


def draw_one_bin(axes: Axes, result: Result, overlays: Mapping[str, Result]) -> None:
    edges, curves = zip(*map(by_photon_number, (result, *overlays.values())), strict=True)
    labels = [f"{confidence_text(result.settings)} bounds", *overlays]
    _draw_bands(axes, edges, curves, COLOURS, labels, logarithmic=False)
    axes.set(xlabel="Photon number $m$", ylabel="$q_m$", xticks=range(len(result.q)))
    add_legend(axes)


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
    axes.axhline(0 if not logarithmic else bottom, **GUIDE)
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
