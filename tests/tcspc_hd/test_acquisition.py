import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from runs import codes, miss_rate, small

from tcspc_hd import Acquisition, acquire, analyze
from tcspc_hd._acquisition import _live_analysis
from tcspc_hd._histogram._kernel import tally
from tcspc_hd._runfile import RunReader, RunWriter, describe
from tcspc_hd.errors import InputError, InstrumentError, RunFileError, SettingsError
from tcspc_hd.hdf5_schemas import validate


def assert_safe(bench):
    assert bench.laser_pulses > 0
    assert not bench.laser_firing
    assert not bench.shutter_open


def test_a_run_is_saved_whole_and_analyses_to_its_live_numbers(path):
    snapshots = []
    result = acquire(path, small(), shots=50_001, on_snapshot=snapshots.append)
    assert (result.shots, result.vacuum_shots) == (50_001, 50_001)
    assert result.time == pytest.approx(5e-9 * np.arange(12))
    assert result.simulated
    assert result.peak == 4
    assert miss_rate(result) == 0
    assert result.warnings == ()
    assert snapshots[-1].result is result
    assert [s.ending for s in snapshots] == [None] * (len(snapshots) - 1) + ["shots"]
    assert snapshots[-1].progress.fraction == 1
    assert analyze(path).to_dict() == result.to_dict()
    assert validate(path) == []
    with pytest.raises(ValueError, match="read-only"):
        result.q1.lower[0] = 1


@pytest.mark.slow
def test_a_short_run_has_independent_groups_of_shots(path):
    acquire(path, small(), shots=1000)
    with RunReader(path) as run:
        assert sum(piece.signal.shots > 0 for piece in run.slices()) >= 15


def test_vacuum_brackets_the_signal_in_its_ratio(path):
    acquire(path, small(vacuum={"ratio": 0.25, "block_shots": 1000}), shots=3000)
    with RunReader(path) as run:
        slices = list(run.slices())
    totals = np.cumsum([(piece.signal.shots, piece.vacuum.shots) for piece in slices], axis=0)
    ends = [piece.closes_cycle for piece in slices]
    signal, vacuum = totals[ends].T
    assert signal[-1] == 3000
    assert vacuum.tolist() == [round(shots / 4) for shots in signal]
    assert len(set(np.diff(signal, prepend=0))) == len(signal) >= 3
    assert slices[0].signal.shots == 0


@pytest.mark.slow
def test_stops_on_duration(path):
    result = acquire(
        path, small(trigger={"repetition_rate": 2000}, simulation={"paced": True}), duration="1 s"
    )
    assert describe(path)["ending"] == "duration"
    assert 0 < result.shots == result.vacuum_shots <= 1100


@pytest.mark.slow
def test_stops_on_target_width(path):
    result = acquire(path, small(), target_width=0.03)
    assert describe(path)["ending"] == "target width"
    assert (result.q1.upper - result.q1.lower).max() <= 0.03


@pytest.mark.slow
def test_slices_are_short_and_readable_while_the_run_goes_on(path, served):
    bench, settings = served
    with Acquisition(path, settings) as run:
        for snapshot in run:
            if snapshot.progress.elapsed > 1.5:
                early = analyze(path)
                assert describe(path)["ending"] is None
                with pytest.raises(RunFileError, match="has not ended"):
                    acquire(path, small(), overwrite=True)
                break
    assert 0 < early.shots <= run.wait().shots == analyze(path).shots
    assert describe(path)["ending"] == "stopped"
    assert early.simulated
    assert_safe(bench)


@pytest.mark.slow
def test_shots_are_committed_while_the_run_waits_for_a_person(path):
    def prompt(request):
        if request.startswith("Unblock"):
            give_up = time.monotonic() + 60
            while describe(path)["shots"]["vacuum"] < 500 and time.monotonic() < give_up:
                time.sleep(0.1)
            committed.append(describe(path)["shots"]["vacuum"])

    committed = []
    acquire(path, small(vacuum={"source": "manual"}), shots=1000, prompt=prompt)
    assert committed == [500]


def test_a_pause_makes_the_bench_safe_and_analysis_can_change_meanwhile(path, served):
    bench, settings = served
    with Acquisition(path, settings) as run:
        snapshots = iter(run)
        assert next(snapshots).progress.laser == "firing"
        run.pause()
        while run.progress.laser != "stopped":
            time.sleep(0.01)
        pulses, paused = bench.laser_pulses, run.progress
        run.change_analysis(confidence=0.99, method="analytical")
        changed = next(s.result for s in snapshots if s.result.settings.confidence == 0.99)
        assert_safe(bench)
        assert (bench.laser_pulses, paused.paused, paused.shutter) == (pulses, True, "closed")
        run.resume()
        next(s for s in snapshots if s.result.shots > paused.shots)
    assert run.wait().settings == changed.settings
    assert analyze(path).to_dict() == run.wait().to_dict()
    assert [event["kind"] for event in describe(path)["events"]] == ["pause", "pause", "analysis"]
    assert 0 < run.progress.duty_cycle < 1


@pytest.mark.slow
@pytest.mark.parametrize("source", ["shutter", "manual"])
def test_a_range_of_slices_keeps_the_calibration_that_it_needs(path, source):
    whole = acquire(path, small(vacuum={"source": source, "dark_shots": 1000}), shots=50_000)
    count = describe(path)["slices"]
    first, second = (
        analyze(path, slices=part) for part in [(0, count * 2 // 3), (count * 2 // 3, None)]
    )
    assert first.shots + second.shots == whole.shots
    assert min(first.shots, second.shots) > 0
    assert first.vacuum_shots + second.vacuum_shots == 50_000 * (2 if source == "manual" else 1)
    assert second.efficiency == pytest.approx(whole.efficiency, abs=1e-5)
    assert second.efficiency < 1
    with pytest.raises(InputError, match="no range"):
        analyze(path, slices=(5, count + 1))


@pytest.mark.slow
def test_slow_analysis_skips_snapshots_and_never_shots(path, monkeypatch):
    def stuck(*arguments, **options):
        run._live_analysis.concluding.wait(120)
        calls.append(describe(path)["shots"]["signal"])
        return real(*arguments, **options)

    calls, real = [], _live_analysis.result_of
    monkeypatch.setattr(_live_analysis, "result_of", stuck)
    run = Acquisition(path, small(acquisition={"shots": 200_000}))
    with run:
        assert run.wait().shots == 200_000
    assert set(calls) == {200_000}


def test_a_failing_live_update_costs_no_shots(path, monkeypatch):
    def flaky(*arguments, **options):
        if not failures:
            failures.append(1)
            raise np.linalg.LinAlgError
        return real(*arguments, **options)

    failures, real = [], _live_analysis.result_of
    monkeypatch.setattr(_live_analysis, "result_of", flaky)
    assert acquire(path, small(simulation={"paced": True}), shots=60_000).shots == 60_000
    assert failures


@pytest.mark.slow
def test_manual_vacuum_and_dark_record_are_prompted(path):
    requests = []
    settings = small(
        shutter={"driver": "none"},
        vacuum={"source": "manual", "dark_shots": 5000},
        simulation={"detector": {"electronic_noise": "12.5 mV", "efficiency": 0.9}},
        analysis={"efficiency": 0.9},
    )
    result = acquire(path, settings, shots=100_000, prompt=requests.append)
    assert [" ".join(request.split()[:3]) for request in requests] == [
        "Block the signal",
        "Block the local",
        "Unblock the local",
        "Unblock the signal",
        "Block the signal",
    ]
    assert describe(path)["shots"] == {"signal": 100_000, "vacuum": 100_000, "dark": 5000}
    assert result.efficiency == pytest.approx(0.9 * 0.8, abs=0.005)
    assert miss_rate(result) == 0
    assert analyze(path).to_dict() == result.to_dict()


@pytest.mark.parametrize(("end", "warnings"), [("stop", {"no-closing-vacuum"}), ("finish", set())])
def test_a_manual_run_warns_until_its_closing_vacuum(path, end, warnings):
    settings = small(
        vacuum={"source": "manual", "ratio": 0.02},
        acquisition={"shots": 2_000_000},
        simulation={"paced": True},
    )
    with Acquisition(path, settings) as run:
        assert codes(next(iter(run)).result) == {"no-closing-vacuum"}
        getattr(run, end)()
        assert codes(run.wait()) == warnings
    assert describe(path)["ending"] == "stopped"


@pytest.mark.slow
def test_a_manual_run_takes_enough_vacuum_for_its_target_width(path):
    result = acquire(path, small(vacuum={"source": "manual"}), target_width=0.015)
    assert (result.q1.upper - result.q1.lower).max() < 0.016


def test_a_dark_record_with_the_local_oscillator_on_is_refused(path, served):
    bench, settings = served
    with pytest.raises(InputError, match="as noisy as the vacuum"):
        acquire(path, settings.replace(vacuum={"dark_shots": 2000}), prompt=lambda request: None)
    assert_safe(bench)


@pytest.mark.slow
def test_a_pretrigger_window_calibrates_without_a_shutter(path):
    settings = small(
        shutter={"driver": "none"},
        digitiser={"record_start": "-30 ns", "record_length": "90 ns"},
        vacuum={"source": "pretrigger", "pretrigger_window": "30 ns"},
        simulation={"detector": {"pickup": 0}},
    )
    result = acquire(path, settings, shots=200_000)
    assert result.time[result.peak] == pytest.approx(20e-9)
    assert (miss_rate(result), result.warnings) == (0, ())
    assert (result.q1.upper - result.q1.lower).max() < 0.03
    assert validate(path) == []


def test_raw_records_give_back_the_histograms_of_a_given_mode(path):
    result = acquire(path, small(acquisition={"keep_raw": True, "mode": [1, 0.5]}))
    with RunReader(path) as run:
        assert run.header.grid.weights.tolist() == [2, 1]
        again = tally(np.concatenate(list(run.raw("signal"))), run.header.grid, (-32767, 31231))
        assert np.array_equal(again.counts, sum(piece.signal.counts for piece in run.slices()))
    assert miss_rate(result) == 0


@pytest.mark.slow
@pytest.mark.parametrize("statistics", ["coherent", "thermal", "single-emitter"])
def test_the_whole_chain_covers_with_loss_pickup_and_drift(path, statistics):
    detector = {"efficiency": 0.7, "pickup": "40 mV", "drift": 0.05, "drift_period": "20 s"}
    settings = small(
        simulation={"light": {"statistics": statistics}, "detector": detector},
        analysis={"efficiency": 0.7},
    )
    result = acquire(path, settings, shots=1_000_000)
    assert miss_rate(result) <= 0.05
    assert (result.q1.upper - result.q1.lower).max() < 0.04
    assert "drift" in codes(result)
    assert analyze(path).to_dict() == result.to_dict()


@pytest.mark.slow
def test_drift_in_step_with_the_mean_cycle_is_covered(path):
    result = acquire(
        path, small(simulation={"detector": {"drift": 0.05, "drift_period": "0.4 s"}}), shots=10**6
    )
    assert miss_rate(result) <= 0.05
    assert result.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"simulation": {"detector": {"phase": "locked"}}}, "asymmetric"),
        ({"simulation": {"detector": {"phase": "slow", "phase_shots": 100}}}, "slow-phase"),
        ({"simulation": {"detector": {"bandwidth": "50 MHz"}}}, "correlated-bins"),
        ({"simulation": {"detector": {"ac_coupling": "2 MHz"}}}, "high-pass"),
        ({"simulation": {"detector": {"adc_bits": 5}}}, "few-codes"),
        ({"digitiser": {"full_scale": "160 mV"}}, "clipping"),
        (
            {
                "vacuum": {"dark_shots": 2000},
                "simulation": {"detector": {"electronic_noise": "30 mV"}},
            },
            "low-clearance",
        ),
        ({"vacuum": {"source": "pretrigger", "pretrigger_window": "20 ns"}}, "window-not-quiet"),
    ],
)
def test_each_fault_of_the_bench_has_its_warning(path, changes, code):
    assert code in codes(acquire(path, small(**changes), shots=50_000))


def test_an_existing_file_is_never_overwritten_unasked(path):
    path.write_text("precious")
    with pytest.raises(RunFileError, match="already exists"):
        acquire(path, small())
    assert path.read_text() == "precious"
    assert acquire(path, small(), shots=500, overwrite=True).shots == 500


def test_a_bench_that_cannot_be_reached_leaves_the_old_file(path, served):
    bench, settings = served
    bench.__exit__()
    path.write_text("precious")
    with pytest.raises(InstrumentError):
        acquire(path, settings, overwrite=True)
    assert [file.read_text() for file in path.parent.iterdir()] == ["precious"]


def test_a_sample_rate_that_the_scope_rounds_is_refused_before_the_laser_fires(path, served):
    bench, settings = served
    with pytest.raises(SettingsError, match="chose"):
        acquire(path, settings.replace(digitiser={"sample_rate": "600 MSa/s"}))
    assert bench.laser_pulses == 0


def test_no_local_oscillator_is_named(path, served):
    bench, settings = served
    bench.block_local_oscillator(True)
    with pytest.raises(InputError, match="local oscillator"):
        acquire(path, settings.replace(trigger={"delay": "1 us"}))
    assert_safe(bench)


@pytest.mark.parametrize(
    ("error", "ending"), [(ZeroDivisionError, "failed"), (KeyboardInterrupt, "stopped")]
)
def test_an_exception_in_a_callback_ends_the_run_in_order(path, served, error, ending):
    def callback(snapshot):
        raise error

    bench, settings = served
    with pytest.raises(error):
        acquire(path, settings, on_snapshot=callback)
    assert_safe(bench)
    assert describe(path)["ending"] == ending
    assert analyze(path).shots > 0
    assert not [t for t in threading.enumerate() if t.name == "tcspc-hd recorder"]


@pytest.mark.slow
def test_a_failing_disk_ends_the_run_in_order(path, served, monkeypatch):
    def commit(writer, *piece):
        if describe(path)["shots"]["signal"] > 500:
            raise RunFileError("the disk is full")
        real(writer, *piece)

    (bench, settings), real = served, RunWriter.commit
    monkeypatch.setattr(RunWriter, "commit", commit)
    with pytest.raises(RunFileError, match="disk is full"):
        acquire(path, settings)
    assert_safe(bench)
    assert (describe(path)["ending"], describe(path)["ending_detail"]) == (
        "failed",
        "the disk is full",
    )
    assert validate(path) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "start",
    [
        "next(iter(tcspc_hd.Acquisition(*sys.argv[1:]).__enter__()))",
        "began = threading.Event(); threading.Thread(daemon=True, target=lambda: tcspc_hd.acquire("
        "*sys.argv[1:], on_snapshot=lambda _: began.set())).start(); began.wait()",
    ],
    ids=["main thread", "daemon thread"],
)
def test_a_script_that_dies_with_a_run_under_way_leaves_the_bench_safe(path, served, start):
    bench, settings = served
    (toml := path.with_suffix(".toml")).write_text(settings.to_toml(), encoding="utf-8")
    script = (
        f"import sys, threading, tcspc_hd\n{start}\n"
        "assert not {'PySide6', 'pyqtgraph'} & set(sys.modules)\n"
        "sys.exit(7)"
    )
    assert subprocess.run([sys.executable, "-c", script, path, toml], timeout=120).returncode == 7
    assert_safe(bench)
    assert describe(path)["ending"] == "stopped"
