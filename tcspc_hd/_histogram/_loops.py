"""The compiled loops of the histogram kernel.

Time bins are taken in blocks, whose histograms stay in the processor's cache while the shots pass.
For a shot's block, each step is a loop of its own and of fixed length, which compiles to vector
instructions; only the increments cannot. So a last, shorter block reads on past its own samples.
"""

from typing import Any

import numba
import numpy as np
from numba import types, uint64
from numba.extending import overload

from tcspc_hd._histogram._intrinsics import MOST_INTERLEAVED, on_stack, prefetch, weighted_codes
from tcspc_hd._histogram._quick_loading import loads_quickly
from tcspc_hd.analysis._arrays import Floats, Ints

BLOCK = 128
MOST_UNROLLED = 32
_LEAD = 8  # values are stored from here on, after that of the bin before the block
_VALUES = _LEAD + BLOCK
_MOST_SHOTS = 65_535  # that a 16-bit counter can take
_CACHE_LINE, _BYTES_AHEAD = 64, 2048


def weighted(samples: Any, index: int, weights: Any) -> Any:
    raise NotImplementedError("only compiled code calls this")


@overload(weighted, jit_options={"fastmath": {"reassoc", "contract"}})
def _choose_weighted(samples: Any, index: Any, weights: Any) -> Any:
    def in_floats(samples: Any, index: Any, weights: Any) -> Any:
        total = 0.0
        for i in range(len(weights)):
            total += weights[i] * samples[uint64(index + i)]
        return total

    def in_codes(samples: Any, index: Any, weights: Any) -> Any:
        return weighted_codes(samples, index, weights)

    return in_codes if weights.dtype == types.int16 else in_floats


@loads_quickly
@numba.njit(
    cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"}, error_model="numpy"
)
def accumulate(
    parts: tuple[tuple[Any, int, int], ...],
    length: int,
    weights: Any,
    origin: Floats,
    cells: tuple[float, float],
    valid: tuple[float, float],
    bins: tuple[int, int],
    counts: Ints,
    by_bin: Floats,
    by_shot: Floats,
) -> None:
    """Each part is flat samples that may be read past their end, its first shot, and their number.

    `cells` is where the first begins and how many there are to a unit. The last column of `counts`
    is for clipped bins. `by_bin` has sums, squares and products; `by_shot` totals and energies.
    """
    per_bin, columns = len(weights), counts.shape[1]
    (bottom, density), top = cells, columns - 2.0
    local = np.zeros(BLOCK * columns, np.uint16)
    values, places = on_stack(_VALUES, np.float64), on_stack(BLOCK, np.int32)
    origins = on_stack(BLOCK, np.float64)
    sums, squares = on_stack(BLOCK, np.float64), on_stack(BLOCK, np.float64)
    products, clipped = on_stack(BLOCK, np.float64), on_stack(BLOCK, np.uint8)
    for first in range(bins[0], bins[1], BLOCK):
        size = min(BLOCK, bins[1] - first)
        for b in range(BLOCK):
            origins[b] = origin[first + b] if b < size else 0.0
            sums[b] = squares[b] = products[b] = values[_LEAD + b] = 0.0
        values[_LEAD - 1] = 0.0
        span = BLOCK * per_bin if per_bin <= MOST_INTERLEAVED else size * per_bin
        for samples, first_shot, shots in parts:
            line = _CACHE_LINE // samples.itemsize
            ahead = length * (1 + _BYTES_AHEAD // (size * per_bin * samples.itemsize))
            for shot in range(shots):
                at = shot * length + first * per_bin
                for i in range(0, size * per_bin + line, line):
                    prefetch(samples, at + ahead + i)
                least = most = samples[uint64(at)]
                for i in range(span):
                    sample = samples[uint64(at + i)]
                    least, most = min(least, sample), max(most, sample)
                for b in range(span // per_bin):
                    value = weighted(samples, at + b * per_bin, weights)
                    values[_LEAD + b] = value - origins[b] if b < size else 0.0
                if first:
                    value = weighted(samples, at - per_bin, weights) - origin[first - 1]
                    values[_LEAD - 1] = (
                        0.0 if clips(samples, at - per_bin, per_bin, valid) else value
                    )
                may_clip = least < valid[0] or most > valid[1]
                if may_clip:
                    for b in range(size):
                        clipped[b] = clips(samples, at + b * per_bin, per_bin, valid)
                        values[_LEAD + b] = 0.0 if clipped[b] else values[_LEAD + b]
                total = energy = 0.0
                for b in range(BLOCK):
                    value = values[_LEAD + b]
                    sums[b] += value
                    squares[b] += value * value
                    products[b] += value * values[_LEAD + b - 1]
                    total += value
                    energy += value * value
                    cell = np.int32(min(max((value - bottom) * density, 0.0), top))
                    places[b] = np.int32(b) * np.int32(columns) + cell
                if may_clip:
                    for b in range(size):
                        places[b] = (b + 1) * columns - 1 if clipped[b] else places[b]
                for b in range(size):
                    local[np.uint32(places[b])] += 1
                by_shot[0, first_shot + shot] += total
                by_shot[1, first_shot + shot] += energy
                if (first_shot + shot + 1) % _MOST_SHOTS == 0:
                    _move(local, counts[first : first + size])
        _move(local, counts[first : first + size])
        for b in range(size):
            by_bin[0, first + b], by_bin[1, first + b] = sums[b], squares[b]
            by_bin[2, first + b] = products[b]


@numba.njit(inline="always")
def clips(samples: Any, index: int, count: int, valid: tuple[float, float]) -> bool:
    least = most = samples[uint64(index)]
    for i in range(count):
        least, most = min(least, samples[uint64(index + i)]), max(most, samples[uint64(index + i)])
    return bool(least < valid[0] or most > valid[1])


@numba.njit
def _move(local: Any, counts: Ints) -> None:
    flat = counts.reshape(counts.size)
    for index in range(len(flat)):
        flat[index] += local[index]
        local[index] = 0
