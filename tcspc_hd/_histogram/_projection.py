"""The step from raw records to the histogram of the pulse's quadrature."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from tcspc_hd._histogram._calling import together, useful_threads
from tcspc_hd._histogram._loops import clips
from tcspc_hd._histogram._quick_loading import loads_quickly
from tcspc_hd.analysis._accumulation._pulse_sums import PulseSums
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats, Ints


def pulse_sums(
    records: NDArray[Any],
    grid: Grid,
    valid: tuple[float, float],
    may_clip: bool = True,
    threads: int = 1,
) -> PulseSums | None:
    """For a grid whose one bin is the whole record. None without records.

    A shot clips if any sample does, from the first that has a weight to the last.
    """
    if not len(records):
        return None
    first, last = np.flatnonzero(grid.weights)[[0, -1]].tolist()
    if records.shape[1] <= last:
        raise ValueError(f"records of shape {records.shape} are shorter than the pulse's mode")
    samples = np.ascontiguousarray(records).view()
    samples.flags.writeable = False  # so that one compiled version serves every array
    width = float(grid.edges[2] - grid.edges[1])
    threads = useful_threads(records, threads)
    counts, sums = np.zeros((threads, len(grid.edges) - 1), np.int64), np.zeros((threads, 3))

    def work(index: int, start: int, stop: int) -> None:
        sums[index] = _project(
            samples[start:stop],
            first,
            grid.weights[first : last + 1].copy(),
            float(grid.origin[0]),
            (float(grid.edges[1]) - width, 1 / width),
            (float(valid[0]), float(valid[1])),
            may_clip,
            counts[index],
        )

    share = -(-len(records) // threads)
    together(work, [(index, index * share, (index + 1) * share) for index in range(threads)])
    return PulseSums(len(records), counts.sum(axis=0), *sums.sum(axis=0).tolist())


@loads_quickly
@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"})
def _project(
    records: NDArray[Any],
    first: int,
    weights: Floats,
    origin: float,
    cells: tuple[float, float],
    valid: tuple[float, float],
    may_clip: bool,
    counts: Ints,
) -> tuple[float, float, float]:
    """`cells` is where the first begins and how many there are to a unit."""
    (bottom, density), top = cells, len(counts) - 1.0
    total = squares = fourth_powers = 0.0
    samples = records.reshape(records.size)  # loops over a row do not become vector instructions
    for shot in range(len(records)):
        start = shot * records.shape[1] + first
        if may_clip and clips(samples, start, len(weights), valid):
            continue
        value = -origin
        for index in range(len(weights)):
            value += weights[index] * samples[numba.uint64(start + index)]
        counts[int(min(max((value - bottom) * density, 0.0), top))] += 1
        total += value
        squares += value**2
        fourth_powers += value**4
    return total, squares, fourth_powers
