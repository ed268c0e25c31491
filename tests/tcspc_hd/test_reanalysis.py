"""What can be done with saved runs."""

import csv
import json
import shutil

import h5py
import numpy as np
import pytest
from runs import codes, command, miss_rate, small

import tcspc_hd
from tcspc_hd._runfile import RunReader, describe
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas import validate


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Of one light: `lossy` has other noise, offset and efficiency; `later` only other shots."""
    folder = tmp_path_factory.mktemp("runs")
    changes = {
        "first": {"acquisition": {"keep_raw": True}, "sample": {"name": "=cmd|' µ $x^{ $"}},
        "lossy": {
            "simulation": {
                "seed": 1,
                "detector": {"vacuum_noise": 0.018, "offset": 0.02, "efficiency": 0.8},
            },
            "analysis": {"efficiency": 0.8},
        },
        "later": {"simulation": {"seed": 2}},
    }
    for name, change in changes.items():
        tcspc_hd.acquire(folder / f"{name}.h5", small(**change))
    return [folder / f"{name}.h5" for name in changes]


def width(result):
    return np.median(result.q1.upper - result.q1.lower)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["witness", "lp"])
def test_merged_runs_keep_their_own_calibrations(runs, method):
    merged = tcspc_hd.analyze(runs, method=method)
    apart = [tcspc_hd.analyze(run) for run in runs]
    assert (merged.shots, miss_rate(merged), codes(merged)) == (60_000, 0, set())
    assert merged.mean_photons == pytest.approx(np.mean([each.mean_photons for each in apart], 0))
    assert merged.efficiency == pytest.approx(2.8 / 3)
    assert merged.histograms.signal.sum(axis=1) * np.diff(merged.histograms.edges)[
        0
    ] == pytest.approx(1)
    if method == "witness":
        assert width(merged) < min(map(width, apart))  # each calibration adds its worst case
        assert tcspc_hd.g2(runs).error < 0.75 * tcspc_hd.g2(runs[0]).error


@pytest.mark.slow
def test_runs_that_cannot_be_merged_are_refused_by_name(runs, tmp_path):
    copy = shutil.copy(runs[0], tmp_path / "copy.h5")
    tcspc_hd.acquire(tmp_path / "same seed.h5", small(), shots=100)
    tcspc_hd.acquire(tmp_path / "wide.h5", small(acquisition={"bin_width": "10ns"}), shots=100)
    for other, words in {
        copy: "same shots",
        tmp_path / "same seed.h5": "same shots",
        tmp_path / "wide.h5": r"wide\.h5 .* 10 ns, not 5 ns",
    }.items():
        with pytest.raises(InputError, match=words):
            tcspc_hd.analyze([runs[0], other])
    with pytest.raises(InputError, match="whole"):
        tcspc_hd.analyze(runs, slices=":5")
    with pytest.raises(InputError, match="does not fit"):
        tcspc_hd.analyze(runs[0], vacuum=tmp_path / "wide.h5")


def test_another_runs_vacuum_gives_its_scale_and_offsets(runs):
    result = tcspc_hd.analyze(runs[0], vacuum=runs[2])
    assert (miss_rate(result), codes(result)) == (0, {"borrowed-vacuum"})
    with h5py.File(runs[0]) as own, h5py.File(runs[2]) as other:
        assert (own["entry/grid/origin"][:] != other["entry/grid/origin"][:]).any()
        values = own["entry/signal/raw"][:].reshape(-1, 12, 2).sum(axis=2)
        step, vacuum = other["entry/grid/lattice_step"][()], other["entry/vacuum"]
        mean, square = (vacuum[name][:].sum(axis=0) / 20_000 for name in ("sum", "sum_squares"))
        squares = ((values - mean - other["entry/grid/origin"][:]) ** 2).mean(axis=0) - step**2 / 12
    variance = (square - mean**2).mean() * 20_000 / 19_999 - step**2 / 12
    assert result.mean_photons == pytest.approx((squares / variance - 1) / 2, abs=1e-9)
    wrong = tcspc_hd.analyze(runs[1], vacuum=runs[0])  # whose offset is another
    assert all("asymmetric" in codes(each) for each in (wrong, tcspc_hd.fit(wrong)))


@pytest.mark.slow
def test_vacuum_at_another_gain_gives_no_g2_and_every_analysis_says_why(path, tmp_path):
    for gain, name in enumerate(["signal.npy", "vacuum.npy"], 1):
        np.save(tmp_path / name, np.random.default_rng(gain).normal(0, gain, (3000, 20)))
    options = {"vacuum": tmp_path / "vacuum.npy", "sample_interval": "1ns"}
    tcspc_hd.import_records(tmp_path / "signal.npy", path, **options)
    assert np.isnan(tcspc_hd.g2(path).value)
    assert all("below-vacuum" in codes(each(path)) for each in (tcspc_hd.g2, tcspc_hd.fit))
    drift = tcspc_hd.drift(path)
    assert np.nanmean(drift.photons) == pytest.approx(20 * (1 / 4 - 1) / 2, rel=0.01)


def test_slices_can_be_cut_out(runs):
    with RunReader(runs[0]) as run:
        shots = [piece.signal.shots for piece in run.slices()]
    cut = tcspc_hd.analyze(runs[0], slices=":100, 120:")
    assert cut.shots == sum(shots) - sum(shots[100:120]) < 20_000
    overlapping = tcspc_hd.analyze(runs[0], slices=[(120, None), (0, 100), (50, 60)])
    assert np.array_equal(overlapping.q1.upper, cut.q1.upper)
    for wrong in ("5", "1:2:3", "", "a:b", [1, 2, 3], (1.5, 2), "9999:"):
        with pytest.raises(InputError, match="range"):
            tcspc_hd.analyze(runs[0], slices=wrong)


@pytest.mark.slow
def test_drift_follows_the_local_oscillator_and_not_the_light(path):
    detector = {"drift": 0.1, "drift_period": "4 s"}
    tcspc_hd.acquire(
        path, small(simulation={"detector": detector}, vacuum={"block_shots": 2000}), shots=200_000
    )
    found = tcspc_hd.drift(path)
    assert found.slices[-1, 1] == describe(path)["slices"]
    assert (found.slices[1:, 0] == found.slices[:-1, 1]).all()
    assert (found.shots.sum(), found.vacuum_shots.sum()) == (200_000, 200_000)
    fired = np.cumsum(2 * found.shots) - found.shots + 2000
    expected = 1 + 0.1 * np.sin(2 * np.pi * fired / 400_000)
    assert np.std((found.vacuum_variance - expected) / found.vacuum_variance_error) < 1.5
    light = tcspc_hd.analyze(path).truth @ np.arange(13)
    assert 0.6 < np.sqrt(np.mean(((found.photons - light.sum()) / found.photons_error) ** 2)) < 1.4


@pytest.mark.slow
@pytest.mark.parametrize(
    "vacuum", [{"dark_shots": 1000}, {"source": "pretrigger", "pretrigger_window": "20ns"}]
)
def test_rebinning_gives_what_a_run_with_those_bins_would_have(vacuum, tmp_path):
    old, new, direct = (tmp_path / f"{name}.h5" for name in ("old", "new", "direct"))
    settings = small(vacuum=vacuum, acquisition={"shots": 6000})
    tcspc_hd.acquire(old, settings.replace(acquisition={"keep_raw": True}))
    before = old.read_bytes()
    tcspc_hd.rebin(old, new, mode="1, 2, 2, 1")
    wanted = tcspc_hd.acquire(
        direct, settings.replace(acquisition={"bin_width": "10ns", "mode": [1, 2, 2, 1]})
    )
    result = tcspc_hd.analyze(new)
    assert (validate(new), old.read_bytes()) == ([], before)
    assert describe(new)["shots"] == describe(old)["shots"]
    for name in ("time", "truth", "mean_photons"):
        assert getattr(result, name) == pytest.approx(getattr(wanted, name), rel=1e-6, abs=1e-12)


def test_what_cannot_be_rebinned_leaves_no_file(runs, path):
    for run, output, options, words in [
        (runs[1], path, {"bin_width": "10ns"}, "keep_raw"),
        (runs[0], path, {}, "what is to change"),
        (runs[0], path, {"bin_width": "6ns"}, "2.4 samples"),
        (runs[0], path, {"bin_width": "10ns", "mode": [1, 2]}, "4 samples"),
        (runs[0], path, {"mode": "0,0"}, "not all 0"),
        (runs[0], runs[0], {"bin_width": "10ns", "overwrite": True}, "itself"),
        (runs[0], runs[1], {"bin_width": "10ns", "overwrite": True}, "it is kept"),
    ]:
        with pytest.raises(InputError, match=words):
            tcspc_hd.rebin(run, output, **options)
    assert not list(path.parent.iterdir())


def test_a_table_of_runs_keeps_text_as_text(runs, tmp_path):
    rows = tcspc_hd.tabulate(runs[0].parent, tmp_path / "table.csv")
    assert [row["file"] for row in rows] == ["first.h5", "later.h5", "lossy.h5"]
    assert all(abs(r["mean_lifetime_s"] - 15e-9) < 4 * r["mean_lifetime_error_s"] for r in rows)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        saved = list(csv.DictReader(file))
    assert saved[0]["sample"] == "'=cmd|' µ $x^{ $"
    assert float(saved[1]["q1_upper"]) == rows[1]["q1_upper"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["analyze", "fit", "g2", "drift"])
def test_every_result_is_saved_in_every_form_and_never_over_data(name, runs, tmp_path):
    result, saved = getattr(tcspc_hd, name)(runs[0]), tmp_path / "result.h5"
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    result.save_hdf5(saved)
    result.save_hdf5(saved, overwrite=True)
    times = "start_s" if name == "drift" else "time_s"
    with h5py.File(saved) as file:
        assert (file[times][:].tolist(), file[times].attrs["units"]) == (document[times], "s")
        assert json.loads(file["sources"][()])[0]["file"] == "first.h5"
        assert "settings" in file
    result.save_csv(tmp_path / "result.csv")
    assert (
        np.genfromtxt(tmp_path / "result.csv", delimiter=",", names=True)[times].tolist()
        == document[times]
    )
    result.save_figure(tmp_path / "result.svg")
    assert "Simulated" in (tmp_path / "result.svg").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="measured data"):
        result.save_hdf5(runs[0], overwrite=True)
    with pytest.raises(InputError, match="already exists"):
        result.save_hdf5(saved)


@pytest.mark.slow
def test_a_report_is_one_page_with_embedded_type(runs, tmp_path):
    tcspc_hd.report(runs[0], tmp_path / "report.pdf")
    content = (tmp_path / "report.pdf").read_bytes()
    assert b"/Count 1" in content
    assert b"/Type3" not in content


def test_fit_prints_the_promised_keys_and_protects_its_input(runs, tmp_path):
    document = json.loads(command("fit", runs[0], "--json", "--fix", "background=0").stdout)
    (lifetime,), (error,) = document["lifetimes_s"], document["lifetime_errors_s"]
    assert abs(lifetime - 15e-9) < 4 * error
    assert document["mean_lifetime_s"] == lifetime
    decay = tmp_path / "decay.csv"
    decay.write_text("9\n5\n3\n")
    assert "measured data" in command("fit", decay, "--csv", decay, "--overwrite", status=1).stderr
