"""Cutting the stream of records into slices."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from tcspc_hd._histogram._kernel import Records, tally
from tcspc_hd._histogram._projection import pulse_sums
from tcspc_hd._histogram._pulse_mode import ModeLearner
from tcspc_hd._runfile import RunHeader
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice, Tally
from tcspc_hd.hdf5_schemas._schema import KINDS, Kind

# Slices grow with the run, so that however early it ends it has many independent groups of shots.
_FEWEST_SHOTS, _SHARE_OF_RUN, _MOST_SHOTS = 64, 16, 2**30
# Seconds. A slice ends with a cycle once it is ripe, and is in the file within two in any case.
_RIPE_AGE, _GREATEST_AGE = 1.2, 1.7
_MOST_THREADS = 4


@dataclass(frozen=True, eq=False)
class Batch:
    kind: Kind
    records: Records
    start: float = 0.0
    """Seconds since the run began."""
    end: float = 0.0
    closes_cycle: bool = False
    missed: int = 0
    """Laser shots among these that the digitiser did not record."""


def tallies_of(
    header: RunHeader, kind: Kind, records: Records, valid: tuple[float, float], threads: int = 1
) -> dict[Kind, Tally]:
    """With a pre-trigger window, the start of a signal record counts as vacuum too."""
    tallies = {kind: tally(records, header.grid, valid, threads=threads)}
    if kind == "signal" and header.vacuum_source == "pretrigger":
        tallies["vacuum"] = tally(records, header.grid, valid, header.vacuum_bins)
    return tallies


def with_pulse(
    sums: Tally,
    mode: PulseMode | None,
    kind: Kind,
    records: Records,
    valid: tuple[float, float],
    earlier_shots: int,
    threads: int = 1,
) -> Tally:
    """The `sums` of records that follow `earlier_shots` of their kind, with those that count."""
    if mode is None:
        return sums
    learning = {"signal": mode.learning_shots, "vacuum": mode.learning_vacuum_shots, "dark": 0}
    counted = records[max(learning[kind] - earlier_shots, 0) :]
    may_clip = bool(sums.clipped.any())
    return replace(sums, pulse=pulse_sums(counted, mode.grid, valid, may_clip, threads))


class Slicer:
    """Histograms batches, and hands each finished slice and its missed shots to `commit`."""

    def __init__(
        self,
        header: RunHeader,
        valid: tuple[float, float],
        commit: Callable[[Slice, int], None],
        keep_raw: Callable[[Kind, Records], None] | None = None,
        *,
        expected: Mapping[Kind, int] | None = None,
        spare_cores: int = 1,
        pulse: PulseMode | ModeLearner | None = None,
    ) -> None:
        """Slices start at their full size if the `expected` shots are sure to come."""
        self._expected = expected or {}
        self._pulse = pulse
        self._threads = min((os.cpu_count() or 1) - spare_cores, _MOST_THREADS)
        self._header, self._valid, self._commit, self._keep_raw = header, valid, commit, keep_raw
        self.committed = dict.fromkeys(KINDS, 0)
        self._missed = 0
        self._within_cycle = False
        self.open: Slice | None = None
        """The shots that are not committed yet."""

    def add(self, batch: Batch) -> None:
        done, shots = 0, len(batch.records)
        pace = (batch.end - batch.start) / max(shots, 1)
        while done < shots:
            if self._room(batch.kind) <= 0:
                self.flush()
            records = batch.records[done : done + self._room(batch.kind)]
            start = batch.start + done * pace
            done += len(records)
            closes_cycle = batch.closes_cycle and done == shots
            self._extend(batch.kind, records, start, batch.start + done * pace, closes_cycle)
        self._missed += batch.missed
        if self.open and self.open.closes_cycle:
            half_full = any(self._room(kind) < self._limit(kind) / 2 for kind in KINDS)
            if half_full or self._within_cycle or batch.end - self.open.start >= _RIPE_AGE:
                self.flush()
        self.flush_if_old(batch.end)

    def flush_if_old(self, now: float) -> None:
        if self.open and now - self.open.start >= _GREATEST_AGE:
            self.flush()

    def flush(self) -> None:
        if (piece := self.open) is None:
            return
        self._commit(piece.as_stored(), self._missed)
        self.open, self._missed = None, 0
        self._within_cycle = not piece.closes_cycle
        for kind in KINDS:
            self.committed[kind] += getattr(piece, kind).shots
        if isinstance(self._pulse, ModeLearner):
            self._pulse = self._pulse.add(piece) or self._pulse

    def _limit(self, kind: Kind) -> int:
        shots = max(self.committed[kind], self._expected.get(kind, 0) / 2)
        share = math.ceil(shots / _SHARE_OF_RUN)
        return min(max(share, _FEWEST_SHOTS), _MOST_SHOTS)

    def _room(self, kind: Kind) -> int:
        shots: int = getattr(self.open, kind).shots if self.open else 0
        return self._limit(kind) - shots

    def _extend(
        self, kind: Kind, records: Records, start: float, end: float, closes_cycle: bool
    ) -> None:
        header, grid = self._header, self._header.grid
        mode = self._pulse if isinstance(self._pulse, PulseMode) else None
        if self.open is None:
            cells = len(grid.edges) - 1
            nothing = Tally.empty(len(grid.origin), cells)
            self.open = Slice(
                start, end, nothing, Tally.empty(header.vacuum_bins, cells), nothing, False, mode
            )
        new = tallies_of(header, kind, records, self._valid, self._threads)
        earlier_shots = self.committed[kind] + getattr(self.open, kind).shots
        new[kind] = with_pulse(
            new[kind], mode, kind, records, self._valid, earlier_shots, self._threads
        )
        added = {part: getattr(self.open, part) + each for part, each in new.items()}
        if kind == "signal" and "vacuum" in new:  # these shots bring their own vacuum
            closes_cycle = True
        if self._keep_raw:
            self._keep_raw(kind, records)
        self.open = replace(self.open, end=end, closes_cycle=closes_cycle, **added)
