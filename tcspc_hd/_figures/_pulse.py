"""The figure of the whole pulse: its photon-number distribution, as bars."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, add_legend, new_figure, set_title
from tcspc_hd._presentation._pulse_text import claims_text
from tcspc_hd._results._pulse import Pulse


def draw(pulse: Pulse) -> Figure:
    figure = new_figure(3.8)
    draw_bars(figure.subplots(), pulse)
    details = f"Whole pulse, from {pulse.shots:,} shots: {claims_text(pulse)}"
    set_title(figure, pulse.sample, pulse.simulated, details, pulse.warnings)
    return figure


def draw_bars(axes: Axes, pulse: Pulse) -> None:
    """A bar at each estimate, with its bounds. The estimate is kept between them."""
    photons = np.arange(len(pulse.q))
    lower, upper = np.sort([[q.lower, q.upper] for q in pulse.q]).T
    heights = np.clip([q.estimate for q in pulse.q], lower, upper)
    axes.bar(photons, heights, width=0.7, color=COLOURS[0], alpha=0.45)
    axes.errorbar(
        photons,
        heights,
        [heights - lower, upper - heights],
        fmt="none",
        color=COLOURS[0],
        capsize=5,
        label=f"{100 * pulse.confidence:.10g} % bounds",
    )
    if pulse.truth is not None:
        truth = pulse.truth[: len(photons)]
        axes.plot(photons + 0.22, truth, "<", color="black", markersize=4, label="emitted")
    axes.set(xticks=photons, xlabel="Photons in the pulse, $m$", ylabel="Probability $q_m$")
    axes.set_ylim(bottom=0)
    add_legend(axes)
