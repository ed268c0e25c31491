import re
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scope_files as write
from scipy.io import savemat

import tcspc_hd
from tcspc_hd._channels._count_table import read_counts
from tcspc_hd._importing import _records
from tcspc_hd._importing._binary_formats._raw import raw_format
from tcspc_hd._importing._sources import open_records
from tcspc_hd._importing._text_formats._decay import read_decay
from tcspc_hd._runfile import describe
from tcspc_hd.errors import InputError

CODES = np.random.default_rng(0).normal(0, 30, 60).round().astype(np.int16)
VOLTS, TIMES = CODES * 4e-4, (np.arange(60) - 10) * 2e-9
COUNTS = np.random.default_rng(1).poisson(900 * np.exp(-np.arange(120) / 30) + 3).reshape(2, 60)


@pytest.fixture
def file(tmp_path):
    def file(content):
        path = tmp_path / "saved"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.fixture
def sample():
    folder = Path(__file__).parents[3] / "shared" / "faults" / "files"
    if not folder.is_dir():
        pytest.skip("the sample files are not beside this checkout")
    return folder.joinpath


def read(path, **options):
    records = open_records(path, **options)
    return records, np.concatenate(list(records.batches()))


def rows(form, sides=()):
    sides = [*sides, *[",,"] * len(VOLTS)]
    return "".join(
        form.format(n=n, s=t, ns=t * 1e9, us=t * 1e6, v=v, mv=v * 1e3, side=sides[n]) + "\n"
        for n, (t, v) in enumerate(zip(TIMES, VOLTS, strict=True))
    )


SIDE = ['"Record Length",60,"Points"', '"Sample Interval",2e-9,s', ",,", "Vertical Units,V,"]
TRACES = {
    "no headings": rows("{s:.4e} {v:.4f}"),
    "any headings": "Abscissa;Ordinate\n" + rows("{s:.4e};{v:.4f}").replace(".", ","),
    "units in the headings": "t / µs\tU / mV\n" + rows("{us:.3f}\t{mv:.1f}"),
    "a row of units": "Time,Channel A\n(ns),(mV)\n\n" + rows("{ns:.0f},{mv:.1f}"),
    "commented headings": "# time_ns signal_V\n" + rows("{ns:.1f} {v:.4f}"),
    "unit in the header": "Time unit: ns\nx,y\n" + rows("{ns:.0f},{v:.4f}"),
    "rate in the header": "Sample rate = 500 MSa/s\nx,y\n" + rows("{us:.3f},{v:.4f}"),
    "times last": "CH1,Time (s)\n" + rows("{v:.4f},{s:.4e}"),
    "index and times": "n,Time (s),CH1\n" + rows("{n},{s:.4e},{v:.4f}"),
    "header on the left": rows("{side},{s:.4e},{v:.4f}", SIDE),
    "header on the right": rows("{s:.4e},{v:.4f},,{side}", SIDE),
    "remarks": "Time,CH1,Remark\n" + rows("{s:.4e},{v:.4f},fine"),
    "a few remarks": "Time,CH1,Remark\n" + rows("{s:.4e},{v:.4f},{side}", ["start", "", "door"]),
}


@pytest.mark.parametrize("form", TRACES)
def test_a_column_of_times_gives_the_interval(file, form):
    records, values = read(file(TRACES[form]))
    assert values == pytest.approx(VOLTS[None], abs=1e-12)
    assert (records.sample_interval, records.start_time) == pytest.approx((2e-9, -2e-8), 1e-9, 0)


@pytest.mark.parametrize("form", TRACES)
def test_a_missing_row_shows_in_every_form(file, form):
    lines = TRACES[form].splitlines(True)
    with pytest.raises(InputError, match=r"out of step|should have 60 samples"):
        read(file("".join(lines[:30] + lines[31:])))


def test_times_that_start_again_make_segments(file):
    assert read(file(rows("{s:.4e},{v:.4f}") * 3))[1] == pytest.approx(np.tile(VOLTS, (3, 1)))


def test_columns_beside_the_times_may_be_shots(file):
    path = file(rows("{s:.4e},{v:.4f},{mv:.1f}"))
    with pytest.raises(InputError, match="`transpose=True`"):
        read(path)
    assert read(path, transpose=True)[1] == pytest.approx(np.array([VOLTS, VOLTS * 1e3]))


def test_samples_may_be_headed_by_their_time(file):
    assert read(file("t = 0 ns,t = 1 ns\n0.1,0.5\n0.2,0.3\n0.7,0.4\n"))[1].shape == (3, 2)


def test_a_column_keeps_the_rows_beside_a_header(file):
    assert read(file(TRACES["header on the left"]), column=5)[1].ravel() == pytest.approx(VOLTS)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TRACES["no headings"], {"column": 1}, "column 1 rises steadily"),
        (TRACES["no headings"], {"column": 2, "period": "20ns"}, "a sample interval of 2 ns"),
        ("Time,CH1\n" + rows("{ns:.0f},{v:.4f}"), {}, "rise in steps of 2"),
        ("# dt = 2 ns\n" + rows("{v:.4f}"), {"period": "20ns"}, "a sample interval of 2 ns"),
        ("Time,CH1\n" + rows("{us:.2f},{v:.4f}"), {}, "column 1 never falls"),
        (rows("{us:.2f},{v:.4f}"), {}, "column 1 rises steadily and never falls"),
        ("dt,1ns\nTime (s),CH1\n" + rows("{s:.4e},{v:.4f}"), {}, "out of step"),
        ("Frequency (Hz),CH1\n" + rows("{ns:.0f},{v:.4f}"), {"period": "9ns"}, "a spectrum"),
        ("# dt = 1 ns\n" + rows("{v:.4f},{v:.4f}"), {"length": "550"}, "add a unit, such as 550ns"),
        ("".join(rows("{s:.4e},{v:.4f}").splitlines(True)[::-1]), {}, "falls steadily"),
    ],
    ids=range(10),
)
def test_times_are_never_data_and_never_contradicted(file, tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        tcspc_hd.import_records(
            file(text), tmp_path / "run.h5", vacuum_variance=1, sample_interval="1ns", **options
        )


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez(file, **arrays)


@pytest.mark.parametrize("save", [save_hdf5, save_npz, lambda p, a: savemat(p, a, appendmat=False)])
@pytest.mark.parametrize(
    ("beside", "interval"),
    [
        ({"time": TIMES}, 2e-9),
        ({"t_ns": TIMES * 1e9}, 2e-9),
        ({"sampleInterval": 2e-9}, 2e-9),
        ({"sample_rate_MHz": 500}, 2e-9),
        ({"dt": 2.0}, None),
    ],
)
def test_what_lies_beside_an_array_gives_the_interval(file, save, beside, interval):
    save(path := file(""), {"x": VOLTS, **beside})
    records, values = read(path, is_cut=True)
    assert (records.sample_interval, values.ravel().tolist()) == (interval, VOLTS.tolist())


def test_an_array_of_times_is_refused(file):
    for array in (TIMES, np.array([TIMES, VOLTS])):
        write.npy(path := file(""), array)
        with pytest.raises(InputError, match="rises steadily"):
            read(path)


def test_an_array_of_times_and_samples_is_one_record(file):
    write.npy(path := file(""), np.column_stack([TIMES, VOLTS]))
    records, values = read(path)
    assert (records.sample_interval, records.start_time) == (2e-9, TIMES[0])
    assert np.array_equal(values, VOLTS[None])
    assert read(path, column=2, is_cut=True)[0].sample_interval == 2e-9


def test_a_header_of_absurd_length_is_refused(file):
    with pytest.raises(InputError, match="header that is damaged"):
        read(file(b"\x93NUMPY\x02\x00" + struct.pack("<I", 2**32 - 1) + b"{}"))


ISF = (
    ':WFMP:NR_P 60;:WFMP:BYT_N 2;BN_F RI;BYT_O MSB;WFI "Ch2, DC coupling, Sample mode";PT_F Y;'
    'XUN "s";XIN 2E-9;XZE -1E-8;PT_O 5;YUN "V";YMU 4E-4;YOF 10;YZE 0.5;:CURV #3120'
)


def test_isf(file):
    samples = CODES.astype(">i2").tobytes()
    records, values = read(file(ISF.encode() + samples))
    volts = records.volts_at_zero + records.volts_per_unit * values
    assert volts == pytest.approx((CODES[None] - 10) * 4e-4 + 0.5)
    assert (records.sample_interval, records.start_time) == (2e-9, -2e-8)
    for content, words in [
        (ISF.encode() + samples[:-2], "cut short"),
        (ISF.replace("Sample mode", "Average mode").encode() + samples, "averaged"),
        ((ISF.encode() + samples) * 2, "several channels"),
    ]:
        with pytest.raises(InputError, match=words):
            read(file(content))


@pytest.mark.parametrize("batch", [16, 2**20])
@pytest.mark.parametrize(("name", "stored"), [("int16", "<i2"), ("float32-be", ">f4")])
@pytest.mark.parametrize(("interleave", "axis"), [("samples", 2), ("records", 1)])
def test_raw_binary(file, monkeypatch, batch, name, stored, interleave, axis):
    monkeypatch.setattr(_records, "BATCH_BYTES", batch)
    shots = CODES.reshape(6, 10)
    path = file(b"\xffhead" + np.stack([-shots, shots, 0 * shots], axis).astype(stored).tobytes())
    assert np.array_equal(
        read(path, channel="2", raw=raw_format(name, 10, 3, interleave, 5))[1], shots
    )
    with pytest.raises(InputError, match="not a whole number of records"):
        read(path, channel="2", raw=raw_format(name, 11, 3, interleave, 5))


def test_raw_binary_is_imported(file, tmp_path):
    options = {"vacuum_variance": 900, "sample_interval": "1ns", "raw_type": "int16"}
    tcspc_hd.import_records(file(CODES.tobytes()), tmp_path / "a.h5", record_length=3, **options)
    with pytest.raises(InputError, match="`record_length`"):
        tcspc_hd.import_records(file(CODES.tobytes()), tmp_path / "b.h5", **options)
    with pytest.raises(InputError, match="is not raw binary"):
        tcspc_hd.import_records(file(rows("{v}")), tmp_path / "b.h5", record_length=1, **options)
    run = describe(tmp_path / "a.h5")
    assert (run["shots"]["signal"], run["bins"]) == (20, 3)


def curve(form, counts=COUNTS[0]):
    cells = enumerate(zip(counts, COUNTS[1], strict=True))
    return "".join(form.format(t=n * 0.05, a=a, b=b) + "\n" for n, (a, b) in cells)


CURVES = {
    "columns": "Time (ns),IRF,Decay,Remark\n" + curve("{t:.2f},{a},{b},fine"),
    "pairs of columns": "t/ps;IRF;t/ns;Decay\n" + curve("{t:.2f};{a};{t:.2f};{b}"),
    "blocks": "Bin width: 50 ps\n*BLOCK 1\n"
    + curve("{a}")
    + "*END\n*BLOCK 2\n"
    + curve("{b}")
    + "*END",
    "commented blocks": "# ns/channel = 0.05\n" + curve("{a}") + "# next\n" + curve("{b}"),
    "gaps": "time_ns counts\n" + curve("{t:.2f} {a}") + "\n\n" + curve("{t:.2f} {b}"),
    "own headers": "dt,25ps\nCurve,1\n" + curve("{a}") + "dt,50ps\nCurve,2\n" + curve("{b}"),
    "wavelengths": "TRES\nTime (ns),450,460\n" + curve("{t:.2f},{a},{b}"),
    "own widths": "#ns/channel\n0.025\t0.05\n#counts\n" + curve("{a}\t{b}"),
}


@pytest.mark.parametrize("form", CURVES)
def test_curves_are_listed_and_picked(file, form):
    path = file(CURVES[form])
    with pytest.raises(InputError, match=r"holds 2 curves: 1 is .*, 2 is .*`curve`"):
        read_decay(path, None)
    with pytest.raises(InputError, match="`curve` from 1 to 2"):
        read_decay(path, None, 3)
    assert [read_decay(path, None, k).counts.tolist() for k in (1, 2)] == COUNTS.tolist()
    assert read_decay(path, None, 2).channel_width == 50e-12


def test_a_slip_or_a_gap_does_not_make_two_curves(file):
    lines = curve("{a}").splitlines(True)
    assert len(read_decay(file("".join([*lines[:20], "\n", *lines[20:]])), None).counts) == 60
    with pytest.raises(InputError, match="line 21"):
        read_decay(file("".join([*lines[:20], "lost\n", *lines[21:]])), None)


def test_a_curve_may_be_shorter_than_its_neighbour(file):
    path = file(curve("{t:.2f},{a},{b}") + "3.00,5,\n3.05,3,\n")
    assert [len(read_decay(path, None, k).counts) for k in (1, 2)] == [62, 60]


def test_channel_numbers_do_not_take_the_header_s_unit(file):
    text = "Time unit: ns\n" + "".join(f"{n} {count}\n" for n, count in enumerate(COUNTS[0]))
    assert read_decay(file(text), None).channel_width is None


def test_a_width_must_fit_times_without_a_unit(file):
    with pytest.raises(InputError, match=r"steps of 0\.05"):
        read_decay(file(curve("{t:.2f} {a}")), 25e-12)


def test_a_period_without_its_unit_is_refused():
    with pytest.raises(InputError, match="add a unit, such as 550ns"):
        tcspc_hd.fit(COUNTS[0], channel_width="50ps", period="550")


def test_tables_of_counts(file):
    text = (
        "bit,Note,intensity,transmission,clicks,trials,Who\n0.0,,0.1,1,5,90,me\n1.0,ok,0.1,1,7,80\n"
    )
    labels = {"bit": ("0", "1")}
    assert read_counts(file(text), labels).values.ravel().tolist() == [85, 5, 73, 7]
    with pytest.raises(InputError, match="thousands separator"):
        read_counts(file(text.replace("80", '"8,000,000"')), labels)
    with pytest.raises(InputError, match="line 2"):
        read_counts(file("intensity,clicks,trials,Note\nn/a,5,90,ok\n0.1,7,80,ok\n"))
    with pytest.raises(InputError, match="`trials` is empty"):
        read_counts(file(re.sub(",[89]0.*", ",", text)), labels)


@pytest.mark.parametrize(
    "name",
    [
        "tek_side_header.csv",
        "tek_peak_detect.csv",
        "tek_time_and_data.mat",
        "tek_spacing.h5",
        "siglent.csv",
        "rohde_schwarz.csv",
        "rigol_second_volt.csv",
        "picoscope.csv",
        "rigol_RG01.bin",
    ],
)
def test_sample_records(sample, name):
    records, values = read(sample(name), is_cut=True)
    assert values.size == 500
    assert values.ravel()[[0, 1, -1]] == pytest.approx([0.024, -0.0044, -0.0016])
    assert (records.sample_interval, records.start_time) == pytest.approx((1e-9, -1e-7), 1e-9, 0)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("fastframe_zero_curves.wfm", (20, 200)),
        ("tek.isf", (1, 4000)),
        ("tek_taken_for_utf16.isf", (1, 4000)),
        ("lecroy_no_line_end.csv", (2, 250)),
    ],
)
def test_sample_shapes(sample, name, shape):
    records, values = read(sample(name))
    assert (values.shape, records.sample_interval) == (shape, 1e-9)


@pytest.mark.parametrize(
    ("name", "channel", "words"),
    [
        ("tek_peak_detect.csv", "CH1 Peak Detect", "peak-detected"),
        ("tek_time_and_data.mat", "time", "rises steadily"),
        ("coarse_time_column.csv", None, "column 1 never falls"),
        ("infiniium_averaged.h5", None, "averaged"),
    ],
)
def test_sample_refusals(sample, name, channel, words):
    with pytest.raises(InputError, match=words):
        read(sample(name), channel=channel)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bh_one_block.asc", {"channel_width": "50ps"}),
        ("bh_two_blocks.asc", {"channel_width": "50ps", "curve": 2, "irf_curve": 1}),
        ("edinburgh.txt", {}),
        ("qutag.txt", {}),
        ("picoharp_two_curves.dat", {"curve": 1, "irf_curve": 2}),
    ],
)
def test_sample_decays(sample, name, options):
    found = tcspc_hd.fit(sample(name), components=1, **options)
    assert found.lifetimes[0].value == pytest.approx(3e-9, rel=0.02, abs=0)
