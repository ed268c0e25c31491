"""Finding where a decay begins, and where it has become free of the instrument."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._data import Data
from tcspc_hd.analysis._fitting._model import Model
from tcspc_hd.analysis._fitting._solver import (
    FitProblem,
    Solution,
    first_problem,
    with_another_component,
)

_WIDTH_GAIN = 4.0  # in chi-square, for a rise to count as gradual
_POOR_FIT = 1.5
_MOST_REFINEMENTS = 12
_LEAST_MEMORY = 0.02
_FAINT_CLARITY = 5.0  # standard errors, of the brightest bin


@dataclass(frozen=True)
class Rise:
    onset: float
    """Its middle."""
    width: float
    """As a standard deviation; 0 if it is too quick to measure."""
    lifetime: float
    """A rough one."""
    settled: float
    """How long after the onset the instrument's part has sunk into the noise."""
    is_faint: bool = False
    """Whether no single bin stands clear of the noise, so that the onset is in doubt."""


def find_rise(data: Data, window: slice, period: float | None) -> Rise:
    first, lifetime = best_step(data.values[window])
    sharp = Model(bins=len(data.values), components=1, period=period, fixed={"beta": 1, "width": 0})
    problem = first_problem(data, window, sharp)
    onsets = window.start + first + np.array([-0.4, 0.4])
    best = problem.best({"lifetime1": lifetime, "onset": onset} for onset in onsets)
    gradual = replace(problem, model=replace(sharp, fixed={"beta": 1})).best(
        {**best.values, "width": width} for width in {0.5, max(lifetime / 10, 0.5)}
    )
    misfit = max(gradual.cost / (window.stop - window.start), 1)
    if best.cost - gradual.cost > _WIDTH_GAIN * misfit:
        best = gradual
    lifetime = best.values["lifetime1"]
    if misfit > _POOR_FIT:  # one exponential would bend the rise to make up for the others
        best = min(best, with_another_component(best), key=_cost)
    onset, width = best.values["onset"], best.values["width"]
    # A detector's response dies away exponentially, so clearer data must wait longer.
    clarity = max(float((data.values / data.errors)[window].max()), 1)
    settled = max((2 + 0.7 * math.log(clarity)) * width, 0.5)
    if data.memory > _LEAST_MEMORY:  # a rise that starts sharply and ends slowly is no Gaussian
        settled = max(settled, math.log(6 * clarity) / -math.log(data.memory))
    if period:
        onset -= period * max(math.floor((onset - window.start) / period), 0)
    return Rise(onset, width, lifetime, settled, clarity < _FAINT_CLARITY)


def with_refined_onset(tail: Solution, rise: Rise, *, may_look: bool) -> Solution:
    """Move a tail fit's onset until its curve has as much light as the data before the window.

    That holds whatever blurs the rise, and whatever the shape of the decay.
    """
    data, first = tail.problem.data, tail.problem.window.start
    before = slice(max(math.floor(rise.onset - rise.settled), data.recorded.start), first)
    noise = 0.3
    for _ in range(_MOST_REFINEMENTS if may_look else 0):
        model, values = tail.problem.model, tail.values
        curve = model.curve(values)
        height = max(float(curve.max() - values["background"]), 1e-300)
        noise = min(float(np.linalg.norm(data.errors[before])) / height, rise.settled + 1)
        step = float((curve - data.values)[before].sum()) / height
        onset = np.clip(values["onset"] + np.clip(step, -1, 1), before.start, first)
        if abs(onset - values["onset"]) < noise / 10:
            break
        tail = _changed(tail, fixed={**model.fixed, "onset": float(onset)}).solve(values)
    # Blur delays the tail of each component by width^2 / (2 lifetime), which one onset cannot.
    quickest = min(tail.values[name] for name in tail.problem.model.lifetimes)
    is_plain = tail.problem.model.components == 1 and tail.values["beta"] == 1
    blur = 0.0 if is_plain else min(rise.width**2 / (2 * quickest), rise.width)
    return replace(tail, problem=_changed(tail, onset_error=math.hypot(noise, blur)))


def _changed(solution: Solution, **changes: Any) -> FitProblem:
    return replace(solution.problem, model=replace(solution.problem.model, **changes))


def _cost(solution: Solution) -> float:
    return solution.cost


def best_step(values: Floats) -> tuple[int, float]:
    """The first bin and the lifetime of the exponential on a constant that is most like these."""
    bins = len(values)
    size = next_fast_len(2 * bins, real=True)
    spectrum, best = rfft(values - values.mean(), size), (-math.inf, 0, 1.0)
    for lifetime in np.geomspace(0.3, bins, 24).tolist():
        shape = np.exp(-np.arange(bins) / lifetime)
        overlaps = irfft(spectrum * rfft(shape, size).conj(), size)[:bins]
        spreads = (np.cumsum(shape**2) - np.cumsum(shape) ** 2 / bins)[::-1]
        scores = overlaps / np.sqrt(spreads)
        best = max(best, (float(scores.max()), int(scores.argmax()), lifetime))
    return best[1], best[2]
