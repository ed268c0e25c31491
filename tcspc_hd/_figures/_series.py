"""Figures of values with error bars: g2 against time, and drift."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, GUIDE, add_legend, axis_unit, entitle, new_figure
from tcspc_hd._fit_text import telling_bins, with_error
from tcspc_hd._offline._drift import Drift
from tcspc_hd._offline._g2 import G2
from tcspc_hd._plotting import drift_series
from tcspc_hd.analysis._arrays import Floats

_SLICE_TICKS = 7
_DRIFT_LABELS = ("Photons in a shot", "Vacuum variance,\nchange (%)", "Vacuum offset,\nchange (σ)")


def draw_g2(found: G2) -> Figure:
    figure = new_figure(3.6)
    axes, width = figure.subplots(), found.bin_width or 1e-9
    unit, size = axis_unit(len(found.time) * width)
    shown = telling_bins(found)
    times = (found.time[shown] + width / 2) / size
    _points(axes, times, found.values[shown], found.errors[shown], COLOURS[0])
    for level in (0, 1, 2):
        axes.axhline(level, **GUIDE)
    if np.isfinite(found.value):
        low, high = found.value - found.error, found.value + found.error
        span = np.array(found.window if found.bin_width else (0, width)) / size
        label = f"over the window: {with_error(found.value, found.error)}".replace("+/-", "±")
        axes.fill_between(span, low, high, color=COLOURS[1], alpha=0.45, label=label)
        add_legend(axes)
    axes.set_ylabel("$g^{(2)}(0)$")
    if found.bin_width:
        axes.set_xlabel(f"Time after the trigger ({unit})")
        if not len(shown):
            axes.set_xlim(found.time[0] / size, (found.time[-1] + width) / size)
    else:
        axes.set_xticks([])
    entitle(figure, found.sample, found.simulated, "Bars are one standard error", found.warnings)
    return figure


def draw_drift(found: Drift) -> Figure:
    figure = new_figure(6)
    draw_trends(figure.subplots(3, sharex=True), found)
    entitle(figure, found.sample, found.simulated, "Bars are one standard error")
    return figure


def draw_trends(rows: Sequence[Axes], found: Drift) -> None:
    """As many of the light, the vacuum's noise and its offset as there are rows."""
    if has_clock := found.time.max() > 0:
        starts, middles = found.time[:, 0], found.time.mean(axis=1)
    else:
        sizes = found.shots + found.vacuum_shots
        starts, middles = np.cumsum(sizes) - sizes * 1.0, np.cumsum(sizes) - sizes / 2
    panels = zip(rows, _DRIFT_LABELS, drift_series(found), COLOURS, strict=False)
    for axes, label, (values, errors), colour in panels:
        _points(axes, middles, values, errors, colour)
        axes.axhline(0, **GUIDE)
        axes.set_ylabel(label)
    rows[-1].set_xlabel("Time into the run (s)" if has_clock else "Shots")
    marks = np.linspace(starts[0], starts[-1], _SLICE_TICKS)
    chosen = np.unique(np.abs(starts[:, None] - marks).argmin(axis=0))
    slices = rows[0].secondary_xaxis("top")
    slices.set_xticks(starts[chosen], found.slices[chosen, 0].astype(str))
    slices.set_xlabel("Slice")


def _points(axes: Axes, x: Floats, values: Floats, errors: Floats, colour: str) -> None:
    axes.errorbar(x, values, errors, fmt=".", color=colour, markersize=4, elinewidth=0.7)
