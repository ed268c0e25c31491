"""Choosing the pulse's mode from the first shots. Nothing here affects validity, only loss.

It needs only NumPy: loading SciPy would take longer than many an import does.
"""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._arrays import Floats

USUAL_SHARE, LARGEST_SHARE = 0.05, 0.2
"""Of a run, that is spent on learning. Leaving a fifth out widens the bounds by an eighth."""
# Shares of the photons that a mode may miss: to be kept after the usual share, and even before.
_GOOD_LOSS, _NEGLIGIBLE_LOSS = 0.01, 0.002
_LOSS_OF_A_GUESS = 0.15
# Of the mean variance. Keeps a direction that has no noise at all from being divided by.
_NOISE_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class LearntMode:
    weights: Floats
    """(covariance bins,)."""
    loss: float
    """About what share of the photons the noise in the weights makes them miss."""

    @property
    def stands_out(self) -> bool:
        return self.loss <= _LOSS_OF_A_GUESS

    def is_good_enough(self, progress: float) -> bool:
        """`progress` is the share of the run that has been spent on it."""
        if progress >= LARGEST_SHARE:
            return True
        return self.loss <= (_GOOD_LOSS if progress >= USUAL_SHARE else _NEGLIGIBLE_LOSS)


def brightest_mode(signal: CovarianceSums, vacuum: CovarianceSums | float) -> LearntMode:
    """The weights for which the signal is noisiest, next to the vacuum or its stated variance."""
    bins = len(signal.sum)
    if isinstance(vacuum, CovarianceSums):
        noise, vacuum_error = _vacuum_model(vacuum)
    else:
        noise, vacuum_error = vacuum * np.eye(bins), 0.0
    root, weights = _largest_ratio(signal.covariance(), noise)
    # First-order perturbation theory. For a root that is only chance, it gives a quarter or more.
    error = root * (bins / signal.shots + root * vacuum_error)
    loss = error / (root - 1) ** 2 if root > 1 else math.inf
    return LearntMode(weights / weights[np.abs(weights).argmax()], loss)


def _largest_ratio(covariance: Floats, noise: Floats) -> tuple[float, Floats]:
    """Of the variances that the two give a weighted sum, and the weights that have it."""
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    roots, vectors = np.linalg.eigh(whiten @ covariance @ whiten.T)
    return float(roots[-1]), vectors[:, -1] @ whiten


def _vacuum_model(vacuum: CovarianceSums) -> tuple[Floats, float]:
    """Its covariance, and the squared error that this gives to a vector of unit length.

    Noise that is the same at every time is averaged along the diagonals, which removes nearly all
    of that error. Noise that is not, such as pick-up, would then pass for light.
    """
    measured = vacuum.covariance()
    bins = len(measured)
    lags = np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))
    by_lag = np.bincount(lags.ravel(), measured.ravel()) / np.bincount(lags.ravel())
    steady = _positive(by_lag[lags])
    by_chance = (1 + math.sqrt(bins / vacuum.shots) + 4 / math.sqrt(vacuum.shots)) ** 2
    if vacuum.shots > 4 * bins and _largest_ratio(measured, steady)[0] > by_chance:
        return _positive(measured), bins / vacuum.shots
    return steady, 4 / vacuum.shots


def _positive(matrix: Floats) -> Floats:
    """An average along the diagonals can have negative roots, whose size shows its error."""
    least = float(np.linalg.eigvalsh(matrix)[0])
    floor = max(_NOISE_FLOOR * float(matrix.diagonal().mean()), 1e-300)
    return np.asarray(matrix + (floor + 2 * max(-least, 0)) * np.eye(len(matrix)))
