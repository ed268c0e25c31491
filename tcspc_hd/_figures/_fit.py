"""The figure of a lifetime fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, GUIDE, add_legend, axis_unit, new_figure, set_title
from tcspc_hd._presentation._fit_text import headline
from tcspc_hd._results._fit import Fit

_MOST_ERROR_BARS = 300


def draw(fit: Fit) -> Figure:
    figure = new_figure(6.6)
    layout = [["decay"] * 2, ["residuals"] * 2, ["autocorrelation", "phasor"]]
    axes = figure.subplot_mosaic(layout, height_ratios=(3, 1, 1.6))  # type: ignore[arg-type]
    draw_decay(axes["decay"], axes["residuals"], fit)
    _draw_autocorrelation(axes["autocorrelation"], fit)
    _draw_phasor(axes["phasor"], fit)
    set_title(figure, fit.sample, fit.simulated, headline(fit).replace("+/-", "±"), fit.warnings)
    return figure


def draw_decay(axes: Axes, below: Axes, fit: Fit) -> None:
    unit, size = axis_unit(len(fit.time) * fit.bin_width)
    time, is_few = (fit.time + fit.bin_width / 2) / size, len(fit.time) <= _MOST_ERROR_BARS
    style = {"fmt": ".", "color": COLOURS[0], "ms": 3.5 if is_few else 1, "elinewidth": 0.6}
    axes.errorbar(time, fit.data, fit.data_error if is_few else None, label="data", **style)  # type: ignore[arg-type]
    axes.plot(time, fit.curve, color=COLOURS[1], linewidth=1.2, label="fit", zorder=3)
    if fit.response_curve is not None:
        pulse = fit.response_curve * (fit.data.max() / max(fit.response_curve.max(), 1e-300))
        axes.plot(time, pulse, color="0.6", linewidth=0.8, label="response, scaled", zorder=1)
    if fit.noise == "poisson":
        axes.set(
            yscale="log",
            ylabel="Counts",
            ylim=(fit.data[fit.data > 0].min() / 2, 2 * fit.data.max()),
        )
    else:  # noise takes it below 0, which a logarithm would hide
        axes.set(ylabel="Mean photon number")
        axes.axhline(0, **GUIDE)
    add_legend(axes)
    axes.tick_params(labelbottom=False)
    below.sharex(axes)
    below.errorbar(time, fit.residuals, **style)  # type: ignore[arg-type]
    below.axhline(0, **GUIDE)
    below.set(
        xlabel=f"Time ({unit})",
        ylabel="Residual (σ)",
        xlim=time[[0, -1]] + np.array([-1, 1]) * fit.bin_width / size / 2,
    )


def _draw_autocorrelation(axes: Axes, fit: Fit) -> None:
    unit, size = axis_unit(len(fit.time) * fit.bin_width)
    lags = np.arange(1, len(fit.autocorrelation)) * fit.bin_width / size
    chance = 2 / np.sqrt(np.isfinite(fit.residuals).sum())
    axes.axhspan(-chance, chance, color="0.9", label="95 % by chance")
    axes.plot(lags, fit.autocorrelation[1:], color=COLOURS[0], linewidth=0.8)
    axes.set(xlabel=f"Lag ({unit})", ylabel="Autocorrelation")
    add_legend(axes)


def _draw_phasor(axes: Axes, fit: Fit) -> None:
    angles = np.linspace(0, np.pi, 100)
    axes.plot((1 + np.cos(angles)) / 2, np.sin(angles) / 2, **GUIDE)
    label = f"phasor at {fit.phasor.frequency / 1e6:.4g} MHz"
    axes.plot(fit.phasor.g, fit.phasor.s, "o", color=COLOURS[1], markersize=4, label=label)
    axes.set(xlabel="$g$", ylabel="$s$", aspect="equal", xlim=(-0.05, 1.05), ylim=(-0.02, 0.6))
    add_legend(axes)
