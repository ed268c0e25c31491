"""Score tests: what chi-square would gain from a richer hypothesis, without fitting it."""

import math

import numpy as np
from scipy.special import chdtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._between_bins._errors import plain_covariance
from tcspc_hd.analysis._fitting._between_bins._heights import Family, Heights, matrix_of
from tcspc_hd.analysis._fitting._between_bins._hypothesis import Hypothesis, Mixture
from tcspc_hd.analysis._fitting._between_bins._solver import CovarianceFit

CHANCE = 1e-3
"""With which each test extends a hypothesis that was right."""
ONE_MORE = float(chdtri(1, CHANCE))
"""The gain in chi-square that one more parameter needs."""
TWO_MORE = float(chdtri(2, CHANCE))
_TRIAL_HEIGHT = 1e-3


def corner_gain(fit: CovarianceFit) -> float:
    """From another AC corner. A corner cannot be negative."""
    corner = fit.hypothesis.values["corner"]
    other = fit.hypothesis.changed(corner=corner + 1e-4 / len(fit.data.matrix))
    sigmas = _sigmas(fit, fit.residuals - fit.residuals_under(other))
    return sigmas**2 if corner or sigmas > 0 else 0.0


def rise_gain(fit: CovarianceFit) -> float:
    """From a start of the tail that lies off the decay, as when the detector is still settling."""
    tail, gains = fit.hypothesis.tail, [0.0]
    since = np.maximum(np.arange(len(fit.data.matrix)) - tail.start, 0)
    for settling_time in (0.1, 1.0, 2.5):
        factor = 1 - 1e-4 * np.exp(-since / settling_time)
        lines = fit.families[1:]
        lowered = [[matrix * factor for matrix in line] for line in lines]
        sigmas = _sigmas(
            fit, matrix_of(lowered, fit.heights[1:]) - matrix_of(lines, fit.heights[1:])
        )
        if sigmas > 0 or settling_time < 1:  # a longer excess is a quick component
            gains.append(sigmas**2)
    return max(gains)


def has_early_light(fit: CovarianceFit) -> bool:
    """Whether the bins before the onset hold light that is not steady, as of an earlier pulse."""
    if not (dark_bins := fit.hypothesis.dark_bins):
        return False
    early = fit.families[0][0] * (np.arange(len(fit.data.matrix)) < dark_bins)
    lags = np.ones((1, early.shape[1]))
    return _sigmas(fit, matrix_of([[early]], lags)) ** 2 > ONE_MORE or _line_gain(fit, [early]) > 0


def best_component(fit: CovarianceFit) -> tuple[float, Hypothesis]:
    """The gain from one more exponential, beyond chance, and the hypothesis to start it from."""
    hypothesis, span = fit.hypothesis, fit.data.covariances.span
    known = [hypothesis.values[name] for name in hypothesis.lifetimes]
    mixtures: list[Mixture] = ["one mode", "one line"] if len(known) == 1 else [hypothesis.mixture]
    lifetimes = [min(known) / 10, min(known) / 4, min(known) / 2, max(known) * 2, max(known) * 5]
    lifetimes = [max(each, 0.5 * span) for each in lifetimes]
    if len(known) > 1:
        lifetimes.append(math.sqrt(min(known) * max(known)))
    found = []
    for mixture in mixtures:
        for lifetime in lifetimes if mixture != "own lines" else ():
            trial = hypothesis.with_component(lifetime, _TRIAL_HEIGHT, mixture)
            sigmas = _sigmas(fit, fit.residuals - fit.residuals_under(trial))
            start = hypothesis.with_component(lifetime, 0.3 * min(known[0] / lifetime, 1), mixture)
            found.append((max(sigmas, 0) ** 2 - TWO_MORE, start))
    for lifetime in (lifetimes[1], lifetimes[3]):
        start = hypothesis.with_component(lifetime, 1.0, "own lines")
        found.append((_line_gain(fit, fit.of(start).families[-1]), start))
    return max(found, key=lambda pair: pair[0])


def _sigmas(fit: CovarianceFit, change: Floats) -> float:
    """How many standard errors of this change in the model the residuals ask for."""
    overlaps, slopes = fit.linear.overlaps(change), fit.slopes[0][:, : change.size]
    along = slopes @ change.ravel()
    whole = float(np.vdot(change, change))
    new = (
        whole
        - np.vdot(overlaps, fit.linear.solve(overlaps))
        - along @ plain_covariance(fit) @ along
    )
    if new <= 1e-7 * whole:
        return 0.0
    unsolved = along @ plain_covariance(fit) @ (fit.slopes[0] @ fit.all_residuals)
    return float(np.vdot(change, fit.residuals) - unsolved) / math.sqrt(new)


def _line_gain(fit: CovarianceFit, family: Family) -> float:
    """From one more set of free heights, less what chance would give so many."""
    richer = Heights([*fit.families, family])
    overlaps = richer.overlaps(fit.residuals)
    chance = chdtri(max(richer.count - fit.linear.count, 1), CHANCE / 3)
    return float(np.vdot(overlaps, richer.solve(overlaps)) - chance)
