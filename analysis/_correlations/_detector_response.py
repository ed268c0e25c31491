"""The slow part of a detector's response, and what the vacuum shows of it.

Times are in covariance bins. A quick response needs no model: once it has settled, it leaves an
exponential decay exponential. A slow one bends the whole decay of coherent light.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.optimize import least_squares, minimize_scalar

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._lags import lag_gram, lag_means

CREEP_LIMITS = (-0.9, 3.0)
SHORTEST_CREEP_TIME = 2.0
QUICKEST_CORNER = 0.5
"""One pole describes a corner only if it takes several bins to act."""
# In chi-square. With its time searched for, chance gives a creep this about once in 3,000 runs.
_CREEP_GAIN = 16.0
_NOISE_FLOOR = 0.01
_FEWEST_QUICK_LAGS, _FEWEST_SLOW_LAGS = 3, 8


@dataclass(frozen=True, kw_only=True)
class DetectorResponse:
    """A step is passed at once, then grows by the share `creep`, and falls at the corner's rate."""

    corner: float = 0.0
    """Of the AC coupling: 2 pi times its frequency."""
    creep: float = 0.0
    creep_time: float = 1.0

    @property
    def is_ideal(self) -> bool:
        return not (self.corner or self.creep)

    def impulse(self, bins: int) -> Floats:
        direct = np.eye(1, bins)[0]
        coupled = direct - _low_pass(self.corner, bins)
        creeping = direct + self.creep * _low_pass(1 / self.creep_time, bins)
        return np.convolve(coupled, creeping)[:bins]

    def inverse(self, bins: int) -> Floats:
        """The matrix that undoes it, for a record that begins before the light."""
        matrix = toeplitz(self.impulse(bins), np.zeros(bins))
        kernel = solve_triangular(matrix, np.eye(1, bins)[0], lower=True)
        return np.asarray(toeplitz(kernel, np.zeros(bins)), float)

    def distortion(self, light: Floats) -> Floats:
        """What it added to each bin's photon number. `light` is the covariance that it passed."""
        inverse, impulse = self.inverse(len(light)), self.impulse(len(light))
        # The scale was set by a vacuum that came through the same response.
        undone = (inverse @ light * inverse).sum(axis=1) * (impulse @ impulse)
        return np.asarray(light.diagonal() - undone)

    def autocovariance(self, lags: Floats) -> Floats:
        """Of white noise of unit density that it has passed, at lags beyond 0."""
        corner, pole = self.corner, 1 / self.creep_time
        zero = (1 + self.creep) * pole
        # The partial fractions of |H|^2. Each is infinite where the rates meet, but not their sum.
        if math.isclose(corner, pole, rel_tol=1e-5):
            corner = pole * (1 - 1e-5)
        gap = pole**2 - corner**2
        of_creep = pole * (zero**2 - pole**2) / gap * np.exp(-pole * lags)
        of_corner = corner * (1 + (zero**2 - pole**2) / gap) * np.exp(-corner * lags)
        return np.asarray((of_creep - of_corner) / 2)


def _low_pass(rate: float, bins: int) -> Floats:
    """The response of one pole to a bin of steady input, averaged over each bin."""
    if not rate:
        return np.zeros(bins)
    step = -math.expm1(-rate)
    return np.append(1 - step / rate, step**2 / rate * np.exp(-rate * np.arange(bins - 1)))


class VacuumEvidence:
    """The vacuum's autocovariance at the lags where the quick part of the response has died away.

    Hum and a wandering baseline add the same at every lag, so a constant is always left free. That
    is why a corner much slower than the record cannot be seen here.
    """

    def __init__(self, measured: Floats, errors: Floats, quick_lags: int) -> None:
        """`errors` is the covariance matrix of the `measured` autocovariance."""
        self._measured, self._quick_lags = measured, quick_lags
        # Two times within one bin are a third of it apart, on average.
        self._lags = np.maximum(np.arange(len(measured)), 1 / 3)
        slow = errors[quick_lags:, quick_lags:]
        factor = cholesky(slow + 1e-9 * np.diag(slow.diagonal()), lower=True)
        whitening = solve_triangular(factor, np.eye(len(slow)), lower=True)
        constant = whitening.sum(axis=1) / np.linalg.norm(whitening.sum(axis=1))
        self._whitening: Floats = whitening - np.outer(constant, constant @ whitening)
        # Interference at one frequency fits no response, and must not be taken for one.
        misfit = min(
            self.cost(self._best_creep(DetectorResponse())), self.cost(self._best_corner())
        )
        self._whitening /= math.sqrt(max(misfit / len(slow), 1))

    @classmethod
    def of(cls, covariances: Covariances) -> "VacuumEvidence | None":
        """None if there are no whole records of vacuum, or they are too short to show a creep."""
        bins = len(covariances.vacuum)
        if math.isinf(covariances.vacuum_shots) or bins < _FEWEST_QUICK_LAGS + _FEWEST_SLOW_LAGS:
            return None
        measured = lag_means(covariances.vacuum)
        errors = _lag_errors(measured, covariances.vacuum_shots)
        if covariances.dark is not None:  # electronic noise has not passed through the response
            dark = lag_means(covariances.dark)
            measured, errors = measured - dark, errors + _lag_errors(dark, covariances.dark_shots)
        first, second = measured[:2] - np.median(measured)
        if first <= 0:
            return None
        memory = min(max(abs(second / first), 1e-9), 0.999)
        noise = math.sqrt(errors[1, 1]) / first
        quick_lags = max(math.ceil(math.log(noise) / math.log(memory)), _FEWEST_QUICK_LAGS)
        if quick_lags > bins - _FEWEST_SLOW_LAGS:
            return None
        # Noisy pick-up also shows at long lags, with up to about its own chi-square.
        errors = errors * (1 + covariances.vacuum_unsteadiness / _CREEP_GAIN)
        return cls(measured, errors, quick_lags)

    def residuals(self, response: DetectorResponse) -> Floats:
        """In standard errors."""
        slow = response.autocovariance(self._lags)
        density = self._peak_area(self._measured) / (1 + self._peak_area(slow))
        return self._whitening @ (self._measured - density * slow)[self._quick_lags :]

    def _peak_area(self, autocovariance: Floats) -> float:
        """Of the quick lags, on both sides of 0, above the first slow one."""
        peak = autocovariance[: self._quick_lags] - autocovariance[self._quick_lags]
        return float(2 * peak.sum() - peak[0])

    def cost(self, response: DetectorResponse) -> float:
        return float(np.square(self.residuals(response)).sum())

    def creep(self, known: DetectorResponse) -> DetectorResponse | None:
        """`known` with the creep that the vacuum shows beyond it; None if it shows none."""
        best = self._best_creep(known)
        return best if self.cost(known) - self.cost(best) > _CREEP_GAIN else None

    def _best_creep(self, known: DetectorResponse) -> DetectorResponse:
        def response(vector: Floats) -> DetectorResponse:
            return replace(known, creep=vector[0], creep_time=math.exp(vector[1]))

        def residuals(vector: Floats) -> Floats:
            return self.residuals(response(vector))

        quickest, slowest = math.log(SHORTEST_CREEP_TIME), math.log(self.longest_creep_time)
        plain, starts = self.residuals(known), []
        for log_time in np.linspace(quickest, slowest, 12):
            slope = (plain - residuals(np.array([1e-3, log_time]))) / 1e-3
            size = np.clip(slope @ plain / (slope @ slope), *CREEP_LIMITS)
            starts.append((float(np.square(plain - size * slope).sum()), size, log_time))
        lowest, highest = np.array([CREEP_LIMITS, (quickest, slowest)]).T
        start = np.array(min(starts)[1:])
        found = least_squares(residuals, start, bounds=(lowest, highest), ftol=1e-4)
        return response(found.x)

    def corner(self) -> float | None:
        """The AC corner that explains the vacuum by itself, if there is one."""
        best = self._best_corner()
        return None if self.creep(best) else best.corner

    def _best_corner(self) -> DetectorResponse:
        def cost(log_corner: float) -> float:
            return self.cost(DetectorResponse(corner=math.exp(log_corner)))

        grid = np.linspace(math.log(0.1 / self.longest_creep_time), math.log(QUICKEST_CORNER), 15)
        start, step = min(grid, key=cost), grid[1] - grid[0]
        limits = start - step, min(start + step, grid[-1])
        return DetectorResponse(corner=math.exp(minimize_scalar(cost, bounds=limits).x))

    @property
    def longest_creep_time(self) -> float:
        """Anything slower than the record looks like a corner, or like wander."""
        return float(self._lags[-1])


def _lag_errors(autocovariance: Floats, shots: float) -> Floats:
    bins = len(autocovariance)
    terms = np.append(bins, 2 * np.arange(bins - 1, 0, -1))
    # Samples that a scope has interpolated would leave some combination of lags with no error.
    matrix = toeplitz(autocovariance) + _NOISE_FLOOR * autocovariance[0] * np.eye(bins)
    return np.asarray(2 / shots * lag_gram(matrix) / np.outer(terms, terms))
