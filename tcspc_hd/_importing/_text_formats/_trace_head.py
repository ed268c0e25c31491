"""Tells from the start of a text file which columns hold times, and which hold channels."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from tcspc_hd._importing._axis import LONGEST_BARE_STEP, even_step, is_time_heading, unit_of
from tcspc_hd._importing._binary_formats._binary import not_single_shots
from tcspc_hd._importing._cells import content_of, is_number, kinds_of, split, to_float
from tcspc_hd._importing._choice import Choice, plain_name
from tcspc_hd._importing._records import never_falls
from tcspc_hd._importing._stated_times import stated_step
from tcspc_hd._importing._text_formats._header import VOLT_UNIT, Header, read_header
from tcspc_hd._importing._text_formats._layout import Layout, detect_layout, without_notes
from tcspc_hd._importing._text_formats._streamed_table import read_line
from tcspc_hd._input._text_files import open_text
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_HEAD_LINES, _HEAD_CHARACTERS, _MOST_COMMENTS = 170, 2**16, 2**20
_MOST_CHANNELS = 8
_FEWEST_ROWS = 12  # in which noise does not rise all the way by chance
_IN_VOLTS = re.compile(rf"(.*?)(?:^|\s*[(\[/_]\s*|\s+in\s+)({VOLT_UNIT})\s*[)\]]?", re.IGNORECASE)
_SCOPE_CHANNEL = re.compile(r"(?:c|ch|chan|channel|math|ref)?[ _]?\d{1,3}|channel [a-h]", re.I)
_PROCESSED = re.compile(r"peak.?det|envelope|^env$|averag|\bfft\b|hz\b|freq", re.IGNORECASE)
_SETTINGS = {
    "vertical scale": ("verticalscale",),
    "offset": ("verticaloffset", "yoffset"),
    "vertical position": ("verticalposition", "yposition"),
    "probe attenuation": ("probeattenuation", "probeatten"),
}


@dataclass(frozen=True, kw_only=True)
class Channel:
    column: int
    """Counted from 0."""
    name: str | None = None
    volts: float | None = None
    """Per unit of the column, if it is known."""
    settings: dict[str, str | float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class TraceHead:
    """Columns are counted from 0."""

    path: Path
    layout: Layout
    header: Header
    rows: list[list[str]]
    """The first rows of data."""

    def heading(self, column: int) -> str:
        return self.header.headings[column] if self.header.headings else ""

    def numbers(self, column: int) -> Floats:
        return np.array([to_float(cells[column]) for cells in self.rows])

    @cached_property
    def stated_step(self) -> float | None:
        in_seconds = ("sampleinterval", "increment") if self._axes else ()
        return stated_step(self.path, self.header.statements, in_seconds)

    @cached_property
    def _numeric(self) -> list[int]:
        return [column for column, kind in enumerate(self.layout.kinds) if kind == "n"]

    @cached_property
    def _axes(self) -> list[int]:
        """The columns of times, and those that count the rows."""
        return [column for column in self._numeric if self._is_axis(column)]

    def _is_axis(self, column: int) -> bool:
        steps = np.diff(self.numbers(column))
        # Time may start again with each segment, and stand still if it is coarsely printed.
        if is_time_heading(self.heading(column)) and (steps < 0).sum() <= len(steps) / 4:
            return True
        if len(steps) + 1 >= _FEWEST_ROWS:
            return bool((steps > 0).mean() >= 0.95 or never_falls(self.numbers(column)))
        is_first = column == self._numeric[0] and len(steps) >= 3
        return is_first and even_step(self.numbers(column), 0.0) is not None

    def time_column_of(self, column: int) -> int:
        """The nearest on the left, or else on the right. A count of rows serves if none does."""
        times = [axis for axis in self._axes if not self._counts_rows(axis)] or self._axes
        return max((axis for axis in times if axis < column), default=times[0])

    def _counts_rows(self, column: int) -> bool:
        is_named = is_time_heading(self.heading(column))
        return not is_named and bool((np.diff(self.numbers(column)) == 1).mean() > 0.5)

    def is_trace(self, *, is_cut: bool) -> bool:
        if not self._axes or self._axes == self._numeric:
            return False
        column = self.time_column_of(0)
        steps = np.diff(self.numbers(column))
        if self.stated_step or self.header.count("segmentsize"):
            return True
        if not len(steps) or (steps == 0).mean() > 0.05:
            return False
        is_in_seconds = float(np.median(steps)) < LONGEST_BARE_STEP
        is_named = is_time_heading(self.heading(column)) or self.header.time_unit is not None
        return is_cut or is_in_seconds or is_named

    def refuse_times(self, column: int | None) -> None:
        """For a plain table, of which the user picked this `column`, counted from 1, or all."""
        for axis in self._axes:
            if column in (None, axis + 1) and is_time_heading(self.heading(axis)):
                raise InputError(
                    f"{self.path}: column {axis + 1} never falls: it holds times, not samples. "
                    "Pick the samples with `column` (the first is 1). If they are one long "
                    "record, also give `period`, and `sample_interval` if the times are coarse."
                )

    @property
    def sample_columns(self) -> list[int]:
        return [column for column in self._numeric if column not in self._axes]

    def channel(self, choice: Choice) -> Channel:
        """With `transpose`, the first of the columns, which are all shots of one channel."""
        self._refuse_processed()
        columns = self.sample_columns
        if choice.transpose:
            return Channel(column=columns[0], volts=self._volts(columns[0]))
        are_many = len(columns) > _MOST_CHANNELS and choice.channel is None
        if are_many or (len(columns) > 1 and not self.header.headings):
            raise InputError(
                f"{self.path}: column {self._axes[0] + 1} rises steadily, like a time, beside "
                f"{len(columns)} others. If each of them is a shot, give `transpose=True`. If they "
                "are channels, pick one with `column` (the first is 1). If each row is a shot, "
                "remove the times."
            )
        names = [self._name(column) for column in columns]
        named = {
            name if names.count(name) == 1 else f"{name} (column {column + 1})": column
            for name, column in zip(names, columns, strict=True)
        }
        name, wanted = names[0], plain_name(choice.channel or "")
        is_named = len(names) > 1 or _SCOPE_CHANNEL.fullmatch(name) or plain_name(name) == wanted
        if is_named:
            plain = [each for each in named if not _PROCESSED.search(each)]
            name = choice.among(self.path, named if choice.channel or not plain else plain)
        if _PROCESSED.search(name):
            raise not_single_shots(self.path, f'a peak-detected or computed trace in "{name}"')
        column = named[name]
        settings: dict[str, str | float] = {}
        if _SCOPE_CHANNEL.fullmatch(name):
            settings["channel"] = plain_name(name)
        for setting, keys in _SETTINGS.items():
            if text := self.header.value(*keys, column=column):
                settings[setting] = to_float(text) if is_number(text) else text
        return Channel(
            column=column,
            name=name if is_named and name else None,
            volts=self._volts(column),
            settings=settings,
        )

    def _refuse_processed(self) -> None:
        mode = self.header.value("pointformat", "ptfmt", "acquisitionmode", "acquiremode")
        across = self.header.value("horizontalunits")
        is_against_time = not across or unit_of(across)
        axis = self.heading(self.time_column_of(0))
        if _PROCESSED.search(mode) or _PROCESSED.search(axis) or not is_against_time:
            raise not_single_shots(self.path, "an average, an envelope or a spectrum")

    def _name(self, column: int) -> str:
        heading = self.heading(column) or self.header.value("source")
        found = _IN_VOLTS.fullmatch(heading)
        return found[1] if found and found[1] else heading

    def _volts(self, column: int) -> float | None:
        heading = self.heading(column)
        for text in (heading, self.header.value("verticalunits", "yunits", column=column)):
            if found := _IN_VOLTS.fullmatch(text):
                prefix = found[2].lower().partition("v")[0]
                return {"": 1.0, "m": 1e-3, "milli": 1e-3}.get(prefix, 1e-6)
        return 1.0 if heading.lower() == "ampl" else None  # LeCroy's word for volts


def read_trace_head(path: Path, column: int | None) -> TraceHead | None:
    """None if the layout is unclear: the reader of plain tables then says why."""
    lines: list[str] = []
    filled = characters = 0
    with open_text(path) as file:
        while line := read_line(path, file):
            lines.append(line.removesuffix("\n"))
            if content_of(line):
                filled, characters = filled + 1, characters + len(line)
            is_long = characters > (_HEAD_CHARACTERS if filled > 2 * _FEWEST_ROWS else 2**22)
            is_enough = filled >= _HEAD_LINES or is_long
            if is_enough or len(lines) > _MOST_COMMENTS:
                break
    try:
        layout = detect_layout(path, lines, column, of_shots=False)
    except InputError:
        return None
    rows = (split(content_of(line), layout.separator) for line in lines[layout.first_line - 1 :])
    rows = (without_notes(cells, layout.kinds, layout.separator) for cells in rows)
    return TraceHead(
        path=path,
        layout=layout,
        header=read_header(lines, layout, layout.first_line),
        rows=[cells for cells in rows if kinds_of(cells) == layout.kinds],
    )
