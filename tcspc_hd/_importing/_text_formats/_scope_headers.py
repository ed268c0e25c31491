"""What the lines above the data say in the text files of Keysight, Rigol, LeCroy and Tektronix."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from tcspc_hd._importing._binary_formats._binary import damaged, not_single_shots
from tcspc_hd._importing._cells import is_number, to_float

Rows = list[list[str]]

_VOLTS = ("v", "volt", "volts")
_TEKTRONIX_SETTINGS = {
    "vertical scale": "vertical scale",
    "vertical offset": "offset",
    "yoffset": "offset",
    "vertical position": "vertical position",
    "yposition": "vertical position",
    "probe attenuation": "probe attenuation",
}


@dataclass(frozen=True, kw_only=True)
class Channel:
    column: int
    """Counted from 0."""
    is_volts: bool
    time_column: int = 0
    is_named: bool = True
    settings: dict[str, str | float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ScopeHeader:
    channels: dict[str, Channel]
    segments: int = 1
    samples: int | None = None
    sample_interval: float | None = None
    time_of_index_zero: float | None = None
    """Given if the time column only counts the samples."""


def parse_scope_header(path: Path, rows: Rows) -> ScopeHeader | None:
    """`rows` are the cells of the lines above the data. None if no known scope wrote them."""
    if len(rows) < 2:
        return None
    keyed = {cells[0].lower(): cells for cells in rows}
    above, last = ([cell.lower() for cell in cells] for cells in rows[-2:])
    if above[0] == "x-axis" and last[0] in ("second", "s"):
        return ScopeHeader(channels=_named(rows[-2], last))
    if above[0] == "x" and above[-2:] == ["start", "increment"] and len(last) == len(above):
        return ScopeHeader(
            channels=_named(rows[-2][:-2], last),
            sample_interval=_number(path, last, -1, "Increment"),
            time_of_index_zero=_number(path, last, -2, "Start"),
        )
    if "segmentsize" in map(str.lower, keyed.get("segments", [])):
        return _lecroy(path, keyed["segments"], rows[-1])
    if last[0] == "time" and {"sample interval", "record length"} <= keyed.keys():
        return _tektronix(path, keyed, rows[-1])
    return None


def _named(names: list[str], units: list[str]) -> dict[str, Channel]:
    return {
        name: Channel(column=index, is_volts=index < len(units) and units[index] in _VOLTS)
        for index, name in _distinct(names).items()
        if index
    }


def _distinct(names: list[str]) -> dict[int, str]:
    return {
        index: name if names.count(name) == 1 else f"{name} (column {index + 1})"
        for index, name in enumerate(names)
        if name
    }


def _lecroy(path: Path, sizes: list[str], headings: list[str]) -> ScopeHeader:
    if headings[0].lower() != "time" or len(headings) < 2:
        raise not_single_shots(path, "no columns of time and amplitude")
    return ScopeHeader(
        channels={
            name: Channel(column=index, is_volts=True, is_named=len(headings) > 2)
            for index, name in _distinct(headings).items()
            if index
        },
        segments=_count(path, sizes, 1, "Segments"),
        samples=_count(path, sizes, 3, "SegmentSize"),
    )


def _tektronix(path: Path, keyed: dict[str, list[str]], headings: list[str]) -> ScopeHeader:
    def cell(key: str, column: int) -> str:
        # A value stands above its channel's column, or once for all.
        cells = keyed.get(key, [])
        return cells[column] if column < len(cells) else "".join(cells[1:2])

    if cell("point format", 1).upper() == "ENV" or cell("horizontal units", 1) not in (
        "s",
        "S",
        "",
    ):
        raise not_single_shots(path, "an envelope or a spectrum")
    channels, time_column = {}, 0
    for index, name in _distinct(headings).items():
        if headings[index].lower() == "time":
            time_column = index
            continue
        values = {
            setting: text
            for key, setting in _TEKTRONIX_SETTINGS.items()
            if (text := cell(key, index))
        }
        channels[name] = Channel(
            column=index,
            time_column=time_column,
            is_volts=cell("vertical units", index).lower() in _VOLTS,
            settings={
                key: to_float(text) if is_number(text) else text for key, text in values.items()
            },
        )
    frames = keyed.get("fastframe count")
    return ScopeHeader(
        channels=channels,
        segments=_count(path, frames, 1, "FastFrame Count") if frames else 1,
        samples=_count(path, keyed["record length"], 1, "Record Length"),
        sample_interval=_number(path, keyed["sample interval"], 1, "Sample Interval"),
    )


def _number(path: Path, cells: list[str], index: int, name: str) -> float:
    if (
        index >= len(cells)
        or not is_number(cells[index])
        or not math.isfinite(to_float(cells[index]))
    ):
        raise damaged(path, f"its {name} is not a number")
    return to_float(cells[index])


def _count(path: Path, cells: list[str], index: int, name: str) -> int:
    if (number := _number(path, cells, index, name)) < 1 or not number.is_integer():
        raise damaged(path, f"its {name} is not a whole number above 0")
    return int(number)
