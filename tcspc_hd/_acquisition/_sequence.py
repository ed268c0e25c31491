"""The order in which a run takes its vacuum, dark and signal shots."""

import math
import random
from collections.abc import Iterator

import numpy as np

from tcspc_hd._acquisition._batch_taker import MOST_BATCH_SAMPLES, BatchTaker
from tcspc_hd._acquisition._control import Control
from tcspc_hd._acquisition._header import window_bins
from tcspc_hd._acquisition._watch import OscillatorWatch, ShutterWatch
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._slicer import Batch
from tcspc_hd._settings import Settings
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import Kind

_PILOT_SHOTS, _FEWEST_PILOT_SHOTS, _PILOT_SECONDS = 2000, 200, 2.0
_FIRST_BLOCK = 2000  # blocks start short and double, so that there is soon something to see
WIDTH_OF_ONE_SHOT = 10  # an interval on q1 is about this over the root of the shots
_MOST_DARK_NOISE = 0.9  # of the vacuum's variance


class ShotSequence:
    def __init__(self, taker: BatchTaker, settings: Settings, control: Control) -> None:
        self._taker, self._settings, self._control = taker, settings, control
        self._take, self.shots = taker.take, taker.shots
        self._vacuum_noise = math.inf

    def pilot(self) -> Records | None:
        """A few shots to place the histogram's cells by, and not counted. None if abandoned."""
        kind: Kind = "signal" if self._settings.vacuum_source == "pretrigger" else "vacuum"
        shots = int(np.clip(_PILOT_SECONDS * self._taker.rate, _FEWEST_PILOT_SHOTS, _PILOT_SHOTS))
        shots = min(shots, max(MOST_BATCH_SAMPLES // self._taker.format.samples, 32))
        batches = [batch.records for batch in self._take(kind, shots)]
        self.shots[kind] = 0
        if self._control.abandoned():
            return None
        self._vacuum_noise = _noise(records := np.concatenate(batches))
        per_bin, window = self._settings.samples_per_bin, window_bins(self._settings)
        self._taker.watches = [OscillatorWatch(records, window and window * per_bin)]
        if self._settings.vacuum_source == "shutter":
            self._taker.watches.append(ShutterWatch(records, per_bin))
        return records

    def batches(self) -> Iterator[Batch]:
        vacuum = self._settings.vacuum
        if (dark_shots := vacuum.dark_shots - self.shots["dark"]) > 0:
            self._taker.block_local_oscillator(True)
            for batch in self._take("dark", dark_shots):
                if _noise(batch.records) > _MOST_DARK_NOISE * self._vacuum_noise:
                    raise InputError(
                        "The dark record is as noisy as the vacuum. Block the local oscillator "
                        "when asked; if you did, it is too weak to measure with."
                    )
                yield batch
            self._taker.block_local_oscillator(False)
        if self._settings.vacuum_source == "shutter":
            yield from self._interleaved()
        elif self._settings.vacuum_source == "manual":
            yield from self._bracketed()
        else:
            yield from self._signal_alone(reserve=0.0)
        if self._control.abandoned() and self._taker.owes_vacuum:
            self._control.cut_short()

    def _interleaved(self) -> Iterator[Batch]:
        """Half of each cycle's vacuum lies on either side of its signal, to cancel steady drift."""
        vacuum = self._settings.vacuum
        block = min(_FIRST_BLOCK, vacuum.block_shots)
        lengths = random.Random(0)  # equal blocks could fall into step with a periodic drift
        while shots := self._allowed(
            math.ceil(block * lengths.uniform(0.5, 1.5)), shots_per_signal=1 + vacuum.ratio
        ):
            yield from self._take("vacuum", math.ceil(shots * vacuum.ratio / 2))
            yield from self._take("signal", shots)
            owed = round(self.shots["signal"] * vacuum.ratio) - self.shots["vacuum"]
            yield from self._take("vacuum", owed, closes_cycle=True)
            block = min(2 * block, vacuum.block_shots)

    def _bracketed(self) -> Iterator[Batch]:
        """One vacuum block before all the signal and one after, for a person blocks the beam."""
        limits, ratio = self._settings.acquisition, self._settings.vacuum.ratio
        earlier = dict(self.shots)  # of a run that is being resumed
        shots = ((limits.shot_limit or math.inf) - earlier["signal"]) * ratio / 2
        if limits.target_width:  # the live bounds must get there on the first block alone
            width = limits.target_width * self._settings.analysis.efficiency
            shots = min(shots, (WIDTH_OF_ONE_SHOT / width) ** 2)
        shots += earlier["vacuum"]
        began, spent = self._control.active_time(), 0.0
        seconds = ((limits.duration or math.inf) - began) * ratio / (1 + ratio) / 2
        while self.shots["vacuum"] < shots and spent < seconds and not self._control.ending:
            left = min(shots - self.shots["vacuum"], (seconds - spent) * self._taker.rate)
            yield from self._take("vacuum", math.ceil(min(left, self._taker.batch_shots)))
            spent = self._control.active_time() - began
        yield from self._signal_alone(reserve=spent)
        owed = max(
            math.ceil((self.shots["signal"] - earlier["signal"]) * ratio / 2),
            round(self.shots["signal"] * ratio) - self.shots["vacuum"],
        )
        yield from self._take("vacuum", owed, closes_cycle=True)

    def _signal_alone(self, reserve: float) -> Iterator[Batch]:
        while shots := self._allowed(self._taker.batch_shots, shots_per_signal=1, reserve=reserve):
            yield from self._take("signal", shots)

    def _allowed(self, wanted: int, shots_per_signal: float, reserve: float = 0.0) -> int:
        """As many of the wanted signal shots as the limits leave room for; 0 ends the run."""
        limits, control = self._settings.acquisition, self._control
        if limits.shot_limit is not None:
            wanted = min(wanted, limits.shot_limit - self.shots["signal"])
            if wanted <= 0:
                control.finish("shots")
        if limits.duration is not None:
            left = limits.duration - reserve - control.active_time()
            wanted = min(wanted, math.ceil(max(left, 0.02) * self._taker.rate / shots_per_signal))
            if left <= 0 and self.shots["signal"]:
                control.finish("duration")
        return 0 if control.ending else wanted


def _noise(records: Records) -> float:
    """The variance of a sample; NaN, which passes every check, if the shots are too few to tell."""
    return float(np.median(records.var(axis=0))) if len(records) >= 10 else math.nan
