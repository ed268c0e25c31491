"""Finding the parameters that fit best."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares, nnls

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._data import Data, Weights
from tcspc_hd.analysis._fitting._model import Model, Values

Quantity = Callable[[Values], float]

_STEP = 1e-5
_MOST_EVALUATIONS = 120


@dataclass(frozen=True, eq=False)
class Solution:
    problem: "FitProblem"
    values: Values
    cost: float
    """Chi-square, or for counts the deviance."""


@dataclass(frozen=True, eq=False)
class FitProblem:
    """The solver's vector has the free parameters, with lifetimes as their logarithms."""

    data: Data
    window: slice
    model: Model
    weights: Weights

    def reweighted(self, values: Values) -> "FitProblem":
        """Weights that came from the data themselves would favour bins that happen to be low."""
        return replace(self, weights=self.data.weights(self.model.curve(values), self.window))

    def vector(self, values: Values) -> Floats:
        return np.array([_internal(name, values[name]) for name in self.model.free])

    def values(self, vector: Floats) -> Values:
        pairs = zip(self.model.free, vector.tolist(), strict=True)
        free = {name: math.exp(x) if name.startswith("lifetime") else x for name, x in pairs}
        return {**free, **self.model.fixed}

    @cached_property
    def limits(self) -> Floats:
        """(2, free parameters)."""
        limits = {name: self.model.limits(name) for name in self.model.free}
        limits["background"] = self.data.least_background, math.inf
        pairs = [[_internal(name, end) for end in limits[name]] for name in self.model.free]
        return np.array(pairs).reshape(-1, 2).T

    @cached_property
    def sizes(self) -> Floats:
        """Of each parameter, a change that surely alters the curve a good deal."""
        errors = self.data.errors[self.window]
        height = max(float(np.abs(self.data.values[self.window]).max()), float(errors.max()))
        sizes = dict.fromkeys(self.model.areas, height * len(errors)) | {"background": height}
        return np.array([sizes.get(name, 1.0) for name in self.model.free])

    def curve(self, vector: Floats) -> Floats:
        return self.model.curve(self.values(vector))[self.window]

    def slopes(self, function: Callable[[Floats], Floats | float], vector: Floats) -> Floats:
        """(..., free parameters)."""
        here, steps = np.asarray(function(vector)), _STEP * self.sizes
        slopes = np.zeros((*here.shape, len(vector)))
        for index, step in enumerate(np.diag(steps)):
            slopes[..., index] = (function(vector + step) - here) / steps[index]
        return slopes

    def best(self, starts: Iterable[Values]) -> Solution:
        solutions = [self.solve(self._with_best_areas(start)) for start in starts]
        return min(solutions, key=lambda solution: solution.cost)

    def solve(self, start: Values, pull: Quantity | None = None) -> Solution:
        """`pull` is one more residual, which is no part of the cost that is returned."""

        # Scaled here and not by the solver, whose tolerances would depend on the units.
        def residuals(scaled: Floats) -> Floats:
            vector = scaled * self.sizes
            own = self.weights.residuals(self.curve(vector))
            return np.append(own, pull(self.values(vector)) if pull else 0.0)

        def jacobian(scaled: Floats) -> Floats:
            vector = scaled * self.sizes
            own = self.weights.residual_slopes(self.curve(vector), self.slopes(self.curve, vector))
            extra = self.slopes(lambda x: pull(self.values(x)) if pull else 0.0, vector)
            return np.vstack([own, extra]) * self.sizes

        lowest, highest = self.limits / self.sizes
        scaled = np.clip(self.vector(start) / self.sizes, lowest, highest)
        if len(scaled):
            scaled = least_squares(
                residuals,
                scaled,
                jacobian,
                bounds=(lowest, highest),
                x_scale="jac",
                ftol=1e-7,
                max_nfev=_MOST_EVALUATIONS,
            ).x
        cost = float(np.square(residuals(scaled)[:-1]).sum())
        return Solution(self, self.values(scaled * self.sizes), cost)

    def _with_best_areas(self, start: Values) -> Values:
        """Areas and background enter linearly, so they need no guess."""
        values = dict(self.values(np.clip(self.vector(self._completed(start)), *self.limits)))
        shapes, errors = self.model.shapes(values)[self.window], self.data.errors[self.window]
        columns = np.column_stack([shapes, np.ones(len(shapes)), -np.ones(len(shapes))])
        columns /= errors[:, None]
        norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-30)
        *areas, up, down = nnls(columns / norms, self.data.values[self.window] / errors)[0] / norms
        # From exactly 0, a component's lifetime could never move.
        values |= dict(zip(self.model.areas, np.maximum(areas, 1e-3 * max(areas)), strict=True))
        values["background"] = max(up - down, self.data.least_background + 1e-3 * errors.min())
        return values

    def _completed(self, start: Values) -> Values:
        return {**dict.fromkeys([*self.model.areas, "background"], 0.0), **start}


def _internal(name: str, value: float) -> float:
    return math.log(value) if name.startswith("lifetime") else value


def first_problem(data: Data, window: slice, model: Model) -> FitProblem:
    return FitProblem(data, window, model, data.weights(data.values, window))


def refit_with_own_weights(solution: Solution) -> Solution:
    """Solved again with the weights of its own curve."""
    solution = solution.problem.reweighted(solution.values).solve(solution.values)
    return replace(solution, problem=solution.problem.reweighted(solution.values))


def with_another_component(solution: Solution) -> Solution:
    """The best of a faster one, a slower one, and one in between."""
    problem, values = solution.problem, solution.values
    known = sorted(values[name] for name in problem.model.lifetimes)
    model = replace(problem.model, components=problem.model.components + 1)
    middle = math.sqrt(known[0] * known[-1])
    guesses = [
        [known[0] / 5, *known],
        [*known, known[-1] * 4],
        [known[0] / 1.7, *[middle] * (len(known) - 1), known[-1] * 1.4],
    ]
    return replace(problem, model=model).best(
        {**values, **_assigned(model, guess)} for guess in guesses
    )


def _assigned(model: Model, lifetimes: list[float]) -> Values:
    """A fixed lifetime stands in for the guess that is nearest to it."""
    for name in model.lifetimes:
        if name in model.fixed:
            lifetimes.pop(int(np.abs(np.log(np.divide(lifetimes, model.fixed[name]))).argmin()))
    return dict(zip((n for n in model.lifetimes if n not in model.fixed), lifetimes, strict=True))
