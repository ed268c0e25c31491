"""From the counts of outcomes to limits on the probabilities of events."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._arrays import Flags, Floats
from tcspc_hd.analysis._channels._certificate import ROUNDING
from tcspc_hd.analysis._channels._detectors import Detector
from tcspc_hd.analysis._channels._sources import Source
from tcspc_hd.analysis._proof._confidence_sequences import share_limits
from tcspc_hd.errors import InputError

_MOST_COUNTS = 1e15
_FALSE_ALARM = 1e-4


@dataclass(frozen=True, eq=False)
class EventLimits:
    lower: Floats
    """(rows, source settings, events)."""
    upper: Floats
    refuted: Flags
    """Rows that are already known to fit no channel."""
    leading: tuple[int, ...]
    """The shape that the rows had."""
    untried: int = 0
    """Combinations of settings."""


class Statistics:
    def __init__(
        self,
        counts: ArrayLike,
        sources: Sequence[Source],
        detectors: Sequence[Detector],
        exact: bool,
    ) -> None:
        shapes = [detector._shape for detector in detectors]
        settings = [*map(len, sources), *(shape[0] for shape in shapes if len(shape) == 2)]
        wanted = (*settings, *(shape[-1] for shape in shapes))
        array = _checked(counts, wanted)
        self.leading = array.shape[: array.ndim - len(wanted)]
        """The axes before those of the devices; each entry there is an experiment of its own."""
        self._outcomes = [detector._outcomes() for detector in detectors]
        axes = [each.shape[axis] for axis in (1, 2) for each in self._outcomes]
        self._counts = array.reshape(-1, int(np.prod([*map(len, sources)])), *axes)
        self._outcome_axes = tuple(range(-len(detectors), 0))
        self._totals = self._counts.sum(axis=self._outcome_axes, keepdims=True)
        _check_totals(array, self._totals, exact)

    def limits(self, confidence: float | None, rounding: Floats | float = 0.0) -> EventLimits:
        """Those of a row all hold at `confidence`. Without one, each given probability is right to
        within `rounding`."""
        if confidence is None:
            return self._exact_limits(rounding)
        hits, trials = self._by_event(self._counts), self._trials(self._totals)
        risk = (1 - confidence) / (2 * max(trials[0, :, 1:].size, 1))
        unpooled = (
            share_limits(own, 0, self._totals, _FALSE_ALARM / own[0].size, fixed=True)
            for own in self._by_mode(self._counts)
        )
        return self._finished(*share_limits(hits, 0, trials, risk, fixed=True), unpooled)

    def _exact_limits(self, rounding: Floats | float) -> EventLimits:
        tried = 1.0 * (self._totals > 0)
        tolerance = np.broadcast_to(rounding, self._counts.size).reshape(self._counts.shape) * tried
        # A sum that misses 1 shows an error, which may lie in any of the outcomes.
        excess = np.abs(self._totals - 1) - tolerance.sum(axis=self._outcome_axes, keepdims=True)
        excess = np.maximum(excess, 0) * tried
        hits, settings = self._by_event(self._counts), self._trials(tried)
        radii = self._by_event(tolerance) + self._trials(excess)
        lower, upper = ((hits + sign * radii) / np.maximum(settings, 1) for sign in (-1, 1))
        unpooled = (
            (own - reach - excess - ROUNDING, own + reach + excess + ROUNDING + 1 - tried)
            for own, reach in zip(
                self._by_mode(self._counts), self._by_mode(tolerance), strict=True
            )
        )
        return self._finished(
            lower.clip(0, 1), np.where(settings > 0, upper.clip(0, 1), 1), unpooled
        )

    def _finished(
        self, lower: Floats, upper: Floats, unpooled: Iterable[tuple[Floats, Floats]]
    ) -> EventLimits:
        """Pooling would hide it if one detector's outcomes followed another's settings."""
        lower[:, :, 0] = upper[:, :, 0] = 1
        refuted = np.zeros(len(lower), bool)
        for mode, (least, most) in enumerate(unpooled):
            others = tuple(2 + k for k in range(len(self._outcomes)) if k != mode)
            refuted |= (
                (least.max(axis=others) > most.min(axis=others)).reshape(len(lower), -1).any(1)
            )
        untried = int((self._totals == 0).sum(axis=tuple(range(1, self._totals.ndim))).max())
        return EventLimits(lower, upper, refuted, self.leading, untried)

    def _by_mode(self, values: Floats) -> Iterator[Floats]:
        for own in self._outcome_axes:
            yield values.sum(axis=tuple(set(self._outcome_axes) - {own}), keepdims=True)

    def _by_event(self, values: Floats) -> Floats:
        return self._contracted(values, [_with_always(each) for each in self._outcomes])

    def _trials(self, totals: Floats) -> Floats:
        asked = [_with_always(each).max(axis=2, keepdims=True) for each in self._outcomes]
        return self._contracted(totals, asked)

    @staticmethod
    def _contracted(values: Floats, events: list[Floats]) -> Floats:
        for left, matrix in zip(range(len(events), 0, -1), events, strict=True):
            values = np.tensordot(values, matrix, ((2, 2 + left), (1, 2)))
        return values.reshape(*values.shape[:2], -1)


def _with_always(outcomes: Floats) -> Floats:
    """That event pools a mode's settings, so that the other modes' events use all their trials."""
    return np.concatenate([np.ones((1, *outcomes.shape[1:])), outcomes])


def _checked(counts: ArrayLike, wanted: tuple[int, ...]) -> Floats:
    try:
        array = np.asarray(counts, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"counts must be an array of numbers ({error}).") from None
    if array.shape[-len(wanted) :] != wanted or not array.size:
        raise InputError(
            f"counts has shape {array.shape}, but these devices need it to end in {wanted}: each "
            "source's settings, then each detector's settings, then each detector's outcomes."
        )
    if not ((array >= 0) & (array <= _MOST_COUNTS)).all():
        raise InputError(
            f"counts must lie between 0 and {_MOST_COUNTS:g}; subtract nothing from them."
        )
    return array


def _check_totals(counts: Floats, totals: Floats, exact: bool) -> None:
    if not totals.any():
        raise InputError("All the counts are 0, so there is nothing to bound with.")
    if exact and (misses := np.abs(totals[totals > 0] - 1)).max() > 1e-3:
        raise InputError(
            f"At some setting the probabilities add up to {totals[totals > 0][misses.argmax()]:.6g}"
            ". List every outcome, that of no click too; give counts as counts, with a confidence."
        )
    if not exact and (counts % 1).any():
        raise InputError(
            "The counts are not whole numbers. Give numbers of trials, not rates; for exact "
            "probabilities, give confidence=None."
        )
