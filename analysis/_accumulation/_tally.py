"""What is kept of the shots: raw histograms and sums, before any calibration."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self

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
class Sums:
    """Sums over some shots, which add field by field.

    The fields are all that a slice holds: a run file stores each under its own name, as the schema
    describes it. A field that holds further `Sums` is an optional *part*. It counts its own shots,
    and is None where it has none.
    """

    shots: int

    def __add__(self, other: Self) -> Self:
        if not other.shots:
            return self
        if not self.shots:
            return other
        names = (field.name for field in fields(self))
        return type(self)(**{n: _added(getattr(self, n), getattr(other, n)) for n in names})


def _added(first: Any, second: Any) -> Any:
    if first is None:
        return second
    return first if second is None else first + second


@dataclass(frozen=True, eq=False)
class Tally(Sums):
    """Sums over shots of one kind. A clipped bin is in no cell and adds 0 to every sum."""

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
