"""From what a user names (files, slices, another run's vacuum) to the shots."""

import os
import re
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

from tcspc_hd._input._file_kinds import holds_results
from tcspc_hd._input._wildcards import natural_order, with_wildcards
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import RunReader
from tcspc_hd._runs._compatibility import check_mergeable
from tcspc_hd._runs._run_data import ALL_SLICES, RunData, SliceRange
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis._proof._calibrated_run import missing_data
from tcspc_hd.errors import InputError

AnyPath = str | os.PathLike[str]
Runs = AnyPath | Iterable[AnyPath]
Slices = str | SliceRange | Iterable[SliceRange]


def select(
    runs: Runs, slices: Slices | None = None, vacuum: AnyPath | None = None, **options: object
) -> RunData:
    """`options` are keys of the analysis settings; None leaves what the first run ended with."""
    given = {name: value for name, value in options.items() if value is not None}
    AnalysisSettings.from_dict(given)  # mistakes are refused before a long file is read
    paths, ranges = paths_of(runs), parse_slices(slices)
    if len(paths) > 1:
        if ranges != ALL_SLICES or vacuum:
            raise InputError(
                "Merged runs are taken whole, each with its own vacuum. Choose slices, or another "
                "run's vacuum, for one run at a time."
            )
        headers = []
        for path in paths:
            with RunReader(path) as run:
                headers.append((path, run.header))
        check_mergeable(headers)
    is_own = vacuum and Path(vacuum).resolve() == paths[0].resolve()
    lender = SavedRun(vacuum) if vacuum and not is_own else None
    saved = [SavedRun(path, ranges, lender) for path in paths]
    for each in saved if len(saved) > 1 else ():
        if reason := missing_data(each.ledger):
            raise InputError(f"{each.path} has {reason}. Leave it out.")
    settings = [each.settings.replace(**given) for each in saved]
    sources = (each.source(own.efficiency) for each, own in zip(saved, settings, strict=True))
    return RunData(tuple(sources), settings[0])


def run_data_of(source: Runs | Result | RunData, **choices: Any) -> RunData:
    """`choices` are the options of `select`."""
    if not isinstance(source, Result | RunData):
        return select(source, **choices)
    if given := [option for option, value in choices.items() if value is not None]:
        raise InputError(f"A Result has its {' and '.join(given)} already; tell `analyze` instead.")
    return source._run_data if isinstance(source, Result) else source


def paths_of(runs: Any, wanted: str = "the path of a run file, or a list of them") -> list[Path]:
    names = [*runs] if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"Give {wanted}.")
    matches = (match for name in names for match in with_wildcards(Path(name)))
    return [run for match in matches for run in (_runs_in(match) if match.is_dir() else [match])]


def _runs_in(folder: Path) -> list[Path]:
    files = sorted(
        (file for file in folder.glob("*.h5") if not holds_results(file)), key=natural_order
    )
    if not files:
        raise InputError(f"The folder {folder} has no .h5 run files. Name the one that holds them.")
    return files


def parse_slices(slices: Any) -> tuple[SliceRange, ...]:
    if slices is None:
        return ALL_SLICES
    if isinstance(slices, slice | range) and slices.step in (None, 1):
        slices = slices.start, slices.stop
    if isinstance(slices, str):
        pattern = r"\s*([0-9]{0,12})\s*:\s*([0-9]{0,12})\s*"
        found = [re.fullmatch(pattern, part) for part in slices.split(",")]
        ranges: list[Any] = [m and (int(m[1] or 0), int(m[2]) if m[2] else None) for m in found]
    else:
        ranges = [*slices] if isinstance(slices, Iterable) else []
        ranges = [ranges] if _is_range(ranges) else ranges
    if not ranges or not all(map(_is_range, ranges)):
        raise InputError(
            f"The slices are given as {slices!r}. Give a range such as 10:200, 10: for the rest, "
            "or several, such as :40,55: to leave out 40 to 54."
        )
    return tuple((int(start or 0), None if stop is None else int(stop)) for start, stop in ranges)


def _is_range(pair: object) -> bool:
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    return is_pair and all(end is None or isinstance(end, Integral) for end in pair)  # type: ignore[attr-defined]
