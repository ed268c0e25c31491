"""An array of shots x samples, wherever and in whichever order it is stored."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._axis import start_and_step
from tcspc_hd._importing._binary_formats._binary import damaged, read_values
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import (
    BATCH_BYTES,
    Records,
    refuse_axis,
    refuse_ramp,
    values_per_piece,
)
from tcspc_hd.errors import InputError

BlockReader = Callable[[range, range], NDArray[Any]]
"""Gives some rows and columns of an array, as it is stored."""

_REFUSED_KINDS = {
    "c": "complex numbers; save one real quadrature",
    "O": "pickled Python objects or cells, which are never loaded; save a plain array of numbers",
    "V": "a structured array; save the one field that holds the samples",
    "b": "booleans; save the samples as numbers",
}
_ROWS_TO_INSPECT, _FEWEST_TIMES = 100, 12
_LONGEST_SKIP = 4096  # bytes that are quicker to read than to seek past


@dataclass(frozen=True, kw_only=True)
class StoredArray:
    path: Path
    name: str | None
    shape: tuple[int, ...]
    """As its owner sees it."""
    dtype: np.dtype[Any]
    is_column_major: bool

    def __post_init__(self) -> None:
        holds = f"{self.path} holds" if self.name is None else f'"{self.name}" in {self.path} holds'
        if self.dtype.kind not in "iuf":
            other = f"values of type {self.dtype}; save them as numbers"
            raise InputError(f"{holds} {_REFUSED_KINDS.get(self.dtype.kind, other)}.")
        if len(self.shape) not in (1, 2):
            raise InputError(
                f"{holds} a {len(self.shape)}-D array of shape {self.shape}; "
                "save it as (shots,) or (shots, samples)."
            )
        if min(self.shape) < 1:
            raise InputError(f"{holds} an empty array of shape {self.shape}; save it again.")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def stored_shape(self) -> tuple[int, int]:
        """With the axis that runs fastest last. A vector is one column."""
        if len(self.shape) == 1 or 1 in self.shape:
            return self.size, 1
        rows, columns = self.shape
        return (columns, rows) if self.is_column_major else (rows, columns)

    def records(
        self, choice: Choice, opened: Callable[[], AbstractContextManager[BlockReader]]
    ) -> Records:
        """Of two columns, the first may be the times of the second, which is then one record."""
        records = self.as_shots(choice, opened)
        is_whole = choice.column is None
        may_be_record = is_whole or (choice.column == 2 and choice.is_cut)
        if records.samples != 2 or (records.shots or 0) < _FEWEST_TIMES or not may_be_record:
            return records
        pairs = self.as_shots(replace(choice, column=2), opened)
        if not (found := start_and_step(next(pairs.batches())[:, 0], None)):
            return records
        start, step = found
        if not is_whole:
            return replace(records, sample_interval=step)

        def stream() -> Iterator[NDArray[Any]]:
            done = 0
            for rows in pairs.batches():
                expected = start + step * np.arange(done, done + len(rows))
                if not np.allclose(rows[:, 0], expected, rtol=2e-7, atol=0.3 * step):
                    raise damaged(self.path, "the times in its first column do not rise evenly")
                done += len(rows)
                yield rows[:, 1]

        return replace(
            records,
            samples=self.size // 2,
            shots=1,
            stream=stream,
            sample_interval=step,
            start_time=start,
        )

    def as_shots(
        self, choice: Choice, opened: Callable[[], AbstractContextManager[BlockReader]]
    ) -> Records:
        shots, samples = self.shape[0], math.prod(self.shape[1:])
        if choice.transpose and len(self.shape) == 2:
            shots, samples = samples, shots

        def stream() -> Iterator[NDArray[Any]]:
            step = values_per_piece(self.dtype)
            with opened() as read:
                if self.stored_shape[1] == 1:
                    for rows in _ranges(self.size, step):
                        values = read(rows, range(1)).ravel()
                        if rows.start == 0 and choice.column is None:
                            self._refuse_ramp(values, "the array")
                        yield values
                    return
                is_turned = self.is_column_major != choice.transpose
                for rows in _ranges(shots, max(1, step // samples)):
                    for columns in _ranges(samples, step):
                        block = read(columns, rows).T if is_turned else read(rows, columns)
                        if rows.start == columns.start == 0:
                            self._refuse_times(block, choice.column)
                        yield block.ravel()

        return Records(
            path=self.path, samples=samples, shots=shots, stream=stream, channel=self.name
        )

    def _refuse_times(self, block: NDArray[Any], column: int | None) -> None:
        if column is None:
            with np.errstate(all="ignore"):
                refuse_axis(self.path, block[:_ROWS_TO_INSPECT])
            self._refuse_ramp(block[0], "the first row")
        elif column <= block.shape[1]:
            self._refuse_ramp(block[:, column - 1], f"column {column}")

    def _refuse_ramp(self, values: NDArray[Any], what: str) -> None:
        with np.errstate(all="ignore"):
            refuse_ramp(self.path, values[:_ROWS_TO_INSPECT], what)

    def reader(self, file: IO[bytes], offset: int, stored: np.dtype[Any]) -> BlockReader:
        """For an array that lies in `file` at `offset`, as values of the type `stored`."""
        return partial(self._read, file, offset, stored)

    def _read(
        self, file: IO[bytes], offset: int, stored: np.dtype[Any], rows: range, columns: range
    ) -> NDArray[Any]:
        width = self.stored_shape[1]

        def run(first: int, count: int) -> NDArray[Any]:
            return read_values(self.path, file, offset + first * stored.itemsize, count, stored)

        if len(columns) == width and stored == self.dtype:  # nothing to pick out or convert
            return run(rows.start * width, len(rows) * width).reshape(-1, width)
        block = np.empty((len(rows), len(columns)), self.dtype)
        if (width - len(columns)) * stored.itemsize > _LONGEST_SKIP:
            for index, row in enumerate(rows):
                block[index] = run(row * width + columns.start, len(columns))
            return block
        for part in _ranges(len(rows), max(1, values_per_piece(stored) // width)):
            whole = run(rows[part.start] * width, len(part) * width).reshape(-1, width)
            block[part.start : part.stop] = whole[:, columns.start : columns.stop]
        return block


@contextmanager
def spooled(path: Path, pieces: Iterable[bytes]) -> Iterator[IO[bytes]]:
    """Unpack to a temporary file: shots that are stored across the rows cannot be read in order."""
    with SpooledTemporaryFile(max_size=BATCH_BYTES) as file:
        for piece in pieces:
            try:
                file.write(piece)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be unpacked into {gettempdir()} ({error.strerror}). Make room "
                    "there, or save the array without compression."
                ) from None
        yield file


def _ranges(count: int, step: int) -> Iterator[range]:
    return (range(start, min(start + step, count)) for start in range(0, count, step))
