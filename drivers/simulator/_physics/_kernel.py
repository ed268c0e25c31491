"""The compiled loops that turn light into converter codes. Slow to import."""

from typing import NamedTuple

import numpy as np
from numba import njit

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._physics._modes import PAST_MODES, Filters, Floats


class Draws(NamedTuple):
    """What differs from shot to shot; each is (shots,). Vacuum quadratures have unit variance."""

    decay: Floats
    """Factor on the decay's amplitudes."""
    background: Floats
    """Factor on the background's amplitudes."""
    photon: Floats
    """The quadrature of the decay's mode where that holds a single photon; otherwise 0."""
    shot_noise: Floats
    """Converter steps rms."""


@njit(cache=True, nogil=True)
def apply_filters(filters: Filters, modes: Floats, samples: Floats) -> None:
    start = filters.initial_state
    level = start[0, 0] * modes[0] + start[0, 1] * modes[1]
    baseline = start[1, 0] * modes[0] + start[1, 1] * modes[1]
    a, b = filters.level_memory, filters.baseline_memory
    for i in range(samples.size):
        level = a * level + (1 - a) * modes[PAST_MODES + i]
        samples[i] = filters.gain * (level - baseline)
        baseline = b * baseline + (1 - b) * level


@njit(cache=True, nogil=True)
def record_shots(
    random: np.random.Generator,
    draws: Draws,
    decay: Floats,
    background: Floats,
    filters: Filters,
    pedestal: Floats,
    electronic_noise: float,
    words: Codes,
    records: Codes,
) -> None:
    """Fill `records`. Voltages are in converter steps, and `words[k]` is emitted for step k."""
    modes = np.empty(decay.size)
    filtered = np.empty(pedestal.size)
    is_filtered = filters.level_memory > 0 or filters.baseline_memory < 1
    samples = filtered if is_filtered else modes[PAST_MODES:]
    decay_norm = np.sqrt(np.sum(decay * decay))
    top = words.size - 1.0

    for shot in range(records.shape[0]):
        for k in range(modes.size):
            modes[k] = random.standard_normal()
        decay_factor, background_factor = draws.decay[shot], draws.background[shot]
        if draws.photon[shot] != 0:
            # Swap the vacuum's quadrature in the decay's mode for the photon's.
            vacuum = 0.0
            for k in range(modes.size):
                vacuum += modes[k] * decay[k]
            decay_factor = (draws.photon[shot] - vacuum / decay_norm) / decay_norm
        for k in range(modes.size):
            modes[k] += decay_factor * decay[k] + background_factor * background[k]
        if is_filtered:
            apply_filters(filters, modes, filtered)

        shot_noise, record = draws.shot_noise[shot], records[shot]
        for i in range(samples.size):
            value = shot_noise * samples[i] + pedestal[i]
            if electronic_noise > 0:
                value += electronic_noise * random.standard_normal()
            record[i] = words[np.uint32(min(max(value + 0.5, 0.0), top))]
