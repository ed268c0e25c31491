"""The order in which a run takes its vacuum, dark and signal shots."""

import math
import random
from collections.abc import Callable, Iterator

import numpy as np

from tcspc_hd._acquisition._connection import Connection
from tcspc_hd._acquisition._control import Control
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._slicer import Batch
from tcspc_hd._settings import Settings
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import KINDS, Kind

_PILOT_SHOTS, _FEWEST_PILOT_SHOTS, _PILOT_SECONDS = 2000, 200, 2.0
_FIRST_BLOCK = 2000  # blocks start short and double, so that there is soon something to see
_MOST_BATCH_SAMPLES = 2**24
_WIDTH_OF_ONE_SHOT = 10  # an interval on q1 is about this over the root of the shots
_MOST_DARK_NOISE = 0.9  # of the vacuum's variance


class Sequence:
    """Drives the bench. `ask` has a person do something, and returns when it is done."""

    def __init__(
        self,
        connection: Connection,
        settings: Settings,
        control: Control,
        ask: Callable[[str], None],
    ) -> None:
        self._bench, self._simulator = connection.bench, connection.simulator
        self._settings, self._control, self._ask = settings, control, ask
        self._signal_blocked = False
        self._vacuum_noise = math.inf
        self._batch_shots = min(
            settings.acquisition.batch_shots,
            self._bench.format.max_shots,
            max(_MOST_BATCH_SAMPLES // self._bench.format.samples, 1),
        )
        self._rate = settings.trigger.repetition_rate
        self.shots = dict.fromkeys(KINDS, 0)

    def pilot(self) -> Records | None:
        """A few shots to place the histogram's cells by, and not counted. None if abandoned."""
        kind: Kind = "signal" if self._settings.vacuum.source == "pretrigger" else "vacuum"
        shots = int(np.clip(_PILOT_SECONDS * self._rate, _FEWEST_PILOT_SHOTS, _PILOT_SHOTS))
        shots = min(shots, max(_MOST_BATCH_SAMPLES // self._bench.format.samples, 32))
        batches = [batch.records for batch in self._take(kind, shots)]
        self.shots[kind] = 0
        if self._control.abandoned():
            return None
        self._vacuum_noise = _noise(records := np.concatenate(batches))
        return records

    def batches(self) -> Iterator[Batch]:
        vacuum = self._settings.vacuum
        if vacuum.dark_shots:
            self._block_local_oscillator(True)
            for batch in self._take("dark", vacuum.dark_shots):
                if _noise(batch.records) > _MOST_DARK_NOISE * self._vacuum_noise:
                    raise InputError(
                        "The dark record is as noisy as the vacuum. Block the local oscillator "
                        "when asked; if you did, it is too weak to measure with."
                    )
                yield batch
            self._block_local_oscillator(False)
        if vacuum.source == "shutter":
            yield from self._interleaved()
        elif vacuum.source == "manual":
            yield from self._bracketed()
        else:
            yield from self._signal_alone(reserve=0.0)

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
        shots = (limits.shot_limit or math.inf) * ratio / 2
        if limits.target_width:  # the live bounds must get there on the first block alone
            width = limits.target_width * self._settings.analysis.efficiency
            shots = min(shots, (_WIDTH_OF_ONE_SHOT / width) ** 2)
        seconds = (limits.duration or math.inf) * ratio / (1 + ratio) / 2
        began, spent = self._control.active_time(), 0.0
        while self.shots["vacuum"] < shots and spent < seconds and not self._control.ending:
            left = min(shots - self.shots["vacuum"], (seconds - spent) * self._rate)
            yield from self._take("vacuum", math.ceil(min(left, self._batch_shots)))
            spent = self._control.active_time() - began
        yield from self._signal_alone(reserve=spent)
        owed = math.ceil(self.shots["signal"] * ratio / 2)
        yield from self._take("vacuum", owed, closes_cycle=True)

    def _signal_alone(self, reserve: float) -> Iterator[Batch]:
        while shots := self._allowed(self._batch_shots, shots_per_signal=1, reserve=reserve):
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
            wanted = min(wanted, math.ceil(max(left, 0.02) * self._rate / shots_per_signal))
            if left <= 0 and self.shots["signal"]:
                control.finish("duration")
        return 0 if control.ending else wanted

    def _take(self, kind: Kind, shots: int, closes_cycle: bool = False) -> Iterator[Batch]:
        control = self._control
        while shots > 0 and not control.abandoned():
            self._route_light(kind)
            start = control.now()
            records = self._bench.capture(min(shots, self._batch_shots), control.abandoned)
            if records is None:
                return
            end = control.now()
            shots -= len(records)
            self.shots[kind] += len(records)
            self._rate = len(records) / max(end - start, 1e-6)
            yield Batch(kind, records, start, end, closes_cycle and not shots)

    def _route_light(self, kind: Kind) -> None:
        blocked = kind != "signal"
        by_hand = self._settings.vacuum.source == "manual" or not self._bench.has_shutter
        if by_hand and blocked != self._signal_blocked:
            self._have_done(
                "Block the signal beam, and leave the local oscillator on."
                if blocked
                else "Unblock the signal beam."
            )
            self._signal_blocked = blocked
            if self._simulator:
                self._simulator.block_signal(blocked)
        if self._bench.has_shutter and not self._control.abandoned():
            self._bench.set_shutter(not blocked)

    def _block_local_oscillator(self, blocked: bool) -> None:
        self._have_done(f"{'Block' if blocked else 'Unblock'} the local oscillator.")
        if self._simulator:
            self._simulator.block_local_oscillator(blocked)

    def _have_done(self, request: str) -> None:
        if not self._control.abandoned():
            self._bench.make_safe()  # a hand is about to go into the beam
            self._ask(request)


def _noise(records: Records) -> float:
    """The variance of a sample; NaN, which passes every check, if the shots are too few to tell."""
    return float(np.median(records.var(axis=0))) if len(records) >= 30 else math.nan
