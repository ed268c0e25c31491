"""A checkpoint only ever saves time: with it, without it or with a bad one, the sums are equal."""

import dataclasses
import shutil
from functools import reduce
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from runs import small

import tcspc_hd
from tcspc_hd._runfile import RunReader, RunWriter
from tcspc_hd._runs import _checkpoints
from tcspc_hd._runs._checkpoints import CheckpointKeeper, newest_checkpoint
from tcspc_hd._runs._ledger_codec import decode_ledger, encode_ledger
from tcspc_hd._runs._run_data import empty_ledger
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas import validate


def exact(value):
    """A form of `value` that is equal only if every bit and type is."""
    if dataclasses.is_dataclass(value):
        return {f.name: exact(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [exact(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return repr(value)


def from_slices(path):
    with RunReader(path) as run:
        return reduce(Ledger.add, run.slices(), empty_ledger(run.header))


def checkpointed_slices(path):
    with RunReader(path) as run:
        return (newest_checkpoint(run) or [0])[0]


def eager(patch, share=10.0):
    """So that a short run counts as a long one."""
    patch.setattr(_checkpoints, "_FEWEST_NEW_SLICES", 8)
    patch.setattr(_checkpoints, "_SHARE_DURING_RUN", share)
    patch.setattr(_checkpoints, "_SHARE_AT_END", 2 * share)


def write(writer, pieces, ledger):
    keeper = CheckpointKeeper(writer)
    for piece in pieces:
        writer.commit(piece)
        ledger = ledger.add(piece)
        keeper.after_commit(ledger)
        if keeper._packer:
            keeper._packer.join()
    return keeper, ledger


@pytest.fixture(scope="module")
def taken(tmp_path_factory):
    path = tmp_path_factory.mktemp("taken") / "run.h5"
    with pytest.MonkeyPatch.context() as patch:
        eager(patch)
        live = tcspc_hd.acquire(path, small())
    with RunReader(path) as run:
        pieces = list(run.slices())
        return SimpleNamespace(path=path, live=live, header=run.header, pieces=pieces)


@pytest.fixture
def copy(taken, path):
    return shutil.copy(taken.path, path)


def test_results_are_exactly_those_of_the_slices(taken, copy):
    assert checkpointed_slices(copy) > len(taken.pieces) - 8
    assert validate(copy) == []
    assert exact(SavedRun(copy).ledger) == exact(from_slices(copy))
    with_checkpoint = tcspc_hd.analyze(copy).to_dict()
    with h5py.File(copy, "r+") as file:
        del file["entry/checkpoints"], file["entry/checkpoints_committed"]
    assert checkpointed_slices(copy) == 0
    assert with_checkpoint == tcspc_hd.analyze(copy).to_dict() == taken.live.to_dict()


def test_every_ledger_of_a_run_survives_packing(taken):
    ledger = empty_ledger(taken.header)
    for piece in taken.pieces:
        assert exact(decode_ledger(encode_ledger(ledger))) == exact(ledger)
        ledger = ledger.add(piece)


def test_the_slices_are_not_read_but_validate_and_a_choice_of_slices_read_them(taken, copy):
    with h5py.File(copy, "r+") as file:
        file["entry/vacuum/sum"][0, 0] += 1
    assert exact(SavedRun(copy).ledger) == exact(from_slices(taken.path))
    assert validate(copy) == ["slice 0: the checksum does not match"]
    for choice in ({"slices": "0:20"}, {"vacuum": taken.path}):
        with pytest.raises(RunFileError, match="slice 0 fails its checksum"):
            tcspc_hd.analyze(copy, **choice)


@pytest.mark.slow
@pytest.mark.parametrize("from_end", [1, 5, 12, 500])
def test_a_damaged_checkpoint_is_reported_and_not_used(taken, copy, from_end):
    with h5py.File(copy, "r+") as file:
        file["entry/checkpoints"][-from_end] ^= 1
    assert checkpointed_slices(copy) == 0
    assert exact(SavedRun(copy).ledger) == exact(from_slices(taken.path))
    assert "a checkpoint fails its checksum" in "".join(validate(copy))


def test_a_checkpoint_of_other_code_is_not_used(copy, monkeypatch):
    monkeypatch.setattr(_checkpoints, "LEDGER_LOGIC", _checkpoints.LEDGER_LOGIC + 1)
    assert checkpointed_slices(copy) == 0
    assert validate(copy) == []


@pytest.mark.parametrize("name", ["slices/checksum", "vacuum/covariance/checksum", "grid/origin"])
def test_a_checkpoint_of_other_data_is_not_used(copy, name):
    with h5py.File(copy, "r+") as file:
        file["entry"][name][0] += 1
    assert checkpointed_slices(copy) == 0


@pytest.mark.slow
@pytest.mark.parametrize("content", [b"", b"\xff", b"[]\n", b'{"slices": "all"}\n', b"{}"])
def test_a_checkpoint_of_an_unknown_form_is_not_used(taken, path, content):
    with RunWriter(path, taken.header) as writer:
        writer.commit(taken.pieces[0])
        writer.append_checkpoint(content)
    assert (checkpointed_slices(path), validate(path)) == (0, [])


@pytest.mark.slow
def test_a_killed_run_has_one_that_outlasts_recovering_and_resuming(taken, path, monkeypatch):
    eager(monkeypatch)
    with RunWriter(path, taken.header) as writer:
        write(writer, taken.pieces[:12], empty_ledger(taken.header))
        killed = shutil.copy(path, path.with_name("killed.h5"))
        running = SavedRun(path)
        writer.commit(taken.pieces[12])
        running.read()
        assert exact(running.ledger) == exact(from_slices(path))
    assert checkpointed_slices(killed) == 8
    assert tcspc_hd.recover(killed)
    assert checkpointed_slices(killed) == 8
    ledger = SavedRun(killed).ledger
    with RunWriter.reopen(killed) as writer:
        write(writer, taken.pieces[12:16], ledger)
    assert (checkpointed_slices(killed), validate(killed)) == (13, [])
    assert exact(SavedRun(killed).ledger) == exact(from_slices(killed))


@pytest.mark.slow
def test_checkpoints_keep_to_their_share_of_the_file(taken, path, monkeypatch):
    eager(monkeypatch, share=0.02)
    with RunWriter(path, taken.header) as writer:
        keeper, ledger = write(writer, taken.pieces, empty_ledger(taken.header))
        keeper.at_end(ledger)
    with h5py.File(path) as limited, h5py.File(taken.path) as unlimited:
        sizes = len(limited["entry/checkpoints"]), len(unlimited["entry/checkpoints"])
    assert 0 < sizes[0] <= 0.04 * path.stat().st_size < sizes[1]


def test_a_short_run_has_none(taken, path):
    with RunWriter(path, taken.header) as writer:
        keeper, ledger = write(writer, taken.pieces[:10], empty_ledger(taken.header))
        keeper.at_end(ledger)
    with RunReader(path) as run:
        assert list(run.checkpoints()) == []


def test_a_nearly_full_disk_is_left_to_the_slices(taken, path, monkeypatch):
    with RunWriter(path, taken.header) as writer:
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=17 << 20))
        writer.append_checkpoint(bytes(1 << 20))
        writer.commit(taken.pieces[0])
    with RunReader(path) as run:
        assert (list(run.checkpoints()), run.slice_count) == ([], 1)
