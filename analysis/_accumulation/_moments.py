"""Statistics of a tally, in its raw units."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._tally import Grid, Tally
from tcspc_hd.analysis._arrays import Floats


def means(tally: Tally) -> Floats:
    return tally.sum / max(tally.shots, 1)


def variances(tally: Tally) -> Floats:
    """Of each time bin about its own mean."""
    return np.maximum(tally.sum_squares - tally.sum * means(tally), 0) / max(tally.shots - 1, 1)


def kept_shots(tally: Tally) -> Floats:
    """In each time bin, those that were not clipped; at least one."""
    return np.maximum(tally.shots - tally.clipped, 1.0)


def second_moments(tally: Tally, offset: Floats) -> Floats:
    """Mean of (value - offset)^2 in each time bin, from the exact sums."""
    return (tally.sum_squares - 2 * offset * tally.sum) / kept_shots(tally) + offset**2


def energy_variance(tally: Tally) -> float:
    """Variance of a shot's squared values added across bins: it holds their dependence."""
    shots = max(tally.shots, 1)
    return max(tally.shot_energy_squares / shots - (float(tally.sum_squares.sum()) / shots) ** 2, 0)


def total_variance(tally: Tally) -> float:
    """Variance of a shot's values added across bins."""
    shots = max(tally.shots, 1)
    return max(tally.shot_total_squares / shots - (float(tally.sum.sum()) / shots) ** 2, 0)


def cell_centres(grid: Grid) -> Floats:
    """The outermost cells count as one more step."""
    inner = grid.edges[1:-1]
    half = (inner[1] - inner[0]) / 2
    return np.append(inner - half, inner[-1] + half)


def cell_shares(tally: Tally) -> Floats:
    return np.asarray(tally.counts / np.maximum(tally.counts.sum(axis=1, keepdims=True), 1))


def square_variances(grid: Grid, tally: Tally, offset: Floats) -> Floats:
    """Variance of (value - offset)^2 in each time bin.

    The exact sums tell how far beyond the histogram the values in its outermost cells lie on
    average. Their spread is taken as that of very bright thermal light, unless the sums allow less.
    """
    centres, shares = cell_centres(grid), cell_shares(tally)
    squares = (centres - offset[:, None]) ** 2
    second, fourth = (shares * squares).sum(axis=1), (shares * squares**2).sum(axis=1)
    of_cells = ((centres[1] - centres[0]) ** 2 - grid.lattice_step**2) / 12
    outside = shares[:, [0, -1]].sum(axis=1)
    unseen = np.maximum(second_moments(tally, offset) + of_cells - second, 0) * (outside > 0)
    at_edge = (shares * squares)[:, [0, -1]].sum(axis=1)
    added = unseen * (2 * at_edge + 3 * unseen) / np.maximum(outside, 1e-300)
    fourth += np.minimum(
        added, np.maximum(tally.shot_energy_squares / kept_shots(tally) - fourth, 0)
    )
    return np.asarray(np.maximum(fourth - (second + unseen) ** 2, 0))


@dataclass(frozen=True)
class NoiseLevel:
    """Noise and offset averaged over the time bins, with standard errors."""

    variance: float
    variance_error: float
    offset: float
    offset_error: float

    @classmethod
    def of(cls, tally: Tally) -> "NoiseLevel":
        scale = len(tally.sum) * math.sqrt(max(tally.shots, 1))
        return cls(
            float(variances(tally).mean()),
            math.sqrt(energy_variance(tally)) / scale,
            float(means(tally).mean()),
            math.sqrt(total_variance(tally)) / scale,
        )
