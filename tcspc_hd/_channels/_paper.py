"""The three result figures of Lavie et al., worked out afresh."""

from pathlib import Path

import numpy as np

from tcspc_hd._channels._qkd import qkd
from tcspc_hd._figures._paper import draw_decay_bounds, draw_error_bounds, draw_key_rates
from tcspc_hd._saving._figure_files import save_figure
from tcspc_hd._saving._safe_files import FIGURE, check_output
from tcspc_hd.analysis import photon_bounds
from tcspc_hd.analysis._proof._fock_response import poisson, response

_NAMES = ("key-rate", "error-rate", "tcspc")
_PHOTONS, _LIFETIME, _ONSET, _BIN = 0.9, 100.0, 50.0, 5.0


def save_paper_figures(folder: Path, suffix: str, *, overwrite: bool) -> list[Path]:
    paths = [folder / f"{name}.{suffix.lstrip('.')}" for name in _NAMES]
    for path in paths:
        check_output(path, FIGURE, overwrite=overwrite)
    rates = [qkd(protocol=protocol, loss="0:46:0.5") for protocol in ("bb84", "six-state")]

    nanoseconds, edges = _BIN * np.arange(110, dtype=np.float64), np.linspace(0, 5, 17)
    shares = -np.diff(
        np.exp(-np.maximum(np.append(nanoseconds, 110 * _BIN) - _ONSET, 0) / _LIFETIME)
    )
    truth = np.array([poisson(mean, 20) for mean in _PHOTONS * shares])
    frequencies = 2 * truth @ response(edges, 1.0, 20)
    bounds = photon_bounds(frequencies, edges, photons=(1, 2), confidence=None, method="analytical")

    figures = (
        draw_key_rates(rates),
        draw_error_bounds(rates[0]),
        draw_decay_bounds(nanoseconds, truth[:, 1:3], bounds),
    )
    for figure, path in zip(figures, paths, strict=True):
        save_figure(figure, path, overwrite=overwrite)
    return paths
