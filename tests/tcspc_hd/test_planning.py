"""Plans against published limits, simulated runs and simulated photon counters."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pulses
import pytest
import typer
from runs import small
from scipy.optimize import minimize_scalar
from scipy.stats import binomtest
from typer.testing import CliRunner

import tcspc_hd
from tcspc_hd._cli import _plan_command
from tcspc_hd._offline._plan import plan
from tcspc_hd.analysis._correlations import _covariances
from tcspc_hd.analysis._fitting._between_bins import _choice, _selection
from tcspc_hd.analysis._planning import _covariance_fit, _photon_counters
from tcspc_hd.analysis._planning._covariance_fit import covariance_error, default_fit_error
from tcspc_hd.analysis._planning._forecast import Experiment, lifetime_error
from tcspc_hd.errors import InputError

PAPER = Experiment(
    photons=0.9, lifetime=100e-9, efficiency=1, bin_width=5e-9, bins=100, dark_bins=10
)
COUNTER = _photon_counters.Counter(efficiency=1, rate=1e5, dead_time=0)
TIMES = 5e-9 * np.arange(90)


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(("vacuum", "limit"), [(1e30, 1.03e-9), (1e6, 1.16e-9), (1e5, 1.50e-9)])
def test_lifetime_error_is_the_cramer_rao_limit(vacuum, limit):
    assert lifetime_error(PAPER, 1e6, vacuum, first_bin=0, background=False) == near(limit, 0.005)


@pytest.mark.parametrize("coherence_time", [np.inf, 20e-9])
def test_the_covariance_error_against_a_fisher_matrix_written_out(coherence_time):
    light = replace(PAPER, lifetime=30e-9, bins=24, dark_bins=4, coherence_time=coherence_time)
    fitted = np.r_[0:3, 5:24]
    lags, field = np.abs(fitted - fitted[:, None]), np.sqrt(np.r_[0, 0, 0, light.light[1:]])
    envelope = np.outer(field, field)
    of_light = envelope * np.exp(-lags * 5e-9 / coherence_time)
    slopes = [of_light * (fitted + fitted[:, None]) * 5 / 30 / 2]
    slopes += [each * (lags == lag) for each in (1, envelope) for lag in range(24)]
    weighted = np.linalg.inv(np.eye(22) / 2 + of_light) @ [each for each in slopes if each.any()]
    fisher = 1e9 / 2 * np.einsum("aij,bji->ab", weighted, weighted)
    assert covariance_error(light, 1e9) == near(30e-9 * np.linalg.inv(fisher)[0, 0] ** 0.5, 1e-3)


def test_finer_bins_of_coherent_light_give_the_same_error():
    fine = replace(PAPER, bin_width=1e-9, bins=550, dark_bins=50)
    assert covariance_error(fine, 1e6) == near(0.365e-9, 0.005)
    assert covariance_error(replace(PAPER, bins=110), 1e6) == near(0.365e-9, 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("photons", "bins", "onset", "dephasing", "used"),
    [
        (2, 40, 12, np.inf, "covariance"),
        (2, 40, 12, 5, "covariance"),
        (4, 132, 12, 30, "covariance"),
        (3, 40, 3, 0.1, "bins"),
    ],
)
def test_real_fits_have_the_planned_error(photons, bins, onset, dephasing, used):
    rng, shots, lifetime = np.random.default_rng(0), 30_000, bins / 6
    light = pulses.intensity(photons, lifetime, bins, onset)
    fits = []
    for _ in range(3):
        signal, vacuum = pulses.vacuum(rng, shots, bins), pulses.vacuum(rng, shots, bins)
        signal += pulses.field(rng, shots, light, dephasing=dephasing)
        fits.append(pulses.fitted(pulses.run_of(signal, vacuum), components=1, quick=True))
    times = {"lifetime": lifetime * pulses.BIN, "coherence_time": dephasing * pulses.BIN}
    experiment = replace(PAPER, photons=photons, bins=bins, dark_bins=onset, **times)
    planned = default_fit_error(experiment, shots, shots)
    assert {each.used for each in fits} == {used}
    assert (planned == lifetime_error(experiment, shots, shots)) == (used == "bins")
    assert np.median([each.lifetimes[0].error for each in fits]) == near(planned, 0.15)


def test_the_plan_falls_back_to_the_bins_where_the_fit_does():
    assert _covariance_fit.FEWEST_TAIL_BINS == _selection.FEWEST_TAIL_BINS
    assert _covariance_fit.FEWEST_SHOTS_A_BIN == _covariances._FEWEST_SHOTS_A_BIN
    assert _covariance_fit.LARGEST_ERROR == _choice._LARGEST_ERROR
    assert _covariance_fit.WORTHWHILE == _choice._WORTHWHILE
    faint, short = replace(PAPER, photons=0.003), replace(PAPER, bins=16)
    for case in [(faint, 1e6, 1e6), (short, 1e9, 1e9), (PAPER, 1e4, 300)]:
        assert default_fit_error(*case) == lifetime_error(*case)


@pytest.mark.slow
def test_a_coherence_time_changes_homodyne_and_not_the_counters():
    coherent, dephased = (plan(vacuum_ratio=1, coherence_time=time) for time in (None, "50 ns"))
    assert coherent.lifetime_error == near(0.365e-9, 0.005)
    assert dephased.lifetime_error == near(0.668e-9, 0.005)
    for name in ("homodyne_bins", "coates"):
        assert coherent.comparison[name].lifetime_error == dephased.comparison[name].lifetime_error
    assert coherent.comparison["homodyne_bins"].lifetime_error == near(1.66e-9, 0.005)
    assert "give its coherence time" in " ".join(coherent.notes)


@pytest.mark.slow
def test_a_run_gives_what_was_planned(path):
    light = {"lifetime": "15 ns", "onset": "20 ns", "record_length": "120 ns"}
    forecast = plan(**light, photons=3, efficiency=0.8, shots="100k", vacuum_ratio=0.5)
    settings = small(
        digitiser={"record_length": "120 ns"},
        acquisition={"shots": forecast.shots},
        vacuum={"ratio": forecast.vacuum_ratio},
        analysis={"efficiency": 0.8},
        simulation={"light": {"photons": 3}, "detector": {"efficiency": 0.8}},
    )
    result = tcspc_hd.acquire(path, settings)
    assert result.vacuum_shots == near(forecast.vacuum_shots, 0.01)
    assert (result.q1.upper - result.q1.lower)[result.peak] == near(forecast.q1_width, 0.15)
    assert (result.q2.upper - result.q2.lower)[result.peak] == near(forecast.q2_width, 0.15)


@pytest.mark.slow
def test_the_chosen_ratio_is_quicker_than_others_and_every_target_is_met():
    targets = {"q1_width": 0.01, "q2_width": 0.004, "lifetime_error": 3e-9}
    best = plan(**targets)
    assert all(getattr(best, name) <= most for name, most in targets.items())
    assert best.q1_width > 0.0095
    assert best.duration == (best.shots + best.vacuum_shots) / 1e5
    for ratio in (0.1, 2):
        as_long = round(1e5 * best.duration / (1 + ratio))
        assert plan(shots=as_long, vacuum_ratio=ratio).q1_width > 0.01


def test_a_lifetime_target_keeps_some_vacuum():
    forecast = plan(lifetime_error="1 ns")
    assert 0.97e-9 < forecast.lifetime_error <= 1e-9
    assert forecast.vacuum_ratio == 0.1
    assert "never advised" in forecast.notes[0]
    assert "may not tell q2 from 0" in forecast.notes[1]


@pytest.mark.slow
def test_a_width_below_the_floor_is_refused():
    with pytest.raises(InputError, match=r"q2 width of 1e-05 cannot be reached.*floor"):
        plan(q2_width=1e-5, vacuum_ratio=1)


def test_pile_up_of_the_papers_example():
    forecast = plan(record_length="500 ns", vacuum_ratio=1)
    assert 100e-9 + forecast.comparison["first_photon"].lifetime_bias == near(76.9e-9, 0.001)
    assert forecast.comparison["first_photon"].time_to_match is None
    assert [name for name, row in forecast.comparison.items() if row.q2_width] == [
        "homodyne",
        "ideal",
    ]


def best_lifetime(cost):
    return 1e-9 * minimize_scalar(lambda ns: cost(np.exp(-TIMES / ns / 1e-9)), bounds=(20, 300)).x


def poisson_fit(counts):
    return best_lifetime(lambda shape: -counts @ np.log(shape / shape.sum()))


def first_photons(rng, photons, shots):
    """Each shot's first arrival after the onset, in time bins; 90 if the record has none."""
    waits = rng.exponential(size=shots) / photons  # as a share of the whole decay
    arrivals = -100e-9 * np.log(np.maximum(1 - waits, 1e-300))
    return np.minimum(arrivals // 5e-9, 90).astype(int)


def check_against(reading, lifetimes, shots):
    error = reading.error * np.sqrt(COUNTER.rate / shots)
    assert np.std(lifetimes) == near(error, 0.15)
    assert abs(np.mean(lifetimes) - 100e-9 - reading.bias) < 0.25 * error


def test_counters_against_monte_carlo():
    rng, shots, light = np.random.default_rng(0), 20_000, PAPER.light
    ideal, piled_up, corrected = [], [], []
    for _ in range(200):
        ideal.append(poisson_fit(rng.poisson(shots * light)))
        counts = np.bincount(first_photons(rng, 0.9, shots), minlength=91)[:90]
        piled_up.append(poisson_fit(counts))
        waiting = shots - np.cumsum(counts) + counts
        corrected.append(poisson_fit(-np.log1p(-counts / waiting)))
    check_against(_photon_counters.ideal(PAPER, COUNTER.rate), ideal, shots)
    check_against(_photon_counters.first_photon(PAPER, COUNTER), piled_up, shots)
    check_against(_photon_counters.coates(PAPER, COUNTER), corrected, shots)


def test_attenuated_counter_against_monte_carlo():
    rng, reading = np.random.default_rng(1), _photon_counters.first_photon(PAPER, COUNTER, 0.02)
    photons = reading.photons / -np.expm1(-4.5)
    shares = np.bincount(first_photons(rng, photons, 4_000_000)) / 4e6
    assert 1 - shares[90] == near(0.02, 0.02)
    later = np.exp(-photons * -np.expm1(-np.append(TIMES, 450e-9) / 100e-9))
    runs = rng.multinomial(10**8, [*-np.diff(later), later[-1]], 200)
    check_against(reading, [poisson_fit(counts[:90]) for counts in runs], 10**8)


def test_dead_time_costs_the_shots_that_it_covers():
    counter = replace(COUNTER, rate=1e6, dead_time=2.9e-6)
    live, ready, shots = 0, 0.0, 50_000
    for shot, first in enumerate(first_photons(np.random.default_rng(2), 0.9, shots)):
        if shot * 1e-6 >= ready:
            live += 1
            ready = shot * 1e-6 + (10.5 + first) * 5e-9 + 2.9e-6 if first < 90 else 0
    slow, quick = (
        _photon_counters.first_photon(PAPER, c) for c in (counter, replace(counter, dead_time=0))
    )
    assert (quick.error / slow.error) ** 2 == near(live / shots, 0.02)


def test_ideal_widths_are_clopper_pearson():
    low, high = binomtest(42_009, 10**6).proportion_ci(0.95)
    assert _photon_counters.ideal_widths(PAPER, 1e6, 0.95)[0] == near(high - low, 1e-3)


@pytest.mark.parametrize(
    ("options", "winner"),
    [
        ({"photons": 0.01}, "photon counting"),
        ({"photons": 30}, "homodyne"),
        ({"photons": 10, "counter_rate": "1.5 MHz"}, "photon counting"),
        ({"photons": 30, "counter_rate": "1.5 MHz", "coherence_time": "1 ns"}, "photon counting"),
    ],
)
def test_the_verdict_follows_the_figures(options, winner):
    forecast = plan(**options, vacuum_ratio=1)
    assert f"{winner} wins." in " ".join(forecast.notes)
    quicker = forecast.comparison["coates"].time_to_match < forecast.duration
    assert quicker == (winner == "photon counting")


def test_hopeless_pile_up_is_shown_as_such():
    forecast = plan(photons=1e5, vacuum_ratio=1)
    assert "no fit" in str(forecast)
    assert json.dumps(forecast.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"photons": -1}, "Photons: -1 is out of range"),
        ({"photons": float("nan")}, "not a plain number"),
        ({"lifetime": 100}, "100 s is out of range"),
        ({"coherence_time": 0}, "Coherence time: 0 s is out of range"),
        ({"efficiency": 80}, "write 0.8 or 80%"),
        ({"lifetime": "1 ns"}, "bin width of at most the lifetime"),
        ({"bin_width": "1 ps"}, "550,000 time bins"),
        ({"record_length": "60 ns"}, "at least 75 ns"),
        ({"shot_rate": "80 MHz"}, "Lower the shot rate"),
        ({"counter_rate": "80 MHz"}, "Lower the counter rate"),
        ({"shots": "1M", "q1_width": 0.01}, "not both"),
        ({"shots": 0}, "Shots: 0 is out of range"),
        ({"q1_width": 0}, "Q1 width: 0 is out of range"),
        ({"vacuum_ratio": 0}, "give 0.01 to 100"),
        ({"photons": 1e-6, "lifetime_error": "1 ps"}, "cannot be reached"),
    ],
)
def test_bad_input_names_the_remedy(options, message):
    with pytest.raises(InputError, match=message):
        plan(**options)


def test_the_command_gives_the_same_plan():
    app = typer.Typer()
    app.command()(_plan_command.plan)
    arguments = ["--photons", "2", "--dead-time", "20us", "--vacuum-ratio", "1"]
    forecast = plan(photons=2, dead_time=20e-6, vacuum_ratio=1)
    assert CliRunner().invoke(app, arguments).stdout == f"{forecast}\n"
    document = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert document == forecast.to_dict()
    assert document["duration_s"] == 20
    options = set(inspect.signature(_plan_command.plan).parameters) - {"context", "as_json"}
    assert options == set(inspect.signature(plan).parameters)
