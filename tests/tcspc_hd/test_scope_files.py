import re
import struct
import tracemalloc
from functools import partial

import h5py
import numpy as np
import pytest
import scope_files as write
from scipy.io import savemat
from scope_files import SCOPE

from tcspc_hd._importing import _records
from tcspc_hd._importing._binary_formats import _array, _matlab, _npy
from tcspc_hd._importing._sources import open_records
from tcspc_hd._importing._text_formats import _streamed_table
from tcspc_hd.errors import InputError

CODES = 16 * np.random.default_rng(0).normal(0, 30, (12, 25)).round().astype(np.int16)
SEGMENTED = {
    "trc": write.trc,
    "trc, big-endian": partial(write.trc, order=">"),
    "wfm": write.wfm,
    "wfm 1, big-endian": partial(write.wfm, version=1, order=">"),
    "wfm 2 with summary": partial(write.wfm, version=2, summary=True),
    "bin": write.keysight_bin,
    "Infiniium": write.infiniium,
    "LeCroy CSV": write.lecroy_csv,
    "Tektronix CSV": write.tektronix_csv,
}
SINGLE = {"Keysight CSV": write.keysight_csv, "Rigol CSV": write.rigol_csv}
ARRAYS = {
    "npy": write.npy,
    "npz": write.npz,
    "npz, compressed": partial(write.npz, save=np.savez_compressed),
    "npz, Fortran": lambda path, codes: write.npz(path, np.asfortranarray(codes)),
    "mat": write.mat,
    "mat, compressed": partial(write.mat, compress=True),
    "mat 7.3": write.mat73,
    "HDF5": write.hdf5,
}
WRITERS = SEGMENTED | SINGLE | ARRAYS


@pytest.fixture
def file(tmp_path):
    return tmp_path / "saved.dat"


@pytest.fixture(params=[40, 400, 2**20])
def any_batch_size(request, monkeypatch):
    monkeypatch.setattr(_records, "BATCH_BYTES", request.param)
    monkeypatch.setattr(_streamed_table, "_BLOCK_CHARACTERS", request.param)
    monkeypatch.setattr(_array, "_LONGEST_SKIP", request.param // 100)


def read(path, **options):
    records = open_records(path, **options)
    values = np.concatenate(list(records.batches()))
    assert values.shape == (records.shots, records.samples)
    return records, values


def volts(records, values):
    return records.volts_at_zero + records.volts_per_unit * values


def channel_of(form):
    return None if form in ARRAYS else "2"


@pytest.mark.parametrize(
    ("name", "channel", "shape", "interval", "first"),
    [
        ("pulse_sequence.trc", None, (20, 502), 1e-9, [0.0080397, 0.0400384]),
        ("pulse.trc", "C2", (1, 502), 1e-9, [-0.023959, 0.0080397]),
        ("analog_waveform.wfm", None, (1, 50000), 40e-12, [-0.148, -0.148, -0.152]),
        ("DSOX1102G_data.bin", None, (1, 2000), 500e-9, [1.8492463, 1.8894472]),
        ("DSOX1102G_dual.bin", "1", (1, 4000), 500e-12, [0.1809044]),
        ("DSOX1102G_dual.bin", "ch2", (1, 4000), 500e-12, [1.5175879]),
        ("keysight_scope_0.csv", "1", (1, 2000), 1e-9, [-4.0201e-4]),
        ("rigol_DS1054Z-A.csv", "1", (1, 1200), 500e-12, [3.28, 3.28, 3.2]),
    ],
)
def test_measured_files(measured_data, name, channel, shape, interval, first):
    records, values = read(measured_data / "scope" / name, channel=channel)
    assert (values.shape, records.sample_interval) == (shape, interval)
    assert volts(records, values)[0, : len(first)] == pytest.approx(first, rel=1e-5)


def test_measured_files_that_are_refused(measured_data):
    with pytest.raises(InputError, match=r"header\.trc is cut short"):
        read(measured_data / "scope" / "header.trc")
    with pytest.raises(InputError, match=r'"CH1", "CH2", "CH3", "CH4"\. Pick one with `channel`'):
        read(measured_data / "scope" / "rigol_DS1054Z-A.csv")


@pytest.mark.usefixtures("any_batch_size")
@pytest.mark.parametrize("form", SEGMENTED | SINGLE)
def test_scope_files(file, form):
    for codes in [CODES[:1]] + [CODES] * (form in SEGMENTED):
        WRITERS[form](file, codes)
        records, values = read(file, channel="2")
        assert volts(records, values) == pytest.approx(SCOPE.volts(codes), abs=1e-8)
        assert (records.sample_interval, records.start_time) == (SCOPE.interval, SCOPE.start)
        if "CSV" not in form and form != "bin":
            assert (values.dtype, records.sample_unit) == (np.int16, "code")
            assert np.array_equal(values, codes)


@pytest.mark.usefixtures("any_batch_size")
@pytest.mark.parametrize("form", ARRAYS)
def test_arrays(file, form):
    ARRAYS[form](file, CODES)
    assert np.array_equal(read(file, channel="x")[1], CODES)
    assert np.array_equal(read(file, transpose=True)[1], CODES.T)
    assert np.array_equal(read(file, column=3)[1], CODES[:, 2:3])
    ARRAYS[form](file, CODES.ravel() / 7)
    assert np.array_equal(read(file)[1], CODES.reshape(-1, 1) / 7)


def test_matlab_doubles_that_are_stored_as_bytes(file):
    savemat(file, {"x": np.arange(6, dtype=np.uint8).reshape(2, 3)}, appendmat=False)
    content = bytearray(file.read_bytes())
    content[144] = 6  # the class
    file.write_bytes(content)
    values = read(file)[1]
    assert (values.dtype, values.tolist()) == (float, [[0, 1, 2], [3, 4, 5]])


@pytest.mark.parametrize("form", [form for form in WRITERS if form not in SINGLE])
def test_a_file_cut_short_is_refused(file, form):
    WRITERS[form](file, CODES)
    content = file.read_bytes()
    cuts = np.random.default_rng(1).integers(0, len(content), 30).tolist()
    for size in [*cuts, 1, 3, 9, 20, 130, len(content) - 9, len(content) - 3]:
        file.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"saved\.dat"):
            read(file, channel=channel_of(form))


@pytest.mark.parametrize("form", SINGLE)
def test_text_of_no_declared_length_never_gives_half_a_number(file, form):
    SINGLE[form](file, CODES[:1])
    content = file.read_bytes()
    for size in range(len(content) - 40, len(content)):
        file.write_bytes(content[:size])
        try:
            values = read(file, channel="2")[1]
        except InputError:
            continue
        assert values == pytest.approx(SCOPE.volts(CODES[:1, : values.size]), abs=1e-8)


def test_scope_text_from_a_spreadsheet(file):
    write.lecroy_csv(file, CODES)
    file.write_text(file.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")
    assert read(file)[1] == pytest.approx(SCOPE.volts(CODES), abs=1e-8)


def without_line(writer, number):
    def spoil(path):
        writer(path, CODES[:1])
        lines = path.read_text().splitlines(True)
        path.write_text("".join(lines[:number] + lines[number + 1 :]))

    return spoil


def patched(writer, offset, value):
    def spoil(path):
        writer(path, CODES)
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(struct.pack("<H", value))

    return spoil


def in_hdf5(change, writer=write.hdf5):
    def spoil(path):
        writer(path, CODES)
        with h5py.File(path, "r+") as file:
            change(file)

    return spoil


def half_written(file):
    del file["run/x"]
    file.create_dataset("x", (20, 25), "i2", chunks=(5, 25))[:12] = CODES


BAD_FILES = {
    "an averaged, filtered": partial(write.trc, codes=CODES, sweeps=16),
    "an averaged, peak-detected": partial(write.keysight_bin, codes=CODES, kind=3),
    "stopped after 12 segments": patched(write.trc, 11 + 174, 20),
    "stopped after 7 of 12 frames": patched(write.wfm, 150, 7),
    "not all of one length": patched(write.wfm, 838 + 24 * 11 + 18, 60),
    "an envelope": patched(write.wfm, 244, 1),
    'segment 2 of "2" follows segment 5': patched(write.keysight_bin, 12 + 136, 5),
    "damaged or cut short (Bad CRC": patched(write.npz, 800, 12345),
    "cannot be unpacked": patched(partial(write.mat, compress=True), 500, 12345),
    "sample 9 is out of step": without_line(write.rigol_csv, 10),
    "is out of step": without_line(write.keysight_csv, 10),
    "should have 25 samples, and has 24": without_line(write.tektronix_csv, 20),
    "declares 12 segments, and holds 11": in_hdf5(
        lambda file: file.pop("Waveforms/Channel 2/Channel 2 Seg7Data"), write.infiniium
    ),
    "was never written": in_hdf5(half_written),
    'several datasets: "run/x", "t"': in_hdf5(lambda file: file.update(t=np.arange(25))),
    "already a run file": in_hdf5(lambda file: file.attrs.update(tcspc_hd_format=1)),
    "is a struct": partial(write.mat, codes={"y": CODES}),
    "complex numbers": partial(write.mat, codes=CODES * 1j),
    "rises steadily": partial(write.mat, codes=np.c_[np.arange(12), CODES]),
    "a 3-D array": partial(write.hdf5, codes=CODES[None]),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_doubtful_files_are_refused(file, message):
    BAD_FILES[message](file)
    has_two = message.startswith(("an averaged, peak", "is out of step"))
    with pytest.raises(InputError, match=re.escape(message)):
        read(file, channel="2" if has_two else None)


@pytest.mark.parametrize(
    "form", ["trc", "wfm", "bin", "Infiniium", "npz, Fortran", "mat, compressed", "mat 7.3"]
)
def test_one_long_record_is_streamed(file, monkeypatch, form):
    for module in (_records, _array, _npy):
        monkeypatch.setattr(module, "BATCH_BYTES", 20_000)
    monkeypatch.setattr(_matlab, "_PIECE_BYTES", 20_000)
    codes = np.tile(CODES.ravel(), (2, 1500))
    WRITERS[form](file, codes)
    tracemalloc.start()
    try:
        count = sum(map(len, open_records(file, channel=channel_of(form)).stream()))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == codes.size
    assert peak < codes.nbytes / 4
