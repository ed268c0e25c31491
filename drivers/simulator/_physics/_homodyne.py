"""The light source and the homodyne detector, shot by shot."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._physics._filters import Floats
from tcspc_hd.drivers.simulator._physics._modes import Modes, describe_modes, is_one_real_mode
from tcspc_hd.drivers.simulator._physics._quadratures import (
    draw_photon_quadratures,
    draw_quadratures,
)

_PICKUP_FREQUENCY = 37e6
_PICKUP_DECAY = 40e-9
_SAMPLES_AT_ONCE = 1 << 16  # Where each sample needs a float of its own.
_NO_ROWS = np.empty((0, 0))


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
        # For each emitter, the last stretch of a slow phase: its number, and its phase.
        self._held_phases: dict[int, tuple[int, float]] = {}
        light = simulation.light
        self._loop_draws_decay = is_one_real_mode(light) and light.statistics != "squeezed"

    def record(self, shots: ShotSeries, converter: Converter) -> Codes:
        """Return (shots, samples)."""
        detector = self._simulation.detector
        start = converter.start - (shots.conditions.laser_delay or 0.0)
        modes = describe_modes(self._simulation, start, converter.interval, converter.samples)
        records = np.empty((shots.count, converter.samples), np.int16)
        if self._loop_draws_decay and not (detector.hum or detector.wander):
            self._fill(records, shots, converter, modes)
            return records
        at_once = max(_SAMPLES_AT_ONCE // modes.edges.size, 1)
        for done in range(0, shots.count, at_once):
            part = records[done : done + at_once]
            time = shots.time + done * shots.period
            series = replace(shots, first=shots.first + done, count=len(part), time=time)
            self._fill(part, series, converter, modes)
        return records

    def _fill(self, records: Codes, shots: ShotSeries, converter: Converter, modes: Modes) -> None:
        from tcspc_hd.drivers.simulator._physics._kernel import Draws, record_shots

        detector, conditions = self._simulation.detector, shots.conditions
        laser_fires = conditions.laser_delay is not None
        transmission = math.sqrt(detector.efficiency) * conditions.signal_passes
        decay = transmission * laser_fires * modes.decay

        quadratures = _NO_ROWS
        factor = photon = np.zeros(shots.count)
        if self._loop_draws_decay:
            factor, photon = self._draw_decay(shots, photons=float(decay @ decay))
        elif transmission and laser_fires:
            phases = self._draw_onset_phases(shots, emitters=len(modes.envelopes))
            quadratures = draw_quadratures(self._random, modes, transmission, phases)
        times = shots.time + shots.period * np.arange(shots.count)
        drift = 1 + detector.drift * np.sin(math.tau * times / detector.drift_period)
        shot_noise = detector.vacuum_noise * np.sqrt(conditions.local_oscillator * drift)
        draws = Draws(
            decay=factor,
            background=2 * np.cos(self._random.uniform(0, math.tau, shots.count)),
            photon=photon,
            shot_noise=shot_noise / converter.volts_per_step,
            quadratures=quadratures,
            interference=self._draw_interference(shots.count, converter),
        )
        ringing = _ringing(modes.edges[modes.past : -1])
        pedestal = detector.offset + laser_fires * detector.pickup * ringing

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

    def _draw_interference(self, shots: int, converter: Converter) -> Floats:
        detector = self._simulation.detector
        if not (detector.hum or detector.wander):
            return _NO_ROWS
        phases = self._random.uniform(0, math.tau, shots)
        wander = self._random.normal(0, detector.wander, shots)
        volts = np.stack([detector.hum * np.cos(phases), detector.hum * np.sin(phases), wander])
        turn = math.tau * detector.hum_frequency * converter.interval
        angles = turn * np.arange(converter.samples)
        shapes = np.stack([np.cos(angles), np.sin(angles), np.ones_like(angles)])
        return np.asarray(volts.T @ shapes / converter.volts_per_step)

    def _draw_decay(self, shots: ShotSeries, photons: float) -> tuple[Floats, Floats]:
        """An amplitude alpha shifts a unit-variance quadrature by 2 Re(alpha)."""
        random, nothing = self._random, np.zeros(shots.count)
        statistics = self._simulation.light.statistics
        if statistics == "coherent":
            return 2 * np.cos(self._draw_phases(shots)), nothing
        if statistics == "thermal":
            return random.normal(0, math.sqrt(2), shots.count), nothing
        quadratures = draw_photon_quadratures(random, (shots.count,))
        return nothing, quadratures * (random.random(shots.count) < photons)

    def _draw_onset_phases(self, shots: ShotSeries, emitters: int) -> Floats:
        if self._simulation.light.statistics in ("coherent", "squeezed"):
            return np.array([self._draw_phases(shots, emitter) for emitter in range(emitters)])
        return self._random.uniform(0, math.tau, (emitters, shots.count))

    def _draw_phases(self, shots: ShotSeries, emitter: int = 0) -> Floats:
        detector = self._simulation.detector
        if detector.phase == "locked":
            return np.full(shots.count, float(detector.locked_phase))
        hold = detector.phase_shots if detector.phase == "slow" else 1
        stretch = (shots.first + np.arange(shots.count, dtype=np.int64)) // hold
        phases = self._random.uniform(0, math.tau, int(stretch[-1] - stretch[0]) + 1)
        held_stretch, held_phase = self._held_phases.get(emitter, (-1, 0.0))
        if stretch[0] == held_stretch:
            phases[0] = held_phase
        self._held_phases[emitter] = (int(stretch[-1]), float(phases[-1]))
        return np.asarray(phases[stretch - stretch[0]])


def compile_kernel() -> None:
    """Pay for compiling now, and not while a driver waits for a reply."""
    shot = ShotSeries(0, 1, 0.0, 1.0, Conditions(0.0, True, 1.0))
    Homodyne(Simulation()).record(shot, Converter(0.0, 1e-9, 1, 0.0, 1.0, np.zeros(1, np.int16)))


def _ringing(times: Floats) -> Floats:
    elapsed = np.maximum(times, 0)
    ringing = np.exp(-elapsed / _PICKUP_DECAY) * np.cos(math.tau * _PICKUP_FREQUENCY * elapsed)
    return np.where(times > -1e-15, ringing, 0)  # Rounding must not move the sample at 0.
