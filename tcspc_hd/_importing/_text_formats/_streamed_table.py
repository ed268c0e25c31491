"""Streams a text table: one value on each line, or one shot on each row."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from tcspc_hd._importing._cells import SPACES, content_of, is_number, quoted, split, to_float
from tcspc_hd._importing._records import Batch, Records, check_column, refuse_axis, refuse_ramp
from tcspc_hd._importing._text_formats._layout import (
    Layout,
    detect_layout,
    remedy_for,
    without_notes,
)
from tcspc_hd._input._text_files import UNDECODED, open_text
from tcspc_hd.errors import InputError

_HEAD_LINES = 1000
_BLOCK_CHARACTERS = 2**20
_LONGEST_LINE = 2**24


def open_table(path: Path, column: int | None) -> Records:
    with open_text(path) as file:
        head = _head(path, file)
    layout = detect_layout(path, head, column)
    columns = _columns(path, layout.kinds, column)
    table = StreamedTable(path, layout, columns)
    rows = table.parse(head[layout.first_line - 1 :], layout.first_line)
    if column is None:
        if len(rows) == 1 and len(table.columns) > 1:
            raise InputError(
                f"{path} is a single row of {len(table.columns)} values, which may be one shot or "
                "many. Put one quadrature on each line, or at least two shots in the file."
            )
        refuse_axis(path, rows, columns.start + 1)
    else:
        refuse_ramp(path, rows[:, 0], f"column {column}")
    return Records(
        path=path,
        samples=len(table.columns),
        shots=None,
        stream=lambda: (rows.ravel() for rows in table.batches()),
    )


@dataclass(frozen=True)
class StreamedTable:
    path: Path
    layout: Layout
    columns: Sequence[int]
    """Those to read, counted from 0."""

    def batches(self, check_unended: Callable[[str], None] | None = None) -> Iterator[Batch]:
        """`check_unended` is given a last line that has no line end."""
        with open_text(self.path) as file:
            number = self.layout.first_line
            for _ in range(number - 1):
                file.readline()
            while block := file.read(_BLOCK_CHARACTERS):
                text = block + read_line(self.path, file)
                lines = text.removesuffix("\n").split("\n")
                if check_unended and not text.endswith("\n"):
                    check_unended(lines[-1])
                if len(rows := self.parse(lines, number)):
                    yield rows
                number += len(lines)

    def parse(self, lines: list[str], first_number: int) -> Batch:
        if (rows := self._parse_plain(lines)) is not None:
            return rows
        values = [
            self._parse_line(content, number)
            for number, line in enumerate(lines, start=first_number)
            if (content := content_of(line))
        ]
        return np.array(values, dtype=np.float64).reshape(-1, len(self.columns))

    def _parse_plain(self, lines: list[str]) -> Batch | None:
        """Parse at numpy's speed. None leaves anything unusual, or wrong, to `_parse_line`."""
        layout = self.layout
        text = "\n".join([line.rstrip(layout.separator + " ") for line in lines])
        if set(layout.kinds) != {"n"} or not text.isascii() or not text.strip():
            return None
        if layout.has_decimal_comma:
            if "." in text or layout.separator == ",":
                return None
            text = text.replace(",", ".")
        delimiter = None if layout.separator == SPACES else layout.separator
        try:
            rows = np.loadtxt(text.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        if rows.shape[1] != len(layout.kinds):
            return None
        rows = np.ascontiguousarray(rows[:, list(self.columns)])
        return rows if np.isfinite(rows).all() else None

    def _parse_line(self, content: str, number: int) -> list[float]:
        kinds, separator = self.layout.kinds, self.layout.separator
        cells = without_notes(split(content, separator), kinds, separator)
        if len(cells) != len(kinds):
            raise InputError(
                f"{self.path}, line {number}: {quoted(content)} has {_columns_text(len(cells))}, "
                f"but the table has {len(kinds)}; {remedy_for(cells)}"
            )
        wrong_mark = "." if self.layout.has_decimal_comma else ","
        values = {}
        for index, cell in enumerate(cells):
            if index not in self.columns:
                if kinds[index] == "-" and cell:
                    raise self._bad_cell(number, index, cell, "is in an otherwise empty column")
            elif not is_number(cell):
                fault = "is not UTF-8" if UNDECODED in cell else "is not a number"
                raise self._bad_cell(number, index, cell, fault)
            elif wrong_mark in cell:
                raise self._bad_cell(number, index, cell, "has another decimal mark than the rest")
            elif not math.isfinite(value := to_float(cell)):
                raise self._bad_cell(number, index, cell, "is not finite")
            else:
                values[index] = value
        return [values[index] for index in self.columns]

    def _bad_cell(self, number: int, index: int, cell: str, fault: str) -> InputError:
        what = f"{quoted(cell)} {fault}" if cell else "the value is missing"
        return InputError(
            f"{self.path}, line {number}, column {index + 1}: {what}; {remedy_for([cell])}"
        )


def _columns(path: Path, kinds: str, column: int | None) -> range:
    """Return the columns to read, counted from 0."""
    check_column(path, column, len(kinds))
    if column is None:
        # A spreadsheet's table need not start in column A.
        columns = range(len(kinds) - len(kinds.lstrip("-")), len(kinds))
    else:
        columns = range(column - 1, column)
    for index in columns:
        if kinds[index] != "n":
            raise InputError(
                f"{path}: column {index + 1} holds no numbers; pick one that does, such as "
                f"`column={kinds.rindex('n') + 1}`, or remove it."
            )
    return columns


def _head(path: Path, file: TextIO) -> list[str]:
    """Return enough lines to tell the layout: up to a thousand with content, fewer if long."""
    head: list[str] = []
    filled = characters = 0
    while line := read_line(path, file):
        head.append(line.removesuffix("\n"))
        filled += bool(content_of(line))
        characters += len(line)
        is_enough = filled >= _HEAD_LINES or (filled >= 50 and characters > _BLOCK_CHARACTERS)
        if is_enough or characters > 2 * _LONGEST_LINE or len(head) > 100 * _HEAD_LINES:
            break
    return head


def read_line(path: Path, file: TextIO) -> str:
    line = file.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise InputError(
            f"{path} has a line of more than {_LONGEST_LINE} characters; "
            "put one quadrature on each line, or one shot on each row."
        )
    return line


def _columns_text(count: int) -> str:
    return "1 column" if count == 1 else f"{count} columns"
