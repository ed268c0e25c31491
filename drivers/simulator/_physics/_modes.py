"""The light and the detector's filters, on the temporal modes of one record.

A record of n samples depends on n + 2 orthonormal modes. Each sample's interval is one. The two
that come first are all that the filters remember of the endless time before the record. Vacuum is
white noise on these modes, so the filters are stationary from the first sample, with no warm-up.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers.simulator._config import Detector, Light, Simulation

Floats = NDArray[np.float64]

PAST_MODES = 2
_LONGEST_PAST = 1 << 20  # Samples before the record over which the decay is followed.
_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))


class Filters(NamedTuple):
    """For each input x: `level` moves towards x, the output is `gain * (level - baseline)`, and
    `baseline` moves towards `level`. A memory is the share of the distance that remains.
    """

    level_memory: float
    baseline_memory: float
    gain: float
    """Gives vacuum unit variance in a sample."""
    initial_state: Floats
    """(2, PAST_MODES): level and baseline at the record's start, from the past modes."""


@dataclass(frozen=True, eq=False)
class Modes:
    filters: Filters
    decay: Floats
    """(PAST_MODES + samples,): amplitudes, whose squares are photons before any loss."""
    background: Floats


def describe_modes(simulation: Simulation, start: float, interval: float, samples: int) -> Modes:
    """`start` is the time from the laser's trigger to the first sample."""
    light = simulation.light
    filters = _design_filters(simulation.detector, interval)
    onset = light.delay - 4 * light.response_width
    past = min(max(math.ceil((start - onset) / interval), 0), _LONGEST_PAST)
    edges = start + interval * np.arange(-past, samples + 1)
    decay = np.sqrt(light.photons * np.maximum(-np.diff(_share_emitted_after(edges, light)), 0))

    level = baseline = 0.0
    for amplitude in decay[:past].tolist():
        level = amplitude + filters.level_memory * (level - amplitude)
        baseline = level + filters.baseline_memory * (baseline - level)
    # Steady light has brought the level to its own value, and the baseline too if that moves.
    steady_state = (1.0, float(filters.baseline_memory < 1))
    to_past_modes = np.linalg.pinv(filters.initial_state)
    steady = np.concatenate([to_past_modes @ steady_state, np.ones(samples)])
    return Modes(
        filters,
        decay=np.concatenate([to_past_modes @ (level, baseline), decay[past:]]),
        background=math.sqrt(light.background * interval) * steady,
    )


def _design_filters(detector: Detector, interval: float) -> Filters:
    a = math.exp(-math.tau * interval * (detector.bandwidth or math.inf))
    b = math.exp(-math.tau * interval * (detector.ac_coupling or 0))
    # The stationary covariance of the state under white noise, then its Cholesky factor.
    level_variance = (1 - a) / (1 + a)
    covariance = (1 - b) * level_variance / (1 - a * b)
    baseline_variance = ((1 - b) * level_variance + 2 * a * b * covariance) / (1 + b)
    level_spread = math.sqrt(level_variance)
    shared = covariance / level_spread
    own = math.sqrt(max(baseline_variance - shared**2, 0))
    gain = 1 / math.sqrt(level_variance + baseline_variance - 2 * a * covariance)
    return Filters(a, b, gain, np.array([[level_spread, 0], [shared, own]]))


def _share_emitted_after(times: Floats, light: Light) -> Floats:
    """The survival function of the exponentials convolved with the Gaussian response."""
    elapsed = (times - light.delay)[:, np.newaxis]
    lifetimes = np.array(light.lifetimes)
    if light.response_width == 0:
        survival = np.exp(-np.maximum(elapsed, 0) / lifetimes)
    else:
        from scipy.special import log_ndtr, ndtr

        sigma = light.response_width / _FWHM_PER_SIGMA
        scaled, ratio = elapsed / sigma, sigma / lifetimes
        survival = ndtr(-scaled) + np.exp(ratio * (ratio / 2 - scaled) + log_ndtr(scaled - ratio))
    return np.asarray(np.average(survival, axis=1, weights=light.shares))
