"""Reads a small text table whole, with its headings and any columns of labels."""

import math
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile
from pathlib import Path

import numpy as np

from tcspc_hd._importing._axis import is_time_heading
from tcspc_hd._importing._cells import (
    SPACES,
    content_of,
    is_number,
    kinds_of,
    quoted,
    split,
    to_float,
)
from tcspc_hd._importing._text_formats._header import COMMENT_MARK, Header, read_header
from tcspc_hd._importing._text_formats._layout import (
    Layout,
    detect_layout,
    is_note,
    remedy_for,
    without_notes,
)
from tcspc_hd._input._text_files import open_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

MOST_LINES = 1_000_000
_MOST_CHARACTERS = 64 * 2**20
_HEAD_LINES = 2000


@dataclass(frozen=True, kw_only=True)
class Columns:
    path: Path
    headings: tuple[str, ...] | None
    """The last line above the data, if it has a cell for each column, with any row of units."""
    header: Header
    cells: tuple[tuple[str, ...], ...]
    """Rows of equal length; a missing value is an empty cell."""
    lines: tuple[int, ...]
    """The line number of each row, counting from 1."""
    has_decimal_comma: bool = False
    margin: int = 0
    """Empty columns that were dropped on the left."""

    def holds_remarks(self, column_index: int) -> bool:
        """Whether a column, counted from 0, is empty or has mostly text where it is not."""
        filled = [cell for row in self.cells if (cell := row[column_index])]
        return not filled or 2 * sum(map(is_note, filled)) > len(filled)

    def numbers(self, column_index: int) -> Floats:
        """Return a column, counted from 0, as finite numbers."""
        wrong_mark = "." if self.has_decimal_comma else ","
        values = []
        for line, row in zip(self.lines, self.cells, strict=True):
            cell = row[column_index]
            if not is_number(cell):
                fault = f"{quoted(cell)} is not a number" if cell else "the value is missing"
            elif wrong_mark in cell:
                fault = f"{quoted(cell)} has another decimal mark than the rest"
            elif not math.isfinite(value := to_float(cell)):
                fault = f"{quoted(cell)} is not finite"
            else:
                values.append(value)
                continue
            name = f" ({quoted(self.headings[column_index])})" if self.headings else ""
            raise InputError(
                f"{self.path}, line {line}, column {self.margin + column_index + 1}{name}: "
                f"{fault}; {remedy_for([cell])}"
            )
        return np.array(values, dtype=np.float64)


def read_columns(path: Path) -> Columns:
    return parse_columns(path, read_lines(path))


def read_lines(path: Path) -> list[str]:
    with open_text(path) as file:
        text = file.read(_MOST_CHARACTERS)
    if len(text) == _MOST_CHARACTERS or text.count("\n") > MOST_LINES:
        raise InputError(
            f"{path} is too long for a table of this kind: the limit is {MOST_LINES:,} lines and "
            f"{_MOST_CHARACTERS // 2**20} MB. Check that it is the file you meant."
        )
    if not text.strip():
        raise InputError(f"{path} is empty; save or copy it again.")
    return text.split("\n")


def layout_of(path: Path, lines: list[str]) -> Layout:
    head = _head(lines)
    return detect_layout(path, head, 2 if _commas_separate(head) else None, of_shots=False)


def _head(lines: list[str]) -> list[str]:
    filled = islice((index for index, line in enumerate(lines) if line), _HEAD_LINES, None)
    return lines[: next(filled, len(lines))]


def parse_columns(path: Path, lines: list[str]) -> Columns:
    layout = layout_of(path, lines)
    first, margin = _first_line(lines, layout), layout.margin
    header = read_header(_head(lines), layout, first)
    # Further headings are those of labels, of remarks, or of a column that was left empty.
    width = len(header.headings or layout.kinds)
    rows = {}
    for number, line in enumerate(lines[first - 1 :], start=first):
        if content := content_of(line):
            cells = split(content, layout.separator)
            if len(cells) > width or any(cells[:margin]):
                cells = without_notes(cells, layout.kinds, layout.separator)
            # Between spaces, nothing shows which value of a short row is the missing one.
            is_short = len(cells) < width and layout.separator == SPACES
            if is_short or len(cells) > width or any(cells[:margin]):
                raise InputError(
                    f"{path}, line {number}: {quoted(content)} does not have the columns of line "
                    f"{layout.first_line}; {remedy_for(cells)}"
                )
            if "".join(cells[margin : margin + 1]).lower().rstrip(":") in (
                "total",
                "totals",
                "sum",
            ):
                raise InputError(
                    f"{path}, line {number}: {quoted(content)} is a total, and would be counted "
                    "with the rows that it adds up; remove it, or put # before it."
                )
            rows[number] = (*cells, *[""] * (width - len(cells)))[margin:]
    return Columns(
        path=path,
        headings=header.headings[margin:] if header.headings else None,
        header=header,
        cells=tuple(rows.values()),
        lines=tuple(rows),
        has_decimal_comma=layout.has_decimal_comma,
        margin=margin,
    )


def _commas_separate(head: list[str]) -> bool:
    """Whether lines like 3,125 are shown to be pairs: by two headings, or by counting up."""
    rows = [split(content_of(COMMENT_MARK.sub("", line)), ",") for line in head]
    rows = [cells for cells in rows if cells]
    start = next((n for n, cells in enumerate(rows) if kinds_of(cells) == "nn"), 0)
    above = takewhile(lambda cells: len(cells) == 2, reversed(rows[:start]))
    if "tt" in map(kinds_of, above):
        return True
    firsts = [to_float(cells[0]) for cells in rows if kinds_of(cells) == "nn"]
    return len(firsts) >= 8 and all(a < b for a, b in pairwise(firsts))


def _first_line(lines: list[str], layout: Layout) -> int:
    """Rows with some text in them, between the headings and the first plain row, are data too."""
    first = layout.first_line
    for number in range(layout.first_line - 1, 0, -1):
        if content := content_of(lines[number - 1]):
            kinds = kinds_of(cells := split(content, layout.separator))
            if layout.kinds[0] == "n" and is_time_heading(cells[0]):
                return first
            if "n" in kinds and len(kinds) != len(layout.kinds):
                break
            if len(kinds) < len(layout.kinds):
                break
            if "n" not in kinds:
                return first
            first = number
    return layout.first_line
