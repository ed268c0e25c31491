"""Errors of a decay whose lifetimes come from the covariance, and the rest from the time bins."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._solver import Quantity, Solution
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty


def with_lifetimes(solution: Solution, lifetimes: Mapping[str, float]) -> Solution:
    """The best areas and background for these lifetimes, which stay free parameters."""
    problem = solution.problem
    held = replace(problem.model, fixed={**problem.model.fixed, **lifetimes})
    found = replace(problem, model=held).best([solution.values])
    return replace(found, problem=problem.reweighted(found.values))


class LifetimesFromCovariance(Uncertainty):
    def __init__(self, solution: Solution, confidence: float, log_lifetimes: Floats) -> None:
        """`log_lifetimes` is the covariance matrix of the free lifetimes' logarithms."""
        self._log_lifetimes, self._count = log_lifetimes, len(log_lifetimes)
        super().__init__(solution, confidence)

    def positive(self, quantity: Quantity, *, profiled: bool) -> Estimate:
        # The bins' own profile says nothing of these lifetimes, whose errors are small anyway.
        return super().positive(quantity, profiled=False)

    def _spread(self, quantity: Quantity) -> tuple[float, float, float]:
        error, sigmas, inflation = super()._spread(quantity)
        gradient = self._gradient(quantity)
        # The other parameters follow the lifetimes, which come first among the free ones.
        following = self._covariance @ self._slopes.T @ self._precise_slopes[:, : self._count]
        by_lifetime = gradient[: self._count] - gradient @ following
        added = math.sqrt(max(float(by_lifetime @ self._log_lifetimes @ by_lifetime), 0))
        normal = float(ndtri((1 + self._confidence) / 2))
        whole = math.hypot(error, added)
        return whole, math.hypot(sigmas * error, normal * added) / (whole or 1), inflation

    @cached_property
    def _covariance(self) -> Floats:
        """Of the other parameters, for given lifetimes."""
        others = slice(self._count, None)
        covariance = np.zeros((len(self._vector),) * 2)
        covariance[others, others] = self._covariance_of(others)
        return covariance
