"""The whole pulse, from the records to the result."""

import json
import shutil
from functools import reduce
from itertools import takewhile

import h5py
import numpy as np
import pytest
from direct_bench import simulate
from light import paper_decay
from runs import codes, command, small

import tcspc_hd
from tcspc_hd._histogram._grid import grid_from_vacuum, pulse_grid
from tcspc_hd._histogram._projection import pulse_sums
from tcspc_hd._importing._given_mode import read_mode
from tcspc_hd._results._pulse import pulse_of
from tcspc_hd._runfile import RunReader
from tcspc_hd._runs._ledger_codec import decode_ledger, encode_ledger
from tcspc_hd._runs._run_data import RunData, empty_ledger
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._proof._calibration import scale_allowance
from tcspc_hd.analysis._pulse._ledgers import pulse_ledger
from tcspc_hd.errors import InputError, RunFileError, SettingsError
from tcspc_hd.hdf5_schemas import validate

TIME = 5e-9 * np.arange(12)
FORMULA = "(t > 20ns) * exp(-t / 30ns)"
SHAPE = (TIME >= 20e-9) * np.exp(-TIME / 30e-9)
SHAPE /= np.linalg.norm(SHAPE)
SURE = 0.99999  # for runs whose shots depend on the clock
THERMAL = 0.5 ** np.arange(1, 6)  # q of one photon on average


def covers(pulse, truth=None):
    truth = pulse.truth if truth is None else truth
    return all(q.lower <= t <= q.upper for q, t in zip(pulse.q, truth, strict=False))


def thermal_records(seed, shots, photons, shape=SHAPE):
    rng = np.random.default_rng(seed)
    light = rng.normal(0, photons**0.5, (shots, 1)) * shape
    return rng.normal(0, 0.5**0.5, (shots, len(shape))) + light


def imported(folder, signal, vacuum=None, name="run.h5", **options):
    np.save(folder / "signal.npy", signal)
    if vacuum is not None:
        np.save(folder / "vacuum.npy", vacuum)
        options["vacuum"] = folder / "vacuum.npy"
    if signal.ndim > 1:
        options["sample_interval"] = "5 ns"
    tcspc_hd.import_records(folder / "signal.npy", folder / name, **options)
    return tcspc_hd.analyze(folder / name)


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """A single emitter's run that has its raw records and a dark record, and its live result."""
    path = tmp_path_factory.mktemp("kept") / "kept.h5"
    settings = small(
        acquisition={"keep_raw": True},
        vacuum={"dark_shots": 5000},
        simulation={
            "light": {"statistics": "single-emitter"},
            "detector": {"electronic_noise": 0.01},
        },
    )
    return path, tcspc_hd.acquire(path, settings)


def values_in_mode(run, kind):
    records = np.concatenate(list(run.raw(kind)))
    grid = run.pulse_mode.grid
    return records[:, : len(grid.weights)] @ grid.weights - grid.origin[0]


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.float64])
def test_the_projection_is_numpys(dtype):
    records = np.random.default_rng(0).normal(0, 9, (5000, 25)).round().astype(dtype)
    of_bins = grid_from_vacuum(records, np.ones(2), (-100, 100), 12)
    weights, grid = pulse_grid(of_bins, SHAPE, records, None)
    assert weights @ SHAPE / np.linalg.norm(weights) > 0.9999
    records[:7, 10], records[7:20, 0] = 101, 101  # only the first of these lies in the mode
    values = records[7:, :24] @ np.repeat(weights, 2) - grid.origin[0]
    assert set(((values - grid.edges[1]) % 1).round(6)) == {0.5}  # edges avoid the lattice
    sums = pulse_sums(records, grid, (-100, 100))
    assert sums.shots == 5000
    assert sums.counts.tolist() == np.histogram(values, grid.edges)[0].tolist()
    found = sums.sum, sums.sum_squares, sums.sum_fourth_powers
    assert found == pytest.approx([(values**power).sum() for power in (1, 2, 4)])


@pytest.mark.slow
def test_live_and_offline_agree_and_show_a_single_photon(kept):
    path, live = kept
    pulse = tcspc_hd.analyze(path).pulse
    assert pulse.to_dict() == live.pulse.to_dict()
    assert covers(pulse)
    assert pulse.truth[1] > 0.8
    assert pulse.wigner_negative
    assert pulse.non_gaussian
    assert pulse.non_classical
    assert not pulse.warnings
    assert validate(path) == []
    ledger = live._run_data.sources[0].ledger
    assert encode_ledger(decode_ledger(encode_ledger(ledger))) == encode_ledger(ledger)


@pytest.mark.slow
def test_only_shots_after_the_learning_count_and_the_dark_record_is_projected(kept):
    path, live = kept
    pulse = pulse_ledger(live._run_data.sources[0].ledger)
    with RunReader(path) as run:
        mode = run.pulse_mode
        signal, vacuum, dark = (values_in_mode(run, k) for k in ("signal", "vacuum", "dark"))
    assert 1000 <= mode.learning_shots < 5000
    assert pulse.stopping_rule.planned == live.pulse.shots == 20_000 - mode.learning_shots
    for tally, values in (
        (pulse.total.signal, signal[mode.learning_shots :]),
        (pulse.total.vacuum, vacuum[mode.learning_vacuum_shots :]),
    ):
        assert tally.counts[0].tolist() == np.histogram(values, mode.grid.edges)[0].tolist()
    assert pulse.dark.sum_squares[0] == pytest.approx(dark @ dark, rel=1e-3)
    assert live.pulse.efficiency == pytest.approx(1 - dark.var() / vacuum.var(), abs=0.005)
    assert live.pulse.efficiency < 0.95


@pytest.mark.slow
def test_terminal_json_and_files(kept, tmp_path):
    path, live = kept
    text = command("analyze", path).stdout
    assert f"Whole pulse, from {live.pulse.shots:,} shots" in text
    assert "negative Wigner function  SHOWN" in text
    assert "before the loss" in text
    document = json.loads(command("analyze", path, "--json").stdout)["pulse"]
    assert document["shots"] == live.pulse.shots
    assert document["q1"]["lower"] == live.pulse.q1.lower
    live.pulse.save_csv(tmp_path / "q.csv")
    table = np.genfromtxt(tmp_path / "q.csv", delimiter=",", names=True)
    assert table["q_upper"].tolist() == [q.upper for q in live.pulse.q]
    heights = [bar.get_height() for bar in live.pulse._draw().axes[0].patches]
    assert live.pulse.q1.lower <= heights[1] <= live.pulse.q1.upper


@pytest.mark.slow
def test_raw_records_give_the_pulse_in_another_mode(kept, tmp_path):
    path, live = kept
    early = tcspc_hd.modes(live, pulse_mode="20ns:30ns").pulse
    assert early.shots == 20_000
    assert covers(early)
    assert early.q1.upper < live.pulse.q1.lower
    command("rebin", path, "-o", tmp_path / "wide.h5", "--bin-width", "10ns")
    wide = tcspc_hd.analyze(tmp_path / "wide.h5").pulse
    assert covers(wide)
    assert wide.wigner_negative
    assert wide.shots < 20_000
    with pytest.raises(InputError, match="learnt from these same shots"):
        tcspc_hd.rebin(path, tmp_path / "own.h5", pulse_mode=tmp_path / "wide.h5")
    refusal = command("modes", tmp_path / "wide.h5", "--pulse-mode", FORMULA, status=1).stderr
    assert "kept no raw records" in refusal


@pytest.mark.slow
def test_slices_merging_and_borrowed_vacuum(kept, path):
    first, live = kept
    with RunReader(first) as run:
        start = int(run.column("signal/pulse/shots").nonzero()[0][0])
    assert "serve to learn" in tcspc_hd.analyze(first, slices=(0, start)).why_no_pulse
    assert tcspc_hd.analyze(first, slices=(start, None)).pulse.shots == live.pulse.shots
    other = tcspc_hd.acquire(
        path, small(acquisition={"pulse_mode": "20ns:25ns"}, simulation={"seed": 5})
    )
    assert other.pulse.shots == 20_000
    both = tcspc_hd.analyze([first, path]).pulse
    assert both.shots == live.pulse.shots + 20_000
    assert covers(both)
    assert codes(both) == {"different-modes", "unsteady-light"}
    borrowed = tcspc_hd.analyze(path, vacuum=first)
    assert borrowed.pulse is None
    assert "borrowed vacuum" in borrowed.why_no_pulse


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weights", "learning_shots", "checksum"])
def test_a_damaged_mode_is_refused(kept, path, name):
    shutil.copy(kept[0], path)
    with h5py.File(path, "r+") as file:
        file["entry/pulse"][name][...] = 0
    assert "mode" in validate(path)[0]
    with pytest.raises(RunFileError, match="mode"):
        tcspc_hd.analyze(path)


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [1, 30_000])
def test_a_resumed_run_has_one_mode(path, stop_after):
    with tcspc_hd.Acquisition(path, small(acquisition={"shots": 10**9})) as run:
        for snapshot in run:
            if snapshot.result.shots >= stop_after:
                run.stop()
    before = run.wait()
    more = before.shots + 20_000
    after = tcspc_hd.acquire(path, small(acquisition={"shots": more}), resume=True)
    if stop_after > 1:
        assert after.pulse.weights.tolist() == before.pulse.weights.tolist()
        assert after.pulse.shots == before.pulse.shots + 20_000
    assert covers(tcspc_hd.analyze(path, confidence=SURE).pulse)
    assert after.pulse.to_dict() == tcspc_hd.analyze(path).pulse.to_dict()


@pytest.mark.slow
def test_manual_vacuum_calibrates_from_both_blocks_and_pays_for_drift(path):
    settings = small(
        acquisition={"keep_raw": True, "shots": 40_000},
        vacuum={"source": "manual"},
        simulation={"detector": {"drift": 0.1, "drift_period": 4.0}},
    )
    result = tcspc_hd.acquire(path, settings)
    ledger = result._run_data.sources[0].ledger
    with RunReader(path) as run:
        first_block = values_in_mode(run, "vacuum")[:20_000]
    shots, _, _, squares = ledger.pulse_mode.earlier_vacuum
    assert 17_000 < shots < 18_100
    assert squares / shots == pytest.approx(np.mean(first_block**2), rel=0.02)
    assert result.pulse.vacuum_shots == 20_000 + shots
    assert scale_allowance(pulse_ledger(ledger)) >= scale_allowance(ledger) > 0.02
    assert covers(result.pulse)
    assert codes(result.pulse) == {"fast-drift"}
    # Before the closing block, there are bounds already.
    with RunReader(path) as run:
        so_far = takewhile(lambda piece: not piece.vacuum.pulse, run.slices())
        early = reduce(Ledger.add, so_far, empty_ledger(run.header))
        live = pulse_of(RunData.of(path, run.header, early, result.settings))
    assert live.q1.lower > 0.1
    assert "no-closing-vacuum" in codes(live)


@pytest.mark.slow
def test_a_run_limited_by_time_learns_too(path):
    limits = {"shots": None, "duration": 2.0}
    result = tcspc_hd.acquire(path, small(acquisition=limits, analysis={"confidence": SURE}))
    assert result.pulse.shots < result.shots
    assert covers(result.pulse)


def test_a_pretrigger_window_and_a_released_file_say_what_they_lack(path, checkout):
    settings = small(vacuum={"source": "pretrigger", "pretrigger_window": "15 ns"})
    with pytest.raises(SettingsError, match="pre-trigger window cannot"):
        tcspc_hd.acquire(path, settings.replace(acquisition={"pulse_mode": FORMULA}))
    assert "pre-trigger window" in tcspc_hd.acquire(path, settings, shots=300).why_no_pulse
    old = tcspc_hd.analyze(checkout / "tests/hdf5_schemas/released/format-1.h5")
    assert old.pulse is None
    assert "did not keep" in old.to_dict()["why_no_pulse"]


@pytest.mark.slow
def test_an_import_learns_from_the_start_of_signal_and_vacuum(tmp_path):
    signal, vacuum = thermal_records(0, 40_000, 1.0), thermal_records(1, 20_000, 0.0)
    pulse = imported(tmp_path, signal, vacuum).pulse
    assert (pulse.shots, pulse.vacuum_shots) == (36_000, 18_000)
    assert (pulse.weights @ SHAPE) ** 2 > 0.98
    assert covers(pulse, THERMAL)
    # Whatever the shots that count hold, the weights are the same.
    signal[4000:], vacuum[2000:] = signal[4000:, ::-1], vacuum[2000:, ::-1]
    again = imported(tmp_path, signal, vacuum, "b.h5").pulse
    assert again.weights == pytest.approx(pulse.weights, abs=1e-6)
    with pytest.raises(InputError, match="learnt from these same shots"):
        imported(tmp_path, signal, vacuum, "c.h5", pulse_mode=tmp_path / "run.h5")


@pytest.mark.slow
def test_noise_that_was_learnt_is_not_counted_as_light(tmp_path):
    flat = np.zeros(120)
    signal, vacuum = thermal_records(0, 5000, 0.0, flat), thermal_records(1, 5000, 0.0, flat)
    pulse = imported(tmp_path, signal, vacuum).pulse
    assert pulse.shots == 4000
    assert "no mode stood out" in pulse.mode_source
    assert pulse.q0.upper >= 1
    # The same weights, on the shots that they were fitted to, do find light.
    cheat = imported(tmp_path, signal[:1000], vacuum, "b.h5", pulse_mode=pulse.weights).pulse
    assert cheat.q0.estimate < 0.8 < 0.95 < pulse.q0.estimate


@pytest.mark.slow
def test_many_bins_codes_text_and_a_stated_variance(tmp_path):
    shape = np.repeat(SHAPE, 11) / 11**0.5
    records = (12 * thermal_records(0, 8000, 1.0, shape)).round().astype(int)
    np.savetxt(tmp_path / "codes.txt", records, "%d")
    options = {"vacuum_variance": 72 + 1 / 12, "sample_interval": "1 ns"}
    tcspc_hd.import_records(tmp_path / "codes.txt", tmp_path / "run.h5", **options)
    pulse = tcspc_hd.analyze(tmp_path / "run.h5").pulse
    assert pulse.weights[::2].tolist() == pulse.weights[1::2].tolist()
    photons = (pulse.weights @ shape) ** 2
    assert photons > 0.9
    assert covers(pulse, photons ** np.arange(5) / (1 + photons) ** np.arange(1, 6))
    assert codes(pulse) == {"stated-variance"}


@pytest.mark.slow
def test_one_quadrature_a_shot_is_its_own_pulse(tmp_path):
    rng = np.random.default_rng(0)
    one_photon = np.sqrt(rng.gamma(1.5, size=10_000)) * rng.choice([-1, 1], 10_000)
    result = imported(tmp_path, one_photon, vacuum_variance=0.5)
    assert result.pulse.shots == 10_000
    assert result.pulse.q1.lower == pytest.approx(result.q1.lower[0], abs=1e-9)
    assert result.pulse.wigner_negative


@pytest.mark.slow
def test_clipped_shots_are_taken_at_their_worst(tmp_path):
    signal, vacuum = (
        (45 * thermal_records(seed, 20_000, photons)).round().clip(-128, 127).astype(np.int8)
        for seed, photons in ((0, 4.0), (1, 0.0))
    )
    pulse = imported(tmp_path, signal, vacuum, pulse_mode=FORMULA).pulse
    assert "clipping" in codes(pulse)
    assert covers(pulse, 0.2 * 0.8 ** np.arange(5))


@pytest.mark.slow
def test_hum_that_no_time_bin_shows_is_found_in_the_pulse():
    data = simulate(0, 20_000, detector={"hum": 0.006}, pulse=np.ones(110))
    assert "vacuum-not-gaussian" not in {warning.code for warning in data.bench_warnings}
    (warning,) = (each for each in pulse_of(data).warnings if each.code == "vacuum-not-gaussian")
    assert warning.message.startswith("In the mode of the whole pulse")


@pytest.mark.parametrize(
    "given",
    [
        FORMULA,
        "(20 ns < t < 1 \N{MICRO SIGN}s) * 2^2 * exp(-(t - 2e-8) * 100MHz / 3)",
        SHAPE,
        ", ".join(map(str, SHAPE)),
    ],
)
def test_ways_to_write_a_mode(given):
    text = small(acquisition={"pulse_mode": given}).acquisition.pulse_mode
    for each in (given, text):
        shape = read_mode(each, TIME, 5e-9).shape
        assert shape / np.linalg.norm(shape) == pytest.approx(SHAPE)


def test_a_window_and_files_of_weights(tmp_path):
    assert read_mode("20ns:35ns", TIME, 5e-9).shape.nonzero()[0].tolist() == [4, 5, 6]
    np.save(tmp_path / "a.npy", SHAPE)
    np.savetxt(tmp_path / "b.txt", SHAPE)
    finer = np.column_stack([np.arange(20, 60), np.repeat(SHAPE[4:], 5) / 5])
    np.savetxt(tmp_path / "c.csv", finer, delimiter=",", header="time (ns),weight", comments="")
    for name in ("a.npy", "b.txt", "c.csv"):
        assert read_mode(str(tmp_path / name), TIME, 5e-9).shape == pytest.approx(SHAPE)
    np.savetxt(tmp_path / "times.txt", TIME)
    with pytest.raises(InputError, match="like times"):
        read_mode(tmp_path / "times.txt", TIME, 5e-9)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("exp(-t / 200)", "without a unit"),
        ("t > 50", "0 in every time bin"),
        ("exp(-t / 200ns", "is no formula"),
        ("2t", "needs its"),
        ("t.real + 1", "cannot hold"),
        ("print(t)", "cannot hold"),
        ("exp(t / 1ps)", "not a finite number"),
        ("1, 2, 3", "each of the 12 time bins"),
        ("missing.csv", "does not exist"),
        ("", "is no formula"),
    ],
)
def test_a_bad_mode_is_explained(given, complaint):
    with pytest.raises(InputError, match=complaint):
        read_mode(given, TIME, 5e-9)


@pytest.mark.slow
def test_a_locked_laser_passes_for_a_photon_but_earns_no_claim(tmp_path):
    result = imported(tmp_path, 1.2 + thermal_records(0, 40_000, 0.0)[:, 0], vacuum_variance=0.5)
    assert result.pulse.q1.lower > 0.5
    assert not result.pulse.non_classical
    assert not result.pulse.wigner_negative
    assert "a fault (asymmetric" in command("analyze", tmp_path / "run.h5").stdout


@pytest.mark.slow
def test_a_leak_that_no_time_bin_shows_is_found_in_the_pulse(tmp_path):
    shape = np.sqrt(paper_decay() / paper_decay().sum())
    signal, vacuum = thermal_records(0, 5000, 0.9, shape), thermal_records(1, 20_000, 0.05, shape)
    result = imported(tmp_path, signal, vacuum, pulse_mode=shape)
    assert not result.warnings
    assert codes(result.pulse) == {"light-in-vacuum"}
