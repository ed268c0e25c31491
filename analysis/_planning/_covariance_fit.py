"""The lifetime error of the default fit, which uses the covariance between bins if that helps."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz

from tcspc_hd.analysis._accumulation._covariance_sums import covariance_span
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._lags import lag_gram
from tcspc_hd.analysis._planning._forecast import Experiment, lifetime_error

# Where the fit falls back to the time bins alone. A test holds these to the fit's own.
FEWEST_TAIL_BINS, FEWEST_SHOTS_A_BIN, LARGEST_ERROR, WORTHWHILE = 6, 4, 0.3, 0.85
# Holds at 0 the heights of lags that no two fitted bins have, or that the light does not outlast.
_RIDGE = 1e-9

_Terms = list[tuple[float, Floats]]
"""Pairs (c, Q). Heights h, one for each lag, give the sum of c Q toeplitz(h) Q^T."""


class _Information(NamedTuple):
    """Fisher's, on the logarithm of the lifetime."""

    of_a_shot: float
    false: float
    """What the noise of the free heights seems to add. It does not grow with the shots."""


def default_fit_error(experiment: Experiment, shots: float, vacuum_shots: float) -> float:
    """In seconds. It equals `lifetime_error` where the fit would use the time bins alone."""
    of_bins = lifetime_error(experiment, shots, vacuum_shots)
    if min(shots, vacuum_shots) < FEWEST_SHOTS_A_BIN * (experiment.bins // _span(experiment)):
        return of_bins
    error = covariance_error(experiment, shots)
    is_used = error <= min(LARGEST_ERROR * experiment.lifetime, WORTHWHILE * of_bins)
    return error if is_used else of_bins


def covariance_error(experiment: Experiment, shots: float) -> float:
    """The Cramér-Rao limit for Gaussian light, and more in faint light. In seconds."""
    of_a_shot, false = _information(experiment)
    if of_a_shot <= 0:
        return math.inf
    # The sandwich formula: the false information adds to the noise, but not to the curvature.
    return experiment.lifetime * math.sqrt(shots * of_a_shot + false) / (shots * of_a_shot)


@lru_cache(maxsize=64)
def _information(experiment: Experiment) -> _Information:
    """With the light's height and a steady level both free at every lag."""
    span = _span(experiment)
    bins = experiment.bins // span
    # The fit keeps one time bin clear of the onset, on each side.
    tail = np.arange(math.ceil((experiment.dark_bins + 1) / span), bins)
    if len(tail) < FEWEST_TAIL_BINS:
        return _Information(0.0, 0.0)
    fitted = np.append(np.arange(max(experiment.dark_bins - 1, 0) // span), tail)
    lifetimes = (tail - tail[0]) * span * experiment.bin_width / experiment.lifetime
    amplitudes = np.zeros((len(fitted), len(tail)))
    amplitudes[-len(tail) :] = np.diag(np.exp(-lifetimes / 2))
    heights = _heights(experiment, int(tail[0]), len(tail))

    expected = np.eye(len(fitted)) / 2 + amplitudes @ toeplitz(heights) @ amplitudes.T
    variances, directions = np.linalg.eigh(expected)
    whitening = (directions / np.sqrt(math.sqrt(2) * variances)).T
    light = whitening @ amplitudes
    change = light * lifetimes / 2
    # Padded to one size, since `lag_gram` takes square matrices.
    steady = whitening @ np.eye(bins)[fitted]
    light, change = (np.pad(each, ((0, 0), (0, bins - len(tail)))) for each in (light, change))
    free: list[_Terms] = [[(1, steady)], [(1, light)]]
    slope: _Terms = [(0.5, light + change), (-0.5, light - change)]

    gram = np.block([[_gram(row, column) for column in free] for row in free])
    ridge = _RIDGE * np.repeat(gram.diagonal().reshape(2, bins).max(axis=1), bins)
    inverse = cho_solve(cho_factor(gram + np.diag(ridge)), np.eye(2 * bins))
    shared = np.vstack([_gram(row, slope) for row in free])
    # What the lifetime's slope has that no heights can mimic, for each pair of the light's lags.
    own = (_gram(slope, slope) - shared.T @ inverse @ shared)[: len(tail), : len(tail)]
    noise = inverse[bins:, bins:][: len(tail), : len(tail)]
    return _Information(float(heights @ own @ heights), max(float(np.vdot(own, noise)), 0.0))


def _heights(experiment: Experiment, first: int, lags: int) -> Floats:
    """The light's covariance at each lag, less its decay since covariance bin `first`."""
    span = _span(experiment)
    start = first * span - experiment.dark_bins
    field = np.sqrt(experiment.efficiency * experiment.light[start : start + span] / span)
    apart = np.abs(np.add.outer(span * np.arange(lags), np.arange(1 - span, span)))
    coherence = np.exp(-apart * experiment.bin_width / experiment.coherence_time)
    return np.asarray(coherence @ np.correlate(field, field, "full"))


def _gram(first: _Terms, second: _Terms) -> Floats:
    return np.asarray(sum(a * b * lag_gram(p.T @ q) for a, p in first for b, q in second))


def _span(experiment: Experiment) -> int:
    return covariance_span(experiment.bins) or 1
