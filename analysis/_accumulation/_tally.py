"""What is kept of the shots: raw histograms and sums, before any calibration."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._sums import Sums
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
    covariance_span: int | None = None
    """Time bins that are added into one for the covariance; None if that is not kept."""

    @property
    def covariance_bins(self) -> int:
        return len(self.origin) // self.covariance_span if self.covariance_span else 0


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
    covariance: CovarianceSums | None = None
    """A pre-trigger window has none of its own: it is part of the signal's."""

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

    def as_stored(self) -> Self:
        return replace(self, covariance=self.covariance.rounded()) if self.covariance else self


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

    def as_stored(self) -> Self:
        """What a run file gives back of it. Live analysis uses this too, so that the two agree."""
        signal, vacuum, dark = (each.as_stored() for each in (self.signal, self.vacuum, self.dark))
        return replace(self, signal=signal, vacuum=vacuum, dark=dark)
