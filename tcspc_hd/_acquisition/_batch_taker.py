"""Taking shots of one kind: the shutter, a person's hands, pauses and passing faults."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from tcspc_hd._acquisition._connection import Connection
from tcspc_hd._acquisition._control import Control
from tcspc_hd._acquisition._watch import OscillatorWatch, ShutterWatch
from tcspc_hd._histogram._slicer import Batch
from tcspc_hd._runfile import Event
from tcspc_hd._settings import Settings
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.errors import InstrumentError, InterlockError, UnsafeBenchError
from tcspc_hd.hdf5_schemas._schema import KINDS, Kind

MOST_BATCH_SAMPLES = 2**24
_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0  # seconds before another attempt; it doubles


def batch_limit(settings: Settings, form: RecordFormat) -> int:
    fitting = max(MOST_BATCH_SAMPLES // form.samples, 1)
    return min(settings.acquisition.batch_shots, form.max_shots, fitting)


class BatchTaker:
    """`ask` has a person do something, and returns when it is done. `log` records an event."""

    def __init__(
        self,
        connection: Connection,
        settings: Settings,
        control: Control,
        ask: Callable[[str], None],
        log: Callable[[Event], None],
    ) -> None:
        self._bench, self._simulator = connection.bench, connection.simulator
        self._control, self._ask, self._log = control, ask, log
        self._by_hand = settings.vacuum_source == "manual" or not self._bench.has_shutter
        self._signal_blocked = False
        self._retries = settings.acquisition.retries
        self.watches: list[OscillatorWatch | ShutterWatch] = []
        self.faults = 0
        self._brackets, self.owes_vacuum = settings.vacuum_source != "pretrigger", False
        self.format = self._bench.format
        self.batch_shots = batch_limit(settings, self.format)
        self.rate = settings.trigger.repetition_rate
        """Shots per second in the last batch, transfer included."""
        self.shots = dict.fromkeys(KINDS, 0)

    def take(self, kind: Kind, shots: int, closes_cycle: bool = False) -> Iterator[Batch]:
        while shots > 0 and (batch := self._batch_with_retries(kind, min(shots, self.batch_shots))):
            shots -= len(batch.records)
            self.shots[kind] += len(batch.records)
            self.rate = len(batch.records) / max(batch.end - batch.start, 1e-6)
            batch = replace(batch, closes_cycle=closes_cycle and not shots)
            self.owes_vacuum = self._brackets and not batch.closes_cycle
            yield batch

    def _batch_with_retries(self, kind: Kind, shots: int) -> Batch | None:
        """A batch with any fault is dropped whole, and taken again. None if abandoned."""
        control, failures = self._control, 0
        while not control.abandoned():
            try:
                if failures:
                    self._bench.restore()
                return self._batch(kind, shots)
            except (InterlockError, UnsafeBenchError):
                raise
            except InstrumentError as fault:
                failures += 1
                self.faults += failures == 1
                self._log(
                    Event(
                        control.now(),
                        "fault",
                        f"Attempt {failures} at {shots} {kind} shots was dropped. {fault}",
                    )
                )
                if failures > self._retries:
                    fault.add_note(f"That was attempt {failures} at the same batch.")
                    raise
            try:
                self.make_safe()
            except UnsafeBenchError:  # if it lasts, leaving the bench will say so
                control.laser = control.shutter = "unknown"
            control.sleep(min(_FIRST_WAIT * 2 ** (failures - 1), _LONGEST_WAIT))
        return None

    def _batch(self, kind: Kind, shots: int) -> Batch | None:
        control = self._control
        self._route_light(blocked=kind != "signal")
        if kind == "signal" and control.ending == "stopped":
            return None
        start = control.now()
        if (
            control.abandoned()
            or (records := self._bench.capture(shots, control.abandoned)) is None
        ):
            return None
        for watch in self.watches:
            watch.check(kind, records)
        return Batch(kind, records, start, control.now(), missed=self._bench.missed_shots or 0)

    def block_local_oscillator(self, blocked: bool) -> None:
        self._have_done(f"{'Block' if blocked else 'Unblock'} the local oscillator.")
        if self._simulator:
            self._simulator.block_local_oscillator(blocked)

    def make_safe(self) -> None:
        self._bench.make_safe()
        self._control.show_safe(self._bench)

    def _route_light(self, blocked: bool) -> None:
        control = self._control
        if self._by_hand and blocked != self._signal_blocked:
            self._have_done(
                "Block the signal beam, and leave the local oscillator on."
                if blocked
                else "Unblock the signal beam."
            )
            self._signal_blocked = blocked
            if self._simulator:
                self._simulator.block_signal(blocked)
        if control.paused:
            self.make_safe()
            self._log(Event(control.now(), "pause", "Paused."))
            control.sit_out_pause()
            self._log(Event(control.now(), "pause", "The pause ended."))
        if control.abandoned():
            return
        # Shown before it is so, and as safe only once that is confirmed.
        control.laser = "firing" if self._bench.controls_laser else "free-running"
        if self._bench.has_shutter:
            control.shutter = control.shutter if blocked else "open"
            self._bench.set_shutter(not blocked)
            control.shutter = "closed" if blocked else "open"

    def _have_done(self, request: str) -> None:
        if not self._control.abandoned():
            self.make_safe()  # a hand is about to go into the beam
            self._log(Event(self._control.now(), "prompt", request))
            self._ask(request)
