"""Taking shots of one kind: the shutter, a person's hands, pauses, and the state of the bench."""

from collections.abc import Callable, Iterator

from tcspc_hd._acquisition._connection import Connection
from tcspc_hd._acquisition._control import Control
from tcspc_hd._histogram._slicer import Batch
from tcspc_hd._runfile import Event
from tcspc_hd._settings import Settings
from tcspc_hd.hdf5_schemas._schema import KINDS, Kind

MOST_BATCH_SAMPLES = 2**24


class Operator:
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
        self._by_hand = settings.vacuum.source == "manual" or not self._bench.has_shutter
        self._signal_blocked = False
        self.format = self._bench.format
        self.batch_shots = min(
            settings.acquisition.batch_shots,
            self.format.max_shots,
            max(MOST_BATCH_SAMPLES // self.format.samples, 1),
        )
        self.rate = settings.trigger.repetition_rate
        """Shots per second in the last batch, transfer included."""
        self.shots = dict.fromkeys(KINDS, 0)

    def take(self, kind: Kind, shots: int, closes_cycle: bool = False) -> Iterator[Batch]:
        control = self._control
        while shots > 0:
            self._route_light(blocked=kind != "signal")
            if control.abandoned():
                return
            start = control.now()
            records = self._bench.capture(min(shots, self.batch_shots), control.abandoned)
            if records is None:
                return
            end = control.now()
            shots -= len(records)
            self.shots[kind] += len(records)
            self.rate = len(records) / max(end - start, 1e-6)
            yield Batch(kind, records, start, end, closes_cycle and not shots)

    def block_local_oscillator(self, blocked: bool) -> None:
        self._have_done(f"{'Block' if blocked else 'Unblock'} the local oscillator.")
        if self._simulator:
            self._simulator.block_local_oscillator(blocked)

    def make_safe(self) -> None:
        self._bench.make_safe()
        self._control.show_safe(self._bench.has_shutter)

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
        control.laser = "firing"
        if self._bench.has_shutter:
            control.shutter = control.shutter if blocked else "open"
            self._bench.set_shutter(not blocked)
            control.shutter = "closed" if blocked else "open"

    def _have_done(self, request: str) -> None:
        if not self._control.abandoned():
            self.make_safe()  # a hand is about to go into the beam
            self._log(Event(self._control.now(), "prompt", request))
            self._ask(request)
