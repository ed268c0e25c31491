"""The vacuum against time, and what its drift adds to the uncertainty of the scale."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from tcspc_hd.analysis._accumulation._moments import NoiseLevel, variances
from tcspc_hd.analysis._accumulation._tally import Slice, Tally
from tcspc_hd.analysis._arrays import Floats, Ints

_MAX_POINTS = 2048  # so that the history's size does not grow with the run
_SIGNIFICANCE = 4.0  # standard errors, for light to count as unsteady
_ALLOWANCE_SIGMAS = 3.0  # about as far out as the bounds themselves lie
_FALSE_ALARM = 2e-4  # at each time scale
_CYCLES_A_LINE = 3  # the fewest that leave any scatter about a straight line
# The time scales at which a drift is looked for.
_PARTS_OF_A_CYCLE, _PARTS_WITHOUT_CYCLES = (1, 2, 4), (2, 4, 16, 64)


@dataclass(frozen=True, eq=False)
class SliceMeanScatter:
    """Enough to tell whether a time bin's mean varies from slice to slice."""

    slices: int = 0
    squared_means: Floats | float = 0.0
    """Each slice's mean squared, times its shots."""

    def add(self, tally: Tally) -> "SliceMeanScatter":
        if not tally.shots:
            return self
        return SliceMeanScatter(self.slices + 1, self.squared_means + tally.sum**2 / tally.shots)

    def chi_squares(self, total: Tally) -> Floats:
        """Of each time bin's means, with one degree of freedom fewer than there are slices."""
        return (self.squared_means - total.sum**2 / total.shots) / variances(total)

    def wander(self, total: Tally) -> float:
        """The share of the variance that is the mean's moving, over all bins; 0 if in doubt."""
        if self.slices < 2 or not variances(total).all():
            return 0.0
        chi_square, freedom = float(self.chi_squares(total).mean()), self.slices - 1
        return (chi_square - freedom) / total.shots if chi_square > chdtri(freedom, 1e-4) else 0.0


@dataclass(frozen=True, eq=False)
class VacuumHistory:
    """One point a slice; neighbours are joined when there are too many."""

    points: Floats
    """Columns that add: shots of both kinds, vacuum's degrees of freedom, those times its
    variance, whether the point closes a cycle, and the two middle ones again for the signal."""

    @classmethod
    def empty(cls) -> "VacuumHistory":
        return cls(np.zeros((0, 6)))

    def add(self, piece: Slice) -> "VacuumHistory":
        shots = piece.signal.shots + piece.vacuum.shots
        point = [shots, *_energy(piece.vacuum), piece.closes_cycle, *_energy(piece.signal)]
        points = np.vstack([self.points, point])
        if len(points) > _MAX_POINTS:
            cycles = self._cycles(points)
            # Whole cycles are joined where possible, so that the points still end with one.
            points = cycles if len(cycles) > _MAX_POINTS // 8 else points
            if len(points) > _MAX_POINTS // 2:
                points = np.add.reduceat(points, np.arange(0, len(points), 2))
        return VacuumHistory(points)

    @staticmethod
    def _cycles(points: Floats) -> Floats:
        return np.add.reduceat(points, np.append(0, np.flatnonzero(points[:-1, 3]) + 1))

    def unsteadiness(self, signal: Tally, vacuum: Tally) -> float:
        """The light's scatter from cycle to cycle, as a share of its mean; 0 if in doubt."""
        cycles = self._cycles(self.points)
        _, vacuum_freedom, vacuum_energy, _, freedom, energy = cycles[
            (cycles[:, 1] >= 30) & (cycles[:, 4] >= 30) & (cycles[:, 2] > 0)
        ].T
        if len(freedom) < 2:
            return 0.0
        light = (energy / freedom) / (vacuum_energy / vacuum_freedom) - 1
        mean, unit = np.average(light, weights=freedom), NoiseLevel.of(vacuum).variance ** 2
        expected = NoiseLevel.of(signal).variance_error ** 2 * signal.shots / freedom
        expected += (
            (NoiseLevel.of(vacuum).variance_error * (1 + mean)) ** 2 * vacuum.shots / vacuum_freedom
        )
        return math.sqrt(_excess(light - mean, expected / unit)) / max(abs(mean), 1e-9)

    def allowance(self, vacuum: Tally) -> float:
        """By what share the signal's mean vacuum variance may differ from the vacuum shots' own.

        Vacuum on both sides of the signal cancels a steady drift, so with cycles only what is not
        steady counts. Without them, all of it does. 0 unless the scatter is beyond doubt.
        """
        series = _Series.of(self.points, vacuum)
        if series is None:
            return 0.0
        parts = _PARTS_OF_A_CYCLE if series.interleaved else _PARTS_WITHOUT_CYCLES
        return max(series.allowance(each, _FALSE_ALARM) for each in parts)

    def suspected_allowance(self, vacuum: Tally) -> float:
        """The same from the slowest scatter, even if that may be chance."""
        series = _Series.of(self.points, vacuum)
        return series.allowance(4, false_alarm=1.0) if series else 0.0


@dataclass(frozen=True, eq=False)
class _Series:
    """The points that have vacuum."""

    times: Floats
    """In shots."""
    freedom: Floats
    levels: Floats
    """Of the variance, over its mean."""
    cycles: Ints
    """The cycle of each, from 0. All are 0 if there are too few to follow a drift."""
    noise: float
    """The variance of one shot's level."""

    @classmethod
    def of(cls, points: Floats, vacuum: Tally) -> "_Series | None":
        level, usable = NoiseLevel.of(vacuum), points[:, 1] >= 30
        if not level.variance or not level.variance_error or not usable.any():
            return None
        times = np.cumsum(points[:, 0]) - points[:, 0] / 2
        _, freedom, energy = points[usable, :3].T
        closed_before = np.cumsum(points[:, 3]) - points[:, 3]
        cycles = np.unique(closed_before[usable], return_inverse=True)[1]
        if cycles[-1] + 1 < _CYCLES_A_LINE:
            cycles = np.zeros_like(cycles)
        noise = vacuum.shots * (level.variance_error / level.variance) ** 2
        return cls(times[usable], freedom, energy / freedom / level.variance, cycles, noise)

    @property
    def interleaved(self) -> bool:
        return bool(self.cycles[-1])

    def allowance(self, parts: int, false_alarm: float) -> float:
        """From each cycle's vacuum cut into parts: a drift shows best in those of its own pace."""
        whole = np.bincount(self.cycles, self.freedom)
        within = np.cumsum(self.freedom) - self.freedom / 2 - (whole.cumsum() - whole)[self.cycles]
        labels = self.cycles * parts + (parts * within / whole[self.cycles]).astype(int)
        _, first, part = np.unique(labels, return_index=True, return_inverse=True)
        freedom = np.bincount(part, self.freedom)
        stretch = self.cycles[first] // _CYCLES_A_LINE
        stretch = np.minimum(stretch, max(len(whole) // _CYCLES_A_LINE - 1, 0))

        def by_part(values: Floats) -> Floats:
            return np.asarray(np.bincount(part, self.freedom * values) / freedom)

        def stretch_mean(values: Floats) -> Floats:
            means = np.bincount(stretch, freedom * values) / np.bincount(stretch, freedom)
            return np.asarray(means[stretch])

        # The cube root of a chi-square variable is very nearly normal (Wilson and Hilferty).
        roots = 3 * np.cbrt(by_part(self.levels))
        residuals = roots - stretch_mean(roots)
        if self.interleaved:
            times = by_part(self.times) - stretch_mean(by_part(self.times))
            residuals -= times * stretch_mean(times * residuals) / stretch_mean(times**2)
        degrees = len(freedom) - (1 + self.interleaved) * (int(stretch[-1]) + 1)
        chi_square = float(freedom @ residuals**2) / self.noise
        if degrees < 1 or chi_square <= max(chdtri(degrees, false_alarm), degrees):
            return 0.0
        excess = self.noise * (chi_square / degrees - 1) / freedom.mean()
        independent = whole.sum() ** 2 / (whole**2).sum()
        return _ALLOWANCE_SIGMAS * math.sqrt(excess / independent)


def _energy(tally: Tally) -> tuple[float, float]:
    freedom = max(tally.shots - 1, 0)
    return freedom, freedom * float(variances(tally).mean()) if freedom else 0.0


def _excess(residuals: Floats, expected: Floats) -> float:
    """The mean square of the residuals beyond what is expected of them, if that is significant."""
    weights = 1 / np.maximum(expected, 1e-300)
    chi_square, count = float(weights @ residuals**2), len(residuals)
    if chi_square < count + _SIGNIFICANCE * (math.sqrt(2 * count) + 3):
        return 0.0
    return (chi_square - count) / float(weights.sum())
