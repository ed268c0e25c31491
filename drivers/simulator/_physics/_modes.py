"""The light's amplitudes on the temporal modes of one record, which `_filters` describes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcspc_hd.drivers.simulator._config import Light, Simulation
from tcspc_hd.drivers.simulator._physics._filters import Filters, Floats, design_filters

_LONGEST_PAST = 1 << 20  # Samples before the record over which the decay is followed.
_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))


@dataclass(frozen=True, eq=False)
class Modes:
    """The light on a line of sample intervals: `past` before the record, then the record's own.

    The square of an amplitude counts photons before any loss.
    """

    light: Light
    filters: Filters
    interval: float
    edges: Floats
    """(intervals + 1,): seconds from the laser's trigger."""
    past: int

    @property
    def samples(self) -> int:
        return self.edges.size - 1 - self.past

    @cached_property
    def decay(self) -> Floats:
        """(modes,): the decay's amplitudes, if it is one real mode."""
        waiting = np.average(self._survival, axis=1, weights=self.light.shares)
        decay = np.sqrt(self.light.photons * np.maximum(-np.diff(waiting), 0))
        state = (0.0, 0.0, 0.0)
        for amplitude in decay[: self.past].tolist():
            state = self.filters.advance(state, amplitude)
        return np.concatenate([self.filters.to_past_modes(np.array(state)), decay[self.past :]])

    @cached_property
    def background(self) -> Floats:
        """(modes,): the background's amplitudes."""
        # Steady light has brought the level to its own value, and the baseline too if that moves.
        baseline = float(self.filters.baseline_memory < 1)
        past = self.filters.to_past_modes(np.array([1.0, baseline, 1 - baseline]))
        steady = np.concatenate([past, np.ones(self.samples)])
        return math.sqrt(self.light.background * self.interval) * steady

    @cached_property
    def envelopes(self) -> Floats:
        """(emitters, intervals): the size of each emitter's amplitudes, for one photon in all."""
        shares = np.array(self.light.shares or [1.0] * len(self.light.lifetimes))
        emitted = np.maximum(-np.diff(self._survival, axis=0), 0).T
        emitted = emitted * (shares / shares.sum())[:, np.newaxis]
        if not self.light.independent_emitters:
            emitted = emitted.sum(axis=0, keepdims=True)
        return np.asarray(np.sqrt(emitted))

    def phases(self, jitter: Floats) -> Floats:
        """(shots, intervals): what detuning makes of the phase, given each shot's jitter in Hz."""
        return np.outer(math.tau * (self.light.detuning + jitter), self._centres - self.light.delay)

    def draw_phases(self, random: np.random.Generator, shots: int) -> Floats:
        """(shots, intervals): one emitter's phase, counted from its value at the onset."""
        light = self.light
        phases = self.phases(random.normal(0, light.spectral_jitter, shots))
        if light.dephasing_time is not None:
            # The random walk begins in the interval that holds the onset.
            first = int(np.argmax(self.edges[1:] > _onset(light)))
            durations = np.where(np.arange(self._centres.size) > first, self.interval, 0.0)
            durations[first] = max(self._centres[first] - _onset(light), 0)
            steps = random.standard_normal(phases.shape)
            steps *= np.sqrt(2 * durations / light.dephasing_time)
            phases += np.cumsum(steps, axis=1, out=steps)
        return phases

    def coherence(self, intervals: int) -> Floats:
        """The mean cosine of the change in an emitter's phase over 0, 1, ... intervals."""
        light, lags = self.light, self.interval * np.arange(intervals)
        loss = lags / (light.dephasing_time or math.inf)
        loss += (math.tau * light.spectral_jitter * lags) ** 2 / 2
        return np.asarray(np.exp(-loss) * np.cos(math.tau * light.detuning * lags))

    def project(self, amplitudes: Floats) -> Floats:
        """From (shots, intervals) to (shots, modes)."""
        before, during = amplitudes[:, : self.past], amplitudes[:, self.past :]
        return np.hstack([before @ self._past_modes.T, during])

    @cached_property
    def _past_modes(self) -> Floats:
        """(past modes, past): the past modes as functions of time."""
        states = np.empty((self.past, 3))
        state = self.filters.advance((0.0, 0.0, 0.0), 1.0)
        for index in reversed(range(self.past)):
            states[index] = state
            state = self.filters.advance(state, 0.0)
        return self.filters.to_past_modes(states.T)

    @cached_property
    def _centres(self) -> Floats:
        return self.edges[:-1] + self.interval / 2

    @cached_property
    def _survival(self) -> Floats:
        """(edges, lifetimes): the share of each blurred exponential that is yet to come."""
        light = self.light
        elapsed = (self.edges - light.delay)[:, np.newaxis]
        lifetimes = np.array(light.lifetimes)
        if light.response_width == 0:
            return np.asarray(np.exp(-np.maximum(elapsed, 0) / lifetimes))
        from scipy.special import log_ndtr, ndtr

        sigma = light.response_width / _FWHM_PER_SIGMA
        scaled, ratio = elapsed / sigma, sigma / lifetimes
        tail = np.exp(ratio * (ratio / 2 - scaled) + log_ndtr(scaled - ratio))
        return np.asarray(ndtr(-scaled) + tail)


def describe_modes(simulation: Simulation, start: float, interval: float, samples: int) -> Modes:
    """`start` is the time from the laser's trigger to the first sample."""
    light = simulation.light
    filters = design_filters(simulation.detector, interval)
    past = min(max(math.ceil((start - _onset(light)) / interval), 0), _LONGEST_PAST)
    if not filters.have_memory:
        past = min(past, 1)
    return Modes(light, filters, interval, start + interval * np.arange(-past, samples + 1), past)


def has_random_shape(light: Light) -> bool:
    """Whether an emitter's mode differs from shot to shot."""
    return light.dephasing_time is not None or light.spectral_jitter > 0


def is_one_real_mode(light: Light) -> bool:
    """Whether `Modes.decay` is the mode of the decay, in every shot."""
    several = light.independent_emitters and len(light.lifetimes) > 1
    return not (several or light.detuning or has_random_shape(light))


def _onset(light: Light) -> float:
    return light.delay - 4 * light.response_width
