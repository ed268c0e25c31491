"""Streams a .npy array. Plain reads, since a memory map would grow to the size of the file."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from tcspc_hd._importing._records import BATCH_BYTES, Batch, Records, check_column, refuse_axis
from tcspc_hd._text import open_bytes
from tcspc_hd.errors import InputError

NPY_MAGIC = npy_format.MAGIC_PREFIX
_REFUSED_KINDS = {
    "c": "complex numbers; save one real quadrature",
    "O": "pickled Python objects, which are never loaded; save a plain array of numbers",
    "V": "a structured array; save the one field that holds the samples",
    "b": "booleans; save the samples as numbers",
}
_ROWS_TO_INSPECT = 100


@dataclass(frozen=True, kw_only=True)
class _Array:
    path: Path
    shots: int
    columns: int
    dtype: np.dtype[Any]
    is_fortran: bool
    offset: int

    def read(self, file: BinaryIO, start: int, stop: int, columns: range) -> Batch:
        """Return rows `start` to `stop` of `columns`, as stored."""
        if self.is_fortran:
            parts = [self._run(file, c * self.shots + start, stop - start) for c in columns]
            return np.stack(parts, axis=1)
        rows = self._run(file, start * self.columns, (stop - start) * self.columns)
        return rows.reshape(-1, self.columns)[:, columns.start : columns.stop]

    def _run(self, file: BinaryIO, first: int, count: int) -> Batch:
        file.seek(self.offset + first * self.dtype.itemsize)
        data = file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise InputError(f"{self.path} was cut short while it was read; import it again.")
        return np.frombuffer(data, self.dtype)


def open_npy(path: Path, column: int | None) -> Records:
    with open_bytes(path) as file:
        array = _read_header(path, file)
        check_column(path, column, array.columns)
        columns = range(array.columns) if column is None else range(column - 1, column)
        if len(columns) > 1:
            rows = min(array.shots, _ROWS_TO_INSPECT, _batch_shots(array))
            refuse_axis(path, _converted(array.read(file, 0, rows, columns), path, 0, columns))
    return Records(
        path=path,
        samples=len(columns),
        shots=array.shots,
        sample_interval=None,
        batches=partial(_batches, array, columns),
    )


def _read_header(path: Path, file: BinaryIO) -> _Array:
    try:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        read = (
            npy_format.read_array_header_1_0
            if is_first_version
            else npy_format.read_array_header_2_0
        )
        shape, is_fortran, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError(
            f"{path} has a .npy header that is damaged or cut short; save or copy it again."
        ) from None
    if dtype.kind not in "iuf":
        what = _REFUSED_KINDS.get(dtype.kind, f"values of type {dtype}; save them as numbers")
        raise InputError(f"{path} holds {what}.")
    if len(shape) not in (1, 2):
        raise InputError(
            f"{path} holds a {len(shape)}-D array of shape {shape}; "
            "save it as (shots,) or (shots, samples)."
        )
    if min(shape) < 1:
        raise InputError(f"{path} holds an empty array of shape {shape}; save it again.")

    offset = file.tell()
    found, needed = file.seek(0, io.SEEK_END) - offset, math.prod(shape) * dtype.itemsize
    if found < needed:
        raise InputError(
            f"{path} is cut short: shape {shape} needs {needed} bytes, and it has {found}; "
            "save or copy it again."
        )
    if found > needed:
        raise InputError(
            f"{path} has {found - needed} bytes after its array, as when numpy.save is called "
            "again on an open file; save one array to each file."
        )
    return _Array(
        path=path,
        shots=shape[0],
        columns=math.prod(shape[1:]),
        dtype=dtype,
        is_fortran=is_fortran,
        offset=offset,
    )


def _batches(array: _Array, columns: range) -> Iterator[Batch]:
    step = _batch_shots(array)
    with open_bytes(array.path) as file:
        for start in range(0, array.shots, step):
            stored = array.read(file, start, min(start + step, array.shots), columns)
            yield _converted(stored, array.path, start, columns)


def _batch_shots(array: _Array) -> int:
    return max(1, BATCH_BYTES // (array.columns * _batch_dtype(array.dtype).itemsize))


def _batch_dtype(stored: np.dtype[Any]) -> np.dtype[Any]:
    are_codes = stored.kind in "iu" and stored.itemsize <= 2
    return np.dtype(stored.name if are_codes else np.float64)


def _converted(stored: Batch, path: Path, start: int, columns: range) -> Batch:
    with np.errstate(over="ignore", invalid="ignore"):
        batch = stored.astype(_batch_dtype(stored.dtype), order="C")
    if stored.dtype.kind == "f" and not np.isfinite(batch).all():
        shot, sample = np.argwhere(~np.isfinite(batch))[0]
        raise InputError(
            f"{path} holds {batch[shot, sample]} at shot {start + shot + 1}, column "
            f"{columns[sample] + 1} (counting from 1); remove that shot."
        )
    return batch
