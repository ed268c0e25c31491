"""Checks a whole run file against the schema, and its numbers against each other."""

import itertools
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import datetime

import h5py
import numpy as np

from tcspc_hd.hdf5_schemas._checkpoints import stored_checkpoints
from tcspc_hd.hdf5_schemas._schema import (
    DATASETS,
    GROUPS,
    KINDS,
    PARTS,
    SUMS,
    Array,
    group_of,
    passes_checksums,
)
from tcspc_hd.hdf5_schemas._stored_run import ContentError, StoredRun
from tcspc_hd.hdf5_schemas._structure import structure_problems


def validate(path: str | os.PathLike[str]) -> list[str]:
    """Check a run file's structure, checksums and consistency, a block at a time.

    A run that is still being written, or whose process was killed, is sound if all that it has
    committed is.

    Parameters
    ----------
    path : path
        The run file.

    Returns
    -------
    list of str
        One sentence for each problem; empty if the file is sound.

    Raises
    ------
    RunFileError
        If the file cannot be opened or is not HDF5 at all.

    Examples
    --------
    >>> import tcspc_hd
    >>> tcspc_hd.hdf5_schemas.validate("run.h5")
    []
    """
    try:
        with closing(StoredRun(path)) as run:
            return structure_problems(run) or list(_content_problems(run))
    except ContentError as error:
        return [error.problem]


def _content_problems(run: StoredRun) -> Iterator[str]:
    of_header = (_labels, _texts, _grid, _plan, _pulse_mode)
    for check in (*of_header, _slices, _raw_records, _events, _checkpoints):
        try:
            yield from check(run)
        except ContentError as error:
            yield error.problem


def _labels(run: StoredRun) -> Iterator[str]:
    sample_unit = run.value("grid/sample_unit")
    expected = {path: group["attributes"] for path, group in GROUPS.items()}
    for name in run.datasets:
        if (units := DATASETS[name].units_for(sample_unit)) is not None:
            expected[f"/entry/{name}"] = {"units": units}
    for path, attributes in expected.items():
        found = _attributes(run, run.find(path))
        for key, value in attributes.items():
            if found.get(key) != value:
                yield f"attribute {key} of {path} is {found.get(key)!r}, not {value!r}"


def _attributes(run: StoredRun, node: h5py.HLObject) -> dict[str, object]:
    def plain(value: Array) -> object:
        return (np.strings.decode(value, "utf-8") if value.dtype.kind == "S" else value).tolist()

    return run.attempt(
        f"an attribute of {node.name}",
        lambda: {key: plain(np.asarray(value)) for key, value in node.attrs.items()},
    )


def _texts(run: StoredRun) -> Iterator[str]:
    for name, spec in DATASETS.items():
        value = None if spec.grows else run.value(name)
        if spec.constant and value != spec.constant:
            yield f"{name} is {value!r}, not {spec.constant!r}"
    for name in ("start_time", "end_time") if run.value("ending") else ("start_time",):
        try:
            datetime.fromisoformat(run.value(name))
        except ValueError:
            yield f"{name} is not an ISO 8601 time"
    for name in ("settings/data", "instruments/data"):
        try:
            parsed = json.loads(run.value(name))
        except ValueError:
            parsed = None
        if not isinstance(parsed, dict):
            yield f"{name} is not a JSON object"


def _grid(run: StoredRun) -> Iterator[str]:
    for name in ("grid/time", "grid/weights", "grid/origin"):
        if not np.isfinite(run.value(name)).all():
            yield f"{name} is not finite"
    for name in ("grid/time", "grid/edges"):
        values = run.value(name)
        if not (values[1:] > values[:-1]).all():
            yield f"{name} does not increase"
    if run.value("grid/edges")[[0, -1]].tolist() != [-np.inf, np.inf]:
        yield "grid/edges does not run from -inf to +inf"
    for name in ("grid/bin_width", "grid/nominal_sigma"):
        if name in run.datasets and not 0 < run.value(name) < np.inf:
            yield f"{name} is not a positive number"
    if not 0 <= run.value("grid/lattice_step") < np.inf:
        yield "grid/lattice_step is neither 0 nor a positive number"


def _plan(run: StoredRun) -> Iterator[str]:
    for name in ("plan/vacuum_variance", "plan/planned_shots"):
        if name in run.datasets and not 0 < run.value(name) < np.inf:
            yield f"{name} is not a positive number"
    if run.value("plan/vacuum_source") == "variance" and "plan/vacuum_variance" not in run.datasets:
        yield "plan/vacuum_variance is missing, though it is the source of the vacuum"


def _pulse_mode(run: StoredRun) -> Iterator[str]:
    if run.has_pulse_mode() and not run.value("pulse/weights").any():
        yield "pulse/weights are all 0"


def _slices(run: StoredRun) -> Iterator[str]:
    # One line for each rule, however many slices break it.
    failures: dict[str, list[int]] = {}
    total = np.zeros(run.datasets["plot/counts"].shape, np.int64)
    for index, rows in enumerate(run.slice_rows(0, run.value("slices/committed"))):
        for problem in _slice_problems(rows):
            failures.setdefault(problem, []).append(index)
        if rows["signal/shots"]:
            total += rows["signal/counts"]
    for problem, (first, *others) in failures.items():
        yield f"slice {first}{f' and {len(others)} more' if others else ''}: {problem}"
    if run.value("ending") and not np.array_equal(total, run.value("plot/counts")):
        yield "plot/counts is not the sum of signal/counts"


def _slice_problems(rows: Mapping[str, Array]) -> Iterator[str]:
    if not passes_checksums(rows):
        yield "the checksum does not match"
    if not 0 <= rows["slices/start"] <= rows["slices/end"] < np.inf:
        yield "start and end are not in order"
    if rows.get("slices/missed_shots", 0) < 0:
        yield "missed_shots is negative"
    for kind in KINDS:
        if f"{kind}/counts" not in rows:
            continue
        counted = rows[f"{kind}/counts"].sum(axis=1, dtype=np.int64) + rows[f"{kind}/clipped"]
        if (counted != rows[f"{kind}/shots"]).any():
            yield f"{kind} counts and clipped do not add up to shots"
        pulse = f"{kind}/pulse"
        if f"{pulse}/counts" in rows and rows[f"{pulse}/counts"].sum() > rows[f"{pulse}/shots"]:
            yield f"{pulse} has more counts than shots"
    for part in PARTS:
        if not 0 <= rows.get(f"{part}/shots", 0) <= rows[f"{group_of(part)}/shots"]:
            yield f"{part} has more shots than its tally, or fewer than none"
    for name in itertools.chain(*SUMS.values()):
        if name in rows and rows[name].dtype.kind == "f" and not np.isfinite(rows[name]).all():
            yield f"{name} is not finite"


def _raw_records(run: StoredRun) -> Iterator[str]:
    for kind in KINDS:
        if f"{kind}/raw" in run.datasets and (run.column(f"{kind}/raw_count") < 0).any():
            yield f"{kind}/raw_count is negative"
        else:
            for _ in run.raw_batches(kind):  # reading them checks them
                pass


def _events(run: StoredRun) -> Iterator[str]:
    if not np.isfinite(run.column("events/time")).all():
        yield "events/time is not finite"
    for name in ("events/kind", "events/text"):
        run.column(name)


def _checkpoints(run: StoredRun) -> Iterator[str]:
    try:
        for _ in stored_checkpoints(run):  # reading them checks them
            pass
    except ContentError as error:
        yield f"{error.problem}; no measured data are in it, and analysis does without it"
