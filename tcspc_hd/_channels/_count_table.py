"""Reads a table of settings and counts: one row for each outcome at each setting."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from tcspc_hd._importing._text_formats._columns import Columns, read_columns
from tcspc_hd._input._text_files import excerpt
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._channels._bounds import MOST_MODES, MOST_PROBABILITIES
from tcspc_hd.errors import InputError

FINEST_ROUNDING = 1e-14
_BY_MODE = ("intensity", "transmission", "click", "x_from")
_SPELLINGS = {
    **{name.replace("_", ""): name for name in (*_BY_MODE, "basis", "bit")},
    **dict.fromkeys(["count", "counts"], "count"),
    **dict.fromkeys(["probability", "probabilities"], "probability"),
    **{name: name for name in ("clicks", "trials")},
}

Name = tuple[str, int]
"""What a column holds, and of which mode, counting from 1."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CountTable:
    path: Path
    values: Floats
    """With an axis for each label column, then the sources' and detectors' as `channel_bounds`."""
    rounding: Floats | None
    """Of each value, if they are probabilities and not counts."""
    intensities: list[Floats]
    transmissions: list[Floats | None]
    """By output mode; None where it has a homodyne detector."""
    edges: list[Floats | None]


def read_counts(path: Path, labels: Mapping[str, Sequence[str]] | None = None) -> CountTable:
    """`labels` are further columns that it must have, with the words that they may hold."""
    labels, table = labels or {}, read_columns(path)
    found = _named_columns(table, labels)
    columns = {
        name: _labelled(table, index, labels[name[0]])
        if name[0] in labels
        else table.numbers(index)
        for name, index in found.items()
    }
    lines = np.array(table.lines)
    for name, values in columns.items():
        if name[0] == "transmission" and (strays := (values < 0) | (values > 1)).any():
            raise InputError(
                f"{path}, line {lines[strays][0]}: give the transmission as a fraction, such as "
                "0.5 for 50 % or for 3 dB."
            )
    if ("clicks", 1) in columns:
        columns, lines = _as_outcomes(path, columns, lines)
    inputs, outputs = (
        _modes(path, columns, kinds) for kinds in (["intensity"], ["click", "x_from"])
    )
    kinds = ["click" if ("click", mode) in columns else "x_from" for mode in outputs]
    settings = [(label, 1) for label in labels] + [("intensity", mode) for mode in inputs]
    settings += [("transmission", mode) for mode in outputs if ("click", mode) in columns]
    outcomes = list(zip(kinds, outputs, strict=True))
    value = ("probability", 1) if ("probability", 1) in columns else ("count", 1)
    if {*settings, *outcomes, value} != set(columns):
        raise _wrong_columns(path, sorted({*settings, *outcomes, value} ^ set(columns))[0], columns)

    levels = {name: np.unique(columns[name]) for name in [*settings, *outcomes]}
    levels |= {name: np.arange(2.0) for name in outcomes if name[0] == "click"}
    levels |= {(label, 1): np.arange(1.0 * len(words)) for label, words in labels.items()}
    places, shape = _places(path, columns, levels, lines, len(outcomes))
    values, rounding = np.zeros((2, math.prod(shape)))
    values[places] = columns[value]
    if value[0] == "probability":
        rounding[places] = _rounding([row[found[value]] for row in table.cells])
    elif (fractions := columns[value] % 1 != 0).any():
        raise InputError(
            f"{path}, line {lines[fractions][0]}: a count must be a whole number of trials, not a "
            "rate. If these are exact probabilities, head the column `probability`."
        )
    return CountTable(
        path=path,
        values=values.reshape(shape),
        rounding=rounding.reshape(shape) if value[0] == "probability" else None,
        intensities=[levels["intensity", mode] for mode in inputs],
        transmissions=[levels.get(("transmission", mode)) for mode in outputs],
        edges=[_edges(levels.get(("x_from", mode))) for mode in outputs],
    )


def _named_columns(table: Columns, labels: Mapping[str, object]) -> dict[Name, int]:
    known = ", ".join([*labels, *_BY_MODE, "and count or probability (or clicks and trials)"])
    if not table.headings:
        raise InputError(f"{table.path} has no row of headings. Name its columns: {known}.")
    found: dict[Name, int] = {}
    for index, heading in enumerate(table.headings):
        match = re.fullmatch(r"([a-z]+)(\d{0,3})", re.sub(r"[\s_#-]", "", heading.lower()))
        kind = _SPELLINGS.get(match[1]) if match else None
        if kind in ("basis", "bit") and kind not in labels:
            raise InputError(
                f"{table.path} has a column {kind}, so it is a table for `tcspc-hd qkd`."
            )
        if not kind and table.holds_remarks(index):
            continue
        if not (match and kind):
            raise InputError(
                f"{table.path}: the heading {excerpt(heading)!r} is unknown. The columns are "
                f"{known}; with several modes, number them, as in intensity1 and intensity2."
            )
        if (name := (kind, int(match[2] or 1))) in found:
            raise InputError(f"{table.path} has two columns for {_title(name)}. Number each mode.")
        if not any(row[index] for row in table.cells):
            raise InputError(f"{table.path}: the column {_title(name)} is empty. Fill it in.")
        found[name] = index
    return found


def _labelled(table: Columns, index: int, words: Sequence[str]) -> Floats:
    # A spreadsheet may write the bit 1 as 1.0.
    cells = [re.sub(r"(?<=\d)[.,]0*$", "", row[index].upper()) for row in table.cells]
    for line, row, cell in zip(table.lines, table.cells, cells, strict=True):
        if cell not in words:
            raise InputError(
                f"{table.path}, line {line}: {excerpt(row[index])!r} is not one of "
                f"{', '.join(words)}. Correct it."
            )
    return np.array([words.index(cell) for cell in cells], float)


def _as_outcomes(
    path: Path, columns: dict[Name, Floats], lines: Ints
) -> tuple[dict[Name, Floats], Ints]:
    """For one threshold detector, `clicks` and `trials` stand for two rows."""
    if ("trials", 1) not in columns or {kind for kind, _ in columns} & {
        "click",
        "count",
        "probability",
    }:
        raise InputError(f"{path}: `clicks` goes with `trials`, in place of `click` and `count`.")
    clicks, trials = columns.pop(("clicks", 1)), columns.pop(("trials", 1))
    if (excess := clicks > trials).any():
        raise InputError(
            f"{path}, line {lines[excess][0]} has more clicks than trials. Correct it."
        )
    doubled = {name: np.tile(values, 2) for name, values in columns.items()}
    doubled["click", 1] = np.arange(2.0).repeat(len(lines))
    doubled["count", 1] = np.append(trials - clicks, clicks)
    return doubled, np.tile(lines, 2)


def _modes(path: Path, columns: Mapping[Name, Floats], kinds: list[str]) -> range:
    numbers = {mode for kind, mode in columns if kind in kinds}
    if not numbers:
        raise _wrong_columns(path, (kinds[0], 1), columns)
    if len(numbers) > MOST_MODES:
        raise InputError(f"{path} has {len(numbers)} modes on one side; the limit is {MOST_MODES}.")
    if numbers != set(range(1, len(numbers) + 1)):
        raise InputError(f"{path}: number the modes of `{kinds[0]}` from 1 with none left out.")
    return range(1, len(numbers) + 1)


def _wrong_columns(path: Path, name: Name, columns: Mapping[Name, Floats]) -> InputError:
    if name in columns:
        return InputError(
            f"{path}: the column {_title(name)} does not go with the others. Remove it."
        )
    return InputError(
        f"{path} lacks the column {_title(name)}. Add it; docs/channels.md has examples."
    )


def _places(
    path: Path,
    columns: Mapping[Name, Floats],
    levels: Mapping[Name, Floats],
    lines: Ints,
    outcome_axes: int,
) -> tuple[Ints, tuple[int, ...]]:
    """Where each row goes in the flattened array, and that array's shape."""
    shape = tuple(map(len, levels.values()))
    if math.prod(shape) > MOST_PROBABILITIES:
        raise InputError(
            f"{path} makes {math.prod(shape):,} combinations of settings and outcomes, and the "
            f"limit is {MOST_PROBABILITIES:,}. Write each setting with the same digits in all rows."
        )
    for name, values in levels.items():
        if (strays := ~np.isin(columns[name], values)).any():
            raise InputError(f"{path}, line {lines[strays][0]}: {_title(name)} must be 0 or 1.")
    indices = [np.searchsorted(values, columns[name]) for name, values in levels.items()]
    places = np.asarray(np.ravel_multi_index(indices, shape))
    rows = np.bincount(places, minlength=math.prod(shape))
    if rows.max() > 1:
        first, second = lines[places == places[rows[places].argmax()]][:2]
        raise InputError(
            f"{path}: lines {first} and {second} repeat the same settings. Add their counts "
            "together, or remove one."
        )
    outcomes = math.prod(shape[-outcome_axes:])
    if (partial := rows.reshape(-1, outcomes).sum(axis=1)[places // outcomes] < outcomes).any():
        raise InputError(
            f"{path}: the settings of line {lines[partial][0]} lack some of their {outcomes} "
            "outcomes. List every one: that of no click too, and those that never happened with 0."
        )
    return places, shape


def _rounding(cells: list[str]) -> Floats:
    """Half of each one's last digit. A plain 0 or 1 is as precise as the others suggest."""
    numbers = [Decimal(cell.replace(",", ".").replace("−", "-")) for cell in cells]
    digits = max(len(number.as_tuple().digits) for number in numbers)
    finest = min(int(number.as_tuple().exponent) for number in numbers)
    plain = {Decimal(0): finest, Decimal(1): max(1 - digits, finest)}
    last = [plain.get(number, int(number.as_tuple().exponent)) for number in numbers]
    return np.asarray(0.5 * 10.0 ** np.clip(last, -300, 0) + FINEST_ROUNDING)


def _edges(starts: Floats | None) -> Floats | None:
    if starts is None:
        return None
    return np.concatenate([[-np.inf if starts[0] < 0 else starts[0]], starts[1:], [np.inf]])


def _title(name: Name) -> str:
    return f"`{name[0]}{name[1] if name[1] > 1 else ''}`"
