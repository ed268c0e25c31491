"""Calibrating a run with another run's vacuum, which was histogrammed in other cells."""

from dataclasses import replace

import numpy as np

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import (
    energy_variance,
    means,
    total_variance,
    variances,
)
from tcspc_hd.analysis._accumulation._tally import Grid, Slice, Tally
from tcspc_hd.analysis._arrays import Floats, Ints


def with_vacuum_of(lender: Ledger, borrower: Ledger) -> Ledger:
    """A start for `borrower` that has the vacuum of `lender`. Their samples have one unit."""
    grid = borrower.grid
    nothing = Tally.empty(len(grid.origin), len(grid.edges) - 1)
    ledger = replace(
        Ledger.start(grid, borrower.stopping_rule, "file", len(grid.origin)), borrowed_vacuum=True
    )
    # Apart, so that drift within the lender shows, and widens the limits on the scale.
    for vacuum in lender.vacuum_by_epoch:
        ledger = ledger.add(
            Slice(0, 0, nothing, regrid_tally(vacuum, lender.grid, grid), nothing, False)
        )
    return ledger


def regrid_tally(tally: Tally, old: Grid, new: Grid) -> Tally:
    """The sums that set the scale and the offsets are exact; the counts serve only the checks."""
    shift, kept = old.origin - new.origin, tally.shots - tally.clipped
    sums = tally.sum + kept * shift
    squares = tally.sum_squares + shift * (tally.sum + sums)
    products = tally.neighbour_products.copy()
    products[1:] += shift[1:] * tally.sum[:-1] + shift[:-1] * sums[1:]
    shots = max(tally.shots, 1)
    # A mean beats with the noise; at worst, all the bins do so together.
    beat = 2 * np.abs(means(tally) + shift) @ np.sqrt(variances(tally))
    coherence = np.clip(total_variance(tally) / max(variances(tally).sum(), 1e-300), 1, None)
    energy = energy_variance(tally) + min(
        beat**2, 4 * coherence * (means(tally) + shift) ** 2 @ variances(tally)
    )
    covariance = None
    if tally.covariance and old.covariance_span == new.covariance_span:
        spans = shift[: old.covariance_bins * (old.covariance_span or 1)]
        covariance = tally.covariance.shifted(spans.reshape(old.covariance_bins, -1).sum(axis=1))
    return Tally(
        shots=tally.shots,
        clipped=tally.clipped,
        covariance=covariance,
        counts=_regrid_counts(tally.counts, old.edges[1:-1], new.edges[1:-1] - shift[:, None]),
        sum=sums,
        sum_squares=squares,
        neighbour_products=products,
        shot_total_squares=shots * total_variance(tally) + float(sums.sum()) ** 2 / shots,
        shot_energy_squares=shots * float(energy) + float(squares.sum()) ** 2 / shots,
    )


def _regrid_counts(counts: Ints, old_edges: Floats, new_edges: Floats) -> Ints:
    from scipy.interpolate import CubicSpline  # slow to import

    below = np.cumsum(counts, axis=1)
    # Straight lines between the edges would broaden the histogram enough to fail its check.
    inner = [
        CubicSpline(old_edges, row[:-1])(np.clip(edges, old_edges[0], old_edges[-1]))
        for row, edges in zip(below, new_edges, strict=True)
    ]
    rising = np.maximum.accumulate(np.clip(np.round(inner), 0, below[:, -1:]), axis=1)
    return np.asarray(np.diff(rising, axis=1, prepend=0, append=below[:, -1:]), np.int64)
