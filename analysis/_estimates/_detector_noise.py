"""Quick figures from variances alone, for aligning and checking a detector."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.analysis._arrays import Flags, Floats

# In the exponent: about what a power meter's own nonlinearity leaves over a factor of four.
_LINEARITY_TOLERANCE = 0.03


@dataclass(frozen=True, eq=False)
class Noise:
    variances: Floats
    """Of each time bin."""
    freedom: int

    @classmethod
    def of(cls, records: NDArray[Any], mode: Floats, bins: int) -> "Noise":
        """From (shots, samples), with one weight in `mode` for each sample of a time bin."""
        values = np.zeros((len(records), bins), np.float32)
        for index, weight in enumerate(mode.astype(np.float32)):
            values += weight * records[:, index : bins * len(mode) : len(mode)]
        values -= values.mean(axis=0)
        squares = np.einsum("sb,sb->b", values, values).astype(float)
        return cls(squares / (len(records) - 1), len(records) - 1)

    @classmethod
    def pooled(cls, parts: Iterable["Noise"]) -> "Noise":
        variances, freedoms = zip(*((part.variances, part.freedom) for part in parts), strict=True)
        return cls(np.average(variances, axis=0, weights=freedoms), sum(freedoms))

    @property
    def level(self) -> float:
        return float(self.variances.mean())

    @property
    def level_error(self) -> float:
        """For independent bins."""
        return self.level * math.sqrt(2 / (self.freedom * len(self.variances)))


def photons_in(window: Flags, signal: Noise, vacuum: Noise) -> tuple[float, float]:
    """Detected photons per shot in some time bins, and the standard error for independent bins."""
    ratios = signal.variances[window] / vacuum.level
    scale_error = ratios.sum() * vacuum.level_error / vacuum.level
    error = math.hypot(math.sqrt(2 * (ratios @ ratios) / signal.freedom), scale_error)
    return float((ratios - 1).sum() / 2), error / 2


def clearance(vacuum: Noise, dark: Noise) -> float:
    """Vacuum noise over electronic noise, in decibels."""
    if not dark.level or not vacuum.level:
        return math.inf if vacuum.level else 0.0
    return 10 * math.log10(vacuum.level / dark.level)


@dataclass(frozen=True)
class Growth:
    """Noise above the dark level goes as the local oscillator's power to this exponent."""

    exponent: float
    error: float

    @classmethod
    def of(cls, dark: Noise, by_power: Mapping[float, Noise]) -> "Growth | None":
        """None unless three powers, a factor of two apart in all, each stand out of the dark."""
        powers = np.array(list(by_power))
        excess = np.array([noise.level - dark.level for noise in by_power.values()])
        errors = np.hypot([noise.level_error for noise in by_power.values()], dark.level_error)
        if len(powers) < 3 or powers.max() < 2 * powers.min() or (excess <= 5 * errors).any():
            return None
        line, covariance = np.polyfit(
            np.log(powers), np.log(excess), 1, w=excess / errors, cov="unscaled"
        )
        return cls(float(line[0]), math.sqrt(covariance[0, 0]))

    @property
    def is_linear(self) -> bool:
        return abs(self.exponent - 1) <= _LINEARITY_TOLERANCE + 2 * self.error
