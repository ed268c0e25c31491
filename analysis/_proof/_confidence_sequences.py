"""Confidence limits that hold at every number of shots at once."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc, betainccinv, betaincinv

from tcspc_hd.analysis._arrays import Flags, Floats

# Chernoff's bound is taken at each of these exponents, which share the risk equally. Each suits
# one number of shots, and together they reach from a few shots to more than 10^12.
_MEAN_TILTS = 2.0 ** (-np.arange(2, 38) / 2)
_SHARE_TILTS = 2.0 ** (-np.arange(-3, 19.0))
# Beyond this, SciPy's beta function cannot be trusted even to check its own inverse.
_MOST_EXACT_SHOTS = 1e13


def mean_radius(shots: float, risk: float) -> float:
    """How many standard deviations of one shot a running mean ever strays, to one side.

    Holds for any polynomial of degree two or less in Gaussian variables: standardised, those have
    ln E[exp(t Z)] <= t^2 / (2 (1 - sqrt(2) |t|)).
    """
    if shots < 1:
        return math.inf
    tilts = _MEAN_TILTS
    log_inverse_risk = math.log(len(tilts) / risk)
    return float((log_inverse_risk / (shots * tilts) + tilts / (2 - math.sqrt(8) * tilts)).min())


def share_limits(
    hits: Floats, unknown: float, shots: Floats | float, risk: float, *, fixed: bool
) -> tuple[Floats, Floats]:
    """Limits on each cell's probability, each wrong with at most `risk`.

    `unknown` shots may lie in any cell. Clopper-Pearson if the number of shots was `fixed`.
    """
    most = np.minimum(hits + unknown, shots)
    if fixed:
        return _least_share(hits, shots, risk), _most_share(most, shots, risk)
    tilts = _SHARE_TILTS[:, None]
    log_inverse_risk = math.log(len(tilts) / risk)
    lower = (np.expm1((tilts * hits - log_inverse_risk) / shots) / np.expm1(tilts)).max(axis=0)
    upper = (np.expm1((-tilts * most - log_inverse_risk) / shots) / np.expm1(-tilts)).min(axis=0)
    return np.maximum(lower, 0), np.minimum(upper, 1)


# SciPy's inverses are far out at some counts, such as 999 and 1000 in a billion. So each answer is
# checked by the forward function, and gives way to Bernstein's inequality if it fails.


def _least_share(hits: Floats, shots: Floats | float, risk: float) -> Floats:
    shape = np.maximum(hits, 1e-9), shots - hits + 1
    exact = betaincinv(*shape, risk)
    safe = (hits - _bernstein_reach(hits, shots, risk)) / np.maximum(shots, 1)
    least = np.where(_is_sound(betainc(*shape, exact), shots, risk), exact, np.maximum(safe, 0))
    return np.where(hits > 0, least, 0.0)


def _most_share(hits: Floats, shots: Floats | float, risk: float) -> Floats:
    shape = hits + 1, np.maximum(shots - hits, 1e-9)
    exact = betainccinv(*shape, risk)
    safe = (hits + _bernstein_reach(hits, shots, risk)) / np.maximum(shots, 1)
    most = np.where(_is_sound(betaincc(*shape, exact), shots, risk), exact, np.minimum(safe, 1))
    return np.where(hits < shots, most, 1.0)


def _is_sound(tail: ArrayLike, shots: Floats | float, risk: float) -> Flags:
    return np.less_equal(tail, risk * (1 + 1e-6)) & np.less_equal(shots, _MOST_EXACT_SHOTS)


def _bernstein_reach(hits: Floats, shots: Floats | float, risk: float) -> Floats:
    """How far the expected hits can lie to one side; their variance is below the rarer mean."""
    log_inverse_risk = -math.log(risk)
    return np.sqrt(2 * log_inverse_risk * np.minimum(hits, shots - hits)) + 3.5 * log_inverse_risk


def largest_mean(weights: Floats, lower: Floats, upper: Floats) -> float:
    """Of the weights, over probabilities between these limits."""
    return float(np.maximum(weights * lower, weights * upper).sum())
