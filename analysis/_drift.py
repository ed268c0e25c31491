"""The vacuum against time, and what its drift adds to the uncertainty of the scale."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._moments import Level, variances
from tcspc_hd.analysis._tally import Slice, Tally

_MAX_POINTS = 2048
_SIGNIFICANCE = 4.0
_ALLOWANCE_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """Enough to tell whether a time bin's mean varies from slice to slice."""

    slices: int = 0
    squared_means: Floats | float = 0.0
    """Each slice's mean squared, times its shots."""

    def add(self, tally: Tally) -> "Scatter":
        if not tally.shots:
            return self
        return Scatter(self.slices + 1, self.squared_means + tally.sum**2 / tally.shots)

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
class History:
    """One point a slice; neighbours are joined when there are too many."""

    points: Floats
    """Columns that add: shots of both kinds, vacuum's degrees of freedom, those times its
    variance, whether the point closes a cycle, and the two middle ones again for the signal."""

    @classmethod
    def empty(cls) -> "History":
        return cls(np.zeros((0, 6)))

    def add(self, piece: Slice) -> "History":
        shots = piece.signal.shots + piece.vacuum.shots
        point = [shots, *_energy(piece.vacuum), piece.closes_cycle, *_energy(piece.signal)]
        points = np.vstack([self.points, point])
        if len(points) > _MAX_POINTS:
            cycles = self._cycles(points)
            # Whole cycles are joined where possible, so that the points still end with one.
            points = cycles if len(cycles) > _MAX_POINTS // 8 else points
            if len(points) > _MAX_POINTS // 2:
                points = np.add.reduceat(points, np.arange(0, len(points), 2))
        return History(points)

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
        mean, unit = np.average(light, weights=freedom), Level.of(vacuum).variance ** 2
        expected = Level.of(signal).variance_error ** 2 * signal.shots / freedom
        expected += (
            (Level.of(vacuum).variance_error * (1 + mean)) ** 2 * vacuum.shots / vacuum_freedom
        )
        return math.sqrt(_excess(light - mean, expected / unit, inflation=1.0)) / max(
            abs(mean), 1e-9
        )

    def allowance(self, vacuum: Tally) -> float:
        """By what share the signal's mean vacuum variance may differ from the vacuum shots' own.

        Vacuum on both sides of the signal cancels a steady drift, so with cycles only what is not
        steady counts. Without them, all of it does. 0 unless the scatter is beyond doubt.
        """
        level = Level.of(vacuum)
        if not level.variance:
            return 0.0
        noise = level.variance_error**2 * vacuum.shots / level.variance**2  # of one shot
        _, freedom, values = _series(self.points, level)
        times, cycle_freedom, cycle_values = _series(self._cycles(self.points), level)
        if len(times) >= 3:
            after = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
            mix = np.array([after - 1, np.ones(len(after)), -after])
            residuals = (mix * _triples(cycle_values)).sum(axis=0)
            expected = noise * (mix**2 / _triples(cycle_freedom)).sum(axis=0)
            # Neighbouring residuals share points, which doubles the variance of their sum.
            excess = _excess(residuals, expected, inflation=2.0) / 1.5
            independent = cycle_freedom.sum() ** 2 / (cycle_freedom**2).sum()
            return _ALLOWANCE_SIGMAS * math.sqrt(excess / independent)
        if len(values) < 2:
            return 0.0
        residuals = values - np.average(values, weights=freedom)
        return _ALLOWANCE_SIGMAS * math.sqrt(_excess(residuals, noise / freedom, inflation=1.0))


def _energy(tally: Tally) -> tuple[float, float]:
    freedom = max(tally.shots - 1, 0)
    return freedom, freedom * float(variances(tally).mean()) if freedom else 0.0


def _series(points: Floats, level: Level) -> tuple[Floats, Floats, Floats]:
    """Time in shots, degrees of freedom and relative variance of the points that have vacuum."""
    times = np.cumsum(points[:, 0]) - points[:, 0] / 2
    usable = points[:, 1] >= 30
    freedom = points[usable, 1]
    return times[usable], freedom, points[usable, 2] / freedom / level.variance


def _triples(values: Floats) -> Floats:
    return np.array([values[:-2], values[1:-1], values[2:]])


def _excess(residuals: Floats, expected: Floats, inflation: float) -> float:
    """The mean square of the residuals beyond what is expected of them, if that is significant."""
    weights = 1 / np.maximum(expected, 1e-300)
    chi_square, count = float(weights @ residuals**2), len(residuals)
    if chi_square < count + _SIGNIFICANCE * inflation * (math.sqrt(2 * count / inflation) + 3):
        return 0.0
    return (chi_square - count) / float(weights.sum())
