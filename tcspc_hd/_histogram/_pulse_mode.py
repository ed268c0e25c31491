"""Freezing the pulse's mode: one that was given, or one that is learnt from the first shots."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._histogram._grid import pulse_grid
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._products import covariance_sums
from tcspc_hd._runfile import RunHeader
from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._sums import Sums
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice, Tally
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._pulse._learning import (
    LARGEST_SHARE,
    USUAL_SHARE,
    LearntMode,
    brightest_mode,
)
from tcspc_hd.hdf5_schemas._schema import Kind

# The mode is worked out again whenever the shots have grown by this much.
_FIRST_ATTEMPT, _GROWTH = 1000, 1.1
# Of a first block of manual vacuum. The rest is kept apart, to calibrate the mode with.
_VACUUM_TO_LEARN_FROM = 0.1
_SHARES_OF_SAVED_RECORDS = tuple(USUAL_SHARE * 2.0**power for power in range(-3, 3))


def given_mode(header: RunHeader, pilot: Records, shape: Floats, source: str) -> PulseMode:
    """`shape` has a weight for each time bin. `pilot` is the vacuum that placed the cells."""
    weights, grid = pulse_grid(header.grid, shape, pilot, header.vacuum_variance)
    return PulseMode(
        weights=weights,
        grid=grid,
        source=source,
        learning_shots=0,
        learning_vacuum_shots=0,
        earlier_vacuum=np.zeros(4),
    )


@dataclass(frozen=True, eq=False)
class _Shots(Sums):
    covariance: CovarianceSums | None = None

    @classmethod
    def of(cls, tally: Tally) -> "_Shots":
        return cls(tally.shots, tally.covariance)

    @property
    def usable(self) -> CovarianceSums | None:
        return self.covariance if self.covariance and self.covariance.shots > 1 else None


class ModeLearner:
    """Learns from the slices of a run that is being taken.

    `progress` gives the share of the run that is over, from its signal shots so far.
    """

    def __init__(self, header: RunHeader, pilot: Records, progress: Callable[[int], float]) -> None:
        self._header, self._pilot, self._progress = header, pilot, progress
        self._signal = self._vacuum = self._spare_vacuum = _Shots(0)
        self._next_attempt = float(_FIRST_ATTEMPT)

    def include(self, signal: Tally, vacuum: Tally) -> None:
        self._signal += _Shots.of(signal)
        so_far = self._vacuum.shots + self._spare_vacuum.shots
        is_manual = self._header.vacuum_source == "manual"
        if is_manual and self._vacuum.shots > _VACUUM_TO_LEARN_FROM * so_far:
            self._spare_vacuum += _Shots.of(vacuum)
        else:
            self._vacuum += _Shots.of(vacuum)

    def add(self, piece: Slice) -> PulseMode | None:
        """The mode for all later slices, once it is time to freeze it."""
        self.include(piece.signal, piece.vacuum)
        progress = self._progress(self._signal.shots)
        # Only whole cycles cancel a steady drift.
        within_cycle = self._header.vacuum_source == "shutter" and not piece.closes_cycle
        if progress < LARGEST_SHARE and (within_cycle or self._signal.shots < self._next_attempt):
            return None
        self._next_attempt = _GROWTH * self._signal.shots
        found = _brightest(self._header, self._signal, self._vacuum)
        if not found or not found.is_good_enough(progress):
            return None
        spare = self._spare_vacuum
        mode = _frozen(
            self._header, self._pilot, found, self._signal.shots, self._vacuum.shots + spare.shots
        )
        earlier = mode.projected(spare.shots, spare.covariance, self._header.grid)
        return replace(mode, earlier_vacuum=earlier)


def learn_from_records(
    header: RunHeader,
    pilot: Records,
    valid: tuple[float, float],
    batches: Mapping[Kind, Iterator[Records]],
    shots: Mapping[Kind, int],
) -> PulseMode | None:
    """From the start of saved signal and vacuum, which have at least so many `shots`."""
    if not header.grid.covariance_span:
        return None
    signal, vacuum = (_Start(batches[kind], header, valid) for kind in ("signal", "vacuum"))
    for share in _SHARES_OF_SAVED_RECORDS:
        if share < LARGEST_SHARE and share * shots["signal"] < _FIRST_ATTEMPT:
            continue
        signal.read_to(round(share * shots["signal"]))
        vacuum.read_to(round(share * shots["vacuum"]))
        found = _brightest(header, signal.read, vacuum.read)
        if found and found.is_good_enough(share):
            return _frozen(header, pilot, found, signal.read.shots, vacuum.read.shots)
    return None


class _Start:
    """The first shots of some records, added up."""

    def __init__(
        self, batches: Iterator[Records], header: RunHeader, valid: tuple[float, float]
    ) -> None:
        self._batches, self._grid, self._valid = batches, header.grid, valid
        self._rest: Records = np.zeros((0, 0))
        self.read = _Shots(0)

    def read_to(self, shots: int) -> None:
        while (wanted := shots - self.read.shots) > 0:
            batch = self._rest if len(self._rest) else next(self._batches)
            records, self._rest = batch[:wanted], batch[wanted:]
            self.read += _Shots(len(records), covariance_sums(records, self._grid, self._valid))


def _brightest(header: RunHeader, signal: _Shots, vacuum: _Shots) -> LearntMode | None:
    grid = header.grid
    noise: CovarianceSums | float | None = vacuum.usable
    if header.vacuum_variance is not None:
        noise = header.vacuum_variance * (grid.covariance_span or 1) * len(grid.weights)
    if not signal.usable or not noise:
        return None
    with one_blas_thread():
        return brightest_mode(signal.usable, noise)


def _frozen(
    header: RunHeader, pilot: Records, found: LearntMode, shots: int, vacuum_shots: int
) -> PulseMode:
    shape = np.repeat(found.weights, header.grid.covariance_span or 1)
    shape = np.pad(shape, (0, len(header.time) - len(shape)))
    source = f"learnt from the first {shots:,} shots"
    if not found.stands_out:
        source += ", in which no mode stood out clearly"
    mode = given_mode(header, pilot, shape, source)
    return replace(mode, learning_shots=shots, learning_vacuum_shots=vacuum_shots)
