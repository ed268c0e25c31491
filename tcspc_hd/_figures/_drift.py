"""The figure of the light and the vacuum through a run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import (
    COLOURS,
    GUIDE,
    draw_points,
    new_figure,
    set_title,
)
from tcspc_hd._presentation._plot_data import drift_series
from tcspc_hd._results._drift import Drift

_SLICE_TICKS = 7
_DRIFT_LABELS = ("Photons in a shot", "Vacuum variance,\nchange (%)", "Vacuum offset,\nchange (σ)")


def draw(found: Drift) -> Figure:
    figure = new_figure(6)
    draw_drift_panels(figure.subplots(3, sharex=True), found)
    set_title(figure, found.sample, found.simulated, "Bars are one standard error")
    return figure


def draw_drift_panels(rows: Sequence[Axes], found: Drift) -> None:
    """As many of the light, the vacuum's noise and its offset as there are rows."""
    if has_clock := found.time.max() > 0:
        starts, middles = found.time[:, 0], found.time.mean(axis=1)
    else:
        sizes = found.shots + found.vacuum_shots
        starts, middles = np.cumsum(sizes) - sizes * 1.0, np.cumsum(sizes) - sizes / 2
    panels = zip(rows, _DRIFT_LABELS, drift_series(found), COLOURS, strict=False)
    for axes, label, (values, errors), colour in panels:
        draw_points(axes, middles, values, errors, colour)
        axes.axhline(0, **GUIDE)
        axes.set_ylabel(label)
    rows[-1].set_xlabel("Time into the run (s)" if has_clock else "Shots")
    marks = np.linspace(starts[0], starts[-1], _SLICE_TICKS)
    chosen = np.unique(np.abs(starts[:, None] - marks).argmin(axis=0))
    slices = rows[0].secondary_xaxis("top")
    slices.set_xticks(starts[chosen], found.slices[chosen, 0].astype(str))
    slices.set_xlabel("Slice")
