"""`tabulate`: many runs, one row each."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tcspc_hd._offline._analyze import analyze
from tcspc_hd._offline._fit import fit
from tcspc_hd._offline._g2 import g2
from tcspc_hd._offline._selection import AnyPath, Runs, paths_of
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import RunReader
from tcspc_hd._runs._run_data import file_name
from tcspc_hd._saving._safe_files import TABLE, check_output
from tcspc_hd._saving._tables import save_table
from tcspc_hd.errors import InputError

_FIT_COLUMNS = ("mean_lifetime_s", "mean_lifetime_error_s", "reduced_chi_square", "components")


def tabulate(
    runs: Runs,
    csv: AnyPath | None = None,
    *,
    components: int | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int], object] | None = None,
) -> list[dict[str, Any]]:
    """List runs, one row each: the bounds at the brightest bin, a tail fit and g2.

    Parameters
    ----------
    runs : path or list of paths
        Run files, or folders of them. Each is analysed with its own settings.
    csv : path, optional
        Where to save the table too.
    components : {1, 2, 3}, optional
        The number of exponentials in each fit. By default, as many as its data support.
    overwrite : bool
        Whether to replace a file that already exists.
    on_progress : callable, optional
        Called with the number of runs done, and the number in all.

    Returns
    -------
    list of dict
        One for each run, by column name. Names of times end in "_s", for seconds. What cannot be
        determined is None.

    Examples
    --------
    >>> import tcspc_hd
    >>> rows = tcspc_hd.tabulate(["run.h5"], "runs.csv")
    >>> rows[0]["file"], rows[0]["shots"]
    ('run.h5', 50000)
    """
    paths = paths_of(runs)
    if components not in (None, 1, 2, 3):
        raise InputError(f"components is {components!r}; give 1, 2 or 3, or leave it out.")
    if csv:
        check_output(Path(csv), TABLE, overwrite=overwrite)
    for path in paths:  # a wrong name is refused before the long part
        RunReader(path).close()
    rows = []
    for path in paths:
        row = _row(path, analyze(path), components)
        rows.append({name: None if _is_nan(value) else value for name, value in row.items()})
        if on_progress:
            on_progress(len(rows), len(paths))
    if csv:
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        save_table(columns, Path(csv), overwrite=overwrite)
    return rows


def _row(path: Path, result: Result, components: int | None) -> dict[str, Any]:
    peak, warnings = result.peak, list(result.warnings)
    row: dict[str, Any] = {
        "file": file_name(path),
        "sample": result.sample,
        "started": result._run_data.header.started.isoformat(timespec="seconds"),
        "simulated": result.simulated,
        "shots": result.shots,
        "vacuum_shots": result.vacuum_shots,
        "efficiency": result.efficiency,
        "confidence": result.settings.confidence,
        "peak_time_s": float(result.time[peak]),
        "peak_photons": float(result.mean_photons[peak]),
        "peak_photons_error": float(result.mean_photons_error[peak]),
    }
    for name, bounds in (("q1", result.q1), ("q2", result.q2)):
        row |= {f"{name}_{part}": float(values[peak]) for part, values in vars(bounds).items()}
    row |= dict.fromkeys([*_FIT_COLUMNS, "g2", "g2_error"])
    try:
        statistics = g2(result)
        row |= {"g2": statistics.value, "g2_error": statistics.error}
        warnings += statistics.warnings
        found = fit(result, components=components)
        warnings += found.warnings
        if (mean := found.mean_lifetime).determined:
            values = mean.value, mean.error, found.reduced_chi_square, len(found.lifetimes)
            row |= dict(zip(_FIT_COLUMNS, values, strict=True))
    except InputError:  # no shots, or too few time bins: the row's other columns show which
        pass
    return row | {"warnings": " ".join(dict.fromkeys(warning.code for warning in warnings))}


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
