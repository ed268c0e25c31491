"""A run's slices added up, in memory that does not grow with the run.

Live and offline analysis add the same slices in the same order, and so give the same numbers.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tcspc_hd.analysis._accumulation._moments import NoiseLevel
from tcspc_hd.analysis._accumulation._shot_groups import Groups, groups_of, join_groups
from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._accumulation._tally import Grid, PulseMode, Slice, Tally, VacuumSource
from tcspc_hd.analysis._accumulation._vacuum_history import SliceMeanScatter, VacuumHistory

# Vacuum values that it takes to open an epoch, and to tell that a stretch belongs to one.
_VALUES_TO_OPEN, _VALUES_TO_SETTLE = 100_000, 1_000_000
_SHOTS_TO_OPEN = 2_000
# Vacuum must move by this much, and by this many standard errors, to leave an epoch.
_VARIANCE_CHANGE, _OFFSET_CHANGE, _SIGNIFICANCE = 0.005, 0.03, 6.0


@dataclass(frozen=True, eq=False)
class Epoch:
    """The shots taken under one calibration. Drift that comes back rejoins an earlier epoch."""

    signal: Tally
    vacuum: Tally
    groups: Groups = ()
    """Of the signal shots."""

    @cached_property
    def level(self) -> NoiseLevel:
        return NoiseLevel.of(self.vacuum)

    def __add__(self, other: "Epoch") -> "Epoch":
        groups = join_groups(self.groups, other.groups)
        return Epoch(self.signal + other.signal, self.vacuum + other.vacuum, groups)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger:
    """Immutable, so that one thread can analyse it while another goes on adding."""

    grid: Grid
    stopping_rule: StoppingRule
    vacuum_source: VacuumSource
    vacuum_variance: float | None
    """Of one sample, where it is stated and not measured."""
    empty_epoch: Epoch
    """No shots, in the shape of this run's."""
    dark: Tally
    settled: tuple[Epoch, ...] = ()
    latest: int = 0
    pending: Epoch | None = None
    bracketed: bool = False
    """Whether vacuum has followed the last signal shot."""
    borrowed_vacuum: bool = False
    history: VacuumHistory
    signal_scatter: SliceMeanScatter
    vacuum_scatter: SliceMeanScatter
    least_allowance: float = 0.0
    """A share of the vacuum's variance by which other data show that it may have drifted."""
    pulse_mode: PulseMode | None = None
    pulse: "Ledger | None" = None
    """The signal and vacuum that count for the pulse, as a run of one time bin."""

    @classmethod
    def start(
        cls,
        grid: Grid,
        stopping_rule: StoppingRule,
        vacuum_source: VacuumSource,
        vacuum_bins: int,
        vacuum_variance: float | None = None,
    ) -> Self:
        bins, cells = len(grid.origin), len(grid.edges) - 1
        return cls(
            grid=grid,
            stopping_rule=stopping_rule,
            vacuum_source=vacuum_source,
            vacuum_variance=vacuum_variance,
            empty_epoch=Epoch(Tally.empty(bins, cells), Tally.empty(vacuum_bins, cells)),
            dark=Tally.empty(bins, cells),
            history=VacuumHistory.empty(),
            signal_scatter=SliceMeanScatter(),
            vacuum_scatter=SliceMeanScatter(),
        )

    def add(self, piece: Slice) -> Self:
        shots = Epoch(piece.signal, piece.vacuum, groups_of(self.grid, piece.signal))
        pending = self.pending + shots if self.pending else shots
        ledger = replace(
            self,
            dark=self.dark + piece.dark,
            pending=pending,
            bracketed=piece.closes_cycle or not piece.signal.shots,
            history=self.history.add(piece),
            signal_scatter=self.signal_scatter.add(piece.signal),
            vacuum_scatter=self.vacuum_scatter.add(piece.vacuum),
        )
        if (mode := piece.pulse_mode) and (piece.signal.pulse or piece.vacuum.pulse):
            ledger = replace(ledger, pulse_mode=mode, pulse=self._pulse_with(piece, mode))
        if piece.closes_cycle and _can_open(pending.vacuum):
            enough = _values(pending.vacuum) >= _VALUES_TO_SETTLE
            if enough or not self.settled or ledger._matching_epoch(pending) != self.latest:
                return ledger._settle()
        return ledger

    @cached_property
    def total(self) -> Epoch:
        parts = filter(None, [*self.settled, self.pending])
        return sum((replace(part, groups=()) for part in parts), self.empty_epoch)

    @cached_property
    def epochs(self) -> tuple[Epoch, ...]:
        """Every shot so far, the newest placed as well as can be told yet."""
        return self._settle().settled

    @property
    def vacuum_by_epoch(self) -> list[Tally]:
        return [epoch.vacuum for epoch in self.epochs]

    def _pulse_with(self, piece: Slice, mode: PulseMode) -> "Ledger":
        pulse = self.pulse or Ledger.start(
            mode.grid,
            self.stopping_rule.without(mode.learning_shots),
            self.vacuum_source,
            1,
            self.vacuum_variance,
        )
        signal, vacuum = piece.signal.of_pulse(), piece.vacuum.of_pulse()
        return pulse.add(
            Slice(piece.start, piece.end, signal, vacuum, pulse.dark, piece.closes_cycle)
        )

    def _settle(self) -> Self:
        if self.pending is None:
            return self
        index, epochs = self._matching_epoch(self.pending), list(self.settled)
        if index < len(epochs):
            epochs[index] += self.pending
        else:
            epochs.append(self.pending)
        return replace(self, settled=tuple(epochs), latest=index, pending=None)

    def _matching_epoch(self, shots: Epoch) -> int:
        """Index of the epoch that these shots belong to, judged by their vacuum alone."""
        if not self.settled or not _can_open(shots.vacuum):
            return self.latest
        level = shots.level
        if _distance(level, self.settled[self.latest].level) <= 1:
            return self.latest
        distances = [_distance(level, epoch.level) for epoch in self.settled]
        return int(np.argmin(distances)) if min(distances) <= 1 else len(self.settled)


def _values(vacuum: Tally) -> int:
    return vacuum.shots * len(vacuum.sum)


def _can_open(vacuum: Tally) -> bool:
    return vacuum.shots >= _SHOTS_TO_OPEN and _values(vacuum) >= _VALUES_TO_OPEN


def _distance(new: NoiseLevel, old: NoiseLevel) -> float:
    """Above 1 when the two differ by enough, and surely enough, to calibrate them apart."""
    variance_limit = max(
        _VARIANCE_CHANGE * old.variance,
        _SIGNIFICANCE * math.hypot(new.variance_error, old.variance_error),
        1e-300,
    )
    offset_limit = max(
        _OFFSET_CHANGE * math.sqrt(old.variance),
        _SIGNIFICANCE * math.hypot(new.offset_error, old.offset_error),
        1e-300,
    )
    return max(
        abs(new.variance - old.variance) / variance_limit,
        abs(new.offset - old.offset) / offset_limit,
    )
