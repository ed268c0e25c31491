"""Cuts shots out of longer records."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tcspc_hd._importing._records import Records, joined
from tcspc_hd._input._units import format_quantity, quantity_text
from tcspc_hd.errors import InputError

_ENDLESS = 2**52
_SHOTS_AT_ONCE = 2**18
# Of a sample, for the rounding of a division.
_SLACK = 1e-6


@dataclass(frozen=True)
class _Cuts:
    """Where shots start in a stream of records, in samples."""

    record: int
    first: float
    period: float
    per_record: int
    samples: int

    def starts(self, shots: NDArray[np.int64]) -> NDArray[np.int64]:
        # Each start is rounded on its own, so that no drift builds up.
        record, index = np.divmod(shots, self.per_record)
        nearest = np.floor(self.first + index * self.period + 0.5).astype(np.int64)
        return np.asarray(record * self.record + nearest)

    def apply(self, pieces: Iterator[NDArray[Any]]) -> Iterator[NDArray[Any]]:
        rest: list[NDArray[Any]] = []
        end = done = 0
        for piece in joined(pieces):
            values, end = np.concatenate([*rest, piece]), end + len(piece)
            offset = end - len(values)
            while True:
                # Beyond these the records are not at hand, and their positions could overflow.
                ahead = (end // self.record + 1) * self.per_record + 1 - done
                most = min(len(values) // self.samples + 1, _SHOTS_AT_ONCE, ahead)
                starts = self.starts(done + np.arange(most)) - offset
                if not (count := int(np.count_nonzero(starts + self.samples <= len(values)))):
                    break
                yield sliding_window_view(values, self.samples)[starts[:count]].ravel()
                done += count
            rest = [values[starts[0] :]]


def cut_at_period(
    records: Records, interval: float, period: float, start: float, length: float | None
) -> Records:
    """Shots start at the trigger, plus `start`, plus any whole number of periods."""
    steps = period / interval
    if abs(steps - round(steps)) < 1e-12 * steps:
        steps = round(steps)
    if not 1 <= steps < _ENDLESS:
        raise InputError(
            f"`period` is {steps:g} samples of {format_quantity(interval, 's')}. Give the time "
            "from one laser pulse to the next, with its unit."
        )
    samples = math.floor(steps) if length is None else _samples_in(length, interval)
    if samples > steps:
        raise InputError("`length` is longer than `period`, so shots would overlap. Shorten it.")
    # One value for each "shot" is what a single long record looks like in an array.
    count, size = (1, records.shots) if records.samples == 1 else (records.shots, records.samples)
    first = ((start - (records.start_time or 0.0)) / interval + 0.5 + _SLACK) % steps - 0.5
    # The last start must round to no later than size - samples.
    per_record = math.ceil(((size or _ENDLESS) - samples + 0.5 - first) / steps)
    cuts = _Cuts(size or _ENDLESS, first, steps, max(per_record, 1), samples)
    too_short = InputError(
        f"{records.path} does not hold one whole shot of {samples:,} samples. Check `period` and "
        "`sample_interval`, or shorten `length`."
    )
    if per_record < 1:
        raise too_short

    def stream() -> Iterator[NDArray[Any]]:
        pieces = cuts.apply(records.stream())
        if (piece := next(pieces, None)) is None:
            raise too_short
        yield piece
        yield from pieces

    shots = count * per_record if count and size else None
    return replace(records, samples=samples, shots=shots, stream=stream, start_time=start)


def cropped(
    records: Records, interval: float, origin: float, start: float | None, length: float | None
) -> Records:
    """Keep part of each shot, whose first sample is at the time `origin`."""
    first = 0 if start is None else round((start - origin) / interval)
    samples = records.samples - first if length is None else _samples_in(length, interval)
    if first < 0 or samples < 1 or first + samples > records.samples:
        ends = (origin, origin + records.samples * interval)
        begin, end = (quantity_text(time, "s", 6) for time in ends)
        raise InputError(
            f"The records of {records.path} run from {begin} to {end}. Keep `start` and `length` "
            "within that."
        )
    cuts = _Cuts(records.samples, first, 0, 1, samples)
    return replace(
        records,
        samples=samples,
        stream=lambda: cuts.apply(records.stream()),
        start_time=origin + first * interval,
    )


def _samples_in(length: float, interval: float) -> int:
    if (samples := math.floor(length / interval + _SLACK)) < 1:
        raise InputError(f"`length` is less than one sample of {format_quantity(interval, 's')}.")
    return samples
