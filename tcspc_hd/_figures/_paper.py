"""The result figures of Lavie et al."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from tcspc_hd._figures._qkd import plot_error_bounds, plot_key_rates
from tcspc_hd._figures._style import COLOURS, add_legend, new_figure, set_title
from tcspc_hd._results._qkd import KeyRate
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats

_CREDIT = "with the settings of Lavie et al., arXiv:2102.08419"


def draw_key_rates(rates: Sequence[KeyRate]) -> Figure:
    figure = new_figure(4.6)
    plot_key_rates(figure.subplots(), rates)
    set_title(figure, "", True, f"Asymptotic key rate, {_CREDIT}")
    return figure


def draw_error_bounds(found: KeyRate) -> Figure:
    figure = new_figure(4.6)
    plot_error_bounds(figure.subplots(), found)
    set_title(figure, "", True, f"Error rate, {_CREDIT}")
    return figure


def draw_decay_bounds(nanoseconds: Floats, truth: Floats, bounds: Bounds) -> Figure:
    figure = new_figure(3.6)
    for index, axes in enumerate(figure.subplots(1, 2)):
        axes.plot(nanoseconds, truth[:, index], color="0.75", linewidth=3.5, label="true")
        axes.plot(nanoseconds, bounds.upper[:, index], "--", color=COLOURS[1], label="upper")
        axes.plot(nanoseconds, bounds.lower[:, index], ":", color=COLOURS[0], label="lower")
        axes.set(xlabel="Time (ns)", ylabel=f"$q_{index + 1}(t)$")
        add_legend(axes)
    set_title(figure, "", True, f"Bounds from exact probabilities, {_CREDIT}")
    return figure
