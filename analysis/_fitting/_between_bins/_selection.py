"""From the simplest hypothesis to the simplest one that the covariance does not refute."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy.special import chdtrc, chdtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._between_bins._errors import (
    parameter_covariance,
    plain_covariance,
    vacuum_sigmas,
)
from tcspc_hd.analysis._fitting._between_bins._extensions import (
    CHANCE,
    ONE_MORE,
    TWO_MORE,
    best_component,
    corner_gain,
    has_early_light,
    rise_gain,
)
from tcspc_hd.analysis._fitting._between_bins._hypothesis import Hypothesis, Mixture
from tcspc_hd.analysis._fitting._between_bins._solver import CovarianceData, CovarianceFit

FEWEST_TAIL_BINS = 6
_MOST_ROUNDS, _MOST_REWEIGHTINGS = 16, 5
# In chi-square. A step that gains less changes the weights too little to matter.
_SETTLED_GAIN = 50.0
# Real converters are not quite linear, and a model good to this share of chi-square is good enough.
_TOLERATED_MISFIT = 1.05
# A rival whose chi-square is higher by less than this may well be the true one.
_UNDECIDED = 9.0
# Beyond this reduced chi-square, an extension must promise to remove this share of the excess.
_HOPELESS_MISFIT, _LEAST_SHARE = 2.0, 0.1


@dataclass(frozen=True, eq=False)
class Selection:
    fit: CovarianceFit
    covariance: Floats
    """Of `fit.vector`. It spans rival hypotheses that fit about as well."""
    creep_is_in_doubt: bool
    """Whether the vacuum's slow noise may be added noise, and that would change the lifetimes."""

    @property
    def is_poor(self) -> bool:
        return bool(chdtrc(self.fit.freedom, self.fit.cost / _TOLERATED_MISFIT) < CHANCE / 10)

    def error(self, name: str) -> float:
        """Of one free parameter."""
        index = self.fit.hypothesis.free.index(name)
        step = np.eye(len(self.covariance))[index] * math.sqrt(self.covariance[index, index])
        return self.fit.at(self.fit.vector + step).values[name] - self.fit.hypothesis.values[name]


@dataclass(frozen=True, eq=False)
class _Explanation:
    fit: CovarianceFit
    rivals: tuple[Hypothesis, ...] = ()
    """Other ways to combine the same number of lifetimes."""


@dataclass(frozen=True)
class Selector:
    most_components: int
    may_move_start: bool

    def select(self, data: CovarianceData, start: Hypothesis) -> Selection:
        found, without_creep = self._with_best_detector(data, start)
        fit = found.fit
        if not data.subtracts_vacuum and _vacuum_is_uneven(fit):
            return self.select(replace(data, subtracts_vacuum=True), start)
        covariance = parameter_covariance(fit) * _misfit(fit)
        for rival in found.rivals:
            odds = math.exp(-max(fit.of(rival).cost - fit.cost, 0) / 2)
            covariance += odds / (1 + odds) * np.outer(*[_difference(fit, rival)] * 2)
        is_in_doubt = False
        if without_creep:
            shift = _difference(fit, without_creep)
            is_in_doubt = bool((shift**2 > covariance.diagonal()).any())
            covariance += np.outer(shift, shift) / 2
        return Selection(fit, covariance, is_in_doubt)

    def _with_best_detector(
        self, data: CovarianceData, start: Hypothesis
    ) -> tuple[_Explanation, Hypothesis | None]:
        """Slow noise in the vacuum may be a creep, a quick corner, or noise that was added later.

        Only the light can tell. If it cannot, the hypothesis without a creep is given too.
        """
        stated, vacuum = start.response, data.vacuum
        if not (vacuum and (creeping := vacuum.creep(stated))):
            return self._extended(data, start, stated.corner), None
        crept = start.freed(creep=creeping.creep, creep_time=creeping.creep_time)
        with_creep = self._extended(data, crept, stated.corner)
        with_noise = self._extended(replace(data, vacuum=None), start, stated.corner)
        # The creep's two parameters describe added noise just as well, and cost as much.
        scores = {
            with_creep: _score(with_creep.fit) + TWO_MORE,
            with_noise: _score(with_noise.fit) + vacuum.cost(creeping) + TWO_MORE,
        }
        if corner := vacuum.corner():
            with_corner = self._extended(data, start.freed(corner=corner), stated.corner)
            scores[with_corner] = _score(with_corner.fit)
        # Chi-squares compare only over the same bins, and to explain more bins is better still.
        most_bins = max(len(each.fit.expected) for each in scores)
        scores = {
            each: cost for each, cost in scores.items() if len(each.fit.expected) == most_bins
        }
        best, *others = sorted(scores, key=scores.__getitem__)
        if others and {best, others[0]} == {with_creep, with_noise}:
            is_alike = with_noise.fit.hypothesis.lifetimes == with_creep.fit.hypothesis.lifetimes
            if is_alike and scores[others[0]] - scores[best] < _UNDECIDED:
                return with_creep, with_noise.fit.hypothesis
        return best, None

    def _extended(
        self, data: CovarianceData, start: Hypothesis, stated_corner: float
    ) -> _Explanation:
        found = _explained(_settled(CovarianceFit.start(data, start)))
        for _ in range(_MOST_ROUNDS):
            # One flaw makes the tests for the others fire too, so only the clearest is mended.
            candidates = sorted(self._candidates(found.fit), key=lambda pair: -pair[0])
            # Mending a sliver of a gross misfit takes time, and the fit stays too poor to use.
            least = _LEAST_SHARE * (found.fit.cost - _HOPELESS_MISFIT * found.fit.freedom)
            tried = (_tried(found.fit, each) for gain, each in candidates if gain >= least)
            better = next(filter(None, tried), None)
            if better is None:
                break
            found = better
        fit = found.fit
        if "corner" in fit.hypothesis.free:  # a later extension may have explained it away
            index = fit.hypothesis.free.index("corner")
            stated = fit.of(fit.hypothesis.changed(corner=stated_corner))
            change = (fit.vector - stated.vector)[index]
            if change**2 < ONE_MORE * plain_covariance(fit)[index, index]:
                return _explained(_settled(fit.of(fit.hypothesis.held(corner=stated_corner))))
        return found

    def _candidates(self, fit: CovarianceFit) -> Iterator[tuple[float, Hypothesis]]:
        hypothesis, tail = fit.hypothesis, fit.hypothesis.tail
        if has_early_light(fit):
            yield 0.0, replace(hypothesis, dark_bins=0)
        if "corner" not in hypothesis.free and (gain := corner_gain(fit)) > ONE_MORE:
            yield gain - ONE_MORE, hypothesis.freed(corner=hypothesis.values["corner"])
        may_move = self.may_move_start and len(tail) > 2 * FEWEST_TAIL_BINS
        if may_move and (gain := rise_gain(fit)) > TWO_MORE:
            yield gain - TWO_MORE, replace(hypothesis, tail=tail[1:])
        if len(hypothesis.lifetimes) < self.most_components:
            gain, richer = best_component(fit)
            if gain > 0:
                yield gain, richer


def _tried(fit: CovarianceFit, hypothesis: Hypothesis) -> _Explanation | None:
    """The fit of an extension, if it keeps what its test promised."""
    if len(hypothesis.fitted_bins) < len(fit.expected):
        return _explained(_settled(CovarianceFit.start(fit.data, hypothesis)))
    better = _explained(_settled(fit.of(hypothesis)))
    return better if _score(better.fit) < _score(fit) else None


def _settled(fit: CovarianceFit) -> CovarianceFit:
    """Solved until its weights are those of its own matrix."""
    for _ in range(_MOST_REWEIGHTINGS):
        before, fit = fit, fit.solved()
        if before.cost - fit.cost < _SETTLED_GAIN:
            break
        fit = fit.reweighted()
    return fit


def _explained(fit: CovarianceFit) -> _Explanation:
    """With its lifetimes combined in the way that fits best."""
    if len(fit.hypothesis.lifetimes) == 1:
        return _Explanation(fit)
    others = (each for each in get_args(Mixture) if each != fit.hypothesis.mixture)
    fits = [fit, *(fit.of(fit.hypothesis.mixed(each)).solved() for each in others)]
    best = min(fits, key=_score)
    rivals = [each.hypothesis for each in fits if each is not best]
    rivals = [each for each in rivals if each.mixture != "own lines"]
    return _Explanation(best if best is fit else _settled(best.reweighted()), tuple(rivals))


def _score(fit: CovarianceFit) -> float:
    """Chi-square, plus what chance could have gained from all that the hypothesis leaves free."""
    hypothesis = fit.hypothesis
    chance = TWO_MORE * len(hypothesis.lifetimes)
    if "corner" in hypothesis.free:
        chance += ONE_MORE
    if further_lines := len(fit.heights) - 2:
        chance += further_lines * float(chdtri(len(hypothesis.tail), CHANCE))
    return float(fit.all_residuals @ fit.all_residuals) + chance


def _vacuum_is_uneven(fit: CovarianceFit) -> bool:
    free = enumerate(fit.hypothesis.free)
    sigmas = [vacuum_sigmas(fit, index) for index, name in free if name.startswith("lifetime")]
    return max(map(abs, sigmas), default=0) ** 2 > ONE_MORE


def _misfit(fit: CovarianceFit) -> float:
    """What no hypothesis fits gives chance more room."""
    ratio = fit.cost / fit.freedom
    return ratio if chdtrc(fit.freedom, fit.cost) < CHANCE else 1.0


def _difference(fit: CovarianceFit, other: Hypothesis) -> Floats:
    """In `fit.vector`, between the lifetimes of the two, shortest with shortest."""
    own = fit.hypothesis
    names = [name for name in own.lifetimes if name in own.free]
    theirs = sorted(other.values[name] for name in names)
    moved = own.changed(**dict(zip(sorted(names, key=own.values.__getitem__), theirs, strict=True)))
    return fit.of(moved).vector - fit.vector
