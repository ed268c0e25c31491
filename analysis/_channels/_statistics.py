"""From the counts of outcomes to limits on the probabilities of events."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._detectors import Detector
from tcspc_hd.analysis._channels._sources import Source
from tcspc_hd.analysis._sequences import share_limits
from tcspc_hd.errors import InputError

_MOST_COUNTS = 1e15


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
        self._totals = self._counts.sum(axis=tuple(range(-len(detectors), 0)), keepdims=True)
        _check_totals(array, self._totals, exact)

    def limits(self, risk: float) -> tuple[Floats, Floats]:
        """(rows, source settings, events). Those of a row all hold, except with `risk`."""
        hits, trials = self._by_event(self._counts), self._trials(self._totals)
        uncertain = trials[0, :, 1:].size
        lower, upper = share_limits(hits, 0, trials, risk / (2 * max(uncertain, 1)), fixed=True)
        return _with_certain_first(lower, upper)

    def exact_limits(self, rounding: Floats | float) -> tuple[Floats, Floats]:
        """`rounding` is how far each of the given probabilities may be from the true one."""
        measured = 1.0 * (self._totals > 0)
        doubt = np.broadcast_to(rounding, self._counts.size).reshape(self._counts.shape) * measured
        hits, settings = self._by_event(self._counts), self._trials(measured)
        # A sum that misses 1 shows an error, which may lie in any of the outcomes.
        radii = self._by_event(doubt) + self._trials(
            np.maximum(
                np.abs(self._totals - 1)
                - doubt.sum(axis=tuple(range(-len(self._outcomes), 0)), keepdims=True),
                0,
            )
            * measured
        )
        lower, upper = (
            np.clip((hits + sign * radii) / np.maximum(settings, 1), 0, 1) for sign in (-1, 1)
        )
        return _with_certain_first(lower, np.where(settings > 0, upper, 1))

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


def _with_certain_first(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    lower[:, :, 0] = upper[:, :, 0] = 1
    return lower, upper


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
