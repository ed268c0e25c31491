"""A text file with one sample on each row, beside its time, as scopes save it."""

import math
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tcspc_hd._importing._axis import LONGEST_BARE_STEP, unit_of
from tcspc_hd._importing._binary_formats._array import BlockReader, StoredArray, spooled
from tcspc_hd._importing._binary_formats._binary import check_scales, cut_short
from tcspc_hd._importing._cells import content_of, split
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._stated_times import number_and_unit, stated_start
from tcspc_hd._importing._text_formats._streamed_table import StreamedTable, open_table
from tcspc_hd._importing._text_formats._trace_head import Channel, TraceHead, read_trace_head
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_FEWEST_DIGITS = 5  # that a scope prints, though it may leave out zeros at the end
_ENOUGH_DIGITS = 8  # any more that were lost would be below a converter's step


def open_text_records(path: Path, choice: Choice) -> Records:
    """A record against time if the file has a column of times, and otherwise a plain table."""
    head = read_trace_head(path, choice.column)
    if head and choice.column is None and head.is_trace(is_cut=choice.is_cut or choice.transpose):
        return _open_trace(head, head.channel(choice), are_shots=choice.transpose)
    if choice.transpose:
        raise InputError(
            f"{path} is not a NumPy, MATLAB or plain HDF5 array, and has no column of times "
            "beside its shots; leave out `transpose`."
        )
    if head is None:
        return open_table(path, choice.column)
    head.refuse_times(choice.column)
    table = open_table(path, choice.column)
    if choice.column is not None and choice.is_cut and head.is_trace(is_cut=True):
        trace = _open_trace(head, Channel(column=choice.column - 1))
        return replace(table, sample_interval=trace.sample_interval, bare_step=trace.bare_step)
    return replace(table, sample_interval=head.stated_step)


def _open_trace(head: TraceHead, channel: Channel, *, are_shots: bool = False) -> Records:
    """Of one channel, or of all the columns of samples if they `are_shots`."""
    path, time_column = head.path, head.time_column_of(channel.column)
    columns = head.sample_columns if are_shots else [channel.column]
    table = StreamedTable(path, head.layout, (time_column, *columns))
    samples, segments, first, last = _extent(head, time_column)
    printed = [cells[time_column] for cells in head.rows]
    rounding = _rounding(printed, first, last)
    step = _roundest(last - first, rounding, samples - 1)
    check_scales(path, steps=(step,), origins=(first,))
    steps = np.diff(head.numbers(time_column)[:samples])
    usual = float(np.median(steps)) if len(steps) else step
    # Times that are printed in full leave no doubt about a missing row.
    is_exact = _decimals(printed) is not None and usual > 0
    is_exact = is_exact and np.isclose(steps, usual, rtol=1e-6, atol=0).sum() >= 0.9 * len(steps)
    unit, origin = _time_scale(head, time_column, first, usual if is_exact else step)
    if head.stated_step and unit:
        step = head.stated_step / unit
    trace = _Trace(
        table=table,
        segments=segments,
        samples=samples,
        step=step,
        tolerance=0.3 * step + (0 if is_exact else rounding),
        scale=channel.volts or 1.0,
        shapes=frozenset(_shape(cells[-1]) for cells in head.rows[:-1]),
    )
    interval = head.stated_step or (float(f"{step * unit:.15g}") if unit else None)
    return Records(
        path=path,
        samples=samples,
        shots=segments * len(columns),
        stream=trace.stream,
        channel=channel.name,
        sample_interval=interval,
        bare_step=None if unit or step == 1 else step,
        start_time=origin + first * unit if unit else None,
        sample_unit="V" if channel.volts else "",
        volts_per_unit=1.0 if channel.volts else None,
        volts_at_zero=0.0 if channel.volts else None,
        settings=channel.settings,
    )


def _time_scale(
    head: TraceHead, column: int, first: float, step: float
) -> tuple[float | None, float]:
    """Seconds per unit of the column of times, if known, and the time at which it reads 0."""
    if unit := unit_of(head.heading(column)):
        return unit, 0.0
    if head.stated_step and step == 1 and first >= 0:  # it only counts the samples
        start, _ = number_and_unit(head.header.value("start")) or (0.0, "")
        return head.stated_step, stated_start(head.header.statements) or start
    if head.stated_step:
        return 1000.0 ** round(math.log(head.stated_step / step, 1000)), 0.0
    if step == 1:  # it may only count the samples, whatever unit the header names
        return None, 0.0
    return head.header.time_unit or (1.0 if step < LONGEST_BARE_STEP else None), 0.0


def _extent(head: TraceHead, column: int) -> tuple[int, int, float, float]:
    """The samples in a segment, the segments, and the first segment's first and last time."""
    declared = head.header.count("recordlength", "segmentsize")
    segments = head.header.count("segments", "fastframecount")
    samples, total, first, last = 0, 0, math.nan, -math.inf
    for rows in StreamedTable(head.path, head.layout, (column,)).batches():
        times = rows[:, 0]
        first = first if total else float(times[0])
        if samples == total:
            # Unless the header says, a segment ends where the time starts again.
            falls = np.flatnonzero(np.diff(times, prepend=last) < 0)
            count = declared - total if declared else int(np.append(falls, len(times))[0])
            samples += len(kept := times[:count])
            last = float(kept[-1]) if len(kept) else last
        total += len(times)
        if declared and total >= declared:
            break
    if samples < (least := max(declared or 0, 2)):
        raise _wrong_length(head.path, (segments or 1) * least, samples)
    return samples, segments or (1 if declared else -(-total // samples)), first, last


@dataclass(frozen=True, kw_only=True)
class _Trace:
    table: StreamedTable
    segments: int
    samples: int
    step: float
    tolerance: float
    scale: float
    shapes: frozenset[str]
    """How the last cells of the first rows are written."""

    def stream(self) -> Iterator[Floats]:
        if (width := len(self.table.columns) - 1) == 1:
            yield from (rows.ravel() for rows in self._rows())
            return
        path, dtype = self.table.path, np.dtype(np.float64)
        array = StoredArray(
            path=path, name=None, shape=(self.samples, width), dtype=dtype, is_column_major=False
        )
        with spooled(path, (rows.tobytes() for rows in self._rows())) as file:

            def opened(segment: int) -> nullcontext[BlockReader]:
                return nullcontext(array.reader(file, segment * array.size * dtype.itemsize, dtype))

            for segment in range(self.segments):
                yield from array.as_shots(Choice(transpose=True), partial(opened, segment)).stream()

    def _rows(self) -> Iterator[Floats]:
        path, done, origin = self.table.path, 0, 0.0
        for rows in self.table.batches(self._check_unended):
            # Each segment has its own origin, as the trigger falls between two samples.
            times, index = rows[:, 0], (done + np.arange(len(rows))) % self.samples
            first_row = np.arange(len(rows)) - index
            origins = np.where(first_row < 0, origin, times[np.maximum(first_row, 0)])
            is_off = np.abs(times - origins - index * self.step) > self.tolerance
            if is_off.any():
                raise InputError(
                    f"{path}: the time {times[is_off.argmax()]:g} of sample "
                    f"{done + int(is_off.argmax()) + 1:,} is out of step, so rows are missing, "
                    "repeated or too coarsely rounded, or the header states another step. Import "
                    "the file as the scope saved it."
                )
            done, origin = done + len(rows), origins[-1]
            yield rows[:, 1:] * self.scale
        if done != self.segments * self.samples:
            raise _wrong_length(path, self.segments * self.samples, done)

    def _check_unended(self, line: str) -> None:
        """What is left of 4.02E-06 may be a number too."""
        cells = split(content_of(line), self.table.layout.separator)
        if len(cells) != len(self.table.layout.kinds):
            return
        last = _shape(cells[-1])
        longer = [shape for shape in self.shapes if shape.startswith(last)]
        is_long = re.fullmatch(rf"[+-]?0[.,]0*[1-9]\d{{{_ENOUGH_DIGITS - 1},}}", cells[-1])
        if longer != [last] and not (is_long and any(map(_is_plain, longer))):
            raise InputError(
                f"{self.table.path} seems to be cut short, as its last line has no end. Save or "
                "copy it again; or add a line end, if its last number is whole."
            )


def _wrong_length(path: Path, declared: int, found: int) -> InputError:
    if found < declared:
        return cut_short(path, f"it should have {declared:,} samples, and has {found:,}")
    return InputError(
        f"{path} declares {declared:,} samples, but has {found:,}. Import the file as the scope "
        "saved it."
    )


def _shape(cell: str) -> str:
    return re.sub(r"\d", "0", cell).replace("+", "-").lstrip("-")


def _is_plain(cell: str) -> bool:
    return "e" not in cell.lower()


def _decimals(cells: list[str]) -> int | None:
    """How many follow the decimal mark, if all numbers have as many and none has an exponent."""
    counts = {len(cell.replace(",", ".").partition(".")[2]) for cell in cells}
    return counts.pop() if len(counts) == 1 and all(map(_is_plain, cells)) else None


def _rounding(cells: list[str], first: float, last: float) -> float:
    """The last printed digit of the largest time."""
    if (decimals := _decimals(cells)) is not None:
        return float(10.0**-decimals)
    digits = max(
        len(re.sub(r"[eE].*|\D", "", cell).lstrip("0")) for cell in (*cells, f"{last:.15g}")
    )
    largest = max(abs(first), abs(last))
    power = math.floor(math.log10(largest)) if largest else 0
    return float(10.0 ** (power + 1 - max(digits, _FEWEST_DIGITS)))


def _roundest(span: float, rounding: float, steps: int) -> float:
    """The roundest interval, or rate, that the printed times allow: errors add up over periods."""
    step = span / steps
    if step > 0:
        for digits in range(1, 13):
            for candidate in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")):
                if abs(candidate - step) * steps <= rounding:
                    return candidate
    return step
