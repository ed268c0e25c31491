"""The step from raw records to the sums that give their covariance.

The matrix product is our own: BLAS is slower on so narrow a matrix, and each of its many calls
would have to wait for the interpreter.
"""

from typing import Any

import numba
import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tcspc_hd._histogram._calling import compiled_form, padded_parts, together
from tcspc_hd._histogram._intrinsics import TILE_COLUMNS, TILE_ROWS, add_tile
from tcspc_hd._histogram._loops import MOST_UNROLLED, clips, weighted
from tcspc_hd._histogram._quick_loading import loads_quickly
from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats

# Single precision is twice as fast, and loses nothing that matters over so few shots.
_SHOTS_IN_A_BLOCK = 128
_VALUES_IN_A_LINE = 16  # of the processor's cache


def covariance_sums(
    records: NDArray[Any],
    grid: Grid,
    valid: tuple[float, float],
    may_clip: bool = True,
    threads: int = 1,
) -> CovarianceSums | None:
    """None if the grid keeps no covariance, or every shot clipped."""
    if not grid.covariance_span:
        return None
    bins, span, unit = grid.covariance_bins, grid.covariance_span, float(grid.nominal_sigma)
    weights = compiled_form(np.tile(grid.weights, span), records.dtype)
    origin = grid.origin[: bins * span].reshape(bins, span).sum(axis=1)
    limits = float(valid[0]), float(valid[1])
    room = TILE_COLUMNS * len(weights) + MOST_UNROLLED
    found: list[Any] = [None] * threads

    def work(index: int, start: int, stop: int) -> None:
        parts = padded_parts(records, range(len(records))[start:stop], room)
        found[index] = _sum_products(
            parts, records.shape[1], weights, origin, unit, limits, may_clip
        )

    share = _SHOTS_IN_A_BLOCK * -(-len(records) // (threads * _SHOTS_IN_A_BLOCK))
    together(work, [(index, index * share, (index + 1) * share) for index in range(threads)])
    shots, sums, products = (sum(each[1:], each[0]) for each in zip(*found, strict=True))
    # Only a spike of 10^19 times the noise overflows. The histograms of its batch still count.
    if not shots or not np.isfinite(products[:bins, :bins]).all():
        return None
    return CovarianceSums.of(shots, sums, products[:bins, :bins] * unit**2)


@loads_quickly
@numba.njit(cache=True, nogil=True, fastmath={"contract", "nsz", "nnan"}, error_model="numpy")
def _sum_products(
    parts: tuple[tuple[Any, int, int], ...],
    length: int,
    weights: Any,
    origin: Floats,
    unit: float,
    valid: tuple[float, float],
    may_clip: bool,
) -> tuple[int, Floats, Floats]:
    """The shots that did not clip, the sums of their values, and the sums of their products.

    `parts` are as for the histograms. The products fill the upper triangle of a padded matrix. They
    are of values in multiples of `unit`, since very small or large ones would not fit 32 bits.
    """
    bins, per_bin, scale = len(origin), len(weights), 1 / unit
    columns = -(-bins // TILE_COLUMNS) * TILE_COLUMNS
    sums, origins, products = np.zeros(columns), np.zeros(columns), np.zeros((columns, columns))
    for b in range(bins):
        origins[b] = origin[b]
    memory = np.zeros(_SHOTS_IN_A_BLOCK * columns + _VALUES_IN_A_LINE, np.float32)
    # Vectors load faster from the start of a cache line.
    values = memory[-np.int64(memory.ctypes.data // uint64(4)) % _VALUES_IN_A_LINE :]
    kept = waiting = 0
    for samples, first_shot, shots in parts:
        for shot in range(shots):
            if (first_shot + shot) % _SHOTS_IN_A_BLOCK == 0:  # the same blocks on any threads
                _add_block(values, waiting, bins, products)
                waiting = 0
            at = shot * length
            if may_clip and clips(samples, at, bins * per_bin, valid):
                continue
            for b in range(columns):  # whole vectors are quicker; the extra values are not used
                value = weighted(samples, at + b * per_bin, weights) - origins[b]
                sums[b] += value
                values[uint64(waiting * columns + b)] = value * scale
            kept, waiting = kept + 1, waiting + 1
    _add_block(values, waiting, bins, products)
    return kept, sums[:bins], products


@numba.njit
def _add_block(values: Any, shots: int, bins: int, products: Floats) -> None:
    for column in range(0, bins, TILE_COLUMNS):
        for row in range(0, min(column + TILE_COLUMNS, bins), TILE_ROWS):
            add_tile(values, shots, len(products), row, column, products)
