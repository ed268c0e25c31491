"""Run as a script, this file is the writer process that the tests watch and kill."""

import dataclasses
import errno
import itertools
import json
import os
import pickle
import random
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta, timezone
from types import SimpleNamespace
from typing import get_args

import h5py
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tcspc_hd._runfile import (
    Ending,
    RunHeader,
    RunReader,
    RunWriter,
    _layout,
    _recovery,
    _swmr_file,
    _writer_lock,
    check_destination,
    describe,
    recover,
)
from tcspc_hd.analysis._accumulation._tally import Grid, Slice, Tally, VacuumSource
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas import validate

BINS, CELLS = 6, 150
RAW = (12, np.dtype(np.int16))


def make_header(bins=BINS, cells=CELLS, **changes):
    edges = np.r_[-np.inf, np.arange(cells - 1) - cells // 2 + 0.5, np.inf]
    header = RunHeader(
        sample="Er:YAG, 5 µm",
        notes="two\nlines",
        started=datetime(2026, 3, 1, 12, 0, 0, 123456, timezone(timedelta(hours=8))),
        software_version="0.1.0",
        settings={"run": {"shots": 1000, "duration": None, "period": 1e-6}},
        instruments={"digitiser": {"identity": "KEYSIGHT,DSOS254A"}},
        simulated=True,
        time=np.arange(bins) * 5e-9,
        bin_width=5e-9,
        grid=Grid(np.ones(2), np.linspace(-1, 1, bins), edges, 1.0, 9.3),
        sample_unit="code",
        volts_per_unit=1e-3,
        volts_at_zero=0.0,
        vacuum_source="shutter",
        vacuum_bins=bins,
        vacuum_variance=None,
        planned_shots=1000,
        fixed_shots=False,
        truth=np.full((bins, 3), 1 / 3),
    )
    return dataclasses.replace(header, **changes)


def make_tally(rng, shots, bins, cells):
    if not shots:
        return Tally.empty(bins, cells)
    chances = np.zeros(cells + 1)
    chances[rng.integers(cells + 1, size=3)] = 1
    drawn = rng.multinomial(shots, chances / chances.sum(), bins)
    sums = rng.normal(size=(3, bins)) * rng.integers(2, size=(3, 1))  # some rows of +0 and -0
    return Tally(shots, drawn[:, :-1], drawn[:, -1], *sums, rng.random(), rng.random())


def make_slice(index, shots=None, bins=BINS, cells=CELLS, vacuum_bins=BINS):
    rng = np.random.default_rng(index)
    signal, vacuum, dark = shots or (100 + index, 50 * (index % 2), 7 * (index == 0))
    return Slice(
        start=index / 3,
        end=(index + 1) / 3,
        signal=make_tally(rng, signal, bins, cells),
        vacuum=make_tally(rng, vacuum, vacuum_bins, cells),
        dark=make_tally(rng, dark, bins, cells),
        closes_cycle=bool(index % 2),
    )


def make_records(index):
    return np.random.default_rng(index).integers(-999, 999, (3, RAW[0]), np.int16)


def write_slices(writer, indices):
    for index in indices:
        writer.append_raw("signal", make_records(index))
        writer.commit(make_slice(index))


def exact(value):
    """A form of `value` that is equal only if every bit and type is."""
    if dataclasses.is_dataclass(value):
        return {name: exact(item) for name, item in vars(value).items()}
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return repr(value)


def assert_holds_what_was_written(run):
    indices = range(run.slice_count)
    assert [exact(s) for s in run.slices()] == [exact(make_slice(i)) for i in indices]
    assert [exact(r) for r in run.raw("signal")] == [exact(make_records(i)) for i in indices]


def read_everything(path):
    with RunReader(path) as run:
        return exact(run.header), [exact(s) for s in run.slices()], [*map(exact, run.raw("signal"))]


def flip_bit(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mesure é 光.h5"


@pytest.fixture
def writer(path):
    with RunWriter(path, make_header(), raw=RAW) as writer:
        yield writer


@pytest.fixture
def finished(path, writer):
    write_slices(writer, range(5))
    writer.log(0.5, "warning", "clipping")
    writer.finish("shots")
    return path


@pytest.fixture
def unclosed(path, writer):
    """What a kill would leave."""
    write_slices(writer, range(5))
    return shutil.copy(path, path.with_name("unclosed.h5"))


any_text = st.text(st.characters(exclude_categories=()), max_size=20)


class TestRoundTrip:
    @settings(max_examples=15)
    @given(
        bins=st.integers(1, 9),
        cells=st.integers(2, 200),
        text=any_text,
        shots=st.lists(st.tuples(*[st.sampled_from([0, 1, 300, 2**31 - 1])] * 3), max_size=4),
    )
    @example(bins=1, cells=2, text="\0a\ud83d\ude00\udc80 \0", shots=[(2**31 - 1, 0, 1)])
    @example(bins=3, cells=65, text="long 光" * 20_000, shots=[])
    def test_is_exact(self, tmp_path_factory, bins, cells, text, shots):
        path = tmp_path_factory.mktemp("run") / "run.h5"
        vacuum_bins = (bins + 1) // 2
        header = make_header(
            bins, cells, vacuum_bins=vacuum_bins, sample=text, notes=text, settings={text: [text]}
        )
        slices = [make_slice(i, n, bins, cells, vacuum_bins) for i, n in enumerate(shots)]
        with RunWriter(path, header) as writer:
            for slice_ in slices:
                writer.commit(slice_)
            writer.finish("stopped")
        with RunReader(path) as run:
            assert exact(run.header) == exact(header)
            assert [exact(s) for s in run.slices()] == [exact(s) for s in slices]
            assert run.shots("vacuum") == sum(s.vacuum.shots for s in slices)
            assert list(run.raw("signal")) == []
        assert validate(path) == []

    @pytest.mark.parametrize("vacuum_bins", [0, 1])
    def test_import_without_a_time_axis(self, path, vacuum_bins):
        absent = ["bin_width", "volts_per_unit", "volts_at_zero", "planned_shots", "truth"]
        header = make_header(
            bins=1,
            sample_unit="",
            vacuum_source="variance",
            vacuum_variance=0.5,
            vacuum_bins=vacuum_bins,
            **dict.fromkeys(absent),
        )
        slice_ = make_slice(0, (9, 0, 0), bins=1, vacuum_bins=vacuum_bins)
        with RunWriter(path, header) as writer:
            writer.commit(slice_)
            writer.finish("imported")
        assert read_everything(path) == (exact(header), [exact(slice_)], [])
        assert validate(path) == []

    def test_schema_has_the_words_of_the_code(self, checkout):
        schema = json.loads((checkout / "hdf5_schemas" / "format-1.json").read_bytes())["datasets"]
        assert schema["/entry/ending"]["values"] == ["", *get_args(Ending)]
        assert schema["/entry/plan/vacuum_source"]["values"] == [*get_args(VacuumSource)]

    @pytest.mark.parametrize(("start", "stop"), [(1, 4), (3, None), (2, 99), (4, 2), (-2, None)])
    def test_range_of_slices_across_blocks(self, finished, monkeypatch, start, stop):
        monkeypatch.setattr("tcspc_hd.hdf5_schemas._stored_run._BLOCK_BYTES", 8 * BINS * CELLS)
        with RunReader(finished) as run:
            read = [exact(s) for s in run.slices(start, stop)]
        assert read == [exact(make_slice(i)) for i in range(5)[start:stop]]

    def test_raw_records_count_once_committed(self, path, writer, monkeypatch):
        monkeypatch.setattr("tcspc_hd.hdf5_schemas._stored_run._BLOCK_BYTES", 100)
        records = np.arange(50 * RAW[0]).reshape(50, -1).astype(">i2")
        writer.append_raw("vacuum", records[:7])
        writer.append_raw("vacuum", records[7:7])
        writer.append_raw("vacuum", np.asfortranarray(records[7:30]))
        writer.commit(make_slice(0))
        writer.commit(make_slice(1))
        writer.append_raw("vacuum", records[30:40])
        writer.commit(make_slice(2))
        writer.append_raw("vacuum", records[40:])
        writer.finish("stopped")
        with RunReader(path) as run:
            assert np.array_equal(np.concatenate(list(run.raw("vacuum"))), records[:40])
        assert validate(path) == []

    def test_long_messages_are_cut_between_characters(self, path, writer):
        writer.log(1.5, "fault", "光" * 1000)
        writer.log(2.0, "", "bad name \udc80")
        writer.finish("failed", "光" * 1000)
        with RunReader(path) as run:
            assert run.events == [(1.5, "fault", "光" * 333), (2.0, "", r"bad name \udc80")]
            assert run.ending_detail == "光" * 666

    def test_describe(self, finished):
        summary = json.loads(json.dumps(describe(finished), allow_nan=False))
        assert summary["shots"] == {"signal": 510, "vacuum": 100, "dark": 7}
        assert (summary["slices"], summary["duration_s"], summary["ending"]) == (5, 5 / 3, "shots")
        assert summary["events"] == [{"time_s": 0.5, "kind": "warning", "text": "clipping"}]
        assert summary["raw_kept"]
        assert summary["settings"] == make_header().settings
        assert datetime.fromisoformat(summary["ended"]) <= datetime.now(UTC)

    def test_examples_of_the_manual(self, finished, checkout, monkeypatch):
        manual = (checkout / "docs" / "file-format.md").read_text(encoding="utf-8")
        monkeypatch.chdir(finished.parent)
        finished.rename("run.h5")
        names = {}
        for code in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
            exec(code, names)
        assert np.array_equal(names["counts"], sum(make_slice(i).signal.counts for i in range(5)))
        assert names["settings"] == make_header().settings
        assert names["problems"] == []

    def test_viewers_find_the_default_plot(self, finished):
        with h5py.File(finished) as file:
            entry = file[file.attrs["default"]]
            plot = entry[entry.attrs["default"]]
            image = plot[plot.attrs["signal"]]
            assert image.shape == tuple(len(plot[axis]) for axis in plot.attrs["axes"])
            assert np.array_equal(image, entry["signal/counts"][:].sum(axis=0))
            assert np.allclose(np.diff(plot["value"]), 1)
            assert entry["signal/sum_squares"].attrs["units"] == b"code^2"

    def test_tallies_without_shots_take_no_space(self, path, writer):
        writer.commit(make_slice(0, (10, 0, 0)))
        writer.finish("shots")
        with h5py.File(path) as file:
            for name in ("counts", "clipped", "sum"):
                assert file["entry/dark"][name].id.get_storage_size() == 0


class TestCreation:
    @pytest.mark.parametrize(
        ("name", "message"),
        [("old.h5", "already exists"), (".", "is a folder"), ("no/run.h5", "does not exist")],
    )
    def test_bad_destination(self, tmp_path, name, message):
        (tmp_path / "old.h5").write_text("precious")
        with pytest.raises(RunFileError, match=message):
            check_destination(tmp_path / name, overwrite=False)
        with pytest.raises(RunFileError, match=message):
            RunWriter(tmp_path / name, make_header())
        assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]

    def test_check_leaves_nothing(self, path):
        check_destination(path, overwrite=False)
        assert list(path.parent.iterdir()) == []

    def test_unwritable_folder(self, path, monkeypatch):
        def refuse(*args, **kwargs):
            raise PermissionError(errno.EACCES, "no")

        monkeypatch.setattr(type(path), "touch", refuse)
        with pytest.raises(RunFileError, match=r"Permission denied.*Choose a folder"):
            check_destination(path, overwrite=False)

    @pytest.mark.parametrize("has_links", [True, False])
    def test_name_taken_during_creation(self, path, monkeypatch, has_links):
        def lay_out_and_lose_the_race(*args):
            _layout.lay_out(*args)
            path.write_text("precious")

        def refuse(*args):
            raise OSError(errno.EPERM, "no links")

        if not has_links:
            monkeypatch.setattr(os, "link", refuse)
        RunWriter(path, make_header()).finish("stopped")
        path.unlink()
        monkeypatch.setattr("tcspc_hd._runfile._writer.lay_out", lay_out_and_lose_the_race)
        with pytest.raises(RunFileError, match="already exists"):
            RunWriter(path, make_header())
        assert [file.read_text() for file in path.parent.iterdir()] == ["precious"]

    def test_overwrite_spares_a_reader_of_the_old_file(self, finished):
        with RunReader(finished) as old:
            with suppress(RunFileError):  # Windows refuses to replace an open file
                RunWriter(finished, make_header(), overwrite=True).finish("stopped")
            assert_holds_what_was_written(old)
        RunWriter(finished, make_header(sample="new"), overwrite=True).finish("stopped")
        assert describe(finished)["sample"] == "new"

    @pytest.mark.parametrize("flaw", [{"settings": {"x": np.nan}}, {"truth": np.ones((1, 3))}])
    def test_failed_overwrite_keeps_the_old_file(self, finished, flaw):
        before = finished.read_bytes()
        with pytest.raises(RunFileError):
            RunWriter(finished, make_header(**flaw), overwrite=True)
        assert [file.read_bytes() for file in finished.parent.iterdir()] == [before]


class TestFailedWriting:
    def test_exception_is_recorded(self, path):
        with pytest.raises(ZeroDivisionError), RunWriter(path, make_header()):
            raise ZeroDivisionError("no light")
        with RunReader(path) as run:
            assert (run.ending, run.ending_detail) == ("failed", "no light")

    def test_stops_before_the_disk_is_full(self, path, writer, monkeypatch):
        write_slices(writer, range(2))
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_000_000))
        with pytest.raises(RunFileError, match="only 1 MB"), writer:
            writer.commit(make_slice(2))
        assert (describe(path)["slices"], describe(path)["ending"]) == (2, "failed")
        assert validate(path) == []

    def test_large_raw_batch_is_refused_but_its_cause_is_logged(self, path, writer, monkeypatch):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=17_000_000))
        with pytest.raises(RunFileError, match="only 17 MB"):
            writer.append_raw("signal", np.zeros((50_000, RAW[0]), RAW[1]))
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=15_000_000))
        writer.log(1.0, "fault", "disk full")
        assert len(describe(path)["events"]) == 1

    @pytest.mark.skipif(os.name == "nt", reason="Windows deletes no open file")
    def test_deleted_file_ends_the_run(self, path, writer):
        path.unlink()
        with pytest.raises(RunFileError, match="deleted or replaced"):
            writer.commit(make_slice(0))

    @pytest.mark.slow
    def test_refused_write_keeps_what_was_committed(self, path):
        resource = pytest.importorskip("resource", reason="limits the size of a file")
        if not hasattr(resource, "prlimit"):
            pytest.skip("cannot limit another process here")
        with writing_process(path) as process:
            resource.prlimit(
                process.pid, resource.RLIMIT_FSIZE, (path.stat().st_size + 50_000,) * 2
            )
            reported = 1 + len(process.stdout.readlines())
        with RunReader(path) as run:
            assert run.slice_count == reported
            assert_holds_what_was_written(run)
        assert validate(path) == []

    def test_interrupted_commit_leaves_no_trace(self, path, writer, monkeypatch):
        def fail(self):
            raise OSError(errno.EIO, "h5py's long story")

        with monkeypatch.context() as patch:
            patch.setattr(_swmr_file.SwmrFile, "flush", fail)
            with pytest.raises(RunFileError, match=os.strerror(errno.EIO)):
                writer.commit(make_slice(77, (5, 5, 5)))
        assert describe(path)["slices"] == 0
        write_slices(writer, range(2))
        writer.finish("stopped")
        with RunReader(path) as run:
            assert_holds_what_was_written(run)
        assert validate(path) == []

    def test_what_does_not_fit_is_refused(self, path, writer):
        with pytest.raises(ValueError, match="shape"):
            writer.commit(make_slice(0, cells=CELLS - 1))
        with pytest.raises(ValueError, match="cannot hold"):
            writer.commit(make_slice(0, (2**31, 0, 0)))
        with pytest.raises(ValueError, match="-1 missed shots"):
            writer.commit(make_slice(0), missed_shots=-1)
        with pytest.raises(ValueError, match="do not fit"):
            writer.append_raw("signal", make_records(0).astype(float))
        with pytest.raises(ValueError, match="not one of"):
            writer.finish("bored")
        writer.finish("stopped")
        with pytest.raises(ValueError, match="already finished"):
            writer.commit(make_slice(0))
        assert validate(path) == []


@contextmanager
def writing_process(path):
    """Prints the number of slices after each commit, until it is killed."""
    with subprocess.Popen([sys.executable, __file__, path], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


class TestUnfinished:
    @pytest.mark.slow
    def test_read_while_another_process_writes(self, path):
        with writing_process(path) as process, RunReader(path) as first:
            seen = first.slice_count
            for _ in range(4):
                while int(process.stdout.readline()) <= seen:
                    pass
                with RunReader(path) as run:
                    assert run.slice_count > seen
                    assert (run.ending, run.ended) == (None, None)
                    assert exact(next(run.slices(seen))) == exact(make_slice(seen))
                    seen = run.slice_count
            assert_holds_what_was_written(first)

    def test_read_while_another_thread_writes(self, path, writer):
        with ThreadPoolExecutor(1) as thread, RunReader(path) as first:
            writing = thread.submit(write_slices, writer, range(60))
            while not writing.done():
                with RunReader(path) as run:
                    assert_holds_what_was_written(run)
            writing.result()
            thread.submit(writer.finish, "shots").result()
            assert (first.ending, describe(path)["slices"]) == (None, 60)

    @pytest.mark.slow
    @pytest.mark.parametrize("seed", range(3))
    def test_kill_loses_nothing_committed(self, path, seed):
        with writing_process(path) as process:
            time.sleep(random.Random(seed).uniform(0, 0.2))
            process.kill()
            reported = 1 + len(process.stdout.readlines())
        before = path.read_bytes()
        with RunReader(path) as run:
            assert run.slice_count in (reported, reported + 1)
            assert run.ending is None
            assert_holds_what_was_written(run)
        assert validate(path) == []
        assert path.read_bytes() == before
        with h5py.File(path, swmr=True, locking=False) as file:
            assert file["entry/slices/committed"][()] == run.slice_count


def overwrite(path):
    RunWriter(path, make_header(), overwrite=True).finish("stopped")


def resume(path):
    RunWriter.reopen(path).finish("stopped")


def names_beside(path):
    return [file.name for file in path.parent.iterdir()]


@pytest.fixture
def killed(path):
    """Three slices and an event, and after them rows that were never committed."""
    with RunWriter(path, make_header(), raw=RAW) as writer:
        write_slices(writer, range(3))
        writer.log(7.0, "fault", "time-out")
        writer.append_raw("signal", make_records(99))
        writer.commit(make_slice(99, (5, 5, 5)), missed_shots=99)
        writer.log(8.0, "fault", "never committed")
        writer._file.replace("slices/committed", 3)
        writer._file.replace("events/committed", 1)
        writer._file.flush()
        content = path.read_bytes()
    path.write_bytes(content)
    return path


class TestOneWriter:
    @pytest.mark.parametrize("intrude", [overwrite, recover, resume])
    def test_idle_writer_in_this_process_is_left_alone(self, path, writer, intrude):
        with pytest.raises(RunFileError, match="still being written"):
            intrude(path)
        assert describe(path)["being_written"]
        write_slices(writer, range(1))
        writer.finish("stopped")
        assert (describe(path)["being_written"], describe(path)["slices"]) == (False, 1)
        assert names_beside(path) == [path.name]

    @pytest.mark.slow
    def test_other_process_counts_until_it_is_killed(self, path):
        with writing_process(path):
            assert describe(path)["being_written"]
            with pytest.raises(RunFileError, match="still being written"):
                overwrite(path)
        assert not describe(path)["being_written"]
        overwrite(path)
        assert describe(path)["slices"] == 0
        assert names_beside(path) == [path.name]

    def test_only_one_of_two_claims_succeeds(self, path):
        with _writer_lock.WriterLock(path), pytest.raises(RunFileError, match="being written"):
            _writer_lock.WriterLock(path)

    @pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
    def test_link_stands_for_its_target(self, killed):
        link = killed.with_name("latest.h5")
        link.symlink_to(killed)
        with RunWriter.reopen(link):
            assert describe(link)["being_written"]
            assert describe(killed)["being_written"]
        assert link.is_symlink()

    @pytest.mark.slow
    def test_disk_without_locks(self, killed, monkeypatch):
        def cannot_lock(descriptor, shared):
            raise OSError(errno.ENOLCK, "no locks")

        monkeypatch.setattr(_writer_lock, "_system_lock", cannot_lock)
        with RunWriter.reopen(killed):
            assert describe(killed)["being_written"]
            with pytest.raises(RunFileError, match=r"no locks.*delete .*\.lock"):
                recover(killed)
        assert names_beside(killed) == [killed.name]

    @pytest.mark.parametrize("intrude", [overwrite, resume])
    def test_file_open_in_a_viewer(self, finished, intrude):
        before = finished.read_bytes()
        with h5py.File(finished, locking=True), pytest.raises(RunFileError, match="HDF5 viewer"):
            intrude(finished)
        assert finished.read_bytes() == before


class TestRecovery:
    @pytest.mark.slow
    def test_leaves_just_what_was_committed(self, killed):
        before = read_everything(killed)
        killed.with_name(f".{killed.name}.0123abcd.tmp").write_text("of a killed recovery")
        assert recover(killed)
        assert read_everything(killed) == before
        assert validate(killed) == []
        with h5py.File(killed) as file:
            names = ("signal/counts", "slices/missed_shots", "signal/raw", "events/text")
            assert [len(file["entry"][name]) for name in names] == [3, 3, 9, 1]
        with RunReader(killed) as run:
            assert (run.ending, run.ended) == ("failed", run.header.started + timedelta(seconds=7))
            assert "recovered" in run.ending_detail
        killed.with_name(f".{killed.name}.lock").touch()
        assert not recover(killed)
        assert names_beside(killed) == [killed.name]

    def test_keeps_an_ending_written_just_before_the_kill(self, finished):
        with finished.open("r+b", buffering=0) as file:
            _swmr_file.mark_unclosed(file)
        assert recover(finished)
        with h5py.File(finished) as file:
            assert file["entry/ending"][()] == b"shots"

    def test_keeps_what_it_does_not_know(self, finished):
        with h5py.File(finished, "r+") as file:
            file["entry/ending"][()] = b""
            file["entry"].attrs["operator"] = "Åda"
            file["entry/slices/kelvin"] = [4.0, 4.1]
            file["mine/alias"] = file["entry/signal/shots"]
            file["mine/soft"] = h5py.SoftLink("/nowhere")
            file["mine/far"] = h5py.ExternalLink("other.h5", "/x")
            file["mine/points"] = np.array([file["entry/grid"].ref], h5py.ref_dtype)
            file["mine"].attrs["region"] = file["entry/grid/time"].regionref[1:3]
            file["entry/plot/time"].make_scale()
            file["entry/plot/counts"].dims[0].attach_scale(file["entry/plot/time"])
        assert recover(finished)
        with h5py.File(finished) as file:
            mine = file["mine"]
            assert file["entry"].attrs["operator"] == "Åda"
            assert list(file["entry/slices/kelvin"]) == [4.0, 4.1]
            assert mine["alias"] == file["entry/signal/shots"]
            assert mine.get("soft", getlink=True).path == "/nowhere"
            assert mine.get("far", getlink=True).filename == "other.h5"
            assert file[mine["points"][0]] == file["entry/grid"]
            assert list(file["entry/grid/time"][mine.attrs["region"]]) == [5e-9, 10e-9]
            assert file["entry/plot/counts"].dims[0][0] == file["entry/plot/time"]

    @pytest.mark.parametrize("fault", ["are needed", "No space", "damaged", "changed"])
    def test_failure_leaves_the_original(self, killed, monkeypatch, fault):
        def fill_up(entry):
            raise RuntimeError(f"file write failed: errno = {errno.ENOSPC}, and a long story")

        if fault == "are needed":
            monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_000_000))
        elif fault == "No space":
            monkeypatch.setattr(_recovery, "add_missed_shots", fill_up)
        elif fault == "damaged":
            flip_bit(killed, killed.read_bytes().index(make_records(1).tobytes()))
        else:
            monkeypatch.setattr(_recovery, "_read_back", lambda _: os.utime(killed, (0, 0)))
        before = killed.read_bytes()
        with pytest.raises(RunFileError, match=fault) as raised:
            recover(killed)
        assert ".tmp" not in str(raised.value)
        assert [file.read_bytes() for file in killed.parent.iterdir()] == [before]

    @pytest.mark.slow
    def test_kills_at_random_moments(self, checkout):
        command = [sys.executable, checkout / "benchmarks" / "kills.py", "3"]
        assert "none lost" in subprocess.check_output(command, text=True)


class TestReopening:
    @pytest.mark.slow
    def test_goes_on_after_a_kill_and_after_a_stop(self, killed):
        for index in (3, 4):
            with RunWriter.reopen(killed) as writer:
                assert exact(writer.header) == exact(make_header())
                assert (describe(killed)["ending"], describe(killed)["ended"]) == (None, None)
                writer.log(index, "resume", "")
                writer.append_raw("signal", make_records(index))
                writer.commit(make_slice(index), missed_shots=index)
                writer.append_raw("signal", make_records(99))  # never committed
                writer.finish("stopped")
        with RunReader(killed) as run:
            assert_holds_what_was_written(run)
            assert (run.slice_count, run.missed_shots, run.ending_detail) == (5, 7, "")
            assert [event.kind for event in run.events] == ["fault", "resume", "resume"]
        assert validate(killed) == []
        assert names_beside(killed) == [killed.name]

    def test_file_without_missed_shots(self, path, writer):
        write_slices(writer, range(2))
        writer.finish("stopped")
        with h5py.File(path, "r+") as file:
            del file["entry/slices/missed_shots"]
        assert describe(path)["missed_shots"] == 0
        with RunWriter.reopen(path) as again:
            again.commit(make_slice(2), missed_shots=4)
        assert describe(path)["missed_shots"] == 4
        assert validate(path) == []

    def test_complete_or_missing_run_is_refused(self, finished):
        before = finished.read_bytes()
        with pytest.raises(RunFileError, match="is a complete run"):
            resume(finished)
        with pytest.raises(RunFileError, match="Check the name"):
            resume(finished.with_name("other.h5"))
        assert [file.read_bytes() for file in finished.parent.iterdir()] == [before]


class TestReadingBadFiles:
    def test_read_only_and_open_elsewhere(self, finished):
        finished.chmod(0o444)
        with h5py.File(finished), RunReader(finished) as run, h5py.File(finished):
            assert_holds_what_was_written(run)

    def test_missing(self, path):
        with pytest.raises(RunFileError, match="Check the name"):
            RunReader(path)

    @pytest.mark.parametrize("content", [b"", b"time,volts\n" * 500])
    def test_not_hdf5(self, path, content):
        path.write_bytes(content)
        with pytest.raises(RunFileError, match="not an HDF5 file"):
            RunReader(path)

    def test_foreign(self, path):
        h5py.File(path, "w").close()
        with pytest.raises(RunFileError, match="not a tcspc-hd run file") as raised:
            RunReader(path)
        assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)

    def test_newer(self, finished):
        with h5py.File(finished, "r+") as file:
            file.attrs["tcspc_hd_format"] = 2
        with pytest.raises(RunFileError, match="upgrade tcspc-hd"):
            RunReader(finished)

    @pytest.mark.parametrize("state", ["finished", "unclosed"])
    @pytest.mark.parametrize("share", [0.001, 0.3, 0.9])
    def test_cut_short(self, request, state, share):
        path = request.getfixturevalue(state)
        os.truncate(path, int(path.stat().st_size * share))
        with pytest.raises(RunFileError, match="backup"):
            read_everything(path)

    @pytest.mark.parametrize("name", ["signal/counts", "signal/shots", "signal/raw", "grid/edges"])
    def test_one_wrong_bit_in_the_data(self, finished, name):
        with h5py.File(finished) as file:
            dataset = file["entry"][name].id
            offset = dataset.get_chunk_info(dataset.get_num_chunks() - 1).byte_offset
        flip_bit(finished, offset + 16)
        with pytest.raises(RunFileError, match="damaged"):
            read_everything(finished)

    def test_one_wrong_bit_in_a_single_number(self, finished):
        sigma = np.float64(make_header().grid.nominal_sigma)
        flip_bit(finished, finished.read_bytes().index(sigma.tobytes()))
        with pytest.raises(RunFileError, match="damaged"):
            RunReader(finished)

    def test_zeroed_grid(self, finished):
        with h5py.File(finished, "r+") as file:
            origin = file["entry/grid/origin"].id
            origin.write_direct_chunk((0,), bytes(origin.get_storage_size()))
        with pytest.raises(RunFileError, match="grid/origin is unreadable"):
            RunReader(finished)

    def test_slices_before_the_damage_are_read(self, finished):
        with h5py.File(finished, "r+") as file:
            file["entry/signal/sum"][3, 0] += 1
        with RunReader(finished) as run:
            assert len(list(run.slices(0, 3))) == 3
            with pytest.raises(RunFileError, match="slice 3 fails its checksum"):
                list(run.slices())

    def test_damaged_metadata_of_an_unclosed_file_does_not_hang(self, unclosed):
        flip_bit(unclosed, unclosed.read_bytes().index(b"OHDR") + 20)
        with pytest.raises(RunFileError, match="damaged"):
            read_everything(unclosed)


if __name__ == "__main__":
    with RunWriter(sys.argv[1], make_header(), raw=RAW) as endless:
        for count in itertools.count(1):
            write_slices(endless, [count - 1])
            print(count, flush=True)
            endless.log(count, "note", "still here")
