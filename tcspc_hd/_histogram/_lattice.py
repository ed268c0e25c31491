"""The values that a converter can give, and temporal modes whose sums keep to them evenly."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd._histogram._kernel import Records
from tcspc_hd.analysis._arrays import Floats

_SAMPLES_TO_INSPECT = 500_000
_LARGEST_WEIGHT = 64
_LARGEST_RIPPLE = 1e-6
# In steps: printing a value with few digits moves it a little off the lattice.
_OFF_LATTICE = 0.15


@dataclass(frozen=True)
class Lattice:
    """Samples are `point` plus a whole number of steps; a step of 0 means any value."""

    step: float = 0.0
    point: float = 0.0

    @classmethod
    def of(cls, samples: Records) -> "Lattice":
        levels = np.unique(samples.ravel()[:_SAMPLES_TO_INSPECT]).astype(float)
        if len(levels) < 2:
            return cls()
        gaps = np.diff(levels)
        if samples.dtype.kind in "iu":
            return cls(float(np.gcd.reduce(gaps.astype(np.int64))), float(levels[0]))
        if len(levels) > 0.95 * min(samples.size, _SAMPLES_TO_INSPECT):  # hardly any repeat
            return cls()
        distinct = gaps[gaps > 1e-7 * np.ptp(levels)]
        step = np.median(distinct[distinct < 1.5 * distinct.min()])
        slope, point = np.polyfit(np.append(0, np.cumsum(np.round(gaps / step))), levels, 1)
        lattice = cls(float(slope), float(point))
        return lattice if lattice.holds(levels) else cls()

    def holds(self, samples: Records) -> bool:
        if not self.step:
            return True
        steps = (samples.ravel()[:_SAMPLES_TO_INSPECT] - self.point) / self.step
        return bool((np.abs(steps - steps.round()) < _OFF_LATTICE).all())


def whole_weights(mode: Floats, codes_per_sigma: float) -> Floats:
    """The whole numbers nearest in shape to `mode` whose sums of codes have no comb in them.

    With one weight far above the others, sums would cluster at its multiples, and histogram cells
    would get unequal shares. `codes_per_sigma` is of the noise that is new in each sample.
    """
    shape = mode / np.abs(mode).max()
    best = np.round(shape)
    for largest in range(2, _LARGEST_WEIGHT + 1):
        weights = np.round(largest * shape)
        weights /= np.gcd.reduce(weights.astype(np.int64))
        closer = _overlap(weights, shape) > _overlap(best, shape) + 1e-12
        if closer and _ripple(weights, codes_per_sigma) < _LARGEST_RIPPLE:
            best = weights
    return np.asarray(best + 0.0)


def _overlap(weights: Floats, shape: Floats) -> float:
    return float(weights @ shape / np.linalg.norm(weights))


def _ripple(weights: Floats, codes_per_sigma: float) -> float:
    """The largest side lobe of the sum's characteristic function."""
    sizes, repeats = np.unique(np.abs(weights), return_counts=True)
    # Between the frequencies at which a weight's phase wraps, the exponent is one parabola.
    wraps = np.concatenate([np.arange(0.5, size, 1) / size for size in sizes[sizes > 0]])
    wraps = np.unique(np.append(wraps, 1 - 0.5 / sizes.max()))
    turns = np.round((wraps[:-1, None] + wraps[1:, None]) / 2 * sizes)
    peaks = (turns * sizes) @ repeats / (sizes**2 @ repeats)
    misses = (peaks[:, None] * sizes - turns) ** 2 @ repeats
    return math.exp(-2 * (math.pi * codes_per_sigma) ** 2 * misses.min(initial=np.inf))
