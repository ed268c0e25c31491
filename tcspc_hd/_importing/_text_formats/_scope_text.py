"""A scope's text file: one sample on each row, beside its time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from tcspc_hd._importing._binary_formats._binary import check_scales, cut_short
from tcspc_hd._importing._cells import SPACES, content_of, is_number, kinds_of, split
from tcspc_hd._importing._choice import Choice, plain_name
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._text_formats._layout import Layout
from tcspc_hd._importing._text_formats._scope_headers import ScopeHeader, parse_scope_header
from tcspc_hd._importing._text_formats._streamed_table import StreamedTable, read_line
from tcspc_hd._input._text_files import open_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_MARK = re.compile(
    r"\W*(?:x-axis|X(?=\W.*\WIncrement)|Segments(?=\W+\d+\W+SegmentSize)|Sample Interval)"
    r"[\"']?(?: *([,;\t|])| )",
    re.IGNORECASE,
)
_MOST_HEADER_LINES, _ROWS_TO_INSPECT = 100, 50
_FEWEST_DIGITS = 5  # that a scope prints, though it may leave out zeros at the end


def open_scope_text(path: Path, choice: Choice) -> Records | None:
    """None if the file is not in the layout of a known scope."""
    if (found := _read_head(path)) is None:
        return None
    header, layout, head = found
    name = choice.among(path, header.channels) if _has_names(header) else None
    channel = header.channels[name] if name else next(iter(header.channels.values()))
    if not head:
        raise cut_short(path, "it has a header, but no samples")
    if channel.column >= len(layout.kinds):
        raise cut_short(path, f"line {layout.first_line} does not have a value for each heading")
    table = StreamedTable(path, layout, (channel.time_column, channel.column))
    samples, last = _first_record(path, layout, header.samples)
    if samples < max(header.samples or 0, 2):
        raise _wrong_length(path, header.segments * max(header.samples or 0, 2), samples)
    first_time = float(table.parse(head[:1], layout.first_line)[0, 0])
    last_time = float(table.parse([last[1]], last[0])[0, 0])
    rows = [split(content, layout.separator) for content in (*head, last[1])]
    times = [cells[channel.time_column] for cells in rows if len(cells) > channel.time_column]
    rounding = _rounding(times, max(abs(first_time), abs(last_time)))

    if header.time_of_index_zero is None:
        step = header.sample_interval or _roundest(last_time - first_time, rounding, samples - 1)
        interval, start = step, first_time
    else:
        step, rounding, interval = 1.0, 0.0, header.sample_interval or 0.0
        start = header.time_of_index_zero + first_time * interval
    check_scales(path, steps=(interval,), origins=(start,))
    shapes = frozenset(_shape(cells[-1]) for cells in rows[:-1])
    trace = _Trace(table, header.segments, samples, step, 0.3 * step + rounding, shapes)
    return Records(
        path=path,
        samples=samples,
        shots=header.segments,
        stream=trace.stream,
        channel=name,
        sample_interval=interval,
        start_time=start,
        sample_unit="V" if channel.is_volts else "",
        volts_per_unit=1.0 if channel.is_volts else None,
        volts_at_zero=0.0 if channel.is_volts else None,
        settings=({"channel": plain_name(name)} if name else {}) | channel.settings,
    )


@dataclass(frozen=True)
class _Trace:
    table: StreamedTable
    segments: int
    samples: int
    step: float
    tolerance: float
    shapes: frozenset[str]
    """How the last cells of the first rows are written."""

    def stream(self) -> Iterator[Floats]:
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
                    "repeated or too coarsely rounded. Import the file as the scope saved it."
                )
            done, origin = done + len(rows), origins[-1]
            yield rows[:, 1]
        if done != self.segments * self.samples:
            raise _wrong_length(path, self.segments * self.samples, done)

    def _check_unended(self, line: str) -> None:
        """What is left of 4.02E-06 may be a number too."""
        cells = split(content_of(line), self.table.layout.separator)
        if not cells:
            return
        last = _shape(cells[-1])
        if [shape for shape in self.shapes if shape.startswith(last)] != [last]:
            raise InputError(
                f"{self.table.path} seems to be cut short, as its last line has no end. Save or "
                "copy it again; or add a line end, if its last number is whole."
            )


def _has_names(header: ScopeHeader) -> bool:
    return [channel.is_named for channel in header.channels.values()] != [False]


def _read_head(path: Path) -> tuple[ScopeHeader, Layout, list[str]] | None:
    """The header, the layout of the data and its first rows."""
    with open_text(path) as file:
        lines = iter(lambda: read_line(path, file), "")
        marks = (_MARK.match(line) for line in islice(lines, _MOST_HEADER_LINES) if line[0] != "#")
        if (mark := next(filter(None, marks), None)) is None:
            return None
        separator = mark[1] or SPACES
        file.seek(0)
        above: list[list[str]] = []
        first_line, head = 0, []
        for line in lines:
            first_line += 1
            # LeCroy lists the segments on lines that start with #, like comments.
            if not (cells := split(content_of(line), separator)) or re.fullmatch(r"#\d+", cells[0]):
                continue
            if (
                is_number(cells[0])
                and above
                and not is_number(above[-1][0])
                and "t" not in kinds_of(cells[:2])
            ):
                head = [c for c in map(content_of, (line, *islice(lines, _ROWS_TO_INSPECT))) if c]
                break
            if len(above) >= _MOST_HEADER_LINES:
                return None
            above.append(cells)
    if (header := parse_scope_header(path, above)) is None:
        if head:
            return None
        raise cut_short(path, "it has a header, but no samples")
    rows = [split(content, separator) for content in head]
    layout = Layout(
        separator=separator,
        has_decimal_comma=any("," in cell for cells in rows for cell in cells),
        kinds=max(map(kinds_of, rows), key=len, default="").replace("-", "t"),
        first_line=first_line,
    )
    return header, layout, head


def _first_record(path: Path, layout: Layout, most: int | None) -> tuple[int, tuple[int, str]]:
    """The number of its rows, and the line number and content of the last."""
    count, last = 0, (0, "")
    with open_text(path) as file:
        lines = enumerate(iter(lambda: read_line(path, file), ""), start=1)
        for number, line in islice(lines, layout.first_line - 1, None):
            if line.lstrip("+-")[:1].isdigit() or content_of(line):
                count, last = count + 1, (number, line)
                if count == most:
                    break
    return count, (last[0], content_of(last[1]))


def _wrong_length(path: Path, declared: int, found: int) -> InputError:
    if found < declared:
        return cut_short(path, f"it should have {declared:,} samples, and has {found:,}")
    return InputError(
        f"{path} declares {declared:,} samples, but has {found:,}. Import the file as the scope "
        "saved it."
    )


def _shape(cell: str) -> str:
    return re.sub(r"\d", "0", cell).replace("+", "-").lstrip("-")


def _rounding(cells: list[str], largest: float) -> float:
    """The last printed digit of the largest time."""
    digits = max(len(re.sub(r"[eE].*|\D", "", cell).lstrip("0")) for cell in cells)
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
