"""Splits one line of a text table into cells."""

import re

from tcspc_hd._input._text_files import excerpt

SPACES = " "
"""As a separator, any run of spaces and tabs."""

# nan and inf count, so that they are refused as values and never skipped as headings.
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)",
    re.ASCII | re.IGNORECASE,
)
# A spreadsheet's #N/A or #DIV/0! stands for a lost value: it is no comment.
_COMMENT = re.compile(r"^\s*(?:%|//|!).*|(?:^|\s)#(?!N/?[AVD]\b|[A-Z/0]+[!?]).*")
_QUOTED = re.compile(r"\"([^\"]*)\"|'([^']*)'")
_SPACES = re.compile("[ \t]+")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{BYTE ORDER MARK}\N{ZERO WIDTH SPACE}\x1a", "")
)
_QUOTED_SEPARATOR = "\0"


def content_of(line: str) -> str:
    """Return `line` without its comment; empty if nothing but separators is left."""
    if not line.isascii() or "\x1a" in line:
        line = line.translate(_TYPOGRAPHY)
    line = _COMMENT.sub("", line).rstrip()
    return line if line.strip(",;|\"' \t") else ""


def split(content: str, separator: str) -> list[str]:
    """Return the cells, unquoted and trimmed, without the empty ones at the end."""
    if has_quotes := '"' in content or "'" in content:
        content = _QUOTED.sub(
            lambda quoted: quoted[0][1:-1].strip().replace(separator, _QUOTED_SEPARATOR), content
        )
    parts = _SPACES.split(content.strip()) if separator == SPACES else content.split(separator)
    if has_quotes:
        parts = [part.replace(_QUOTED_SEPARATOR, separator) for part in parts]
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def to_float(cell: str) -> float:
    return float(cell.replace(",", "."))


def kinds_of(cells: list[str]) -> str:
    """Return a letter for each cell: n for a number, t for text, and - if it is empty."""
    return "".join("n" if is_number(cell) else "t" if cell else "-" for cell in cells)


def quoted(text: str) -> str:
    return f'"{excerpt(text, 40)}"'
