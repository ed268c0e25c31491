"""What every reader of data files offers, and the checks that they share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.errors import InputError

Batch = NDArray[Any]
"""(shots, samples), finite, C-contiguous, in native byte order: float64 or 8- or 16-bit codes."""

BATCH_BYTES = 8 * 2**20


@dataclass(frozen=True, kw_only=True, eq=False)
class Records:
    """The shots in one file. No file is held open, except while batches are being read."""

    path: Path
    samples: int
    """In each shot."""
    shots: int | None
    """None if unknown before reading."""
    stream: Callable[[], Iterator[NDArray[Any]]]
    """All samples, shot after shot, in flat pieces of bounded size that may end within a shot.

    Each call reads from the start. A fault deep in the file is an InputError when reached.
    """
    channel: str | None = None
    """The name of the channel or array that was read, if it has one."""
    sample_interval: float | None = None
    """Seconds, if the file says."""
    bare_step: float | None = None
    """The step of a column of times whose unit the file does not give."""
    start_time: float | None = None
    """From the trigger to the first sample, if the file says."""
    sample_unit: str = ""
    """Either "code" or "V"; empty if unknown."""
    volts_per_unit: float | None = None
    volts_at_zero: float | None = None
    rails: tuple[float, float] = (-np.inf, np.inf)
    """Samples beyond these are clipped, or are markers."""
    settings: Mapping[str, str | float] = field(default_factory=dict)
    """What else the file says that must be the same in every file, by its name in a message."""

    def batches(self) -> Iterator[Batch]:
        rest: NDArray[Any] | None = None
        for piece in joined(self.stream()):
            values = piece if rest is None else np.concatenate([rest, piece])
            whole = len(values) - len(values) % self.samples
            rest = values[whole:] if whole < len(values) else None
            if whole:
                yield values[:whole].reshape(-1, self.samples)


def joined(parts: Iterable[NDArray[Any]], fewest: int = 1) -> Iterator[NDArray[Any]]:
    """Join small arrays along their first axis, up to the size of a batch and `fewest` rows."""
    held: list[NDArray[Any]] = []
    size = rows = 0
    for part in parts:
        held.append(part)
        # An array costs memory even if it holds next to nothing.
        size, rows = size + max(part.nbytes, BATCH_BYTES // 2**15), rows + len(part)
        if size >= 0.9 * BATCH_BYTES and rows >= fewest:
            whole = held[0] if len(held) == 1 else np.concatenate(held)
            held, size, rows = [], 0, 0
            yield whole
    if held:
        yield np.concatenate(held)


def batch_dtype(stored: np.dtype[Any]) -> np.dtype[Any]:
    are_codes = stored.kind in "iu" and stored.itemsize <= 2
    return np.dtype(stored.name if are_codes else np.float64)


def values_per_piece(stored: np.dtype[Any]) -> int:
    return max(1, BATCH_BYTES // batch_dtype(stored).itemsize)


def check_column(path: Path, column: int | None, columns: int) -> None:
    if column is not None and not 1 <= column <= columns:
        remedy = "leave out `column`" if columns == 1 else f"give `column` from 1 to {columns}"
        raise InputError(f"{path} has no column {column}; columns count from 1, so {remedy}.")


def is_evenly_spaced(values: Batch) -> bool:
    """Whether `values` rise in equal steps, allowing for rounding."""
    steps = np.diff(values)
    return bool(steps.min() > 0 and steps.max() < 1.1 * steps.min())


def never_falls(rows: Batch) -> NDArray[np.bool_]:
    """For each column, whether it climbs like a time that is printed with too few digits."""
    steps = np.diff(rows, axis=0)
    return np.asarray((len(rows) >= 50) & (steps >= 0).all(axis=0) & ((steps > 0).sum(axis=0) >= 2))


def refuse_ramp(path: Path, values: Batch, what: str) -> None:
    """Refuse the first `values` of a row or a column that is to be read, if they are times."""
    if len(values) >= 12 and is_evenly_spaced(values.astype(np.float64)):
        raise InputError(
            f"{path}: {what} rises steadily, like an index or a time, so it holds no samples. "
            "Pick the samples with `column` or `channel`, or save them alone."
        )


def refuse_axis(path: Path, rows: Batch, first_column: int = 1) -> None:
    """Refuse an index or time column among the first `rows`: it would pass for a bright signal."""
    rows = rows.astype(np.float64)
    # Noise rises at half its steps. Some falls are allowed: time restarts with each segment.
    if len(rows) >= 12:
        is_axis = (rows[1:] > rows[:-1]).mean(axis=0) >= 0.95
        is_axis |= never_falls(rows)
        if len(rows) >= 50 and (falls := (rows[1:] < rows[:-1]).all(axis=0)).any():
            raise InputError(
                f"{path}: column {first_column + int(falls.argmax())} falls steadily, like times "
                "in reverse order. Sort the rows by rising time, or remove that column."
            )
    else:
        is_axis = np.array([len(rows) >= 4 and is_evenly_spaced(rows[:, 0])])
    if is_axis.any():
        raise InputError(
            f"{path}: column {first_column + int(is_axis.argmax())} rises steadily and never "
            "falls, like an index or a time. Pick the column of quadratures with `column` (the "
            "first is 1), or, if each row is a record, remove that column."
        )
