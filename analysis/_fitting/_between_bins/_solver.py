"""Generalised least squares on the covariance matrix.

Once the weights are those of the fitted matrix, this is the Gaussian maximum likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import least_squares

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._detector_response import (
    CREEP_LIMITS,
    QUICKEST_CORNER,
    SHORTEST_CREEP_TIME,
    VacuumEvidence,
)
from tcspc_hd.analysis._correlations._lags import lag_means
from tcspc_hd.analysis._fitting._between_bins._heights import Family, Heights, matrix_of
from tcspc_hd.analysis._fitting._between_bins._hypothesis import Hypothesis

_STEP = 1e-5
_MOST_EVALUATIONS = 25
# Of the vacuum's variance. Directions that seem quieter are not trusted to be.
_LEAST_NOISE = 0.02


@dataclass(frozen=True, eq=False)
class CovarianceData:
    covariances: Covariances
    vacuum: VacuumEvidence | None
    """None if it has no say in the detector's response."""
    subtracts_vacuum: bool
    """Whether the vacuum changes along the record, so that a steady level cannot stand for it."""

    @cached_property
    def matrix(self) -> Floats:
        signal, vacuum = self.covariances.signal, self.covariances.vacuum
        if not self.subtracts_vacuum:
            return signal
        return np.asarray(signal - vacuum + toeplitz(lag_means(vacuum)))

    @property
    def shots(self) -> float:
        """As many as give the matrix its noise."""
        if not self.subtracts_vacuum:
            return self.covariances.shots
        return 1 / (1 / self.covariances.shots + 1 / self.covariances.vacuum_shots)


@dataclass(frozen=True, eq=False)
class CovarianceFit:
    """A hypothesis with its best heights. Whitened matrices have unit noise in every direction."""

    data: CovarianceData
    hypothesis: Hypothesis
    expected: Floats
    """The covariance of the fitted bins, which sets the weights."""

    @classmethod
    def start(cls, data: CovarianceData, hypothesis: Hypothesis) -> "CovarianceFit":
        # The measured matrix itself would favour whatever happens to be low, so it only starts.
        picked = _undone(hypothesis, len(data.matrix))
        return cls(data, hypothesis, picked @ data.matrix @ picked.T).reweighted()

    def of(self, hypothesis: Hypothesis) -> "CovarianceFit":
        """Another hypothesis for the same bins, under the same weights."""
        fit = replace(self, hypothesis=hypothesis)
        vars(fit)["whitening"] = self.whitening
        return fit

    def reweighted(self) -> "CovarianceFit":
        families = self._families(self.hypothesis, np.eye(len(self.expected)))
        return replace(self, expected=matrix_of(families, self.heights))

    @cached_property
    def whitening(self) -> Floats:
        variances, directions = np.linalg.eigh(self.expected)
        noise = np.maximum(variances, _LEAST_NOISE / 2) * math.sqrt(2 / self.data.shots)
        return np.asarray((directions / np.sqrt(noise)).T)

    @cached_property
    def families(self) -> list[Family]:
        """Whitened: the steady level's, then one for each line shape."""
        return self._families(self.hypothesis, self.whitening)

    @cached_property
    def linear(self) -> Heights:
        return Heights(self.families)

    @cached_property
    def heights(self) -> Floats:
        """(1 + line shapes, lags): the steady level first."""
        projection = self.families[0][0]
        return self.linear.fit(projection @ self.data.matrix @ projection.T)

    @cached_property
    def residuals(self) -> Floats:
        return self.residuals_under(self.hypothesis)

    def residuals_under(self, hypothesis: Hypothesis) -> Floats:
        """Whitened, with the heights left as they are."""
        families = self._families(hypothesis, self.whitening)
        projection = families[0][0]
        unsteady = self.data.matrix - toeplitz(self.heights[0])
        light = matrix_of(families[1:], self.heights[1:])
        return np.asarray(projection @ unsteady @ projection.T - light)

    @property
    def cost(self) -> float:
        """Chi-square, without the vacuum's part."""
        return float(np.vdot(self.residuals, self.residuals))

    @property
    def freedom(self) -> int:
        bins = len(self.expected)
        return max(bins * (bins + 1) // 2 - self.linear.count - len(self.hypothesis.free), 1)

    @cached_property
    def all_residuals(self) -> Floats:
        return np.append(self.residuals, self._vacuum_residuals(self.hypothesis))

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """Of `all_residuals` and of the heights, which follow: each (free parameters, ...)."""
        residuals, heights = [], []
        for step in np.eye(len(self.hypothesis.free)) * _STEP:
            moved = self.at(self.vector + step)
            change = self.residuals_under(moved) - self.residuals
            heights.append(self.linear.fit(change))
            left = change - matrix_of(self.families, heights[-1])
            of_vacuum = self._vacuum_residuals(moved) - self._vacuum_residuals(self.hypothesis)
            residuals.append(np.append(left, of_vacuum))
        return np.array(residuals) / _STEP, np.array(heights) / _STEP

    @property
    def vector(self) -> Floats:
        """The free parameters, each on a scale on which 1 is a large change."""
        values = self.hypothesis.values
        return np.array([self._scale(name)[0](values[name]) for name in self.hypothesis.free])

    def at(self, vector: Floats) -> Hypothesis:
        pairs = zip(self.hypothesis.free, vector.tolist(), strict=True)
        return self.hypothesis.changed(**{name: self._scale(name)[1](x) for name, x in pairs})

    def solved(self) -> "CovarianceFit":
        @lru_cache(maxsize=2)
        def fit_at(*vector: float) -> CovarianceFit:
            return self.of(self.at(np.array(vector)))

        def residuals(vector: Floats) -> Floats:
            return fit_at(*vector).all_residuals

        def jacobian(vector: Floats) -> Floats:
            return fit_at(*vector).slopes[0].T

        limits = [map(self._scale(name)[0], self._limits(name)) for name in self.hypothesis.free]
        lowest, highest = np.array([*map(list, limits)]).T
        best = least_squares(
            residuals,
            np.clip(self.vector, lowest, highest),
            jacobian,
            bounds=(lowest, highest),
            ftol=0.05 / max(self.freedom, self.cost),  # a step that gains so little ends it
            max_nfev=_MOST_EVALUATIONS,
        )
        return fit_at(*best.x)

    def _families(self, hypothesis: Hypothesis, whitening: Floats) -> list[Family]:
        bins = len(self.data.matrix)
        picked = np.zeros((len(whitening), bins))
        picked[:, hypothesis.fitted_bins] = whitening
        steady = picked if hypothesis.response.is_ideal else whitening @ _undone(hypothesis, bins)
        lines = hypothesis.lines(bins, self.data.covariances.span)
        return [[steady], *([picked * amplitudes for amplitudes in line] for line in lines)]

    def _vacuum_residuals(self, hypothesis: Hypothesis) -> Floats:
        vacuum = self.data.vacuum
        return vacuum.residuals(hypothesis.response) if vacuum else np.zeros(0)

    def _scale(self, name: str) -> tuple[Callable[[float], float], Callable[[float], float]]:
        if name not in ("corner", "creep"):
            return math.log, math.exp
        size = 1 / len(self.data.matrix) if name == "corner" else 1.0
        return (lambda value: value / size), (lambda scaled: scaled * size)

    def _limits(self, name: str) -> tuple[float, float]:
        bins, span = len(self.data.matrix), self.data.covariances.span
        if name.startswith("lifetime"):
            return 0.3 * span, 30.0 * bins * span
        if name.startswith("height"):
            return 1e-6, 1e6
        creep_times = SHORTEST_CREEP_TIME, float(bins)
        return {"corner": (0.0, QUICKEST_CORNER), "creep": CREEP_LIMITS, "creep_time": creep_times}[
            name
        ]


def _undone(hypothesis: Hypothesis, bins: int) -> Floats:
    """From a record to its fitted bins, as a detector without a slow response would give them."""
    return np.asarray(hypothesis.response.inverse(bins)[hypothesis.fitted_bins])
