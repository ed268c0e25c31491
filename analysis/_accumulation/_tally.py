"""What is kept of the shots: raw histograms and sums, before any calibration."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._pulse_sums import PulseSums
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


@dataclass(frozen=True, eq=False, kw_only=True)
class PulseMode:
    """How a record becomes the pulse's quadrature. Fixed before the first shot that counts."""

    weights: Floats
    """(time bins,): whole numbers if the samples lie on a lattice."""
    grid: Grid
    """Of one bin, which is the whole record."""
    source: str
    """Where the weights came from, in words that follow "the mode was"."""
    learning_shots: int
    """The first signal shots of the run, which do not count; 0 if the mode was given."""
    learning_vacuum_shots: int
    """The first vacuum shots, which are in no histogram of the pulse."""
    earlier_vacuum: Floats
    """Of those, the ones that had no part in the weights, and so calibrate them: their number, the
    number that did not clip, and the sums of their values and squared values."""

    def projected(self, shots: int, sums: CovarianceSums | None, of_bins: Grid) -> Floats:
        """Those four numbers, for shots of which only the covariance is known.

        The mode must be a learnt one, whose weights are the same throughout a covariance bin.
        """
        if not sums:
            return np.zeros(4)
        weights = self.weights[:: of_bins.covariance_span][: of_bins.covariance_bins]
        mean = weights @ sums.mean + self.weights @ of_bins.origin - self.grid.origin[0]
        squares = weights @ sums.products_about(sums.mean) @ weights + sums.shots * mean**2
        return np.array([shots, sums.shots, sums.shots * mean, squares])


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
    pulse: PulseSums | None = None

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

    def of_pulse(self) -> "Tally":
        """The shots that count for the pulse, as a tally of one time bin."""
        if not (pulse := self.pulse):
            return Tally.empty(1, self.counts.shape[1])
        return Tally(
            shots=pulse.shots,
            counts=pulse.counts[None],
            clipped=pulse.shots - pulse.counts.sum(keepdims=True),
            sum=np.array([pulse.sum]),
            sum_squares=np.array([pulse.sum_squares]),
            neighbour_products=np.zeros(1),
            shot_total_squares=pulse.sum_squares,
            shot_energy_squares=pulse.sum_fourth_powers,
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
    pulse_mode: PulseMode | None = None
    """That of the tallies' `pulse`, if any has one. A run has only one."""

    def as_stored(self) -> Self:
        """What a run file gives back of it. Live analysis uses this too, so that the two agree."""
        signal, vacuum, dark = (each.as_stored() for each in (self.signal, self.vacuum, self.dark))
        return replace(self, signal=signal, vacuum=vacuum, dark=dark)
