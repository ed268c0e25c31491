"""Works out from its first lines how a text table is written. What is ambiguous is refused."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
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
from tcspc_hd._importing._records import is_evenly_spaced
from tcspc_hd.errors import InputError

# The comma comes last because it may be a decimal mark instead.
_SEPARATORS = (";", "\t", "|", SPACES, ",")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_BELOW_THOUSAND = re.compile(r"[+-]?\d{2,3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
# No program writes a pair of whole numbers like -0,5 or 1,05 or 1,5e-3.
_SURELY_DECIMAL = re.compile(r"^-0,|,0\d|[eE]")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,.])\d{3}(?:\1\d{3})+|(?:['\s]\d{3})+)")
_WITH_UNIT = re.compile(r"[+-]?[\d.,]+(?:e[+-]?\d+)? ?[^\d\s]{1,2}", re.IGNORECASE)
_PADDED = re.compile(r"0\d+")
# Digits without letters (but no date or time), a number with a stray letter, or a lost value.
_DAMAGED_NUMBER = re.compile(
    r"(?!\d+([-/.:])\d\d?\1\d\d)\W*\d[\W\de]*"
    r"|[+-]?\d*[.,]\d+[a-z]\d*"
    r"|(?:[+-]?1\.)?#\S+|n/?a|null|none",
    re.IGNORECASE,
)

_Lines = dict[int, str]
_Rows = dict[int, list[str]]


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    has_decimal_comma: bool
    kinds: str
    """What each column holds, as `kinds_of` spells it."""
    first_line: int
    """The number of the first line of data, counting from 1."""

    @property
    def margin(self) -> int:
        """The empty columns on the left: a spreadsheet's table need not start in column A."""
        return len(self.kinds) - len(self.kinds.lstrip("-"))


def is_note(cell: str) -> bool:
    """Whether `cell` is text, and not a number that is damaged or has a unit."""
    return bool(cell) and not _looks_measured(cell) and not _WITH_UNIT.fullmatch(cell)


def without_notes(cells: list[str], kinds: str, separator: str) -> list[str]:
    """A row of data without the remarks, or the part of a header, that stand beside it."""
    if separator == SPACES or ("-" not in kinds and len(cells) <= len(kinds)):
        return cells
    found = kinds_of(cells)
    if any(kind == "n" != found[index : index + 1] for index, kind in enumerate(kinds)):
        return cells
    # A name in a margin of one column would have its value among the data.
    first = 1 if kinds.startswith("-n") else 0
    beside = [index for index in range(first, len(cells)) if kinds[index : index + 1] in ("-", "")]
    if not is_note(next((cells[index] for index in beside if cells[index]), "")):
        return cells
    return ["" if index in beside else cell for index, cell in enumerate(cells[: len(kinds)])]


def remedy_for(cells: Iterable[str]) -> str:
    """For a line of these cells that cannot be read."""
    if any(map(_GROUPED.fullmatch, cells)):
        return "save the numbers without a thousands separator."
    return "correct the line, or put # before it if it is no part of the data."


def detect_layout(
    path: Path, head: list[str], column: int | None, *, of_shots: bool = True
) -> Layout:
    """Only in a table `of_shots` is a first row like 0, 1, 2 taken to number the columns."""
    lines = {n: content for n, line in enumerate(head, start=1) if (content := content_of(line))}
    first = next(iter(lines), 1)
    declared = _DECLARATION.fullmatch(head[first - 1].rstrip("\n")) if lines else None
    separator = declared[1] if declared else _likeliest_separator(lines)
    kinds, rows, data = _data_rows(path, lines, separator)

    if separator == "," and not declared and _is_one_column(path, lines, data, column):
        separator = ";"
        kinds, rows, data = _data_rows(path, lines, separator)
    if of_shots and _has_column_numbers(path, data):
        heading = next(iter(data))
        rows, data = ({n: row for n, row in kept.items() if n > heading} for kept in (rows, data))
    _check_lines_above(path, lines, rows, next(iter(data)))
    return Layout(
        separator=separator,
        has_decimal_comma=_has_decimal_comma(path, data),
        kinds=kinds,
        first_line=next(iter(data)),
    )


def _likeliest_separator(lines: _Lines) -> str:
    # The last lines are the least likely to be headings.
    votes = Counter(filter(None, map(_separator_of, list(lines.values())[-50:])))
    # A line of numbers alone outweighs any number of lines like "Record Length,1000".
    return max(votes, key=lambda vote: (vote[1], votes[vote]))[0] if votes else ";"


def _separator_of(content: str) -> tuple[str, bool] | None:
    """Return the separator that makes numbers of a line, and whether it leaves no text."""
    kinds = {sep: kinds_of(split(content, sep)) for sep in _SEPARATORS if sep in content.lstrip()}
    for separator, found in kinds.items():
        if "t" not in found and (len(found) > 1 or separator != SPACES):
            return separator, True
    if kinds_of(split(content, ";")) == "n":
        return ";", True
    # Beside a column of labels or dates, a space is more likely part of the text.
    for separator in sorted(kinds, key=lambda separator: separator == SPACES):
        if "n" in kinds[separator]:
            return separator, False
    return None


def _data_rows(path: Path, lines: _Lines, separator: str) -> tuple[str, _Rows, _Rows]:
    """Return the kinds of the columns, all rows, and the rows that look like data."""
    rows = {number: split(content, separator) for number, content in lines.items()}
    kinds = {number: kinds_of(cells) for number, cells in rows.items()}
    numeric = [found for found in kinds.values() if "n" in found]
    # Text may be a column of labels only if no line does without it.
    if not (candidates := [found for found in numeric if "t" not in found] or numeric):
        example = f" such as {quoted(' '.join(list(rows.values())[-1]))}" if rows else ""
        raise InputError(
            f"{path} starts with no numbers, only comments or text{example}; "
            "give one value on each line, or one shot on each row, without units."
        )
    # Among equals the later wins, because headings come first.
    usual = Counter(reversed(candidates)).most_common(1)[0][0]
    usual_row = next(rows[number] for number, found in kinds.items() if found == usual)
    width = usual.rindex("n") + 1
    if separator != SPACES and all(map(is_note, filter(None, usual_row[width:]))):
        usual = usual[:width]  # the rest are remarks
    for number, found in kinds.items():
        if found != usual:
            rows[number] = without_notes(rows[number], usual, separator)
            kinds[number] = kinds_of(rows[number])
    # A row of numbers of another width stays, to be refused later with its line number.
    data = {
        number: rows[number]
        for number, found in kinds.items()
        if found == usual or ("t" not in found and found.startswith("n"))
    }
    return usual, rows, data


def _is_one_column(path: Path, lines: _Lines, data: _Rows, column: int | None) -> bool:
    """Whether the commas, which seemed to separate whole numbers, are decimal marks."""
    if any("." in cell or "," in cell for cells in data.values() for cell in cells):
        return False
    pairs = {number: lines[number].strip() for number, cells in data.items() if len(cells) > 1}
    if all(map(_DECIMAL_COMMA.fullmatch, pairs.values())):
        if not pairs or any(map(_SURELY_DECIMAL.search, pairs.values())):
            return bool(pairs)
        if column == 2:
            return False
        number, content = next(iter(pairs.items()))
        raise InputError(
            f"{path}, line {number}: {quoted(content)} is ambiguous: one number with a decimal "
            'comma, or two whole numbers. Add a first line "sep=;" if it is one, "sep=," if two.'
        )
    decimals = {number: cells[1::2] for number, cells in data.items()}
    if not any(cell.startswith(("-", "+")) for cells in decimals.values() for cell in cells):
        for number, cells in decimals.items():
            if any(map(_PADDED.fullmatch, cells)):
                raise InputError(
                    f"{path}, line {number}: {quoted(lines[number])} seems to use commas both "
                    "between numbers and inside them. Save it with semicolons between the "
                    'columns, or add a first line "sep=," if these are all whole numbers.'
                )
    return False


def _check_lines_above(path: Path, lines: _Lines, rows: _Rows, first: int) -> None:
    """Refuse damaged first rows, which would otherwise be skipped as headings."""
    above = (number for number in reversed(rows) if number < first)
    damaged = list(takewhile(lambda n: not _is_heading(rows[n], len(rows[first])), above))
    if damaged:
        raise InputError(
            f"{path}, line {damaged[-1]}: {quoted(lines[damaged[-1]])} is neither a heading nor a "
            f"row like line {first}; {remedy_for(rows[damaged[-1]])}"
        )


def _is_heading(cells: list[str], width: int) -> bool:
    if width > 1 and sum(map(is_number, cells)) > 1 and all(map(is_note, cells[width:])):
        cells = cells[:width]  # a damaged row may have a remark too
    numbers = [cell for cell in cells if is_number(cell)]
    if len(cells) != width:
        return len(numbers) < 2 or not is_number(cells[0])
    if is_number(cells[0]):
        return False
    if is_time_heading(cells[0]):  # the others may be headed by wavelengths or numbers
        return True
    if width == 1:
        return not _DAMAGED_NUMBER.fullmatch(cells[0])
    return _count_up(cells[1:]) or 2 * sum(map(_looks_measured, cells)) < max(width, 3)


def _looks_measured(cell: str) -> bool:
    return is_number(cell) or _DAMAGED_NUMBER.fullmatch(cell) is not None


def _count_up(cells: list[str]) -> bool:
    return any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _has_column_numbers(path: Path, data: _Rows) -> bool:
    """Whether the first row only numbers the columns, as pandas does."""
    (number, first), *others = data.items()
    if not others or not all(map(is_number, first)):
        return False
    if _count_up(first):
        are_decimals = not any(all(c.lstrip("+-").isdigit() for c in row) for _, row in others)
        # Otherwise a real shot could look like this by chance.
        return len(first) >= 6 or (are_decimals and len(first) * len(others) >= 20)
    values = np.array([to_float(cell) for cell in first])
    if len(first) >= 8 and np.isfinite(values).all() and is_evenly_spaced(values):
        raise InputError(
            f"{path}, line {number}: the values rise in equal steps, like a time axis and not "
            "like a shot; put # before the line."
        )
    return False


def _has_decimal_comma(path: Path, data: _Rows) -> bool:
    numbers = [
        (number, index, cell)
        for number, cells in data.items()
        for index, cell in enumerate(cells)
        if is_number(cell)
    ]
    mark = max(".,", key=lambda mark: sum(mark in cell for *_, cell in numbers))
    marked = [(number, index, cell) for number, index, cell in numbers if mark in cell]
    if marked and all(_THOUSANDS.fullmatch(cell) for *_, cell in marked):
        # 1.026 is an ordinary number, unless its column also holds the likes of 595.
        whole = {index for _, index, cell in numbers if _BELOW_THOUSAND.fullmatch(cell)}
        for number, index, cell in marked:
            if mark == "," or index in whole:
                raise InputError(
                    f'{path}, line {number}: {quoted(cell)} is ambiguous, as "{mark}" may mark '
                    "thousands or decimals; save the numbers without a thousands separator, or "
                    "with four decimals."
                )
    return mark == ","
