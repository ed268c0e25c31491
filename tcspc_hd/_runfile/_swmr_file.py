"""A laid-out file, open for writing in HDF5's single-writer, multiple-reader (SWMR) mode.

In this mode HDF5 orders its writes so that the file is consistent at every moment.
"""

import os
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tcspc_hd.hdf5_schemas._schema import DATASETS, Array
from tcspc_hd.hdf5_schemas._unclosed import mark_unclosed

_METADATA_CACHE_BYTES = 1 << 19


class SwmrFile:
    def __init__(self, path: Path) -> None:
        with ExitStack() as resources:
            self._plain_file = resources.enter_context(path.open("r+b", buffering=0))
            self._was_named = self._is_named()
            self._file = resources.enter_context(_open(path))
            entry = self._file["entry"]
            self._datasets = {name: entry[name].id for name in DATASETS if name in entry}
            self.growing = {
                name: GrowingDataset(entry[name]) for name in self._datasets if DATASETS[name].grows
            }
            self._resources = resources.pop_all()

    @property
    def is_deleted(self) -> bool:
        """Outside Windows, writes to a deleted or replaced file succeed, and are all lost."""
        return self._was_named and not self._is_named()

    @property
    def size(self) -> int:
        return os.fstat(self._plain_file.fileno()).st_size

    def _is_named(self) -> bool:
        return os.fstat(self._plain_file.fileno()).st_nlink > 0  # always 0 on some network drives

    def replace(self, name: str, value: Any) -> None:
        """Overwrite a dataset that does not grow."""
        self._datasets[name].write(h5py.h5s.ALL, h5py.h5s.ALL, DATASETS[name].encode(value))

    def flush(self) -> None:
        """Hand all that was written to the system: it now outlasts this process."""
        self._file.flush()

    def sync(self) -> None:
        """Wait until all that was flushed is on the disk: it now outlasts a power cut."""
        os.fsync(self._plain_file.fileno())

    def close(self) -> None:
        with self._resources:
            try:
                self._file.close()
            except (OSError, RuntimeError):
                # HDF5 has recorded a length that the file could not reach, at a quota for
                # instance, and would refuse it as cut short though all committed data is there.
                mark_unclosed(self._plain_file)
                raise
            self.sync()


class GrowingDataset:
    """Rows are written through h5py's low-level calls, which take a fraction of the time."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._id = dataset.id
        self._length: int = len(dataset)
        self._chunk_per_row = dataset.ndim > 1 and dataset.chunks[0] == 1
        self._packs_rows = _is_packed_by_row(dataset)
        self.row_shape: tuple[int, ...] = dataset.shape[1:]
        self.dtype: np.dtype[Any] = dataset.dtype

    def write(self, start: int, rows: Array) -> None:
        self._grow_to(start + len(rows))
        self._write_at((start, *(0 for _ in self.row_shape)), rows)

    def append(self, rows: Array) -> None:
        if self._chunk_per_row:
            for row in rows:
                self.write_row(self._length, row)
        else:
            self.write(self._length, rows)

    def write_row(self, index: int, row: Array | None) -> None:
        """Write one row; None stands for zeros. Chunks of zeros take no space."""
        # An interrupted commit may have left something in a row that exists already.
        if not self._chunk_per_row or index < self._length:
            row = np.zeros(self.row_shape, self.dtype) if row is None else row
            self.write(index, row[np.newaxis])
            return
        self._grow_to(index + 1)
        if row is None:
            return
        bits = row.view(f"u{row.itemsize}")  # -0.0 is not zero
        used = np.flatnonzero(np.atleast_2d(bits).any(axis=0))
        if len(used) and self._packs_rows:
            self._id.write_direct_chunk((index, 0), _packed(np.ascontiguousarray(row, self.dtype)))
        elif len(used):
            corner = (index, *(0 for _ in row.shape[:-1]), used[0])
            self._write_at(corner, row[np.newaxis, ..., used[0] : used[-1] + 1])

    def _grow_to(self, length: int) -> None:
        if length > self._length:
            self._id.set_extent((length, *self.row_shape))
            self._length = length

    def _write_at(self, corner: tuple[int, ...], block: Array) -> None:
        target = self._id.get_space()
        target.select_hyperslab(corner, block.shape)
        self._id.write(h5py.h5s.create_simple(block.shape), target, np.ascontiguousarray(block))


def _is_packed_by_row(dataset: h5py.Dataset) -> bool:
    """Whether each row is a vector in a chunk of its own, which is shuffled and then deflated."""
    storage = dataset.id.get_create_plist()
    filters = [storage.get_filter(index)[0] for index in range(storage.get_nfilters())]
    is_by_row = dataset.ndim == 2 and dataset.chunks == (1, dataset.shape[1])
    return is_by_row and filters == [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]


def _packed(row: Array) -> bytes:
    """What those filters read. Their own output is a quarter larger for the covariance.

    Noise has no repeats to search for, but each byte of a number gains from a code of its own.
    """
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    shuffled = row.view(np.uint8).reshape(-1, row.itemsize).T
    blocks = [packer.compress(each.tobytes()) + packer.flush(zlib.Z_BLOCK) for each in shuffled]
    return b"".join(blocks) + packer.flush()


def _open(path: Path) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_V110, h5py.h5f.LIBVER_V110)
    # Locks fail on network drives. A flag in the file keeps a second writer out without them.
    access.set_file_locking(False, ignore_when_disabled=False)
    # No chunk is read back, and only the newest metadata is touched again.
    access.set_cache(0, 1, 0, 1.0)
    cache = access.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _METADATA_CACHE_BYTES
    access.set_mdc_config(cache)
    # h5py would open first and switch to SWMR after; killed in between, the file would not open.
    mode = h5py.h5f.ACC_RDWR | h5py.h5f.ACC_SWMR_WRITE
    return h5py.File(h5py.h5f.open(os.fsencode(path), mode, access))
