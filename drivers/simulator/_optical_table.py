"""The optical table: a laser, a shutter and a detector, cabled to a generator and a scope."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._digitisers._by_name import SimulatedScope
from tcspc_hd.drivers.simulator._optical_faults import (
    DISCONNECT,
    OSCILLATOR_LOST,
    STUCK_CLOSED,
    STUCK_OPEN,
    OpticalFaults,
)
from tcspc_hd.drivers.simulator._physics._homodyne import Conditions, ShotSeries
from tcspc_hd.drivers.simulator._shutters._blade import Blade
from tcspc_hd.drivers.simulator._triggers._base import Cables, Cycles, Generator

_LOGIC_THRESHOLD = 1.4  # Volts, at the inputs of the laser and the shutter.


@dataclass(frozen=True)
class Wiring:
    """The generator's outputs."""

    laser: str
    scope: str
    shutter: str | None = None
    shutter_opens_high: bool = True


class OpticalTable:
    """Has no lock of its own. Call `catch_up` before anything is changed or observed."""

    def __init__(
        self,
        simulation: Simulation,
        scope: str,
        generator: Callable[[Cables], Generator],
        wiring: Wiring,
        blade: Blade,
    ) -> None:
        self.signal_blocked = False
        self.local_oscillator_blocked = False
        self.local_oscillator_power = 1.0
        self.laser_pulses = 0
        self.shots_while_shutter_moved = 0
        self.trigger_link_broken = False
        self.faults = OpticalFaults()
        self.blade = blade
        self.scope = SimulatedScope(scope, simulation, lambda: self._conditions(None, None))
        self._generator = generator(Cables(self._run_cycles, self._watch_resting_levels))
        self._wiring = wiring
        self._laser_input_high = False
        self._cycles = 0
        self._time = 0.0
        self._oscillator_lost_from: float = math.inf  # In cycles.

    @property
    def laser_firing(self) -> bool:
        return self._generator.is_running(self._wiring.laser) and self._laser_delay() is not None

    def catch_up(self) -> None:
        self._update_faults()
        self._generator.catch_up()
        self._update_faults()

    def _update_faults(self) -> None:
        faults = self.faults
        if not self.scope.armed:
            faults.end_capture()
        if OSCILLATOR_LOST not in faults:
            self._oscillator_lost_from = math.inf
        is_stuck = STUCK_OPEN in faults or STUCK_CLOSED in faults
        self.blade.stick(open=STUCK_OPEN in faults if is_stuck else None)

    def _run_cycles(self, cycles: Cycles) -> None:
        if self._wiring.scope not in cycles.outputs:
            return
        while cycles.count:
            was_armed = self.scope.armed
            moving = was_armed and cycles.start < self.blade.arrival
            # One at a time where it matters whether the scope is still armed afterwards.
            singly = moving or (was_armed and not self.faults.capturing)
            count = 1 if singly else cycles.count
            if self._cycles < self._oscillator_lost_from:
                count = int(min(count, self._oscillator_lost_from - self._cycles))
            self._fire(count, cycles)
            self.shots_while_shutter_moved += moving
            if self.scope.armed and not self.faults.capturing:
                self._begin_capture(cycles)
            cycles = cycles.after(count)

    def _begin_capture(self, cycles: Cycles) -> None:
        """As for the scope's faults, a record of one segment does not count as a capture."""
        self.faults.capturing = True
        self.trigger_link_broken |= DISCONNECT in self.faults
        if OSCILLATOR_LOST in self.faults:
            half = cycles.train_length // 2 if cycles.train_length < math.inf else 1
            self._oscillator_lost_from = min(self._oscillator_lost_from, self._cycles - 1 + half)

    def _fire(self, count: int, cycles: Cycles) -> None:
        delay = self._laser_delay()
        if delay is not None:
            self.laser_pulses += count
        conditions = self._conditions(delay, cycles.start)
        sync = self._generator.output(self._wiring.scope)
        if sync.width > 0:
            shots = ShotSeries(self._cycles, count, self._time, cycles.period, conditions)
            self.scope.trigger(shots, sync.resting_volts, sync.pulse_volts)
        self._cycles += count
        self._time += count * cycles.period

    def _watch_resting_levels(self) -> None:
        wiring = self._wiring
        # Lasers differ in the edge they fire on, so any change of resting level counts.
        high = self._rests_high(wiring.laser)
        self.laser_pulses += high != self._laser_input_high
        self._laser_input_high = high
        if wiring.shutter is not None:
            self.blade.drive(self._rests_high(wiring.shutter) == wiring.shutter_opens_high)

    def _rests_high(self, output: str) -> bool:
        return self._generator.output(output).resting_volts > _LOGIC_THRESHOLD

    def _laser_delay(self) -> float | None:
        """How long after the scope's trigger the laser fires, if it does."""
        laser = self._generator.output(self._wiring.laser)
        low, high = sorted((laser.resting_volts, laser.pulse_volts))
        if laser.width > 0 and low <= _LOGIC_THRESHOLD < high:
            return laser.delay - self._generator.output(self._wiring.scope).delay
        return None

    def _conditions(self, laser_delay: float | None, moment: float | None) -> Conditions:
        dark = self.local_oscillator_blocked or self._cycles >= self._oscillator_lost_from
        return Conditions(
            laser_delay,
            signal_passes=self.blade.is_open(moment) and not self.signal_blocked,
            local_oscillator=0.0 if dark else self.local_oscillator_power,
        )
