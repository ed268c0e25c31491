"""The light source and the homodyne detector, shot by shot."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._physics._modes import Floats, describe_modes

_PICKUP_FREQUENCY = 37e6
_PICKUP_DECAY = 40e-9


@dataclass(frozen=True)
class Conditions:
    """The state of the optical table during a shot."""

    laser_delay: float | None
    """From the digitiser's trigger to the laser's; None if the laser does not fire."""
    signal_passes: bool
    local_oscillator: float
    """Relative power."""


@dataclass(frozen=True)
class ShotSeries:
    """Consecutive shots under the same conditions."""

    first: int
    count: int
    time: float
    """Bench time of the first."""
    period: float
    conditions: Conditions


@dataclass(frozen=True, eq=False)
class Converter:
    """How a digitiser samples."""

    start: float
    interval: float
    samples: int
    lowest_volts: float
    volts_per_step: float
    words: Codes
    """What it emits for each step, from the lowest. Beyond the ends, it emits the end."""


class Homodyne:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._random = np.random.Generator(np.random.SFC64(simulation.seed))
        self._held_phase = (-1, 0.0)  # The last stretch of a slow phase: its number, its phase.

    def record(self, shots: ShotSeries, converter: Converter) -> Codes:
        """Return (shots, samples)."""
        from tcspc_hd.drivers.simulator._physics._kernel import Draws, record_shots

        detector, conditions = self._simulation.detector, shots.conditions
        laser_fires = conditions.laser_delay is not None
        start = converter.start - (conditions.laser_delay or 0.0)
        modes = describe_modes(self._simulation, start, converter.interval, converter.samples)
        transmission = math.sqrt(detector.efficiency) * conditions.signal_passes
        decay = transmission * laser_fires * modes.decay

        factor, photon = self._draw_decay(shots, photons=float(decay @ decay))
        times = shots.time + shots.period * np.arange(shots.count)
        drift = 1 + detector.drift * np.sin(math.tau * times / detector.drift_period)
        shot_noise = detector.vacuum_noise * np.sqrt(conditions.local_oscillator * drift)
        draws = Draws(
            decay=factor,
            background=2 * np.cos(self._random.uniform(0, math.tau, shots.count)),
            photon=photon,
            shot_noise=shot_noise / converter.volts_per_step,
        )
        ringing = _ringing(start + converter.interval * np.arange(converter.samples))
        pedestal = detector.offset + laser_fires * detector.pickup * ringing

        records = np.empty((shots.count, converter.samples), np.int16)
        record_shots(
            self._random,
            draws,
            decay,
            transmission * modes.background,
            modes.filters,
            (pedestal - converter.lowest_volts) / converter.volts_per_step,
            detector.electronic_noise / converter.volts_per_step,
            converter.words,
            records,
        )
        return records

    def _draw_decay(self, shots: ShotSeries, photons: float) -> tuple[Floats, Floats]:
        """An amplitude alpha shifts a unit-variance quadrature by 2 Re(alpha)."""
        random, nothing = self._random, np.zeros(shots.count)
        match self._simulation.light.statistics:
            case "coherent":
                return 2 * np.cos(self._draw_phases(shots)), nothing
            case "thermal":
                return random.normal(0, math.sqrt(2), shots.count), nothing
            case "single-emitter":
                # One photon's quadrature has the density x^2 exp(-x^2 / 2): chi, of 3 degrees.
                size = np.sqrt(random.chisquare(3, shots.count))
                sign = random.choice((-1.0, 1.0), shots.count)
                return nothing, sign * size * (random.random(shots.count) < photons)

    def _draw_phases(self, shots: ShotSeries) -> Floats:
        detector = self._simulation.detector
        if detector.phase == "locked":
            return np.full(shots.count, float(detector.locked_phase))
        hold = detector.phase_shots if detector.phase == "slow" else 1
        stretch = (shots.first + np.arange(shots.count, dtype=np.int64)) // hold
        phases = self._random.uniform(0, math.tau, int(stretch[-1] - stretch[0]) + 1)
        if stretch[0] == self._held_phase[0]:
            phases[0] = self._held_phase[1]
        self._held_phase = (int(stretch[-1]), float(phases[-1]))
        return np.asarray(phases[stretch - stretch[0]])


def compile_kernel() -> None:
    """Pay for compiling now, and not while a driver waits for a reply."""
    shot = ShotSeries(0, 1, 0.0, 1.0, Conditions(0.0, True, 1.0))
    Homodyne(Simulation()).record(shot, Converter(0.0, 1e-9, 1, 0.0, 1.0, np.zeros(1, np.int16)))


def _ringing(times: Floats) -> Floats:
    elapsed = np.maximum(times, 0)
    ringing = np.exp(-elapsed / _PICKUP_DECAY) * np.cos(math.tau * _PICKUP_FREQUENCY * elapsed)
    return np.where(times > -1e-15, ringing, 0)  # Rounding must not move the sample at 0.
