"""The compiled loops that turn light into converter codes. Slow to import."""

from typing import NamedTuple

import numpy as np
from numba import njit

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._physics._filters import Filters, Floats


class Draws(NamedTuple):
    """What differs from shot to shot; (shots,) unless stated. Vacuum has unit variance."""

    decay: Floats
    """Factor on the decay's amplitudes."""
    background: Floats
    """Factor on the background's amplitudes."""
    photon: Floats
    """The quadrature of the decay's mode where that holds a single photon; otherwise 0."""
    shot_noise: Floats
    """Converter steps rms."""
    quadratures: Floats
    """(shots, modes): vacuum with the decay in it. If it has no rows, the loop draws vacuum."""
    interference: Floats
    """(shots, samples): hum and wander, in converter steps. It has no rows if there is neither."""


@njit(cache=True, nogil=True)
def apply_filters(filters: Filters, modes: Floats, samples: Floats) -> None:
    start = filters.initial_state
    past_modes = start.shape[1]
    level = baseline = settled = 0.0
    for k in range(past_modes):
        level += start[0, k] * modes[k]
        baseline += start[1, k] * modes[k]
        settled += start[2, k] * modes[k]
    a, b, c = filters.level_memory, filters.baseline_memory, filters.settled_memory
    for i in range(samples.size):
        level = a * level + (1 - a) * modes[past_modes + i]
        settled = c * settled + (1 - c) * (level - baseline)
        samples[i] = filters.gain * (level - baseline + filters.creep * settled)
        baseline = b * baseline + (1 - b) * level


@njit(cache=True, nogil=True)
def filter_rows(filters: Filters, modes: Floats) -> Floats:
    samples = np.empty((modes.shape[0], modes.shape[1] - filters.initial_state.shape[1]))
    for row in range(modes.shape[0]):
        apply_filters(filters, modes[row], samples[row])
    return samples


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
    is_filtered = filters.level_memory > 0 or filters.baseline_memory < 1 or filters.creep != 0
    samples = filtered if is_filtered else modes[modes.size - pedestal.size :]
    floor = pedestal.copy()
    decay_norm = np.sqrt(np.sum(decay * decay))
    top = words.size - 1.0

    for shot in range(records.shape[0]):
        if draws.quadratures.shape[0]:
            for k in range(modes.size):
                modes[k] = draws.quadratures[shot, k]
        else:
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

        if draws.interference.shape[0]:
            for i in range(floor.size):
                floor[i] = pedestal[i] + draws.interference[shot, i]
        shot_noise, record = draws.shot_noise[shot], records[shot]
        for i in range(samples.size):
            value = shot_noise * samples[i] + floor[i]
            if electronic_noise > 0:
                value += electronic_noise * random.standard_normal()
            record[i] = words[np.uint32(min(max(value + 0.5, 0.0), top))]
