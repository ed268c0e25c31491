import json
import shutil
from datetime import UTC, datetime
from importlib import resources

import h5py
import numpy as np
import pytest

from tcspc_hd._runfile import RunHeader, RunReader, RunWriter
from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._accumulation._pulse_sums import PulseSums
from tcspc_hd.analysis._accumulation._tally import Grid, PulseMode, Slice, Tally
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas import validate


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Three slices of 2 bins and 4 cells, with every optional dataset."""
    header = RunHeader(
        sample="dye",
        notes="",
        started=datetime(2026, 1, 1, tzinfo=UTC),
        software_version="0.1.0",
        settings={},
        instruments={},
        simulated=True,
        time=np.array([0, 5e-9]),
        bin_width=5e-9,
        grid=Grid(np.ones(1), np.zeros(2), np.array([-np.inf, -1, 0, 1, np.inf]), 0.0, 1.0, 1),
        sample_unit="code",
        volts_per_unit=1.0,
        volts_at_zero=0.0,
        vacuum_source="variance",
        vacuum_bins=2,
        vacuum_variance=1.0,
        planned_shots=15,
        fixed_shots=True,
        truth=np.ones((2, 1)),
        keeps_pulse=True,
    )
    covariance = CovarianceSums(4, np.ones(2), np.ones(3))
    parts = covariance, PulseSums(5, np.ones(4, int), 1.0, 1.0, 1.0)
    tally = Tally(5, np.ones((2, 4), int), np.ones(2, int), *np.ones((3, 2)), 1.0, 1.0, *parts)
    mode = PulseMode(
        weights=np.ones(2),
        grid=Grid(np.ones(2), np.zeros(1), header.grid.edges, 0.0, 1.0),
        source="given",
        learning_shots=0,
        learning_vacuum_shots=0,
        earlier_vacuum=np.zeros(4),
    )
    path = tmp_path_factory.mktemp("original") / "run.h5"
    with RunWriter(path, header, raw=(2, np.dtype("i1"))) as writer:
        for index in range(3):
            writer.append_raw("signal", np.ones((5, 2), "i1"))
            writer.commit(Slice(index, index + 1, tally, tally, Tally.empty(2, 4), True, mode))
        writer.log(1.0, "note", "hello")
        writer.finish("shots")
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "run.h5")


def put(name, index, value):
    def spoil(entry):
        entry[name][index] = value

    return spoil


def swap(name, data):
    def spoil(entry):
        attributes = dict(entry.pop(name).attrs)
        entry.create_dataset(name, data=data).attrs.update(attributes)

    return spoil


def text(name, content):
    return swap(name, np.bytes_(content))


def remove(name):
    return lambda entry: entry.pop(name)


def label(name, key, value):
    return lambda entry: entry[name].attrs.create(key, value)


SPOILERS = {
    "signal/covariance has only some of its datasets": lambda e: e.pop("signal/covariance/sum"),
    "the size that grid/covariance_span gives it": swap("grid/covariance_span", 2),
    "vacuum/covariance has more shots than its tally": put("vacuum/covariance/shots", 1, 6),
    "signal/covariance/products is not finite": put("signal/covariance/products", 0, np.inf),
    "checkpoints has fewer rows than were committed": swap("checkpoints_committed", 9),
    "not a tcspc-hd run file": lambda entry: entry.file.attrs.pop("tcspc_hd_format"),
    "upgrade tcspc-hd": label("/", "tcspc_hd_format", 2),
    "no format version": label("/", "tcspc_hd_format", "one"),
    "vacuum/sum is missing": remove("vacuum/sum"),
    "events/time is missing": remove("events"),
    "signal has only some of raw": remove("signal/raw_count"),
    "grid/time has type float32": swap("grid/time", np.zeros(2, "f4")),
    "sample/name has type int64": swap("sample/name", 1),
    "grid/lattice_step has shape (1,)": swap("grid/lattice_step", [0.0]),
    "grid/origin has 3 along bin, not 2": swap("grid/origin", np.zeros(3)),
    "3 edges for 4 cells": swap("grid/edges", [-np.inf, 0, np.inf]),
    "vacuum has more time bins": lambda entry: [
        swap(f"vacuum/{name}", np.repeat(dataset, 2, axis=1))(entry)
        for name, dataset in list(entry["vacuum"].items())
        if isinstance(dataset, h5py.Dataset) and dataset.ndim > 1 and name != "raw"
    ],
    "slices/committed is negative": put("slices/committed", (), -1),
    "has 3 rows, but 4 are committed": put("slices/committed", (), 4),
    "has 1 rows, but 2 are committed": put("events/committed", (), 2),
    "ending is 'bored'": put("ending", (), b"bored"),
    "plan/vacuum_source is 'guess'": text("plan/vacuum_source", b"guess"),
    "attribute NX_class of /entry is 'NXdata'": label(".", "NX_class", "NXdata"),
    "attribute units of /entry/grid/time is 'ns'": label("grid/time", "units", "ns"),
    "program_name is 'other'": text("program_name", b"other"),
    "notes/data is unreadable": text("notes/data", b"\xff"),
    "start_time is not an ISO": text("start_time", b"noon"),
    "end_time is not an ISO": put("end_time", (), b""),
    "settings/data is not a JSON object": text("settings/data", b"{"),
    "instruments/data is not a JSON object": text("instruments/data", b"[]"),
    "grid/weights is not finite": put("grid/weights", 0, np.nan),
    "grid/time does not increase": put("grid/time", 1, 0),
    "grid/edges does not increase": put("grid/edges", 2, 1),
    "from -inf to +inf": put("grid/edges", 0, -2),
    "grid/nominal_sigma is not a positive": put("grid/nominal_sigma", (), 0),
    "grid/lattice_step is neither": put("grid/lattice_step", (), -1),
    "plan/planned_shots is not a positive": put("plan/planned_shots", (), 0),
    "plan/vacuum_variance is missing": remove("plan/vacuum_variance"),
    "slice 1: the checksum does not match": put("signal/sum", (1, 0), 2),
    "slice 1: missed_shots is negative": put("slices/missed_shots", 1, -1),
    "slice 2: start and end": put("slices/end", 2, 0),
    "slice 2: signal counts and clipped": put("signal/counts", (2, 1, 3), 0),
    "slice 0 and 2 more: vacuum counts and clipped": put("vacuum/clipped", ..., 0),
    "slice 0: vacuum/sum_squares is not finite": put("vacuum/sum_squares", 0, np.inf),
    "plot/counts is not the sum": put("plot/counts", (0, 0), 0),
    "signal/raw_count is negative": put("signal/raw_count", 0, -1),
    "signal/raw has fewer rows": put("signal/raw_count", 2, 6),
    "signal/raw fails its checksum in slice 1": put("signal/raw", (7, 0), 0),
    "events/time is not finite": put("events/time", 0, np.nan),
}


def test_sound_file(original):
    assert validate(original) == []


@pytest.mark.parametrize("expected", SPOILERS)
def test_each_rule(path, expected):
    with h5py.File(path, "r+") as file:
        SPOILERS[expected](file["entry"])
    assert expected in "\n".join(validate(path))


def test_additions_and_uncommitted_rows_are_ignored(path):
    with h5py.File(path, "r+") as file:
        file["entry/results/lifetime"] = 1e-7
        file["entry/slices/missed"] = [0, 0, 1]
        file["entry"].attrs["operator"] = "Ada"
        file["entry/signal/counts"].resize(4, axis=0)
        file["entry/signal/counts"][3] = 9
    assert validate(path) == []
    with RunReader(path) as run:
        assert len(list(run.slices())) == 3


def test_file_cut_short(path):
    path.write_bytes(path.read_bytes()[:-1])
    assert "cut short" in validate(path)[0]


def test_no_hdf5_file(path):
    path.write_text("hello")
    with pytest.raises(RunFileError, match="not an HDF5 file"):
        validate(path)


def test_schema_and_file_name_the_same_things(original):
    source = resources.files("tcspc_hd.hdf5_schemas") / "format-1.json"
    schema = json.loads(source.read_bytes())
    with h5py.File(original) as file:
        names = {"/"}
        file.visit(lambda name: names.add(f"/{name}"))
    groups, datasets = {*schema["groups"], *schema["optional_groups"]}, schema["datasets"]
    for kind in ("signal", "vacuum", "dark"):
        for name, part in schema["parts"].items():
            groups.add(f"/entry/{kind}/{name}")
            datasets |= {f"/entry/{kind}/{name}/{n}": d for n, d in part["datasets"].items()}
    assert names == {*groups, *datasets}
    used = {name for dataset in datasets.values() for name in dataset["dimensions"]}
    assert used == {*schema["fixed_dimensions"], *schema["growing_dimensions"]}


def test_checksum_of_format_1_never_changes(original):
    with h5py.File(original) as file:
        assert file["entry/slices/checksum"][0] == 0x966F6BE4
