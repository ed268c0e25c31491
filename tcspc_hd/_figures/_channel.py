"""The figure of a channel's bounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, GUIDE, axis_unit, new_figure, set_title
from tcspc_hd._presentation._text import joint_confidence_text
from tcspc_hd._results._channel import Channel

_MOST_PANELS = 12


def draw(found: Channel) -> Figure:
    count = len(found.labels)
    if found.time is None or len(found.time) == 1:
        figure = new_figure(1.6 + 0.3 * count)
        _draw_intervals(figure.subplots(), found)
    else:
        columns, shown = min(count, 3), min(count, _MOST_PANELS)
        rows = -(-shown // columns)
        figure = new_figure(1.2 + 2 * rows)
        for index in range(shown):
            _draw_against_time(figure.add_subplot(rows, columns, index + 1), found, index)
    details = joint_confidence_text(found.confidence, by_bin=found.time is not None)
    if found.time is not None and count > _MOST_PANELS:
        details += f"; the first {_MOST_PANELS} of {count} quantities"
    set_title(figure, "", found.simulated, details, found.warnings)
    return figure


def _draw_intervals(axes: Axes, found: Channel) -> None:
    lower, upper, places = found.lower.ravel(), found.upper.ravel(), np.arange(len(found.labels))
    axes.hlines(places, lower, upper, color=COLOURS[0], alpha=0.4, linewidth=8)
    axes.plot(np.append(lower, upper), np.tile(places, 2), "|", color=COLOURS[0], markersize=10)
    for level in (0, 1):
        axes.axvline(level, **GUIDE)
    axes.set_yticks(places, [label[:40] for label in found.labels])
    axes.set(xlabel="Lower and upper bound", ylim=(len(places) - 0.5, -0.5))


def _draw_against_time(axes: Axes, found: Channel, index: int) -> None:
    assert found.time is not None
    edges = np.append(found.time, found.time[-1] + (found.bin_width or 0))
    unit, size = axis_unit(np.ptp(edges))
    lower, upper = np.nan_to_num([found.lower[:, index], found.upper[:, index]])
    axes.stairs(
        np.maximum(upper, lower),
        edges / size,
        baseline=lower,
        fill=True,
        color=COLOURS[0],
        alpha=0.4,
    )
    times = found.time[found.contradicted] / size
    axes.plot(times, 0 * times, "kx", markersize=4)
    axes.set(xlabel=f"Time ({unit})", ylabel=found.labels[index][:30])
    axes.margins(x=0)
