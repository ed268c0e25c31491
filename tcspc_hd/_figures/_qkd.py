"""Figures of key rates and of the single photons' error rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, new_figure, set_title
from tcspc_hd._results._qkd import KeyRate
from tcspc_hd.analysis._arrays import Floats

_NAMES = {"bb84": "BB84", "six-state": "Six-state"}
_STANDARD = "BB84, standard decoy states"


def draw(found: KeyRate) -> Figure:
    figure = new_figure(3.6)
    left, right = figure.subplots(1, 2)
    plot_key_rates(left, [found])
    plot_error_bounds(right, found)
    details = "Asymptotic key rate against collective attacks"
    set_title(figure, "", found.error_rate is not None, details, found.warnings)
    return figure


def plot_key_rates(axes: Axes, rates: Sequence[KeyRate]) -> None:
    for found, colour in zip(rates, COLOURS, strict=False):
        _plot(axes, found, _positive(found.key_rate), _NAMES[found.protocol], colour, "-")
    _plot(axes, rates[0], _positive(rates[0].standard_key_rate), _STANDARD, "0.4", "--")
    if any((each.key_rate > 0).any() or (each.standard_key_rate > 0).any() for each in rates):
        axes.set_yscale("log")
    if not rates[0].key_rate.any():
        axes.text(0.5, 0.25, "No key", color=COLOURS[0], ha="center", transform=axes.transAxes)
    axes.set_ylabel("Key rate (bits a pulse)")
    axes.legend(frameon=False, fontsize="small")


def plot_error_bounds(axes: Axes, found: KeyRate) -> None:
    _plot(axes, found, 100 * found.error_upper[:, 1], "Calibrated detectors", COLOURS[0], "-")
    _plot(axes, found, 100 * found.standard_error_upper, "Standard decoy states", "0.4", "--")
    if found.error_rate is not None:
        axes.axhline(100 * found.error_rate, color="k", linewidth=0.8, linestyle=":", label="True")
    axes.set_ylabel("Single-photon error rate in X,\nupper bound (%)")
    axes.legend(frameon=False, fontsize="small")


def _plot(axes: Axes, found: KeyRate, values: Floats, label: str, colour: str, line: str) -> None:
    order = np.argsort(found.loss_db)
    marker = "o" if len(values) < 10 else ""
    losses = np.nan_to_num(found.loss_db[order])
    axes.plot(losses, values[order], linestyle=line, marker=marker, color=colour, label=label)
    if found.error_rate is None:
        axes.set_xticks([0], ["The table"])
    else:
        axes.set_xlabel("Loss (dB)")


def _positive(rates: Floats) -> Floats:
    return np.where(rates > 0, rates, np.nan)
