"""Reads a photon-counting decay, or an instrument response, from text."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np

from tcspc_hd._importing._cells import is_number, quoted, to_float
from tcspc_hd._importing._text_formats._axis import TIME_UNIT, even_step, seconds_per, unit_of
from tcspc_hd._importing._text_formats._columns import Columns, parse_columns, read_lines
from tcspc_hd._input._units import quantity_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_TOLERANCE = 1e-3
_FEWEST_CHANNELS = 3
_CHANNEL_HEADING = re.compile(r"\W*(?:ch|chan|channel|bin|index|no|n)s?(?![a-z])", re.IGNORECASE)
_TIME_HEADING = re.compile(r"\W*(?:t|time|delay)(?![a-z])", re.IGNORECASE)
_HORIBA = re.compile(rf"time calibration\W*?([\d.,]+(?:e[+-]?\d+)?)\s*({TIME_UNIT})\s*/\s*ch", re.I)
_PICOQUANT_WIDTHS = ("#ns/channel", "#ns/bin")


@dataclass(frozen=True, kw_only=True, eq=False)
class CountedDecay:
    counts: Floats
    channel_width: float | None
    """Seconds; None if neither the file nor the caller says."""
    start: float
    """Seconds, of the first channel. Numbered channels start at 0 with number 0 or 1."""


def read_decay(path: Path, channel_width: float | None) -> CountedDecay:
    """Read counts, alone or after a column of channel numbers or times, or after both."""
    lines = read_lines(path)
    header = _take_picoquant_header(lines)
    table = parse_columns(path, lines)
    if len(table.cells) < _FEWEST_CHANNELS:
        raise InputError(f"{path} has too few rows for a decay; put one channel on each line.")
    *axes, counts = _axes_and_counts(table, has_axes=not header)
    widths = [*_picoquant_width(table, header), *_horiba_width(table)]
    channels_before = 0.0
    for index, axis in enumerate(axes):
        heading = table.headings[index] if table.headings else ""
        unit = unit_of(heading)
        step = _step(table, index, axis)
        if unit is not None:
            widths.insert(0, float(f"{step * unit:.12g}"))
            channels_before = axis[0] / step
            continue
        if _CHANNEL_HEADING.match(heading) and step != 1:
            raise InputError(
                f"{path}: the channel numbers rise in steps of {step:g}, so channels are missing. "
                "Save every channel."
            )
        if step != 1 or _TIME_HEADING.match(heading):
            channels_before = axis[0] / step
        elif len(axes) == 1:
            channels_before = axis[0] - (axis[0] >= 1)
    width = _agreed_width(path, widths, channel_width)
    return CountedDecay(
        counts=counts, channel_width=width, start=float(channels_before * (width or 0.0))
    )


def _axes_and_counts(table: Columns, *, has_axes: bool) -> list[Floats]:
    columns = [table.numbers(index) for index in range(len(table.cells[0]))]
    axes = 0
    while has_axes and axes < min(2, len(columns) - 1) and _is_axis(table, axes, columns[axes]):
        axes += 1
    if len(columns) - axes > 1:
        names = ", ".join(map(quoted, table.headings[axes:][:6])) if table.headings else ""
        raise InputError(
            f"{table.path} has {len(columns) - axes} columns of counts{names and f' ({names})'}. "
            "Save each curve to a file of its own, with the times, if any, in the first column."
        )
    if len(columns[-1]) >= 12 and (np.diff(columns[-1]) > 0).all():
        raise InputError(
            f"{table.path}: the last column rises steadily, like times and not like counts. "
            "Put the counts in the last column."
        )
    return columns


def _is_axis(table: Columns, index: int, values: Floats) -> bool:
    if index == 0 and table.headings and _TIME_HEADING.match(table.headings[0]):
        return True
    return bool((np.diff(values) > 0).mean() >= 0.9)


def _step(table: Columns, index: int, axis: Floats) -> float:
    last_digits = [Decimal(row[index].replace(",", ".")).as_tuple().exponent for row in table.cells]
    rounding = 10.0 ** np.clip(np.array(last_digits, dtype=np.float64), -300, 300)
    if (step := even_step(axis, rounding)) is not None:
        return step
    steps = np.diff(axis)
    row = int(np.abs(steps - np.median(steps)).argmax()) + 1
    raise InputError(
        f"{table.path}, line {table.lines[row]}: {table.cells[row][index]} follows "
        f"{table.cells[row - 1][index]}, so the channels are unevenly spaced or some are missing. "
        "Save every channel in order, the empty ones too, with enough digits in the times."
    )


def _horiba_width(table: Columns) -> list[float]:
    for line in table.preamble:
        if "time calibration" in line.lower():
            if not (found := _HORIBA.search(line)) or not is_number(number := found[1].strip(",")):
                raise InputError(
                    f"{table.path}: {quoted(line)} cannot be understood; write it as "
                    '"Time calibration: 0.025 ns/ch", or remove it.'
                )
            return [float(f"{to_float(number) * seconds_per(found[2]):.12g}")]
    return []


def _take_picoquant_header(lines: list[str]) -> dict[str, str]:
    """Blank a header of #name lines, each above its values, which would pass for counts."""
    names = [line.strip(' \t,;"').lower() for line in lines[:200]]
    if "#counts" not in names or not any(name in names for name in _PICOQUANT_WIDTHS):
        return {}
    end = names.index("#counts") + 1
    filled = [name for name in names[:end] if name]
    lines[:end] = [""] * end
    return dict(pairwise(filled))


def _picoquant_width(table: Columns, header: dict[str, str]) -> list[float]:
    if not header:
        return []
    declared = header.get("#channels per curve", "")
    if declared.isdecimal() and int(declared) != len(table.cells):
        raise InputError(
            f"{table.path} declares {declared} channels but holds {len(table.cells)}, so it was "
            "cut short or edited. Save it again, or correct the number in its header."
        )
    text = next((header[name] for name in _PICOQUANT_WIDTHS if name in header), "")
    if not is_number(text):
        raise InputError(f"{table.path} has {quoted(text)} for its ns/channel; save it again.")
    return [float(f"{to_float(text) * 1e-9:.12g}")]


def _agreed_width(path: Path, stated: list[float], given: float | None) -> float | None:
    if not all(0 < width < math.inf for width in stated):
        raise InputError(f"{path} gives a channel width that is not positive; correct its header.")
    if not stated:
        return given
    others = [(width, "its header says", "Correct the file.") for width in stated[1:]]
    if given is not None:
        others.append((given, "`channel_width` is", "Leave it out, or correct the file."))
    for other, source, remedy in others:
        if not math.isclose(other, stated[0], rel_tol=_TOLERANCE):
            own, other_text = (quantity_text(w, "s", 6) for w in (stated[0], other))
            raise InputError(f"{path} has channels of {own}, but {source} {other_text}. {remedy}")
    return stated[0]
