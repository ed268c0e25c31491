"""The detector's filters, which are stationary from the first sample of a record.

A record of n samples depends on n orthonormal modes, one for each sample's interval, and on two or
three that come first. Those are all that the filters remember of the endless time before the
record. Vacuum is white noise on these modes, so the filters need no warm-up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers.simulator._config import Detector

Floats = NDArray[np.float64]
State = tuple[float, float, float]


class Filters(NamedTuple):
    """For each input x: `level` moves towards x, `settled` moves towards `level - baseline`, the
    output is `gain * (level - baseline + creep * settled)`, and `baseline` moves towards `level`.
    A memory is the share of the distance that remains.
    """

    level_memory: float
    baseline_memory: float
    settled_memory: float
    creep: float
    gain: float
    """Gives vacuum unit variance in a sample."""
    initial_state: Floats
    """(3, past modes): level, baseline and settled at the record's start, from the past modes."""

    @property
    def past_modes(self) -> int:
        return int(self.initial_state.shape[1])

    @property
    def have_memory(self) -> bool:
        return self.level_memory > 0 or self.baseline_memory < 1 or self.creep != 0

    def advance(self, state: State, amplitude: float) -> State:
        level, baseline, settled = state
        level = amplitude + self.level_memory * (level - amplitude)
        passed = level - baseline
        settled = passed + self.settled_memory * (settled - passed)
        return level, level + self.baseline_memory * (baseline - level), settled

    def to_past_modes(self, states: Floats) -> Floats:
        """The amplitudes of the past modes that leave these states; the first axis is a state's."""
        used = self.past_modes
        return np.asarray(np.linalg.pinv(self.initial_state[:used]) @ states[:used])


def design_filters(detector: Detector, interval: float) -> Filters:
    a = math.exp(-math.tau * interval * (detector.bandwidth or math.inf))
    b = math.exp(-math.tau * interval * (detector.ac_coupling or 0))
    if detector.creep:
        return _with_creep(a, b, math.exp(-interval / detector.creep_time), float(detector.creep))
    # The stationary covariance of the state under white noise, then its Cholesky factor.
    level_variance = (1 - a) / (1 + a)
    covariance = (1 - b) * level_variance / (1 - a * b)
    baseline_variance = ((1 - b) * level_variance + 2 * a * b * covariance) / (1 + b)
    level_spread = math.sqrt(level_variance)
    shared = covariance / level_spread
    own = math.sqrt(max(baseline_variance - shared**2, 0))
    gain = 1 / math.sqrt(level_variance + baseline_variance - 2 * a * covariance)
    return Filters(a, b, 0.0, 0.0, gain, np.array([[level_spread, 0], [shared, own], [0, 0]]))


def _with_creep(a: float, b: float, c: float, creep: float) -> Filters:
    from scipy.linalg import solve_discrete_lyapunov

    # Each quantity after a step, as a combination of the three states before it and the input.
    old_level, old_baseline, old_settled, sample = np.eye(4)
    level = a * old_level + (1 - a) * sample
    baseline = b * old_baseline + (1 - b) * level if b < 1 else np.zeros(4)
    settled = c * old_settled + (1 - c) * (level - old_baseline) if c < 1 else np.zeros(4)
    output = level - old_baseline + creep * settled
    step = np.array([level, baseline, settled])
    covariance = solve_discrete_lyapunov(step[:, :3], np.outer(step[:, 3], step[:, 3]))
    # The covariance can be singular, which rules out a Cholesky factor.
    variances, axes = np.linalg.eigh(covariance)
    initial_state = np.ascontiguousarray(axes * np.sqrt(np.maximum(variances, 0)))
    gain = 1 / math.hypot(*(output[:3] @ initial_state), output[3])
    return Filters(a, b, c, creep, gain, initial_state)
