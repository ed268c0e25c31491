"""Reads a small text table whole, with its headings and any columns of labels."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from tcspc_hd._importing._cells import (
    SPACES,
    content_of,
    is_number,
    kinds_of,
    quoted,
    split,
    to_float,
)
from tcspc_hd._importing._text_formats._axis import TIME_UNIT
from tcspc_hd._importing._text_formats._layout import Layout, detect_layout
from tcspc_hd._input._text_files import open_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

MOST_LINES = 1_000_000
_MOST_CHARACTERS = 64 * 2**20
_HEAD_LINES = 2000
_COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//) ?")
# Where spaces separate, "Time (ns)" and "t / ps" are still one heading each.
_SPACED_HEADING = re.compile(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|/\s*\S+))?")


@dataclass(frozen=True, kw_only=True)
class Columns:
    path: Path
    preamble: tuple[str, ...]
    """The lines of text above the data, comments and headings too."""
    headings: tuple[str, ...] | None
    """The last line above the data, if it has a cell for each column, with any row of units."""
    cells: tuple[tuple[str, ...], ...]
    """Rows of equal length; a missing value is an empty cell."""
    lines: tuple[int, ...]
    """The line number of each row, counting from 1."""
    has_decimal_comma: bool = False
    margin: int = 0
    """Empty columns that were dropped on the left."""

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
                f"{fault}; correct the line, or put # before it."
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


def parse_columns(path: Path, lines: list[str]) -> Columns:
    head = lines[:_HEAD_LINES]
    layout = detect_layout(path, head, 2 if _commas_separate(head) else None, of_shots=False)
    width, margin = len(layout.kinds), len(layout.kinds) - len(layout.kinds.lstrip("-"))
    first = _first_line(lines, layout)
    rows = {}
    for number, line in enumerate(lines[first - 1 :], start=first):
        if content := content_of(line):
            cells = split(content, layout.separator)
            # Between spaces, nothing shows which value of a short row is the missing one.
            is_short = len(cells) < width and layout.separator == SPACES
            if is_short or len(cells) > width or any(cells[:margin]):
                raise InputError(
                    f"{path}, line {number}: {quoted(content)} does not have the columns of line "
                    f"{layout.first_line}; correct the line, or put # before it."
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
    preamble = [line for line in lines[: first - 1] if line.strip(",;|\"' \t")]
    return Columns(
        path=path,
        preamble=tuple(line.strip() for line in preamble),
        headings=_headings(preamble, layout, margin),
        cells=tuple(rows.values()),
        lines=tuple(rows),
        has_decimal_comma=layout.has_decimal_comma,
        margin=margin,
    )


def _commas_separate(head: list[str]) -> bool:
    """Whether lines like 3,125 are shown to be pairs: by two headings, or by counting up."""
    rows = [split(content_of(_COMMENT_MARK.sub("", line)), ",") for line in head]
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
            kinds = kinds_of(split(content, layout.separator))
            if len(kinds) != len(layout.kinds):
                break
            if "n" not in kinds:
                return first
            first = number
    return layout.first_line


def _headings(preamble: list[str], layout: Layout, margin: int) -> tuple[str, ...] | None:
    # A comment may lie between the headings and the data, or be the headings, as numpy's are.
    plain = [content for line in preamble if (content := content_of(line))]
    uncommented = [content_of(_COMMENT_MARK.sub("", line)) for line in preamble]
    for lines in (plain, uncommented):
        above, last = (_heading_cells(line, layout) for line in ["", "", *lines][-2:])
        if above and last and _are_units(last[margin:]):
            units = [cell.strip("()[]-") for cell in last]
            last = [
                f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name
                for name, unit in zip(above, units, strict=True)
            ]
        if last:
            return tuple(last[margin:])
    return None


def _heading_cells(content: str, layout: Layout) -> list[str] | None:
    candidates = [split(content, layout.separator)]
    if layout.separator == SPACES:
        candidates = [split(content, ","), split(content, "\t"), *candidates]
        candidates.append(_SPACED_HEADING.findall(content))
    for cells in candidates:
        if len(cells) == len(layout.kinds) and "n" not in kinds_of(cells):
            return None if content.lower().startswith("sep=") else cells
    return None


def _are_units(cells: list[str]) -> bool:
    is_marked = all(cell in ("", "-") or cell[0] in "([" for cell in cells)
    return is_marked or any(re.fullmatch(TIME_UNIT, cell.strip("()[]")) for cell in cells)
