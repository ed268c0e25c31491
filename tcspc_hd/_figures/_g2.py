"""The figure of g2 against time."""

import numpy as np
from matplotlib.figure import Figure

from tcspc_hd._figures._style import (
    COLOURS,
    GUIDE,
    add_legend,
    axis_unit,
    draw_points,
    new_figure,
    set_title,
)
from tcspc_hd._presentation._fit_text import with_error
from tcspc_hd._presentation._plot_data import precise_g2_bins
from tcspc_hd._results._g2 import G2


def draw(found: G2) -> Figure:
    figure = new_figure(3.6)
    axes, width = figure.subplots(), found.bin_width or 1e-9
    unit, size = axis_unit(len(found.time) * width)
    shown = precise_g2_bins(found)
    times = (found.time[shown] + width / 2) / size
    draw_points(axes, times, found.values[shown], found.errors[shown], COLOURS[0])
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
    set_title(figure, found.sample, found.simulated, "Bars are one standard error", found.warnings)
    return figure
