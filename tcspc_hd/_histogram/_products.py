"""The step from raw records to the sums that give their covariance."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats

# Single precision is twice as fast, and loses nothing that matters over so few shots.
_SHOTS_IN_A_BLOCK = 1024


def covariance_sums(
    records: NDArray[Any], grid: Grid, valid: tuple[float, float]
) -> CovarianceSums | None:
    """None if the grid keeps no covariance, or every shot clipped."""
    if not grid.covariance_span:
        return None
    bins, span = grid.covariance_bins, grid.covariance_span
    # In units of the noise, since squares of very small or large samples would not fit 32 bits.
    unit = grid.nominal_sigma
    weights = np.tile(grid.weights, span) / unit
    origin = grid.origin[: bins * span].reshape(bins, span).sum(axis=1) / unit
    values = np.empty((_SHOTS_IN_A_BLOCK, bins), np.float32)
    lowest, highest = map(float, valid)
    shots, sums, products = 0, np.zeros(bins), np.zeros((bins, bins))
    with one_blas_thread():
        for first in range(0, len(records), _SHOTS_IN_A_BLOCK):
            block = np.ascontiguousarray(records[first : first + _SHOTS_IN_A_BLOCK]).view()
            block.flags.writeable = False  # so that one compiled version serves every array
            kept = _unclipped_values(block, weights, origin, lowest, highest, values, sums)
            products += values[:kept].T @ values[:kept]
            shots += kept
    return CovarianceSums.of(shots, sums * unit, products * unit**2) if shots else None


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"})
def _unclipped_values(
    records: NDArray[Any],
    weights: Floats,
    origin: Floats,
    lowest: float,
    highest: float,
    values: NDArray[np.float32],
    sums: Floats,
) -> int:
    """Fill the first rows of `values`, add them to `sums`, and return how many there are."""
    kept, per_bin = 0, len(weights)
    for record in records:
        least = most = record[0]
        for index in range(len(origin) * per_bin):
            least, most = min(least, record[index]), max(most, record[index])
        if least < lowest or most > highest:
            continue
        for column in range(len(origin)):
            value = -origin[column]
            for index in range(per_bin):
                value += weights[index] * record[numba.uint64(column * per_bin + index)]
            values[kept, column] = value
            sums[column] += value
        kept += 1
    return kept
