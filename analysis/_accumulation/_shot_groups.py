"""Independent groups of shots. Their scatter gives the error of whatever combines time bins."""

from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._moments import cell_centres
from tcspc_hd.analysis._accumulation._sums import Sums
from tcspc_hd.analysis._accumulation._tally import Grid, Tally
from tcspc_hd.analysis._arrays import Floats

# Enough to give an error to about a tenth of itself, in memory that does not grow with the run.
_MOST_GROUPS, _GROUPS_AFTER_JOINING = 96, 64
FEWEST_DEGREES = 8
"""With fewer degrees of freedom, the scatter says too little."""


@dataclass(frozen=True, eq=False)
class Group(Sums):
    powers: Floats
    """(5, time bins): sums of the value to the powers 0 to 4, the last two from the histogram."""
    covariance: CovarianceSums | None = None


Groups = tuple[Group, ...]


def groups_of(grid: Grid, tally: Tally) -> Groups:
    if not tally.shots:
        return ()
    centres = cell_centres(grid)
    cubes = centres * centres * centres
    higher = np.array([cubes, cubes * centres]) @ tally.counts.astype(float).T
    kept = tally.shots - tally.clipped
    return (
        Group(
            tally.shots, np.vstack([kept, tally.sum, tally.sum_squares, higher]), tally.covariance
        ),
    )


def join_groups(earlier: Groups, later: Groups) -> Groups:
    """Both in turn. When they are too many, the smallest neighbours become one."""
    groups = [*earlier, *later]
    if len(groups) > _MOST_GROUPS:
        while len(groups) > _GROUPS_AFTER_JOINING:
            sizes = [group.shots for group in groups]
            index = int(np.add(sizes[:-1], sizes[1:]).argmin())
            groups[index : index + 2] = [groups[index] + groups[index + 1]]
    return tuple(groups)


@dataclass(frozen=True, eq=False)
class GroupErrors:
    """What each group adds to the error of a curve."""

    rows: Floats
    """(groups, time bins)."""
    degrees: float
    """Of freedom, of a variance made from them."""

    @classmethod
    def of(cls, parts: list[tuple[Groups, Floats]], bins: int) -> "GroupErrors":
        """For a sum over epochs, each the mean of a polynomial with coefficients (5, time bins)."""
        rows, sizes, shots = [np.zeros((0, bins))], [], 0
        for groups, coefficients in parts:
            counts = np.array([group.shots for group in groups])
            shots += counts.sum()
            if len(groups) > 1:
                sums = np.array([(group.powers * coefficients).sum(axis=0) for group in groups])
                shares = counts[:, None] / counts.sum()
                deviations = (sums - shares * sums.sum(axis=0)) / counts.sum()
                rows.append(deviations / np.sqrt(1 - shares))
                sizes += counts.tolist()
        if not sizes:
            return cls(rows[0], 0.0)
        # An epoch of one group shows no scatter, so the others stand in for it.
        scale = np.sqrt(shots / sum(sizes))
        degrees = sum(sizes) ** 2 / sum(size**2 for size in sizes) - (len(rows) - 1)
        return cls(np.vstack(rows) * scale, degrees)

    def variance(self, weights: Floats) -> float:
        """Of the curve's values times `weights`, added up."""
        return float(np.square(self.rows @ weights).sum())
