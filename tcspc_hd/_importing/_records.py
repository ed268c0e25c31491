"""What every reader of data files offers, and the checks that they share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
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
    sample_interval: float | None
    """Seconds, if the file says."""
    batches: Callable[[], Iterator[Batch]]
    """Each call reads from the start. A fault deep in the file is an InputError when reached."""


def check_column(path: Path, column: int | None, columns: int) -> None:
    if column is not None and not 1 <= column <= columns:
        remedy = "leave out --column" if columns == 1 else f"use --column 1 to {columns}"
        raise InputError(f"{path} has no column {column}; columns count from 1, so {remedy}.")


def is_evenly_spaced(values: Batch) -> bool:
    """Whether `values` rise in equal steps, allowing for rounding."""
    steps = np.diff(values)
    return bool(steps.min() > 0 and steps.max() < 1.1 * steps.min())


def refuse_axis(path: Path, rows: Batch, first_column: int = 1) -> None:
    """Refuse an index or time column among the first `rows`: it would pass for a bright signal."""
    rows = rows.astype(np.float64)
    # Noise rises at half its steps. Some falls are allowed: time restarts with each segment.
    if len(rows) >= 12:
        is_axis = (rows[1:] > rows[:-1]).mean(axis=0) >= 0.95
    else:
        is_axis = np.array([len(rows) >= 4 and is_evenly_spaced(rows[:, 0])])
    if is_axis.any():
        raise InputError(
            f"{path}: column {first_column + int(is_axis.argmax())} rises steadily, like an index "
            "or a time. Pick the column of quadratures with --column (the first is 1), or, if "
            "each row is a record, remove that column."
        )
