"""The compiled step from raw records to a tally."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from tcspc_hd.analysis._tally import Grid, Tally

Records = NDArray[Any]
"""(shots, samples), of any real type."""

_BLOCK = 64  # time bins whose histograms fit in the processor's cache together
_MOST_UNROLLED = 32


def tally(
    records: Records, grid: Grid, valid: tuple[float, float], bins: int | None = None
) -> Tally:
    """Histogram the first `bins` time bins. A sample outside `valid` clips its bin."""
    bins = len(grid.origin) if bins is None else bins
    cells = len(grid.edges) - 1
    if records.ndim != 2 or records.shape[1] < bins * len(grid.weights):
        raise ValueError(f"records of shape {records.shape} do not fill {bins} time bins")
    counts = np.zeros((bins, cells + 1), np.int64)
    by_bin, by_shot = np.zeros((3, bins)), np.zeros((3, len(records)))
    readonly = np.ascontiguousarray(records).view()
    readonly.flags.writeable = False  # one compiled version serves writable arrays and buffers
    # A tuple's length is part of its type, so the loop over a bin's samples is unrolled.
    weights = tuple(grid.weights.tolist()) if len(grid.weights) <= _MOST_UNROLLED else grid.weights
    width = grid.edges[2] - grid.edges[1]
    lowest, highest = map(float, valid)
    _accumulate(
        readonly,
        weights,
        grid.origin,
        grid.edges[1] - width,
        1 / width,
        lowest,
        highest,
        counts,
        by_bin,
        by_shot,
    )
    return Tally(
        shots=len(records),
        counts=counts[:, :-1],
        clipped=counts[:, -1],
        sum=by_bin[0],
        sum_squares=by_bin[1],
        neighbour_products=by_bin[2],
        shot_total_squares=float(np.square(by_shot[0]).sum()),
        shot_energy_squares=float(np.square(by_shot[1]).sum()),
    )


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"})
def _accumulate(
    records: Records,
    weights: Any,
    origin: NDArray[np.float64],
    bottom: float,
    cells_per_unit: float,
    lowest: float,
    highest: float,
    counts: NDArray[np.int64],
    by_bin: NDArray[np.float64],
    by_shot: NDArray[np.float64],
) -> None:
    bins, clipped_column = counts.shape[0], counts.shape[1] - 1
    per_bin = len(weights)
    values = np.zeros(_BLOCK + 1)  # the first is the last of the block before
    columns = np.zeros(_BLOCK, np.uint32)
    for first in range(0, bins, _BLOCK):
        size = min(_BLOCK, bins - first)
        block, origins = counts[first : first + size], origin[first : first + size]
        sums, squares, products = np.zeros(size), np.zeros(size), np.zeros(size)
        for shot in range(len(records)):
            samples = records[shot, first * per_bin : (first + size) * per_bin]
            values[0] = by_shot[2, shot]
            # Three loops, not one: without the scattered increments, the first two are vectorised.
            for b in range(size):
                value, clipped = -origins[b], False
                for i in range(per_bin):
                    sample = np.float64(samples[np.uint64(b * per_bin + i)])
                    value += weights[i] * sample
                    clipped |= bool(sample < lowest) | bool(sample > highest)
                cell = min(max((value - bottom) * cells_per_unit, 0.0), clipped_column - 1.0)
                columns[b] = clipped_column if clipped else np.int32(cell)
                values[b + 1] = 0.0 if clipped else value
            total = energy = 0.0
            for b in range(size):
                value = values[b + 1]
                sums[b] += value
                squares[b] += value * value
                products[b] += value * values[b]
                total += value
                energy += value * value
            for b in range(size):
                block[b, columns[b]] += 1
            by_shot[0, shot] += total
            by_shot[1, shot] += energy
            by_shot[2, shot] = values[size]
        for b in range(size):
            by_bin[0, first + b] = sums[b]
            by_bin[1, first + b] = squares[b]
            by_bin[2, first + b] = products[b]
