"""What the text above and beside a table says: its headings, and values by name."""

import re
from dataclasses import dataclass

from tcspc_hd._importing._axis import TIME_UNIT, is_time_heading, unit_of
from tcspc_hd._importing._cells import SPACES, content_of, is_number, kinds_of, split
from tcspc_hd._importing._stated_times import number_and_unit, plain_key
from tcspc_hd._importing._text_formats._layout import Layout, without_notes

COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//) ?")
VOLT_UNIT = r"(?:[mu\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]|milli|micro)?v(?:olts?)?"
# Where spaces separate, "Time (ns)" and "t / ps" are still one heading each.
_SPACED_HEADING = re.compile(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|/\s*\S+))?")
_NAME_AND_VALUE = re.compile(r"([^:=,;\t|]+?)(?:\s*[:=,;\t|][\s,;:=|]*|\s+(?=[+-]?\.?\d))(.+)")
_AXIS_KEY = re.compile(r"(?:x|xaxis|horizontal|time)(?:units?|label)?|units?(?:of)?(?:x|time\w*)")
_WORD = re.compile(r"[A-Za-z]{2}")
_LONGEST_LINE = 2000


@dataclass(frozen=True, kw_only=True)
class Header:
    headings: tuple[str, ...] | None
    """From the last line above the data, with any row of units. There may be more than columns."""
    values: dict[str, list[str]]
    """The cells that follow each name. Of a name that is repeated, the last counts."""

    @property
    def statements(self) -> dict[str, str]:
        """The first value of each name, with its unit if that has a cell of its own."""
        return {
            name: " ".join(cells[: 2 if is_number(cells[0]) and _has_unit_cell(cells) else 1])
            for name, cells in self.values.items()
        }

    def value(self, *keys: str, column: int = 1) -> str:
        """A value stands above its own column, or once for all. `keys` are plain keys."""
        for name, cells in self.values.items():
            if plain_key(name) in keys:
                own = "".join(cells[column - 1 : column])
                return re.sub(r"^[A-Za-z]\w*:", "", own or cells[0])
        return ""

    def count(self, *keys: str) -> int | None:
        number, unit = number_and_unit(self.value(*keys)) or (0.0, "")
        is_count = number >= 1 and number.is_integer() and unit.lower() in ("", "points")
        return int(number) if is_count else None

    @property
    def time_unit(self) -> float | None:
        """In seconds, from a line such as "XAxis,Time(ns)" or "Time unit: ps"."""
        named = (
            cells for name, cells in self.values.items() if _AXIS_KEY.fullmatch(plain_key(name))
        )
        return next(filter(None, (unit_of(cells[0]) for cells in named)), None)


def read_header(lines: list[str], layout: Layout, first_line: int) -> Header:
    """`lines` are the start of the file, and the data begin on `first_line`, counted from 1."""
    preamble = [line for line in lines[: first_line - 1] if line.strip(",;|\"' \t")]
    values: dict[str, list[str]] = {}
    rows = []
    for line in preamble:
        content = content_of(COMMENT_MARK.sub("", line[:_LONGEST_LINE]))
        rows.append(cells := split(content, layout.separator))
        # A line such as "Time calibration: 0.025 ns/ch" need not use the table's separator.
        is_in_cells = len(cells) > 1 and layout.separator != SPACES
        text = content.replace('"', "").strip(",;| \t")
        if is_in_cells and not re.search(r"[:=]\s*\S", cells[0]):
            values |= _named_values(cells)
        elif found := _NAME_AND_VALUE.fullmatch(text):
            values[found[1]] = [found[2]]
    width = len(layout.kinds)
    if len(rows) >= 2 and len(rows[-2]) == len(rows[-1]):
        # Names that continue the row of headings have their values below them.
        values |= {n: [v] for n, v in zip(rows[-2][width:], rows[-1][width:], strict=True) if v}
    for line in filter(_WORD.search, lines[first_line - 1 :]):
        cells = split(content_of(line), layout.separator)
        if (data := without_notes(cells, layout.kinds, layout.separator)) != cells:
            data += [""] * (len(cells) - len(data))
            values |= _named_values(["" if d else c for c, d in zip(cells, data, strict=True)])
    return Header(headings=_headings(preamble, layout), values=values)


def _named_values(cells: list[str]) -> dict[str, list[str]]:
    """From a name and its values, or from several pairs, as in Segments,2,SegmentSize,250."""
    kinds = kinds_of(cells)
    first = len(kinds) - len(kinds.lstrip("-"))
    values: dict[str, list[str]] = {}
    for index in range(first, len(cells) - 1):
        if kinds[index : index + 2] == "tn" or (index == first and kinds[index + 1] == "t"):
            values.setdefault(cells[index], cells[index + 1 :])
    return values


def _has_unit_cell(cells: list[str]) -> bool:
    return kinds_of(cells[1:2]) == "t" and not any(cells[2:3])


def _headings(preamble: list[str], layout: Layout) -> tuple[str, ...] | None:
    # A comment may lie between the headings and the data, or be the headings, as numpy's are.
    plain = [content for line in preamble if (content := content_of(line))]
    uncommented = [content_of(COMMENT_MARK.sub("", line)) for line in preamble]
    width = len(layout.kinds)
    for lines in (plain, uncommented):
        above, last = (_heading_cells(line, layout) for line in ["", "", *lines][-2:])
        if above and last and _are_units(last[layout.margin : width]):
            units = [cell.strip("()[]-") for cell in last] + [""] * len(above)
            last = [
                f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name
                for name, unit in zip(above, units, strict=False)
            ]
        if last and ("n" not in kinds_of(last[:width]) or is_time_heading(last[0])):
            return tuple(last)
    return None


def _heading_cells(content: str, layout: Layout) -> list[str] | None:
    width, candidates = len(layout.kinds), [split(content, layout.separator)]
    if layout.separator == SPACES:
        candidates = [split(content, ","), split(content, "\t"), *candidates]
        candidates.append(_SPACED_HEADING.findall(content))
    for cells in candidates:
        fits = len(cells) == width or (len(cells) > width and layout.separator != SPACES)
        # A channel may be headed by its number alone.
        has_numbers = any(is_number(cell) and len(cell) > 1 for cell in cells[:width])
        if fits and (not has_numbers or is_time_heading(cells[0])):
            return None if content.lower().startswith("sep=") else cells
    return None


def _are_units(cells: list[str]) -> bool:
    if all(cell in ("", "-") or cell[0] in "([" for cell in cells):
        return True
    units = [cell.strip("()[]") for cell in cells]
    if any(re.fullmatch(TIME_UNIT, unit, re.IGNORECASE) for unit in units):
        return True
    has_volts = any(re.fullmatch(VOLT_UNIT, unit, re.IGNORECASE) for unit in units)
    return has_volts and not any(map(is_time_heading, cells))
