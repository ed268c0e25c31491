"""From a request to the solutions for one, two and three components."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._data import CountedData, Data
from tcspc_hd.analysis._fitting._irf import MeasuredIrf
from tcspc_hd.analysis._fitting._model import MOST_COMPONENTS, Model, Values
from tcspc_hd.analysis._fitting._request import FitRequest, IrfRecord
from tcspc_hd.analysis._fitting._rise import Rise, find_rise, with_refined_onset
from tcspc_hd.analysis._fitting._solver import (
    FitProblem,
    Solution,
    first_problem,
    refit_with_own_weights,
    with_another_component,
)
from tcspc_hd.analysis._fitting._uncertainty import Uncertainty
from tcspc_hd.errors import InputError

Kind = Literal["tail", "gaussian", "measured"]

_FEWEST_BINS, _LIFETIMES_KEPT = 6, 10
_LONGEST_PERIOD = 1e9
_FLAT_CHI_SQUARE = 18.5  # of five levels, once in 1,000 times
# What two and four more parameters gain in chi-square by chance, once in 370 times.
_CHANCE_GAINS = (11.8, 16.3)
# In chi-square over a constant. The onset and lifetime are searched for, so noise gains about 10.
_LEAST_GAIN = 25.0


@dataclass(frozen=True, eq=False)
class Outcome:
    kind: Kind
    solution: Solution
    solutions: list[Solution]
    """With one exponential, two and so on, under one set of weights."""
    supported: int | None
    rise: Rise
    sees_rise: bool
    from_covariance: bool = False
    """Whether the lifetimes of `solution` are those of the covariance between bins."""

    @property
    def has_decay(self) -> bool:
        return self.from_covariance or _gain_over_constant(self) > _LEAST_GAIN


@dataclass(frozen=True, eq=False)
class Procedure:
    data: Data
    start: float
    bin_width: float
    request: FitRequest
    rise: Rise | None = None
    """If it was found by other means."""

    def run(self) -> Outcome:
        request = self.request
        first, stop = self._window()
        rise = self.rise or find_rise(
            self.data, slice(min(first, self.data.recorded.start), stop), self._period
        )
        if isinstance(self.data, CountedData) and request.window == (None, None):
            first, stop = _around_decay(self.data.values, rise, first, stop, self._period)
        kind, window, model, start = self._arranged(rise, first, stop)
        problem = first_problem(self.data, window, replace(model, fixed={**model.fixed, "beta": 1}))
        rough = problem.best([start]).values
        while kind == "tail" and request.window[0] is None and _still_rising(problem, rough):
            window = slice(window.start + 1, window.stop)
            problem = first_problem(self.data, window, problem.model)
            rough = problem.best([rough]).values
        solutions = [problem.reweighted(rough).solve(rough)]
        wanted = request.components or (1 if request.quick or request.stretched else None)
        while len(solutions) < ((wanted or 1) if request.quick else MOST_COMPONENTS):
            if len(solutions) >= (wanted or 1) and _bins(window) < 3 * len(solutions) + 8:
                break
            solutions.append(with_another_component(solutions[-1]))
        supported = None if request.quick else _supported(solutions, _bins(window))
        components = max(wanted or supported or 1, request.fewest_components)
        while len(solutions) < components:
            solutions.append(with_another_component(solutions[-1]))
        solution = solutions[components - 1]
        if request.stretched:
            lifetime = solution.values["lifetime1"]
            solution = replace(solution.problem, model=model).best(
                {**solution.values, "beta": beta, "lifetime1": lifetime * beta} for beta in (1, 0.6)
            )
        if _bins(window) <= len(solution.problem.model.free):
            raise _too_few_bins(_bins(window))
        sees_rise = rise.onset > self.data.recorded.start + 0.5
        if kind == "tail" and sees_rise and "onset" not in request.fixed and not request.quick:
            solution = with_refined_onset(solution, rise, may_look=request.window[0] is None)
        return Outcome(
            kind, _in_order(refit_with_own_weights(solution)), solutions, supported, rise, sees_rise
        )

    @property
    def _period(self) -> float | None:
        period = self.request.period and self.request.period / self.bin_width
        if period is not None and not _FEWEST_BINS <= period <= _LONGEST_PERIOD:
            raise InputError(
                f"A period of {self.request.period:g} s is {period:.3g} time bins. Give the time "
                "between laser pulses with its unit, such as 12.5ns, or leave it out."
            )
        return period

    def _window(self) -> tuple[int, int]:
        """The bins whose middles lie in what was asked for."""
        bins, (begin, end) = len(self.data.values), self.request.window
        first, stop = self.data.recorded.start, self.data.recorded.stop
        if begin is not None:
            first = bins_before(begin, self.start, self.bin_width, bins)
        if end is not None:
            stop = bins_before(end, self.start, self.bin_width, bins)
        if stop - first < _FEWEST_BINS:
            raise _too_few_bins(max(stop - first, 0))
        return first, stop

    def _arranged(self, rise: Rise, first: int, stop: int) -> tuple[Kind, slice, Model, Values]:
        request, period = self.request, self._period
        fixed = dict(request.fixed_in_bins(self.start, self.bin_width, len(self.data.values)))
        model = Model(bins=len(self.data.values), components=1, fixed=fixed, period=period)
        start = {"lifetime1": rise.lifetime, "onset": rise.onset, "width": max(rise.width, 0.2)}
        if isinstance(irf := request.response, IrfRecord):
            edges = irf.start + irf.bin_width * np.arange(len(irf.values) + 1.0)
            edges = (edges - self.start) / self.bin_width
            measured = MeasuredIrf.cleaned(edges, irf.values, irf.errors, period)
            if np.ptp(measured.edges) > 4 * model.bins:
                raise InputError(
                    "The instrument response lasts several times as long as the whole decay. "
                    "Check the channel width of both, and that they are not swapped."
                )
            model = replace(
                model,
                measured=measured,
                fixed=fixed | {"width": 0.0},
                shortest_lifetime=max(measured.bin_width / 2, model.shortest_lifetime),
            )
            start["onset"] -= measured.centre
            return "measured", slice(first, stop), model, start
        onset, is_chosen = fixed.get("onset", rise.onset), request.window[0] is not None
        if irf or (is_chosen and first < onset - 0.5):
            return "gaussian", slice(first, stop), model, start
        if not is_chosen:
            first = min(max(math.ceil(onset + rise.settled), first), stop - _FEWEST_BINS)
        if period and request.window[1] is None:
            pulse = onset + period * (math.floor((first - onset) / period) + 1)
            stop = min(stop, max(math.floor(pulse - rise.settled), first + _FEWEST_BINS))
        onset = min(onset, first)
        # Anything quicker is over before the window begins, and could have any area.
        shortest = max((first - onset) / 4, 0.2)
        model = replace(
            model, fixed=fixed | {"onset": onset, "width": 0.0}, shortest_lifetime=shortest
        )
        return "tail", slice(first, stop), model, start


def _around_decay(
    counts: Floats, rise: Rise, first: int, stop: int, period: float | None
) -> tuple[int, int]:
    """Where a counter's background is not flat, bins far from the decay only bend the fit."""
    end = math.ceil(rise.onset + _LIFETIMES_KEPT * rise.lifetime)
    if period or not first < end < stop:
        return first, stop
    span = min(max(round(rise.lifetime), 20), stop - first)
    levels = np.convolve(counts[first:stop], np.ones(span) / span, "valid")
    brighter_than_background = np.flatnonzero(levels >= 2 * levels.min())
    end = max(end, first + int(brighter_than_background.max(initial=0)) + span)
    start = max(math.floor(rise.onset - 2 * rise.settled) - _FEWEST_BINS, first)
    outside = np.append(counts[first:start], counts[end:stop])
    if end >= stop or len(outside) < 20:
        return first, stop
    parts = np.array_split(outside, 5)
    unevenness = sum(len(part) * (part.mean() - outside.mean()) ** 2 for part in parts)
    return (start, end) if unevenness > _FLAT_CHI_SQUARE * outside.mean() else (first, stop)


def _still_rising(problem: FitProblem, values: Values) -> bool:
    """Whether the first bin lies below the curve by more than chance ever puts it."""
    first, data = problem.window.start, problem.data
    shortfall = problem.model.curve(values)[first] - data.values[first]
    return _bins(problem.window) > 2 * _FEWEST_BINS and shortfall > 4.5 * data.errors[first]


def bins_before(time: float, start: float, bin_width: float, bins: int) -> int:
    """How many time bins have their middle before `time`."""
    return int(np.clip(math.ceil((time - start) / bin_width - 0.5), 0, bins))


def _bins(window: slice) -> int:
    return int(window.stop - window.start)


def _too_few_bins(bins: int) -> InputError:
    noun = "bin" if bins == 1 else "bins"
    return InputError(
        f"The fit has {bins} time {noun} to work with, which is too few. It needs "
        "a record of many bins, a window that holds them (such as 60ns:400ns), or fewer components."
    )


def _supported(solutions: list[Solution], bins: int) -> int:
    """The fewest components that more do not improve on beyond chance.

    What no model fits, and the noise of a measured IRF, both give chance more room.
    """
    best = solutions[-1]
    misfit = max(
        min(each.cost for each in solutions) / max(bins - len(best.problem.model.free), 1), 1
    )
    for fewer, solution in enumerate(solutions[:-1], 1):
        room = misfit
        if solution.problem.model.measured:
            room += float(Uncertainty(solution, confidence=0.5).irf_misfits.max())
        gains = [(solution.cost - each.cost) * _is_real(each) for each in solutions[fewer:]]
        if all(gain <= room * limit for gain, limit in zip(gains, _CHANCE_GAINS, strict=False)):
            return fewer
    return len(solutions)


def _is_real(solution: Solution) -> bool:
    """Not if a component only mends the shape of a measured IRF, or tilts the background."""
    model, values = solution.problem.model, solution.values
    slowest = max((values[name] for name in model.lifetimes if name not in model.fixed), default=0)
    return slowest < 3 * model.bins and not (model.measured and model.is_too_quick(values))


def _in_order(solution: Solution) -> Solution:
    """Shortest first, among the components that have nothing fixed."""
    model, values = solution.problem.model, dict(solution.values)
    pairs = zip(model.lifetimes, model.areas, strict=True)
    loose = [pair for pair in pairs if not set(pair) & set(model.fixed)]
    for names, numbers in zip(loose, sorted((values[t], values[a]) for t, a in loose), strict=True):
        values.update(zip(names, numbers, strict=True))
    return replace(solution, values=values)


def _gain_over_constant(outcome: Outcome) -> float:
    problem = outcome.solution.problem
    values = problem.data.values[problem.window]
    weights = problem.weights.covariance.precision(np.ones(len(values)))
    levels = values.mean(), weights @ values / weights.sum()
    flat = min(np.square(problem.weights.residuals(0 * values + level)).sum() for level in levels)
    fitted = problem.weights.residuals(problem.curve(problem.vector(outcome.solution.values)))
    return float(flat - fitted @ fitted)
