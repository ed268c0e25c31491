"""A check for light that passes the shutter, which the pulse's mode collects from every bin."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import toeplitz

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._correlations._lags import lag_means
from tcspc_hd.analysis._warning import FEWEST_SHOTS, Caution, alarm_sigmas

# Of the vacuum's variance. Less is a thousandth of a photon, and within any run's bounds.
_LEAST_EXCESS = 0.002


def check_leak(ledger: Ledger) -> Iterator[Caution]:
    """Noise is the same all through the record, but a pulse that leaks is not."""
    sums, mode, span = (
        ledger.total.vacuum.covariance,
        ledger.pulse_mode,
        ledger.grid.covariance_span,
    )
    if not sums or not mode or not span or sums.shots < FEWEST_SHOTS:
        return
    bins, vacuum = ledger.grid.covariance_bins, sums.covariance()
    weights = mode.weights[: bins * span].reshape(bins, span).mean(axis=1)
    projector = np.outer(weights, weights)
    # This weighs the covariance so that steady noise of any spectrum adds up to 0.
    contrast = (projector - toeplitz(lag_means(projector))) @ vacuum
    excess, variance = float(contrast.trace()), float(weights @ vacuum @ weights)
    error = math.sqrt(max(2 * float((contrast * contrast.T).sum()), 0) / sums.shots)
    if excess > max(alarm_sigmas(1) * error, _LEAST_EXCESS * variance):
        yield Caution(
            "light-in-vacuum",
            f"The vacuum has {100 * excess / variance:.2g} % more noise than steady noise would "
            "give it. If that is light, the scale is wrong, and so are the bounds. Check that the "
            "shutter blocks all of the light and has time to close, and look for noisy pick-up.",
        )
