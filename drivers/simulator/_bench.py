"""The simulated instruments, wired to a laser, a shutter and a detector."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, Self

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._dg645 import OUTPUTS, DG645Twin
from tcspc_hd.drivers.simulator._homodyne import Conditions, Homodyne, Shots, compile_kernel
from tcspc_hd.drivers.simulator._infiniium import InfiniiumTwin
from tcspc_hd.drivers.simulator._server import Reply, Server
from tcspc_hd.errors import InputError

_LOGIC_THRESHOLD = 1.4  # Volts, at the inputs of the laser and the shutter.


class SimulatedBench:
    """A context manager that serves an Infiniium and a DG645 on 127.0.0.1.

    A port of 0 means any free one. The outputs say which connectors of the DG645 the laser and the
    shutter are wired to; with `shutter_output=None` there is no shutter in the beam. Any thread
    may use the members.
    """

    digitiser_address: str
    """A VISA resource name, valid once entered."""
    trigger_address: str

    def __init__(
        self,
        simulation: Simulation,
        *,
        digitiser_port: int = 0,
        trigger_port: int = 0,
        laser_output: str = "AB",
        shutter_output: str | None = "CD",
        shutter_open_level: Literal["high", "low"] = "high",
    ) -> None:
        self._laser_output = _connector("laser_output", laser_output)
        self._shutter_output = (
            None if shutter_output is None else _connector("shutter_output", shutter_output)
        )
        if self._shutter_output == self._laser_output:
            raise InputError("The laser and the shutter are on one output; move one of them.")
        if shutter_open_level not in ("high", "low"):
            raise InputError(f"shutter_open_level is {shutter_open_level!r}; choose high or low.")
        self._shutter_opens_high = shutter_open_level == "high"
        self._ports = (digitiser_port, trigger_port)

        self._signal_blocked = False
        self._local_oscillator_blocked = False
        self._local_oscillator_power = 1.0
        self._laser_input_high = False
        self._laser_pulses = 0
        self._cycles = 0
        self._time = 0.0

        self._lock = threading.Lock()
        self._generator = DG645Twin(simulation.paced, self._run_cycles, self._watch_laser_input)
        self._digitiser = InfiniiumTwin(
            Homodyne(simulation), simulation.detector.adc_bits, lambda: self._conditions(None)
        )
        self._servers = ExitStack()

    def __enter__(self) -> Self:
        compile_kernel()
        with ExitStack() as servers:
            self._digitiser_server = self._serve(self._digitiser.execute, self._ports[0])
            servers.callback(self._digitiser_server.close)
            self._trigger_server = self._serve(self._generator.execute, self._ports[1])
            servers.callback(self._trigger_server.close)
            self._servers = servers.pop_all()
        self.digitiser_address = self._digitiser_server.address
        self.trigger_address = self._trigger_server.address
        return self

    def __exit__(self, *exception: object) -> None:
        self._servers.close()

    @property
    def laser_firing(self) -> bool:
        """Whether more pulses will come if nobody does anything."""
        with self._now():
            return self._generator.running and self._laser_delay() is not None

    @property
    def laser_pulses(self) -> int:
        """All so far, counting any stray edge on the laser's input."""
        with self._now():
            return self._laser_pulses

    @property
    def shutter_open(self) -> bool:
        """True if there is no shutter."""
        with self._now():
            return self._shutter_is_open()

    def block_signal(self, blocked: bool) -> None:
        """Put a card in the signal path, or take it out."""
        with self._now():
            self._signal_blocked = blocked

    def block_local_oscillator(self, blocked: bool) -> None:
        """Put a card in the local oscillator, or take it out."""
        with self._now():
            self._local_oscillator_blocked = blocked

    def set_local_oscillator_power(self, relative: float) -> None:
        """At 1, the shot noise is the detector's `vacuum_noise`."""
        if not 0 <= relative < math.inf:
            raise InputError(f"The relative power is {relative}; it must be finite and from 0.")
        with self._now():
            self._local_oscillator_power = relative

    @contextmanager
    def _now(self) -> Iterator[None]:
        """Bring the bench up to the present and hold it there."""
        with self._lock:
            self._generator.catch_up()
            yield

    def _serve(self, execute: Callable[[str], Reply], port: int) -> Server:
        def respond(line: str) -> Reply:
            with self._now():
                return execute(line)

        return Server(respond, port)

    def _run_cycles(self, count: int, period: float) -> None:
        delay = self._laser_delay()
        if delay is not None:
            self._laser_pulses += count
        t0 = self._generator.output("T0")
        shots = Shots(self._cycles, count, self._time, period, self._conditions(delay))
        self._digitiser.trigger(shots, t0.resting_volts, t0.pulse_volts)
        self._cycles += count
        self._time += count * period

    def _watch_laser_input(self) -> None:
        """Lasers differ in the edge they fire on, so any change of resting level counts."""
        high = self._generator.output(self._laser_output).resting_volts > _LOGIC_THRESHOLD
        self._laser_pulses += high != self._laser_input_high
        self._laser_input_high = high

    def _laser_delay(self) -> float | None:
        """When in a cycle the laser fires, if it does."""
        output = self._generator.output(self._laser_output)
        low, high = sorted((output.resting_volts, output.pulse_volts))
        return output.delay if output.width > 0 and low <= _LOGIC_THRESHOLD < high else None

    def _shutter_is_open(self) -> bool:
        if self._shutter_output is None:
            return True
        high = self._generator.output(self._shutter_output).resting_volts > _LOGIC_THRESHOLD
        return high == self._shutter_opens_high

    def _conditions(self, laser_delay: float | None) -> Conditions:
        return Conditions(
            laser_delay,
            signal_passes=self._shutter_is_open() and not self._signal_blocked,
            local_oscillator=0.0
            if self._local_oscillator_blocked
            else self._local_oscillator_power,
        )


def _connector(argument: str, name: str) -> str:
    if name.upper() not in OUTPUTS[1:]:
        raise InputError(f"{argument} is {name!r}; choose one of {', '.join(OUTPUTS[1:])}.")
    return name.upper()
