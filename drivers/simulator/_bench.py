"""The simulated instruments, served on loopback and wired to the optical table."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, Self

from tcspc_hd.drivers._triggers._default_outputs import OUTPUTS
from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._digitisers._by_name import ScopeName
from tcspc_hd.drivers.simulator._digitisers._capture_faults import FAULTS, CaptureFault
from tcspc_hd.drivers.simulator._optical_faults import (
    DISCONNECT,
    OPTICAL_FAULTS,
    STUCK_CLOSED,
    STUCK_OPEN,
    OpticalFault,
)
from tcspc_hd.drivers.simulator._optical_table import OpticalTable, Wiring
from tcspc_hd.drivers.simulator._physics._homodyne import compile_kernel
from tcspc_hd.drivers.simulator._shutters._blade import Blade
from tcspc_hd.drivers.simulator._shutters._sc10 import SC10Twin
from tcspc_hd.drivers.simulator._transport._line_server import LineServer
from tcspc_hd.drivers.simulator._transport._server import HangUp, Reply, Server
from tcspc_hd.drivers.simulator._triggers._base import Cables, Generator, Instrument
from tcspc_hd.drivers.simulator._triggers._dg645 import DG645Twin
from tcspc_hd.drivers.simulator._triggers._free_running import SYNC, FreeLaser
from tcspc_hd.drivers.simulator._triggers._keysight_33500 import Keysight33500Twin
from tcspc_hd.drivers.simulator._triggers._quantum_composer import QuantumComposerTwin
from tcspc_hd.errors import InputError

# Each twin, and what must end a command to it.
_GENERATORS: dict[str, tuple[Callable[[bool, Cables], Instrument], bytes]] = {
    "dg645": (DG645Twin, b"\n"),
    "33500b": (Keysight33500Twin, b"\n"),
    "qc9520": (QuantumComposerTwin, b"\r\n"),
}


class SimulatedBench:
    """A simulated digitiser, trigger generator and shutter, served on this computer's loopback.

    They are served inside a `with` block, and the real drivers connect to them. Any thread may use
    the members.

    Parameters
    ----------
    simulation : Simulation
        The light and the detector.
    digitiser : {"infiniium", "infiniivision", "lecroy", "tektronix"}
        The family of oscilloscope.
    trigger : {"dg645", "33500b", "qc9520", "none"}
        The generator. With "none", the laser runs freely.
    shutter : {"ttl", "sc10", "none"}
        The shutter. A "ttl" one needs a generator.
    digitiser_port, trigger_port, shutter_port : int
        The TCP port of each; 0 means any free one.
    laser_output, scope_output, shutter_output : str or None
        The generator's connector that each is wired to; None is the model's default.
    shutter_open_level : {"high", "low"}
        The level that opens a "ttl" shutter.
    shutter_travel_time : float
        Seconds that the shutter's blade takes to move.
    repetition_rate : float
        Shots per second of a laser that runs freely.

    Attributes
    ----------
    digitiser_address, trigger_address, shutter_address : str
        VISA resource names, valid once the bench is entered. An address stays empty if there is no
        such instrument to connect to.

    Examples
    --------
    >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
    >>> with SimulatedBench(Simulation(), digitiser="lecroy") as bench:
    ...     print("::127." in bench.digitiser_address, bench.laser_firing, bench.shutter_open)
    True False False
    """

    digitiser_address: str
    trigger_address: str = ""
    shutter_address: str = ""

    def __init__(
        self,
        simulation: Simulation,
        *,
        digitiser: ScopeName = "infiniium",
        trigger: Literal["dg645", "33500b", "qc9520", "none"] = "dg645",
        shutter: Literal["ttl", "sc10", "none"] = "ttl",
        digitiser_port: int = 0,
        trigger_port: int = 0,
        shutter_port: int = 0,
        laser_output: str | None = None,
        scope_output: str | None = None,
        shutter_output: str | None = None,
        shutter_open_level: Literal["high", "low"] = "high",
        shutter_travel_time: float = 0.0,
        repetition_rate: float = 100e3,
    ) -> None:
        _choose("trigger", trigger, (*_GENERATORS, "none"))
        shutters = ("sc10", "none") if trigger == "none" else ("sc10", "none", "ttl")
        _choose("shutter", shutter, shutters)
        _choose("shutter_open_level", shutter_open_level, ("high", "low"))
        if not (0 <= shutter_travel_time < math.inf and 0 < repetition_rate < math.inf):
            raise InputError("shutter_travel_time must be from 0, and repetition_rate above 0.")
        opens_high = shutter_open_level == "high"
        if trigger == "none":
            wiring = Wiring(SYNC, SYNC)
        else:
            line = (shutter_output or OUTPUTS[trigger].shutter) if shutter == "ttl" else None
            wiring = _wiring(trigger, laser_output, scope_output, line, opens_high)

        def generator(cables: Cables) -> Generator:
            if trigger == "none":
                period = 1 / repetition_rate
                return FreeLaser(simulation.paced, cables, period, lambda: self._table.scope.armed)
            self._generator = _GENERATORS[trigger][0](simulation.paced, cables)
            return self._generator

        starts_open = shutter == "none" or (shutter == "ttl" and not opens_high)
        blade = Blade(shutter_travel_time, open=starts_open)
        self._table = OpticalTable(simulation, digitiser, generator, wiring, blade)
        self._sc10 = SC10Twin(blade)
        self._trigger, self._shutter = trigger, shutter
        self._ports = (digitiser_port, trigger_port, shutter_port)
        self._lock = threading.Lock()
        self._servers = ExitStack()

    def __enter__(self) -> Self:
        compile_kernel()
        digitiser_port, trigger_port, shutter_port = self._ports
        with ExitStack() as servers:

            def address_of(server: Server) -> str:
                servers.callback(server.close)
                return server.address

            self._digitiser_server = self._table.scope.serve(digitiser_port, self._now)
            self.digitiser_address = address_of(self._digitiser_server)
            if self._trigger != "none":
                ending = _GENERATORS[self._trigger][1]
                self._trigger_server = LineServer(self._ask_generator, trigger_port, ending)
                self.trigger_address = address_of(self._trigger_server)
            if self._shutter == "sc10":
                self._shutter_server = LineServer(self._ask_sc10, shutter_port, b"\r")
                self.shutter_address = address_of(self._shutter_server)
            self._servers = servers.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._servers.close()

    @property
    def laser_firing(self) -> bool:
        """Whether more pulses will come if nobody does anything."""
        with self._now() as table:
            return table.laser_firing

    @property
    def laser_pulses(self) -> int:
        """All so far, counting any stray edge on the laser's input."""
        with self._now() as table:
            return table.laser_pulses

    @property
    def shutter_open(self) -> bool:
        """True if there is no shutter. A travelling blade counts as where it came from."""
        with self._now() as table:
            return table.blade.is_open()

    @property
    def shots_while_shutter_moved(self) -> int:
        """Those that reached an armed digitiser while the blade was travelling."""
        with self._now() as table:
            return table.shots_while_shutter_moved

    @property
    def digitiser_dead_time(self) -> float:
        """Seconds after a recorded trigger during which others are missed."""
        with self._now() as table:
            return table.scope.dead_time

    @digitiser_dead_time.setter
    def digitiser_dead_time(self, seconds: float) -> None:
        with self._now() as table:
            table.scope.dead_time = seconds

    def inject(
        self, fault: CaptureFault | OpticalFault, *, after: int = 0, times: int | None = 1
    ) -> None:
        """Make some of the coming captures go wrong.

        Parameters
        ----------
        fault : str
            What goes wrong, such as "timeout". docs/simulator.md describes each choice.
        after : int
            How many sound captures come first.
        times : int or None
            How many captures are spoilt; None means all from then on.

        Examples
        --------
        >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
        >>> with SimulatedBench(Simulation()) as bench:
        ...     bench.inject("disconnect", after=2)
        """
        impossible = []
        if self._trigger == "none":
            impossible.append(DISCONNECT)
        if self._shutter == "none":
            impossible += [STUCK_OPEN, STUCK_CLOSED]
        possible = tuple(each for each in FAULTS + OPTICAL_FAULTS if each not in impossible)
        _choose("fault", fault, possible)
        with self._now() as table:
            if fault in OPTICAL_FAULTS:
                table.faults.add(fault, after, times)
            else:
                table.scope.inject(fault, after=after, times=times)

    def trip_shutter_interlock(self, tripped: bool) -> None:
        """Break the SC10's interlock circuit, which closes the shutter, or make it again.

        Parameters
        ----------
        tripped : bool
            True breaks the circuit.

        Examples
        --------
        >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
        >>> with SimulatedBench(Simulation(), shutter="sc10") as bench:
        ...     bench.trip_shutter_interlock(True)
        """
        _choose("shutter", self._shutter, ("sc10",))
        with self._now():
            self._sc10.trip_interlock(tripped)

    def block_signal(self, blocked: bool) -> None:
        """Put a card in the signal path, or take it out.

        Parameters
        ----------
        blocked : bool
            True puts it in, so that the detector sees vacuum.

        Examples
        --------
        >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
        >>> with SimulatedBench(Simulation()) as bench:
        ...     bench.block_signal(True)
        """
        with self._now() as table:
            table.signal_blocked = blocked

    def block_local_oscillator(self, blocked: bool) -> None:
        """Put a card in the local oscillator, or take it out.

        Parameters
        ----------
        blocked : bool
            True puts it in, so that only the electronic noise is left.

        Examples
        --------
        >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
        >>> with SimulatedBench(Simulation()) as bench:
        ...     bench.block_local_oscillator(True)
        """
        with self._now() as table:
            table.local_oscillator_blocked = blocked

    def set_local_oscillator_power(self, relative: float) -> None:
        """Turn the local oscillator up or down.

        Parameters
        ----------
        relative : float
            The power, from 0. At 1, the shot noise is the detector's `vacuum_noise`.

        Examples
        --------
        >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
        >>> with SimulatedBench(Simulation()) as bench:
        ...     bench.set_local_oscillator_power(0.5)
        """
        if not 0 <= relative < math.inf:
            raise InputError(f"The relative power is {relative}; it must be finite and from 0.")
        with self._now() as table:
            table.local_oscillator_power = relative

    @contextmanager
    def _now(self) -> Iterator[OpticalTable]:
        """Bring the table up to the present and hold it there."""
        with self._lock:
            self._table.catch_up()
            yield self._table

    def _ask_generator(self, line: str) -> Reply:
        with self._now() as table:
            reply = self._generator.execute(line.strip())
            if table.trigger_link_broken:
                table.trigger_link_broken = False
                raise HangUp(b"")
            return reply

    def _ask_sc10(self, line: str) -> Reply:
        with self._now():
            return self._sc10.execute(line)


def _wiring(
    model: str, laser: str | None, scope: str | None, shutter: str | None, opens_high: bool
) -> Wiring:
    outputs = OUTPUTS[model]
    laser = _choose("laser_output", (laser or outputs.laser).upper(), outputs.names)
    scope = (scope or outputs.scope or laser).upper()
    _choose("scope_output", scope, outputs.scope_choices(laser))
    if shutter is not None:
        spare = tuple(name for name in outputs.names if name not in (laser, scope))
        shutter = _choose("shutter_output", shutter.upper(), spare)
    return Wiring(laser, scope, shutter, opens_high)


def _choose(argument: str, name: str, choices: tuple[str, ...]) -> str:
    if name not in choices:
        raise InputError(f"{argument} is {name!r}; on this bench, choose {' or '.join(choices)}.")
    return name
