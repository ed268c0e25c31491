"""Reads a photon-counting decay, or an instrument response, from text."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np

from tcspc_hd._importing._axis import (
    LONGEST_BARE_STEP,
    even_step,
    fits_bare_step,
    is_time_heading,
    unit_of,
)
from tcspc_hd._importing._cells import is_number, quoted, to_float
from tcspc_hd._importing._stated_times import stated_step
from tcspc_hd._importing._text_formats._blocks import find_blocks, only_block
from tcspc_hd._importing._text_formats._columns import Columns, parse_columns, read_lines
from tcspc_hd._input._units import quantity_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_TOLERANCE = 1e-3
_FEWEST_CHANNELS = 3
_CHANNEL_HEADING = re.compile(r"\W*(?:ch|chan|channel|bin|index|no|n)s?(?![a-z])", re.IGNORECASE)
_MOST_LISTED = 8
_PICOQUANT_WIDTHS = ("#ns/channel", "#ns/bin")


@dataclass(frozen=True, kw_only=True, eq=False)
class CountedDecay:
    counts: Floats
    channel_width: float | None
    """Seconds; None if neither the file nor the caller says."""
    start: float
    """Seconds, of the first channel. Numbered channels start at 0 with number 0 or 1."""


@dataclass(frozen=True)
class _Curve:
    """Columns, counted from 0."""

    counts: int
    axes: tuple[int, ...]


def read_decay(
    path: Path, channel_width: float | None, curve: int | None = None, argument: str = "curve"
) -> CountedDecay:
    """Read counts, alone or beside a column of channel numbers or times, or both.

    `curve` counts from 1, along the columns and then down the blocks. `argument` is its name.
    """
    lines = read_lines(path)
    header = _take_picoquant_header(lines)
    table, chosen = _pick_curve(path, lines, curve, argument, has_axes=not header)
    counts = table.numbers(chosen.counts)
    stated = stated_step(path, table.header.statements)
    widths = [*_picoquant_width(table, header, chosen.counts), *([stated] if stated else [])]
    channels_before, bare_step = 0.0, None
    for index in chosen.axes:
        heading, axis = table.headings[index] if table.headings else "", table.numbers(index)
        step, unit = _step(table, index, axis), unit_of(heading)
        is_numbering = _CHANNEL_HEADING.match(heading) is not None
        if unit is None and is_numbering and step != 1:
            raise InputError(
                f"{path}: the channel numbers rise in steps of {step:g}, so channels are missing. "
                "Save every channel."
            )
        is_time = unit is not None or step != 1 or is_time_heading(heading)
        # 1, 2, 3 may only number the channels, whatever unit the header names.
        is_decimal = len(chosen.axes) == 1 and not widths and not table.cells[-1][index].isdigit()
        if unit is None and not is_numbering and (is_time or is_decimal):
            unit = table.header.time_unit or (1.0 if step < LONGEST_BARE_STEP else None)
        if unit is not None:
            widths.insert(0, float(f"{step * unit:.12g}"))
        elif step != 1:
            bare_step = step
        if is_time or unit is not None:
            channels_before = axis[0] / step
        elif len(chosen.axes) == 1:
            channels_before = axis[0] - (axis[0] >= 1)
    width = _agreed_width(path, widths, channel_width)
    if width and bare_step and not fits_bare_step(width, bare_step):
        remedy = (
            "Correct the file." if widths else "Give that step, with its unit, as `channel_width`."
        )
        raise InputError(
            f"The times in {path} rise in steps of {bare_step:g}, so its channels cannot be "
            f"{quantity_text(width, 's', 6)} wide. {remedy}"
        )
    return CountedDecay(
        counts=counts, channel_width=width, start=float(channels_before * (width or 0.0))
    )


def _pick_curve(
    path: Path, lines: list[str], number: int | None, argument: str, *, has_axes: bool
) -> tuple[Columns, _Curve]:
    blocks = find_blocks(path, lines)
    first = parse_columns(path, only_block(lines, blocks, 0))
    curves = _curves(first, has_axes=has_axes)
    total = len(blocks) * len(curves)
    if number is None and total > 1:
        raise InputError(
            f"{path} holds {total} curves: {_listing(first, curves, blocks)}. Pick one by its "
            f"number, with `{argument}`."
        )
    if number is not None and not 1 <= number <= total:
        remedy = f"leave out `{argument}`" if total == 1 else f"give `{argument}` from 1 to {total}"
        raise InputError(f"{path} has no curve {number}; curves count from 1, so {remedy}.")
    block, index = divmod((number or 1) - 1, len(curves))
    if not block:
        return _own_rows(first, curves, index), curves[index]
    table = parse_columns(path, only_block(lines, blocks, block))
    if not table.headings and len(table.cells[0]) == len(first.cells[0]):
        table = replace(table, headings=first.headings)
    if _curves(table, has_axes=has_axes) != curves:
        raise InputError(
            f"{path}: the block at line {table.lines[0]} has other columns than the first. Save "
            "it to a file of its own."
        )
    return _own_rows(table, curves, index), curves[index]


def _own_rows(table: Columns, curves: list[_Curve], index: int) -> Columns:
    """A curve may end before those beside it."""
    if len(curves) == 1:
        return table
    filled = [number for number, row in enumerate(table.cells, 1) if row[curves[index].counts]]
    end = max(*filled, _FEWEST_CHANNELS)
    return replace(table, cells=table.cells[:end], lines=table.lines[:end])


def _listing(table: Columns, curves: list[_Curve], blocks: list[range]) -> str:
    places: list[str] = []
    for block in blocks[:_MOST_LISTED]:
        for curve in curves:
            parts = [f"lines {block.start + 1} to {block.stop}"] if len(blocks) > 1 else []
            if len(curves) > 1:
                name = f" ({quoted(table.headings[curve.counts])})" if table.headings else ""
                parts.append(f"column {table.margin + curve.counts + 1}{name}")
            places.append(f"{len(places) + 1} is {' of '.join(reversed(parts))}")
    is_all = len(blocks) * len(curves) <= _MOST_LISTED
    return ", ".join(places[:_MOST_LISTED]) + ("" if is_all else ", and so on")


def _curves(table: Columns, *, has_axes: bool) -> list[_Curve]:
    """Each column of counts, with the axes that are nearest on its left, or else on its right."""
    if len(table.cells) < _FEWEST_CHANNELS:
        raise InputError(
            f"{table.path} has too few rows for a decay; put one channel on each line."
        )
    columns = [index for index in range(len(table.cells[0])) if not table.holds_remarks(index)]
    curves: list[_Curve] = []
    axes: tuple[int, ...] = ()
    is_after_counts = False
    for index in columns or [0]:
        if has_axes and _is_axis(table, index, is_last=index in columns[-1:]):
            axes = (index,) if is_after_counts else (*axes, index)
            is_after_counts = False
        else:
            curves.append(_Curve(index, axes))
            is_after_counts = True
    if not curves:
        raise InputError(
            f"{table.path}: every column rises steadily, like times and not like counts. Save "
            "the counts too."
        )
    return [_Curve(curve.counts, curve.axes or axes) for curve in curves]


def _is_axis(table: Columns, index: int, *, is_last: bool) -> bool:
    values = [to_float(row[index]) for row in table.cells if is_number(row[index])]
    rises = [a < b for a, b in pairwise(values)]
    if is_last:
        return len(values) >= 12 and all(rises)
    is_named = table.headings is not None and is_time_heading(table.headings[index])
    # A curve may be headed by its delay, and times that are coarsely printed stand still.
    if is_named and (index == 0 or all(a <= b for a, b in pairwise(values))):
        return True
    if len(values) >= 50 and values[0] < values[-1] and values == sorted(values):
        return True
    return sum(rises) >= 0.9 * max(len(rises), 1)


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


def _take_picoquant_header(lines: list[str]) -> dict[str, str]:
    """Blank a header of #name lines, each above its values, which would pass for counts."""
    names = [line.strip(' \t,;"').lower() for line in lines[:200]]
    if "#counts" not in names or not any(name in names for name in _PICOQUANT_WIDTHS):
        return {}
    end = names.index("#counts") + 1
    filled = [name for name in names[:end] if name]
    lines[:end] = [""] * end
    return dict(pairwise(filled))


def _picoquant_width(table: Columns, header: dict[str, str], column: int) -> list[float]:
    if not header:
        return []
    declared = re.split(r"[\s;,]", header.get("#channels per curve", ""))[0]
    if declared.isdecimal() and int(declared) != len(table.cells):
        raise InputError(
            f"{table.path} declares {declared} channels but holds {len(table.cells)}, so it was "
            "cut short or edited. Save it again, or correct the number in its header."
        )
    text = next((header[name] for name in _PICOQUANT_WIDTHS if name in header), "")
    own = re.split(r"[\s;,\"]+" if "." in text else r"[\s;\"]+", text)  # one for each curve
    text = own[min(column, len(own) - 1)].strip(",")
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
