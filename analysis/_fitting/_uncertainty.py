"""Errors and intervals of what a fit finds."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._model import Values
from tcspc_hd.analysis._fitting._solver import Quantity, Solution

_POOR_FIT_CHANCE = 1e-3
_IRF_REPEATS = 100
_PROFILE_STEPS, _LONGEST_STRIDE, _FARTHEST = 14, 0.7, math.log(100)
_WIDEST_RATIO = 10.0


@dataclass(frozen=True)
class Estimate:
    """A fitted number, with its error and its confidence interval.

    All four numbers have the unit of the quantity: seconds, for a lifetime.

    Attributes
    ----------
    value : float
        The best fit.
    error : float
        One standard error.
    lower, upper : float
        The ends of the interval. An end that the data leave open is 0 or infinite.
    fixed : bool
        Whether the number was held fixed, and not fitted.
    determined : bool
        False where the data say next to nothing about it.

    Examples
    --------
    >>> from tcspc_hd.analysis import Estimate
    >>> Estimate(value=4.1e-9, error=5e-11, lower=4.0e-9, upper=4.2e-9)
    <Estimate 4.1e-09 +/- 5e-11, in [4e-09, 4.2e-09]>
    """

    value: float
    error: float
    lower: float
    upper: float
    fixed: bool = False
    determined: bool = True

    def __repr__(self) -> str:
        if self.fixed:
            return f"<Estimate {self.value:.5g}, fixed>"
        text = f"{self.value:.5g} +/- {self.error:.2g}, in [{self.lower:.5g}, {self.upper:.5g}]"
        if not self.determined:
            text += ", not determined"
        return f"<Estimate {text}>"


class Uncertainty:
    def __init__(self, solution: Solution, confidence: float) -> None:
        self._solution, self._problem, self._confidence = solution, solution.problem, confidence
        problem = solution.problem
        self._vector = problem.vector(solution.values)
        self._slopes = problem.slopes(problem.curve, self._vector)
        chi_square, variance, terms = problem.weights.goodness()
        self.freedom = max(terms - len(self._vector), 1)
        self.reduced_chi_square = chi_square / self.freedom
        self.irf_misfits = self._irf_misfits()
        """What a measured IRF's noise adds to chi-square, along each direction."""
        # Beyond this, the IRF is too noisy for any fit with it to be called good.
        allowed = self.irf_misfits * min(self.freedom / 2 / max(self.irf_misfits.sum(), 1), 1)
        mean = self.freedom + allowed.sum()
        variance = variance * self.freedom / terms + 2 * np.square(allowed).sum()
        shape = 2 * mean**2 / variance
        self.is_poor = bool(chdtrc(shape, chi_square / mean * shape) < _POOR_FIT_CHANCE)

    def linear(
        self, quantity: Quantity, lowest: float = -math.inf, highest: float = math.inf
    ) -> Estimate:
        value = quantity(self._solution.values)
        error, sigmas, _ = self._spread(quantity)
        lower, upper = max(value - sigmas * error, lowest), min(value + sigmas * error, highest)
        return Estimate(value, error, lower, upper, fixed=not error)

    def positive(self, quantity: Quantity, *, profiled: bool) -> Estimate:
        """For a lifetime and its like, whose intervals are lopsided unless they are narrow."""

        def logarithm(values: Values) -> float:
            return math.log(max(quantity(values), 1e-300))

        value = quantity(self._solution.values)
        error, sigmas, inflation = self._spread(logarithm)
        if not (error and value):
            return Estimate(value, 0.0, value, value, fixed=True)
        reaches = [sigmas * error] * 2
        if profiled and sigmas * error > 0.01:
            rise = sigmas * math.sqrt(inflation)
            reaches = [self._profile(logarithm, sign, sigmas * error, rise) for sign in (-1, 1)]
        below, above = reaches
        lower = value * math.exp(-below) if below < _FARTHEST else 0.0
        upper = value * math.exp(above) if above < _FARTHEST else math.inf
        if max(reaches) < _FARTHEST:  # a profile that is far from a parabola says more
            error = max(error, sum(reaches) / (2.4 * sigmas))
        return Estimate(value, value * error, lower, upper, False, upper < _WIDEST_RATIO * lower)

    def known(self, value: float, error: float) -> Estimate:
        """Of something that was found before the fit."""
        reach = float(ndtri((1 + self._confidence) / 2)) * error
        return Estimate(value, error, value - reach, value + reach)

    def vacuum_sigmas(self, quantity: Quantity) -> float:
        """By how many standard errors the vacuum's own curve, which should be flat, moves it."""
        return self._problem.weights.vacuum_sigmas(self._influence(quantity))

    def moved_sigmas(self, quantity: Quantity, change: Floats) -> float:
        """By how many of its standard errors such a change of every bin moves it."""
        error = self._spread(quantity)[0]
        return float(self._influence(quantity) @ change[self._problem.window]) / (error or math.inf)

    def inflation(self, quantity: Quantity) -> float:
        """By what factor its variance exceeds that which the weights imply."""
        return self._spread(quantity)[2]

    def _influence(self, quantity: Quantity) -> Floats:
        return self._precise_slopes @ (self._covariance @ self._gradient(quantity))

    def _gradient(self, quantity: Quantity) -> Floats:
        return self._problem.slopes(lambda x: quantity(self._problem.values(x)), self._vector)

    def _spread(self, quantity: Quantity) -> tuple[float, float, float]:
        """The standard error, how many of it the interval spans to a side, and by what factor
        the variance exceeds that which the weights imply."""
        problem = self._problem
        gradient = self._gradient(quantity)
        expected = float(gradient @ self._covariance @ gradient)
        if expected <= 0:
            return 0.0, 0.0, 1.0
        influence = self._precise_slopes @ (self._covariance @ gradient)
        unexpected, degrees = problem.weights.unexpected_variance(influence)
        variance = expected + unexpected + float(np.square(self._irf_noise @ influence).sum())
        if self.is_poor:
            variance = max(variance, expected * self.reduced_chi_square)
        quantile = (1 + self._confidence) / 2
        sigmas = stdtrit(degrees, quantile) if unexpected else ndtri(quantile)
        return math.sqrt(variance), float(sigmas), variance / expected

    @cached_property
    def _covariance(self) -> Floats:
        return self._covariance_of(slice(None))

    def _covariance_of(self, free: slice) -> Floats:
        """Of these parameters, with the others held."""
        sizes = self._problem.sizes[free]
        whitened = self._problem.weights.covariance.whiten(self._slopes[:, free]) * sizes
        # A parameter that does nothing gets a huge error, and leaves the others theirs.
        _, singular, directions = np.linalg.svd(
            np.vstack([whitened, 1e-3 * np.eye(len(sizes))]), full_matrices=False
        )
        root = directions * sizes / singular[:, None]
        return np.asarray(root.T @ root)

    @cached_property
    def _precise_slopes(self) -> Floats:
        return self._problem.weights.covariance.precision(self._slopes)

    @cached_property
    def _irf_noise(self) -> Floats:
        """Rows whose squares add up to the variance that an IRF or onset gives the curve."""
        model, values, window = self._problem.model, self._solution.values, self._problem.window
        if model.measured is None:
            earlier = model.curve({**values, "onset": values["onset"] - model.onset_error})
            return (earlier - model.curve(values))[None, window]
        repeats = model.measured.repeats(_IRF_REPEATS)
        curves = np.array([replace(model, measured=each).curve(values) for each in repeats])
        return np.asarray((curves - model.curve(values))[:, window] / math.sqrt(len(curves)))

    def _irf_misfits(self) -> Floats:
        whiten = self._problem.weights.covariance.whiten
        noise, slopes = whiten(self._irf_noise.T), whiten(self._slopes)
        unabsorbed = noise - slopes @ (self._covariance @ (slopes.T @ noise))
        return np.asarray(np.linalg.svd(unabsorbed, compute_uv=False) ** 2, float)

    def _profile(self, quantity: Quantity, sign: int, guess: float, rise: float) -> float:
        """How far `quantity` can go before the cost, the rest refitted, has risen by `rise`^2."""
        best, start = self._problem.solve(self._solution.values), self._solution.values
        centre = quantity(best.values)
        inside, outside = (0.0, 0.0), None  # each a distance and the root of the cost's rise there
        distance = min(guess, _LONGEST_STRIDE)
        for _ in range(_PROFILE_STEPS):
            pull = _pull(quantity, centre + sign * distance, slack=distance / (30 * rise))
            found = self._problem.solve(start, pull)
            reached = sign * (quantity(found.values) - centre)
            root = math.sqrt(max(found.cost - best.cost, 0))
            if abs(root - rise) < 0.02 * rise:
                return reached * rise / root
            if root > rise:
                outside = reached, root
            elif reached > _FARTHEST or reached < 0.9 * distance:  # the parameter's own limit
                return math.inf
            else:
                inside, start = (reached, root), found.values
            if outside:
                distance = float(np.interp(rise, (inside[1], outside[1]), (inside[0], outside[0])))
                distance = max(distance, (4 * inside[0] + outside[0]) / 5)
            else:
                ahead = reached * (1.03 * rise / max(root, 1e-9) - 1)
                distance = reached + min(ahead, max(_LONGEST_STRIDE, reached / 2), 3 * reached)
        return outside[0] if outside else math.inf


def _pull(quantity: Quantity, target: float, slack: float) -> Quantity:
    """Wherever a stiff spring leaves the quantity, the other parameters are the best for it."""
    return lambda values: (quantity(values) - target) / slack
