"""A simulated oscilloscope of any family, as the bench sees it."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Literal

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._digitisers._base import ScopeTwin
from tcspc_hd.drivers.simulator._digitisers._infiniium import InfiniiumTwin
from tcspc_hd.drivers.simulator._digitisers._infiniivision import InfiniiVisionTwin
from tcspc_hd.drivers.simulator._digitisers._lecroy import LeCroyTwin
from tcspc_hd.drivers.simulator._digitisers._tektronix import TektronixTwin
from tcspc_hd.drivers.simulator._physics._homodyne import Conditions, Homodyne, ShotSeries
from tcspc_hd.drivers.simulator._transport._server import Reply, Server
from tcspc_hd.errors import InputError

ScopeName = Literal["infiniium", "infiniivision", "lecroy", "tektronix"]

_TWINS: dict[str, type[ScopeTwin]] = {
    "infiniium": InfiniiumTwin,
    "infiniivision": InfiniiVisionTwin,
    "lecroy": LeCroyTwin,
    "tektronix": TektronixTwin,
}
SCOPES = tuple(_TWINS)


class SimulatedScope:
    """Has no lock of its own: once it is served, use it only inside the `guard`.

    `idle_conditions` gives the state of the table when the scope triggers itself.
    """

    def __init__(
        self, name: str, simulation: Simulation, idle_conditions: Callable[[], Conditions]
    ) -> None:
        if name not in _TWINS:
            raise InputError(f"The simulated scope is {name!r}; choose one of {', '.join(SCOPES)}.")
        bits = simulation.detector.adc_bits
        self._twin = _TWINS[name](Homodyne(simulation), bits, idle_conditions)

    @property
    def armed(self) -> bool:
        """Whether it is waiting for triggers."""
        return self._twin.armed

    @property
    def dead_time(self) -> float:
        """Seconds after a recorded trigger during which others are missed."""
        return self._twin.dead_time

    @dead_time.setter
    def dead_time(self, seconds: float) -> None:
        if not 0 <= seconds < math.inf:
            raise InputError(f"The dead time is {seconds}; it must be finite and from 0.")
        self._twin.dead_time = seconds

    def trigger(self, shots: ShotSeries, resting_volts: float, pulse_volts: float) -> None:
        """Pulses arrive on the trigger cable."""
        self._twin.trigger(shots, resting_volts, pulse_volts)

    def inject(self, fault: str, *, after: int = 0, times: int | None = 1) -> None:
        """After `after` sound captures, spoil the next `times`; None means for ever.

        A capture counts when its first pulse comes by the cable, so the record that a driver takes
        while it configures does not. A further call takes effect when this one is used up.
        """
        self._twin.faults.add(fault, after, times)

    def serve(self, port: int, guard: Callable[[], AbstractContextManager[object]]) -> Server:
        """Listen on loopback. Each command runs inside `guard()`, and is answered outside it."""

        def respond(line: str) -> Reply:
            with guard():
                return self._twin.execute(line)

        return self._twin.server(respond, port)
