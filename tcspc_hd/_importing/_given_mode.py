"""The pulse's mode as a user gives it: a formula, a time window, weights, a file, or a run."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tcspc_hd._importing._axis import even_step, unit_of
from tcspc_hd._importing._cells import is_number
from tcspc_hd._importing._text_formats._columns import read_columns
from tcspc_hd._input._arguments import named, numbers
from tcspc_hd._input._file_kinds import is_hdf5
from tcspc_hd._input._formula import EXAMPLE, evaluate
from tcspc_hd._input._text_files import excerpt
from tcspc_hd._input._time_window import parse_window
from tcspc_hd._input._units import time_text
from tcspc_hd._runfile import RunHeader, RunReader
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

ModeLike = str | os.PathLike[str] | Iterable[float]

_EXTENSION = re.compile(r"\.[A-Za-z]\w*$")
# A formula that changes by less than this over the record has lost the unit of a time.
_LEAST_CHANGE = 1e-4


@dataclass(frozen=True, eq=False)
class GivenMode:
    shape: Floats
    """A weight for each time bin."""
    source: str
    """In words that follow "the mode was"."""
    learnt_in: RunHeader | None = None

    def check_independent_of(self, header: RunHeader) -> None:
        if self.learnt_in and self.learnt_in.shares_shots_with(header):
            raise InputError(
                "`pulse_mode` was learnt from these same shots, and the bounds on them would not "
                "hold. Leave it out: the mode is then learnt from shots that do not count."
            )


def read_mode(given: ModeLike, time: Floats, bin_width: float | None) -> GivenMode:
    """For the time bins that start at `time`."""
    if len(time) < 2 or bin_width is None:
        raise InputError("There is only one time bin, which is the pulse. Leave out `pulse_mode`.")
    if isinstance(given, os.PathLike):
        mode = _from_file(Path(given), time, bin_width)
    elif isinstance(given, str):
        mode = _from_text(given.strip(), time, bin_width)
    else:
        mode = _from_numbers(numbers("pulse_mode", given))
    if len(mode.shape) != len(time):
        raise InputError(
            f"`pulse_mode` has {len(mode.shape)} weights. Give one for each of the {len(time)} "
            f"time bins, or a formula such as {EXAMPLE}."
        )
    if not np.isfinite(mode.shape).all():
        moment = time_text(time[np.isfinite(mode.shape).argmin()] + bin_width / 2)
        raise InputError(f"`pulse_mode` is not a finite number at {moment}. Correct it there.")
    if not mode.shape.any():
        raise InputError(
            f"`pulse_mode` is 0 in every time bin, from {time_text(time[0])} to "
            f"{time_text(time[-1] + bin_width)}. Check its times, and give each with its unit."
        )
    return mode


def resampled(weights: Floats, start: float, step: float, time: Floats, width: float) -> Floats:
    """Weights of bins that begin at `start`, averaged over other bins, and 0 beyond their ends."""
    # Rounded, so that bins that are the same get exactly the same weights.
    edges = np.round((np.append(time, time[-1] + width) - start) / step, 6)
    areas = np.interp(edges, np.arange(len(weights) + 1), np.append(0, weights.cumsum()))
    return np.asarray(np.diff(areas))


def _from_numbers(weights: list[float]) -> GivenMode:
    return GivenMode(np.array(weights), "given as a list of weights")


def _from_text(text: str, time: Floats, width: float) -> GivenMode:
    if _EXTENSION.search(text) or os.path.isfile(text):  # noqa: PTH113 (a long text is no error)
        return _from_file(Path(text).expanduser(), time, width)
    cells = re.split(r"[\s,;]+", text.strip("[] "))
    if all(map(is_number, cells)):
        return _from_numbers(numbers("pulse_mode", text.strip("[] ")))
    middles = time + width / 2
    if ":" in text:
        start, end = parse_window(text, (time[0], time[-1] + width))
        inside = (middles >= (-np.inf if start is None else start)) & (
            middles < (np.inf if end is None else end)
        )
        return GivenMode(inside.astype(float), f"given as the window {excerpt(text)}")
    with named("`pulse_mode`"):
        shape = evaluate(text, middles)
    if np.isfinite(shape).all() and 0 < np.ptp(shape) < _LEAST_CHANGE * np.abs(shape).max():
        raise InputError(
            "`pulse_mode` hardly changes over the record, since a time without a unit is in "
            f"seconds. Give each with its unit, as in {EXAMPLE}."
        )
    return GivenMode(shape, f"given as {excerpt(text, 200)}")


def _from_file(path: Path, time: Floats, width: float) -> GivenMode:
    if is_hdf5(path):
        return _from_run(path, time, width)
    source = f"read from {excerpt(path.name, 200)}"
    if path.suffix.lower() == ".npy":
        return GivenMode(_array(path), source)
    table = read_columns(path)
    columns = [table.numbers(index) for index in range(len(table.cells[0]))]
    if len(columns) == 1 or len(table.cells) == 1:
        weights = np.concatenate(columns)
        if len(weights) > 3 and weights[1] > weights[0] and even_step(weights, 0.0):
            raise InputError(f"{path} rises in equal steps, like times. Add a column of weights.")
        return GivenMode(weights, source)
    step = even_step(columns[0], np.inf)
    if len(columns) > 2 or step is None:
        raise InputError(
            f"{path} has {len(columns)} columns. Save the weights alone, or after one column of "
            "evenly spaced times."
        )
    unit = unit_of(table.headings[0]) if table.headings else None
    if unit is None:
        return GivenMode(columns[1], source)
    return GivenMode(resampled(columns[1], columns[0][0] * unit, step * unit, time, width), source)


def _array(path: Path) -> Floats:
    try:
        weights = np.squeeze(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError):
        raise InputError(f"{path} is not a NumPy array of numbers. Save it again.") from None
    if weights.ndim != 1 or weights.dtype.kind not in "iuf":
        raise InputError(f"{path} is not one row of real numbers. Save the weights alone.")
    return np.array(weights, dtype=float)


def _from_run(path: Path, time: Floats, width: float) -> GivenMode:
    with RunReader(path) as run:
        header, mode = run.header, run.pulse_mode
    if mode is None or header.bin_width is None:
        raise InputError(
            f"{path} has no mode of its pulse to give. Choose a run in which `analyze` shows the "
            "whole pulse, in several time bins."
        )
    return GivenMode(
        resampled(mode.weights, float(header.time[0]), header.bin_width, time, width),
        f"taken from {excerpt(path.name, 200)}",
        header if mode.learning_shots else None,
    )
