"""The step from raw records to a tally."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._histogram._calling import compiled_form, padded_parts, together, useful_threads
from tcspc_hd._histogram._loops import BLOCK, MOST_UNROLLED, accumulate
from tcspc_hd._histogram._products import covariance_sums
from tcspc_hd.analysis._accumulation._tally import Grid, Tally
from tcspc_hd.analysis._arrays import Floats, Ints

Records = NDArray[Any]
"""(shots, samples), finite, of any real type."""


def tally(
    records: Records,
    grid: Grid,
    valid: tuple[float, float],
    bins: int | None = None,
    threads: int = 1,
) -> Tally:
    """Histogram the first `bins` time bins. A sample outside `valid` clips its bin."""
    is_whole_record = bins is None
    bins = len(grid.origin) if bins is None else bins
    if records.ndim != 2 or records.shape[1] < bins * len(grid.weights):
        raise ValueError(f"records of shape {records.shape} do not fill {bins} time bins")
    threads = useful_threads(records, threads)
    blocks = -(-bins // BLOCK)
    # Threads that take different bins share one set of histograms, which matters if it is large.
    by_bins = blocks >= 4 * threads
    counts = np.zeros((1 if by_bins else threads, bins, len(grid.edges)), np.int64)
    by_bin = np.zeros((threads, 3, bins))
    by_shot = np.zeros((threads if by_bins else 1, 2, len(records)))
    cuts = np.linspace(0, blocks if by_bins else len(records), threads + 1).astype(int).tolist()

    def work(index: int, start: int, stop: int) -> None:
        if by_bins:
            own = range(len(records)), (start * BLOCK, min(stop * BLOCK, bins))
        else:
            own = range(start, stop), (0, bins)
        sums = counts[index % len(counts)], by_bin[index], by_shot[index % len(by_shot)]
        _accumulate(records, grid, valid, *own, *sums)

    jobs = [(index, *pair) for index, pair in enumerate(itertools.pairwise(cuts))]
    together(work, jobs)
    counts, by_bin, by_shot = (sum(each[1:], each[0]) for each in (counts, by_bin, by_shot))
    covariance = None
    if is_whole_record:
        covariance = covariance_sums(records, grid, valid, bool(counts[:, -1].any()), threads)
    return Tally(
        shots=len(records),
        counts=counts[:, :-1],
        clipped=counts[:, -1],
        sum=by_bin[0],
        sum_squares=by_bin[1],
        neighbour_products=by_bin[2],
        shot_total_squares=float(np.square(by_shot[0]).sum()),
        shot_energy_squares=float(np.square(by_shot[1]).sum()),
        covariance=covariance,
    )


def _accumulate(
    records: Records,
    grid: Grid,
    valid: tuple[float, float],
    shots: range,
    bins: tuple[int, int],
    counts: Ints,
    by_bin: Floats,
    by_shot: Floats,
) -> None:
    parts = padded_parts(records, shots, BLOCK * len(grid.weights) + MOST_UNROLLED)
    length = records.shape[1]
    width = float(grid.edges[2] - grid.edges[1])
    cells, limits = (grid.edges[1] - width, 1 / width), (float(valid[0]), float(valid[1]))
    weights = compiled_form(grid.weights, records.dtype)
    accumulate(parts, length, weights, grid.origin, cells, limits, bins, counts, by_bin, by_shot)
