"""The histogram kernel, which also sums moments and finds clipping, against peers that do not."""

import itertools
from functools import partial

import boost_histogram
import fast_histogram
import numpy as np
from timing import codes, quickest, row, step_of

from tcspc_hd._histogram._grid import grid_from_vacuum, with_covariance
from tcspc_hd._histogram._kernel import tally

SAMPLES = 2**26


def cell_blocks(records, grid):
    """Each value's cell, in blocks that fit the cache, as a careful NumPy user would find them."""
    per_bin, width = len(grid.weights), int(grid.edges[2] - grid.edges[1])
    bottom = np.ceil(grid.origin + grid.edges[1] - width).astype(np.int32)
    rows = max(2**17 // len(bottom), 400 * (len(bottom) > 1000), 1)
    for first in range(0, len(records), rows):
        block = records[first : first + rows]
        values = block[:, ::per_bin].astype(np.int32)
        for offset in range(1, per_bin):
            values += block[:, offset::per_bin]
        values -= bottom
        if width > 1:
            values //= width
        yield np.clip(values, 0, 255, out=values)


def with_bincount(records, grid):
    bins = len(grid.origin)
    counts, offsets = np.zeros(bins * 256, np.int64), np.arange(bins) * 256
    for cells in cell_blocks(records, grid):
        counts += np.bincount((cells + offsets).ravel(), minlength=len(counts))
    return counts.reshape(bins, 256)


def with_boost(records, grid):
    bins = len(grid.origin)
    axis = boost_histogram.axis.Integer(0, bins * 256, underflow=False, overflow=False)
    histogram = boost_histogram.Histogram(axis, storage=boost_histogram.storage.Int64())
    offsets = np.arange(bins, dtype=np.int32) * 256
    for cells in cell_blocks(records, grid):
        histogram.fill((cells + offsets).ravel())
    return histogram.view().reshape(bins, 256)


def with_fast_histogram(records, grid):
    bins = len(grid.origin)
    counts, offsets = np.zeros(bins * 256), np.arange(bins) * 256 + 0.5
    for cells in cell_blocks(records, grid):
        counts += fast_histogram.histogram1d(
            (cells + offsets).ravel(), len(counts), (0, len(counts))
        )
    return counts.reshape(bins, 256)


def kernel(_folder):
    """Gigasamples a second."""
    row(
        "bits",
        "samples a bin",
        "bins",
        "ours",
        "bincount",
        "boost",
        "fast",
        "times the best",
        "on two cores",
    )
    for dtype in (np.int8, np.int16):
        samples, valid = codes(dtype, SAMPLES), (-127 * step_of(dtype), 126 * step_of(dtype))
        for per_bin, bins in itertools.product((1, 2, 5, 20), (100, 1000, 10_000)):
            length = per_bin * bins
            records = samples[: SAMPLES // length * length].reshape(-1, length)
            grid = grid_from_vacuum(records[:100], np.ones(per_bin), valid, bins)
            grid = with_covariance(grid, is_kept=False)
            counts = tally(records, grid, valid).counts
            ours, both = (
                quickest(partial(tally, records, grid, valid, threads=n), 7) for n in (1, 2)
            )
            peers = []
            for peer in (with_bincount, with_boost, with_fast_histogram):
                assert np.array_equal(peer(records, grid), counts)
                peers.append(quickest(partial(peer, records, grid), 2))
            rates = (f"{records.size / seconds / 1e9:.2f}" for seconds in (ours, *peers))
            row(
                8 * records.itemsize,
                per_bin,
                bins,
                *rates,
                f"{min(peers) / ours:.1f}",
                f"{ours / both:.2f} times",
            )
        seconds = quickest(partial(np.copyto, np.empty_like(samples), samples), 5)
        print(f"Copying the same memory: {SAMPLES / seconds / 1e9:.1f}")
