"""Picks the samples among a file's arrays, and takes their times from what lies beside them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tcspc_hd._importing._axis import is_time_heading, start_and_step, unit_of
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._stated_times import agreed_step, stated_start, stated_step
from tcspc_hd.errors import InputError


class _TimeAxis(NamedTuple):
    length: int | None
    start: float
    step: float


def pick_array(
    path: Path,
    choice: Choice,
    noun: str,
    names: Collection[str],
    open_array: Callable[[str, Choice], Records],
    notes_of: Callable[[str], Mapping[str, float]],
) -> Records:
    """`notes_of` gives the single numbers that lie beside an array, by their names."""
    axes = {
        name: axis
        for name in names
        if len(names) > 1 and is_time_heading(last := name.rpartition("/")[2])
        if (axis := _time_axis(last, name, open_array))
    }
    offered = names if choice.channel else [name for name in names if name not in axes]
    name = choice.among(path, offered, noun)
    if name in axes:
        raise InputError(
            f'"{name}" in {path} rises steadily: it holds the times, not the samples. Leave out '
            "`channel`, or give it the name of the samples."
        )
    records = open_array(name, choice)
    notes = {key: repr(value) for key, value in notes_of(name).items()}
    is_one_record = records.samples == 1 or (choice.is_cut and choice.column is not None)
    length = records.shots if is_one_record else records.samples
    steps = {"the first column": records.sample_interval} if records.sample_interval else {}
    start = records.start_time if steps else stated_start(notes)
    if step := stated_step(path, notes):
        steps["the stated step"] = step
    for key, axis in axes.items():
        # The times of a list of quadratures are those of its shots, until it is cut.
        is_of_samples = axis.length == length and (choice.is_cut or not is_one_record)
        if is_of_samples and name.startswith(key.rpartition("/")[0]):
            steps[key], start = axis.step, axis.start
    if not steps:
        return records
    has_start = choice.is_cut or not is_one_record
    return replace(
        records, sample_interval=agreed_step(path, steps), start_time=start if has_start else None
    )


def _time_axis(
    heading: str, name: str, open_array: Callable[[str, Choice], Records]
) -> _TimeAxis | None:
    try:
        records = open_array(name, Choice(column=1))
        if 1 not in (records.samples, records.shots):
            return None
        stored = next(records.stream())
    except InputError:  # it is no plain array, and is refused only if it is picked
        return None
    found = start_and_step(stored, unit_of(heading))
    return _TimeAxis(records.samples * (records.shots or 1), *found) if found else None
