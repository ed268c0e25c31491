"""What is kept of the shots: raw histograms and sums, before any calibration."""

import operator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from tcspc_hd.analysis._arrays import Floats, Ints

VacuumSource = Literal["shutter", "manual", "pretrigger", "file", "variance"]
CELLS, CELLS_PER_SIGMA = 256, 8
"""Of a new grid, and so of the one that a plan assumes."""


@dataclass(frozen=True, eq=False)
class Grid:
    """How a record becomes histogram counts. Fixed for a whole run.

    A time bin's *value* is the weighted sum of its samples, minus that bin's origin, in the
    units of the samples (ADC codes for a digitiser).
    """

    weights: Floats
    """(samples per bin,): the temporal mode."""
    origin: Floats
    """(time bins,): roughly where each bin's vacuum lies, so that all bins share `edges`."""
    edges: Floats
    """(cells + 1,): evenly spaced between -inf and +inf, the first and the last."""
    lattice_step: float
    """Spacing of the values that can occur; 0 if they are continuous."""
    nominal_sigma: float
    """Rough standard deviation of the vacuum values, known before the first signal shot."""


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over shots of one kind. A clipped bin is in no cell and adds 0 to every sum."""

    shots: int
    counts: Ints
    """(time bins, cells)."""
    clipped: Ints
    """(time bins,): shots in which a sample of the bin was out of range or missing."""
    sum: Floats
    """(time bins,): of the value."""
    sum_squares: Floats
    """(time bins,): of the squared value."""
    neighbour_products: Floats
    """(time bins,): of the value times that of the bin before; 0 for the first bin."""
    shot_total_squares: float
    """Of the square of a shot's values added across bins."""
    shot_energy_squares: float
    """Of the square of a shot's squared values added across bins."""

    @classmethod
    def empty(cls, bins: int, cells: int) -> Self:
        return cls(
            shots=0,
            counts=np.zeros((bins, cells), np.int64),
            clipped=np.zeros(bins, np.int64),
            sum=np.zeros(bins),
            sum_squares=np.zeros(bins),
            neighbour_products=np.zeros(bins),
            shot_total_squares=0.0,
            shot_energy_squares=0.0,
        )

    def __add__(self, other: Self) -> Self:
        if not (other.shots and self.shots):
            return other if other.shots else self
        return type(self)(*map(operator.add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class Slice:
    """The shots of one stretch of a run. No shot is in two slices."""

    start: float
    """Seconds since the run began."""
    end: float
    signal: Tally
    vacuum: Tally
    """With a pre-trigger window, its bins are the first few of the signal's."""
    dark: Tally
    closes_cycle: bool
    """Whether the vacuum so far brackets the signal so far; a calibration may change only here."""
