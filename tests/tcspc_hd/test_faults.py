"""Whole runs on every model of instrument, through every fault that the bench can be given."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import h5py
import numpy as np
import pytest
from runs import COMMAND, codes, command, miss_rate, small

from tcspc_hd import Acquisition, Settings, acquire, analyze
from tcspc_hd._acquisition import _batch_taker, _connection
from tcspc_hd._acquisition._connection import simulated_bench
from tcspc_hd._acquisition._control import Control
from tcspc_hd._acquisition._watch import OscillatorWatch
from tcspc_hd._runfile import RunReader, describe
from tcspc_hd.drivers import Bench
from tcspc_hd.drivers._digitisers._base import Scope
from tcspc_hd.drivers.simulator import SimulatedBench
from tcspc_hd.drivers.simulator._digitisers._by_name import SCOPES
from tcspc_hd.drivers.simulator._digitisers._capture_faults import FAULTS
from tcspc_hd.errors import InstrumentError, InterlockError, RunFileError, SettingsError
from tcspc_hd.hdf5_schemas import validate

SHOTS = 3000


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(_batch_taker, "_FIRST_WAIT", 0.0)


def common(**changes):
    """Settings that every scope can meet."""
    return small(
        digitiser={"sample_rate": "1 GSa/s", "record_length": "100 ns"},
        acquisition={"shots": SHOTS, "batch_shots": 1000},
    ).replace(**changes)


@contextmanager
def bench_for(settings):
    """The bench outlives the run, and its instruments are left to say what they are."""
    with simulated_bench(settings) as bench:
        trigger = (
            {"driver": "auto", "address": bench.trigger_address} if bench.trigger_address else {}
        )
        shutter = {"address": bench.shutter_address} if bench.shutter_address else {}
        yield (
            bench,
            settings.replace(
                digitiser={"driver": "auto", "address": bench.digitiser_address},
                trigger=trigger,
                shutter={"settling_time": 0.0} | shutter,
                visa={"backend": "pyvisa-py"},
            ),
        )


def assert_ended(path, bench, ending, faults):
    facts = describe(path)
    assert (facts["ending"], validate(path)) == (ending, [])
    assert [event["kind"] for event in facts["events"]].count("fault") == faults
    assert (bench.laser_firing, bench.shutter_open) == (False, False)
    return facts


def vacuum_levels(path):
    with RunReader(path) as run:
        tallies = [piece.vacuum for piece in run.slices() if piece.vacuum.shots >= 50]
        return (
            np.array([t.sum_squares.mean() / t.shots for t in tallies])
            / run.header.grid.nominal_sigma**2
        )


@pytest.mark.slow
@pytest.mark.parametrize("fault", [*FAULTS, "local-oscillator-lost"])
@pytest.mark.parametrize("scope", SCOPES)
def test_a_passing_fault_costs_one_batch_and_a_lasting_one_ends_the_run(tmp_path, scope, fault):
    # A short timeout only where it is waited out: on a busy machine it is a fault of its own.
    timeout = 0.4 if fault in ("timeout", "short-block", "no-triggers") else 2
    settings = common(digitiser={"driver": scope, "timeout": timeout}, acquisition={"retries": 1})
    with bench_for(settings) as (bench, settings):
        bench.inject(fault, after=3)
        result = acquire(passing := tmp_path / "passing.h5", settings)
        facts = assert_ended(passing, bench, "shots", faults=1)
        assert facts["instruments"]["digitiser"]["driver"] == scope
        assert (result.shots, result.vacuum_shots) == (SHOTS, SHOTS)
        assert vacuum_levels(passing) == pytest.approx(1, abs=0.2)

        bench.inject(fault, after=6, times=None)
        with pytest.raises(InstrumentError, match="attempt 2") as caught:
            acquire(lasting := tmp_path / "lasting.h5", settings)
        facts = assert_ended(lasting, bench, "failed", faults=2)
        assert facts["ending_detail"] == str(caught.value)
        assert 0 < facts["shots"]["signal"] < SHOTS
        assert vacuum_levels(lasting) == pytest.approx(1, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("shutter", ["ttl", "sc10"])
@pytest.mark.parametrize("scope", SCOPES)
def test_a_shutter_that_sticks_open_puts_no_light_into_the_vacuum(path, scope, shutter):
    settings = common(
        digitiser={"driver": scope},
        shutter={"driver": shutter, "timeout": 0.4},
        acquisition={"shots": 10**6, "retries": 1},
        simulation={"light": {"photons": 3}},
    )
    with bench_for(settings) as (bench, settings):
        bench.inject("shutter-stuck-open", after=8, times=None)
        with pytest.raises(InstrumentError, match=r"(?i)shutter"):
            acquire(path, settings)
        assert (bench.laser_firing, describe(path)["ending"], validate(path)) == (
            False,
            "failed",
            [],
        )
    assert analyze(path).shots > 0
    assert "uneven-vacuum" not in codes(analyze(path))


@pytest.mark.slow
@pytest.mark.parametrize("scope", SCOPES)
def test_a_shutter_that_sticks_closed_ends_the_run_or_without_feedback_warns(tmp_path, scope):
    settings = common(
        digitiser={"driver": scope},
        acquisition={"shots": 12_000, "retries": 1},
        vacuum={"block_shots": 2000},
    )
    with bench_for(settings.replace(shutter={"driver": "sc10", "timeout": 0.4})) as (
        bench,
        with_feedback,
    ):
        bench.inject("shutter-stuck-closed", after=8, times=None)
        with pytest.raises(InstrumentError, match="SC10"):
            acquire(tmp_path / "sc10.h5", with_feedback)
        assert (
            0
            < assert_ended(tmp_path / "sc10.h5", bench, "failed", faults=2)["shots"]["signal"]
            < 12_000
        )
    with bench_for(settings.replace(simulation={"light": {"photons": 3}})) as (bench, without):
        bench.inject("shutter-stuck-closed", after=16, times=None)
        assert "unsteady-light" in codes(acquire(tmp_path / "ttl.h5", without))
        assert_ended(tmp_path / "ttl.h5", bench, "shots", faults=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trigger", "shutter"),
    [("dg645", "sc10"), ("33500b", "ttl"), ("qc9520", "ttl"), ("none", "sc10"), ("none", "manual")],
)
def test_every_trigger_and_shutter_gives_the_truth(path, trigger, shutter):
    settings = small(trigger={"driver": trigger}, shutter={"driver": shutter})
    with Acquisition(path, settings) as run:
        result = run.wait()
    assert (result.shots, result.peak, result.warnings, miss_rate(result)) == (20_000, 4, (), 0)
    assert run.progress.laser == ("free-running" if trigger == "none" else "stopped")


@pytest.mark.slow
@pytest.mark.parametrize("trigger", ["dg645", "33500b", "qc9520"])
def test_a_generator_is_recognised_and_its_dropped_link_made_again(path, trigger):
    with bench_for(small(trigger={"driver": trigger, "timeout": 0.4})) as (bench, settings):
        bench.inject("trigger-disconnect", after=3)
        assert acquire(path, settings).shots == 20_000
        assert (
            assert_ended(path, bench, "shots", faults=1)["instruments"]["trigger"]["driver"]
            == trigger
        )


def test_a_shutter_that_its_interlock_closes_spoils_no_batch(path):
    with bench_for(
        small(
            shutter={"driver": "sc10"},
            vacuum={"source": "pretrigger", "pretrigger_window": "20 ns"},
            acquisition={"shots": 10**9},
        )
    ) as (bench, settings):
        with pytest.raises(InterlockError):
            acquire(path, settings, on_snapshot=lambda _: bench.trip_shutter_interlock(True))
        assert_ended(path, bench, "failed", faults=0)
    assert analyze(path).mean_photons[4] == pytest.approx(0.9 * (1 - np.exp(-1 / 3)), abs=0.03)


@pytest.mark.parametrize("trigger", ["dg645", "none"])
def test_no_shot_is_recorded_while_the_shutter_moves(path, monkeypatch, trigger):
    monkeypatch.setattr(
        _connection, "SimulatedBench", partial(SimulatedBench, shutter_travel_time=0.03)
    )
    settings = small(
        trigger={"driver": trigger}, shutter={"driver": "sc10"}, acquisition={"shots": 4000}
    )
    with bench_for(settings) as (bench, settings):
        assert acquire(path, settings.replace(shutter={"settling_time": 0.04})).shots == 4000
        assert bench.shots_while_shutter_moved == 0


def turn_knob(address, command):
    _, host, port, _ = address.split("::")
    with socket.create_connection((host, int(port)), 60) as link:
        link.sendall(f"{command}\n*IDN?\n".encode())
        assert link.recv(100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scope", "role", "command"),
    [
        ("infiniium", "digitiser", ":TRIGger:SWEep AUTO"),
        ("infiniivision", "digitiser", ":TRIGger:SWEep AUTO"),
        ("tektronix", "digitiser", "TRIGger:A:MODe AUTO"),
        ("infiniium", "trigger", "LAMP 1,5"),
        ("infiniium", "trigger", "DLAY 2,0,0.0000001"),
        ("infiniium", "trigger", "BURP 0.0000015"),
    ],
)
def test_a_knob_turned_during_a_prompt_is_seen_before_the_laser_fires(path, scope, role, command):
    def prompt(request):
        if request.startswith("Unblock"):
            turn_knob(getattr(bench, f"{role}_address"), command)

    with bench_for(common(digitiser={"driver": scope}, vacuum={"source": "manual"})) as (
        bench,
        settings,
    ):
        result = acquire(path, settings, prompt=prompt)
        assert_ended(path, bench, "shots", faults=1)
    assert result.mean_photons[4] == pytest.approx(0.9 * (1 - np.exp(-1 / 3)), abs=0.07)


@pytest.mark.slow
def test_the_same_records_are_never_counted_twice(path, monkeypatch):
    def fetch(scope):
        sent.append(real(scope))
        return sent[-2] if len(sent) == 2 else sent[-1]

    sent, real = [], Scope.fetch
    monkeypatch.setattr(Scope, "fetch", fetch)
    with bench_for(common()) as (bench, settings):
        acquire(path, settings)
        assert "same records" in assert_ended(path, bench, "shots", faults=1)["events"][0]["text"]


def test_a_scope_that_is_slow_to_say_done_costs_no_extra_burst(monkeypatch):
    with (
        bench_for(small()) as (simulator, settings),
        _connection.connect(settings, Control()) as connection,
    ):
        scope, ready = connection.bench._digitiser, time.monotonic() + 1.3
        monkeypatch.setattr(
            scope, "is_done", lambda real=scope.is_done: time.monotonic() > ready and real()
        )
        connection.bench.capture(100)
        assert simulator.laser_pulses == 100


def test_a_lost_oscillator_is_seen_in_the_small_batches_of_a_slow_laser(path):
    with bench_for(small(acquisition={"batch_shots": 10, "retries": 0})) as (bench, settings):
        bench.inject("local-oscillator-lost", after=230, times=None)
        with pytest.raises(InstrumentError, match="oscillator"):
            acquire(path, settings)
        assert assert_ended(path, bench, "failed", faults=1)["shots"]["vacuum"] <= 310


@pytest.mark.slow
def test_hum_is_not_taken_for_a_lost_oscillator():
    shots = np.arange(12_000)[:, None]
    records = np.random.default_rng(0).normal(0, 100, (12_000, 200)) + 150 * np.sin(shots / 300)
    watch = OscillatorWatch(records[:2000], None)
    watch.check("vacuum", records[2000:])
    with pytest.raises(InstrumentError, match="oscillator"):
        watch.check("signal", np.concatenate([records[:5000], 0.7 * records[:60]]))


@pytest.mark.slow
def test_a_run_stopped_before_its_closing_vacuum_can_get_it_later(path):
    def prompt(request):
        if run.progress.shots:
            run.stop()

    with Acquisition(path, small(vacuum={"source": "manual"}), prompt=prompt) as run:
        assert codes(run.wait()) == {"no-closing-vacuum"}
    assert describe(path)["ending"] == "stopped"
    result = acquire(path, resume=True)
    assert (result.shots, result.vacuum_shots, result.warnings) == (20_000, 20_000, ())


@pytest.mark.slow
def test_a_scope_that_now_chooses_another_rate_cannot_resume(path, monkeypatch):
    with Acquisition(path, small(acquisition={"shots": 10**9})) as run:
        next(iter(run))
    real = Settings.digitiser_config
    monkeypatch.setattr(
        Settings, "digitiser_config", lambda *args: replace(real(*args), sample_rate=8e8)
    )
    with pytest.raises(SettingsError, match="time axis"):
        acquire(path, resume=True)


def test_an_interlock_is_never_tried_again(path, served, monkeypatch):
    def capture(bench, shots, cancelled):
        if path.exists():
            raise InterlockError("the door is open")
        return real(bench, shots, cancelled)

    (bench, settings), real = served, Bench.capture
    monkeypatch.setattr(Bench, "capture", capture)
    with pytest.raises(InterlockError):
        acquire(path, settings)
    assert_ended(path, bench, "failed", faults=0)


@pytest.mark.slow
@pytest.mark.parametrize("scope", SCOPES)
def test_missed_shots_are_made_up_and_counted(path, scope):
    with bench_for(common(digitiser={"driver": scope, "timeout": 0.4})) as (bench, settings):
        bench.digitiser_dead_time = 15e-6  # so that every other shot is missed
        result = acquire(path, settings)
        missed = assert_ended(path, bench, "shots", faults=0)["missed_shots"]
    assert result.shots == SHOTS
    assert missed == pytest.approx(2 * SHOTS, rel=0.01)


@pytest.mark.slow
def test_the_same_light_through_every_digitiser(tmp_path):
    results = [
        acquire(tmp_path / f"{scope}.h5", common(digitiser={"driver": scope}), shots=30_000)
        for scope in SCOPES
    ]
    for result in results:
        assert (miss_rate(result), result.warnings) == (0, ())
        lit = np.flatnonzero(result.truth[:, 1] > 0.02)
        assert result.time[lit] == pytest.approx(20e-9 + 5e-9 * np.arange(8), abs=1e-9)
        photons = result.mean_photons[lit].sum()
        assert photons == pytest.approx(0.9 * (1 - np.exp(-40 / 15)), abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["shutter", "manual"])
def test_a_stopped_run_is_resumed_with_fresh_shots(path, source):
    settings = small(
        vacuum={"source": source, "dark_shots": 1000, "ratio": 0.5},
        acquisition={"shots": 150_000, "keep_raw": True},
        simulation={"paced": True},
    )
    with Acquisition(path, settings) as run:
        next(iter(run))
    assert 0 < analyze(path).shots < 150_000
    with pytest.raises(SettingsError, match=r"digitiser\.full_scale was 0\.4, and is 0\.8"):
        acquire(path, settings.replace(digitiser={"full_scale": 0.8}), resume=True)

    result = acquire(path, resume=True)
    assert (result.shots, result.warnings, miss_rate(result)) == (150_000, (), 0)
    assert analyze(path).to_dict() == result.to_dict()
    assert (describe(path)["shots"]["dark"], validate(path)) == (1000, [])
    with RunReader(path) as saved:
        records = np.concatenate(list(saved.raw("vacuum")))
        starts = [piece.start for piece in saved.slices()]
    assert len(np.unique(records, axis=0)) == len(records) == result.vacuum_shots
    assert starts == sorted(starts)
    with pytest.raises(RunFileError, match="complete"):
        acquire(path, resume=True)


@pytest.mark.slow
def test_a_killed_run_is_recovered_and_resumed_unless_the_bench_has_changed(path, served):
    bench, settings = served
    (toml := path.with_suffix(".toml")).write_text(settings.to_toml(), encoding="utf-8")
    with subprocess.Popen(
        [*COMMAND, "acquire", toml, "-o", path], stderr=subprocess.PIPE
    ) as process:
        try:
            process.stderr.readline()
            with pytest.raises(RunFileError, match="still being written"):
                acquire(path, settings, resume=True)
        finally:
            process.kill()
    shots = describe(path)["shots"]["signal"]
    assert "killed" in command("info", path).stdout
    assert "Recovered" in command("recover", path).stdout
    with h5py.File(path) as file:
        assert file["entry/signal/shots"][:].sum() == shots > 0

    bench.set_local_oscillator_power(1.5)
    with pytest.raises(SettingsError, match=r"vacuum noise is 1\.2"):
        acquire(path, settings, resume=True)
    bench.set_local_oscillator_power(1)
    command("acquire", "-o", path, "--resume", "--shots", shots + 5000)
    assert assert_ended(path, bench, "shots", faults=0)["shots"]["signal"] == shots + 5000


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_write_that_is_refused_leaves_the_laser_off_and_the_slices_so_far(path, served):
    import resource

    bench, settings = served
    raw = settings.replace(acquisition={"keep_raw": True})
    (toml := path.with_suffix(".toml")).write_text(raw.to_toml(), encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, "acquire", toml, "-o", path],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6_000_000, 6_000_000)),
    )
    assert (done.returncode, "Cannot write" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert (bench.laser_firing, bench.shutter_open) == (False, False)
    assert analyze(path).shots > 0
