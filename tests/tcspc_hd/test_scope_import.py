import re
from dataclasses import replace
from fractions import Fraction

import h5py
import numpy as np
import pytest
import scope_files as write
from scope_files import SCOPE
from typer.testing import CliRunner

from tcspc_hd import import_records
from tcspc_hd._cli import app
from tcspc_hd._importing import _records
from tcspc_hd._importing._cutting import cut_at_period
from tcspc_hd._importing._files import expand
from tcspc_hd._importing._records import Records
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas import validate


def noise(seed, shape=(60, 10), sigma=12):
    return 256 * np.random.default_rng(seed).normal(0, sigma, shape).round().astype(np.int16)


def stored(path, name):
    with h5py.File(path) as file:
        return file[f"entry/{name}"][()]


def total(path, name):
    return stored(path, name).sum(axis=0)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_sequence_keeps_its_codes_scale_and_time(tmp_path, path):
    signal = noise(1)
    signal[3, 4] = 32512
    write.trc(tmp_path / "s", signal)
    write.trc(tmp_path / "v", noise(2), replace(SCOPE, start=SCOPE.start + 3e-10))
    options = ["--vacuum", "v", "--channel", "2", "--start", "-0.8ns", "--length", "2ns"]
    result = CliRunner().invoke(app, ["import", "s", "-o", str(path), *options])
    assert "60 signal and 60 vacuum shots in 5 time bins" in result.output
    assert stored(path, "grid/time") * 1e9 == pytest.approx([-0.8, -0.4, 0, 0.4, 0.8])
    assert stored(path, "grid/sample_unit") == b"code"
    assert stored(path, "grid/lattice_step") == 256
    assert stored(path, "grid/volts_per_unit") == pytest.approx(SCOPE.scale)
    assert stored(path, "grid/volts_at_zero") == SCOPE.zero
    assert total(path, "signal/clipped").tolist() == [0, 1, 0, 0, 0]
    assert validate(path) == []


def test_one_shot_files_give_what_one_sequence_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(_records, "BATCH_BYTES", 2000)
    for seed, kind in enumerate(("signal", "vacuum")):
        write.wfm(tmp_path / f"{kind}.wfm", noise(seed))
        (tmp_path / kind).mkdir()
        (tmp_path / kind / "screen.png").write_text("no record")
        for number, shot in enumerate(noise(seed)):
            write.wfm(tmp_path / kind / f"shot{number}.wfm", shot[None])
    progress = []
    import_records("signal.wfm", "signal/one.h5", vacuum="vacuum.wfm")
    import_records(
        "signal", "many.h5", vacuum="vacuum/*.wfm", on_progress=lambda *p: progress.append(p)
    )
    for name in ("grid/origin", "signal/counts", "vacuum/counts"):
        assert np.array_equal(stored("many.h5", name), stored("signal/one.h5", name))
    assert progress[-2:] == [(60, 120), (120, 120)]


def test_folders_and_wildcards(tmp_path):
    folder = tmp_path / "run [1]"
    (folder / "inner").mkdir(parents=True)
    for name in ("a10.trc", "A2.trc", "a1.trc", ".hidden", "Thumbs.db"):
        (folder / name).touch()
    for given in (folder, folder / "*.trc"):
        assert [file.name for file in expand(given)] == ["a1.trc", "A2.trc", "a10.trc"]
    (folder / "notes.txt").touch()
    for name, message in {".": "several kinds", "inner": "no files", "*.wfm": "No file"}.items():
        with pytest.raises(InputError, match=message):
            expand(folder / name)


@pytest.mark.parametrize(
    ("writer", "change", "message"),
    [
        (write.trc, {"interval": 5e-10}, "sample interval of v is 500 ps, but that of s is 400 ps"),
        (write.trc, {"coupling": 4}, "coupling of v is AC 1 Mohm"),
        (write.trc, {"channel": 3}, "channel of v is 3"),
        (write.wfm, {"scale": 1e-4}, "vertical scale of v is 100 uV"),
        (write.wfm, {"zero": 0.25}, "offset of v is 250 mV"),
        (write.infiniium, {"start": -4e-9}, "trigger delay of v is -4 ns"),
        (write.tektronix_csv, {"zero": 0.25}, "offset of v is 250 mV"),
        (write.lecroy_csv, {"scale": SCOPE.scale / 2}, "s does not have the same converter levels"),
    ],
)
def test_other_settings_are_refused_by_name(tmp_path, path, writer, change, message):
    writer(tmp_path / "s", noise(1, (20, 50)))
    writer(tmp_path / "v", noise(2, (20, 50)), replace(SCOPE, **change))
    with pytest.raises(InputError, match=message):
        import_records("s", path, vacuum="v")
    assert not path.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_interval": "1ns"}, "is 1 ns, but s has a sample interval of 400 ps"),
        ({"channel": 3}, "does not name its channels"),
        ({"transpose": True}, "leave out `transpose`"),
        ({"period": "80 ps"}, "`period` is 0.2 samples"),
        ({"period": "1 us"}, "does not hold one whole shot"),
        ({"period": "2 ns", "length": "3 ns"}, "would overlap"),
        ({"period": "2 ns", "column": 1}, "nothing to cut"),
        ({"start": "-3 ns"}, "run from -2 ns to 2 ns"),
    ],
)
def test_options_that_do_not_fit_the_file(tmp_path, path, options, message):
    write.wfm(tmp_path / "s", noise(1))
    with pytest.raises(InputError, match=re.escape(message)):
        import_records("s", path, vacuum_variance=0.03, **options)


def test_a_stated_variance_is_in_volts_about_zero_volts(tmp_path, path):
    codes = noise(1) - 2048
    write.trc(tmp_path / "s", codes)
    import_records("s", path, vacuum_variance=0.035)
    assert stored(path, "grid/sample_unit") == b"V"
    mean = stored(path, "grid/origin") + total(path, "signal/sum") / len(codes)
    assert mean == pytest.approx(SCOPE.volts(codes).mean(axis=0), abs=1e-6)


def test_signal_and_vacuum_in_one_file(path):
    np.savez("both.npz", lit=noise(1).T, dark=noise(2, (40, 10)).T)
    options = {"vacuum": "both.npz", "channel": "lit", "transpose": True, "sample_interval": 1e-9}
    with pytest.raises(InputError, match="given twice"):
        import_records("both.npz", path, **options)
    import_records("both.npz", path, vacuum_channel="dark", **options)
    assert (total(path, "signal/shots"), total(path, "vacuum/shots")) == (60, 40)


@pytest.mark.parametrize("period", ["7", "25/2", "1000/81", "3001/3"])
@pytest.mark.parametrize(("segments", "is_known"), [(1, True), (1, False), (3, True)])
def test_each_shot_starts_at_the_nearest_sample(monkeypatch, path, period, segments, is_known):
    monkeypatch.setattr(_records, "BATCH_BYTES", 4000)
    size, period, start = 10_007, Fraction(period), Fraction(-33, 10)
    index = np.arange(segments * size, dtype=float)
    shape = (segments, size) if is_known else (None, 1)
    records = Records(
        path=path, shots=shape[0], samples=shape[1], stream=lambda: iter(np.array_split(index, 23))
    )
    cut = cut_at_period(records, 1e-9, float(period) * 1e-9, float(start) * 1e-9, None)
    starts = [(start + n * period + Fraction(1, 2)) // 1 for n in range(size // 7 + 2)]
    starts = [first for first in starts if 0 <= first <= size - int(period)]
    expected = (size * np.arange(segments)[:, None] + starts).reshape(-1, 1) + np.arange(
        int(period)
    )
    assert np.array_equal(np.concatenate(list(cut.batches())), expected)
    assert cut.shots == (len(expected) if is_known else None)


def test_long_records_are_cut_in_phase_with_their_own_trigger(tmp_path, path):
    period = 12.3  # samples
    for seed, (name, before, size) in enumerate([("s", 100, 30_000), ("v", 57, 20_000)]):
        codes = noise(seed, (1, size), sigma=3)
        codes[0, np.floor(before + period * np.arange(-4, size // 13) + 0.5001).astype(int)] += (
            10240
        )
        write.trc(tmp_path / name, codes, replace(SCOPE, start=-before * SCOPE.interval))
    import_records("s", path, vacuum="v", period=period * SCOPE.interval, start="-0.8ns")
    assert stored(path, "grid/time")[2] == 0
    origin = stored(path, "grid/origin")
    mean = origin + total(path, "signal/sum") / total(path, "signal/shots")
    for levels in (origin, mean):
        assert (levels / 10240).round().tolist() == [0, 0, 1] + [0] * 9
