"""Confidence limits that hold at every number of shots at once."""

import math

import numpy as np
from scipy.special import betainccinv, betaincinv

from tcspc_hd.analysis._arrays import Floats

_MEAN_TILTS = 2.0 ** (-np.arange(2, 38) / 2)
_SHARE_TILTS = 2.0 ** (-np.arange(-3, 19.0))


def mean_radius(shots: float, risk: float) -> float:
    """How many standard deviations of one shot a running mean ever strays, to one side.

    Holds for any polynomial of degree two or less in Gaussian variables: standardised, those have
    ln E[exp(t Z)] <= t^2 / (2 (1 - sqrt(2) |t|)).
    """
    if shots < 1:
        return math.inf
    tilts = _MEAN_TILTS
    surprise = math.log(len(tilts) / risk)
    return float((surprise / (shots * tilts) + tilts / (2 - math.sqrt(8) * tilts)).min())


def share_limits(
    hits: Floats, unknown: float, shots: Floats | float, risk: float, *, fixed: bool
) -> tuple[Floats, Floats]:
    """Limits on each cell's probability, each wrong with at most `risk`.

    `unknown` shots may lie in any cell. Clopper-Pearson if the number of shots was `fixed`.
    """
    most = np.minimum(hits + unknown, shots)
    if fixed:
        lower = betaincinv(np.maximum(hits, 1e-9), shots - hits + 1, risk)
        upper = betainccinv(most + 1, np.maximum(shots - most, 1e-9), risk)
        return np.where(hits > 0, lower, 0.0), np.where(most < shots, upper, 1.0)
    tilts = _SHARE_TILTS[:, None]
    surprise = math.log(len(tilts) / risk)
    lower = (np.expm1((tilts * hits - surprise) / shots) / np.expm1(tilts)).max(axis=0)
    upper = (np.expm1((-tilts * most - surprise) / shots) / np.expm1(-tilts)).min(axis=0)
    return np.maximum(lower, 0), np.minimum(upper, 1)
