"""Dephased, detuned, squeezed and independent emitters, and the detector's hum, wander and creep.

The references are built here from dense matrices. Tolerances on samples are about 5 sigma.
"""

import hashlib

import numpy as np
import pytest
from scipy import integrate, linalg, signal, special, stats

from tcspc_hd import Settings
from tcspc_hd.drivers.simulator import Detector, Light, Simulation, true_photon_probabilities
from tcspc_hd.drivers.simulator._physics._homodyne import (
    Conditions,
    Converter,
    Homodyne,
    ShotSeries,
)
from tcspc_hd.drivers.simulator._physics._true_covariance import true_covariance
from tcspc_hd.errors import InputError, SettingsError

SAMPLES, INTERVAL, NOISE, STEP = 12, 5e-9, 0.025, 2e-5
KINDS = ["coherent", "thermal", "single-emitter", "squeezed"]
WORDS = np.arange(-32768, 32768).astype(np.int16)
DECAY = {"photons": 1.0, "lifetimes": (20e-9,), "delay": 0.0}
TWO = {"lifetimes": (8e-9, 30e-9), "shares": (1, 2), "independent_emitters": True}
BLURRED = {"dephasing_time": 40e-9, "detuning": 6e6, "spectral_jitter": 4e6}
FILTERS = {"bandwidth": 40e6, "ac_coupling": 2e6, "creep": 0.4, "creep_time": 20e-9}
PULSE = np.exp(-np.arange(SAMPLES) / 8)


def bench(light=(), detector=()):
    detector = Detector(**{"offset": 0.0, "pickup": 0.0, **dict(detector)})
    return Simulation(light=Light(**{**DECAY, **dict(light)}), detector=detector)


def codes(simulation, shots, start=0.0, lit=True):
    series = ShotSeries(0, shots, 0.0, 1e-5, Conditions(0.0, lit, 1.0))
    converter = Converter(start, INTERVAL, SAMPLES, -32768 * STEP, STEP, WORDS)
    return Homodyne(simulation).record(series, converter)


def measure(simulation, shots=60_000, **arguments):
    """Quadratures, whose variance in vacuum is 1/2."""
    return codes(simulation, shots, **arguments) * STEP / (np.sqrt(2) * NOISE)


def pulse_truth(simulation, weights=PULSE, start=0.0, photons=8):
    return true_photon_probabilities(
        simulation,
        start_time=start,
        sample_interval=INTERVAL,
        weights=weights,
        bins=1,
        photons=photons,
    )[0]


def covariance_truth(simulation, start=0.0, weights=(1,)):
    bins = SAMPLES // len(weights)
    return true_covariance(
        simulation, start_time=start, sample_interval=INTERVAL, weights=weights, bins=bins
    )


def envelope(lifetime, samples=SAMPLES):
    return np.sqrt(-np.diff(np.exp(-INTERVAL * np.arange(samples + 1) / lifetime)))


def response(detector, past):
    """(SAMPLES, past + SAMPLES): the filters as one matrix, from their transfer functions."""
    a = np.exp(-2 * np.pi * INTERVAL * (detector.bandwidth or np.inf))
    b = np.exp(-2 * np.pi * INTERVAL * (detector.ac_coupling or 0))
    c = np.exp(-INTERVAL / detector.creep_time)
    h = signal.lfilter([1 - a], [1, -a], signal.unit_impulse(past + SAMPLES))
    h = signal.lfilter([1, -1], [1, -b], h)
    h = h + detector.creep * signal.lfilter([1 - c], [1, -c], h)
    return np.tril(linalg.toeplitz(h / np.linalg.norm(h)))[past:]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "filters", [{}, {"creep": -0.3}, FILTERS], ids=["no filter", "sag", "all filters"]
)
def test_the_covariance_is_that_of_the_closed_form(kind, filters):
    light = {"statistics": kind, "background": 1e7, **TWO, **BLURRED}
    faults = {"hum": 0.02, "hum_frequency": 17e6, "wander": 0.01, "electronic_noise": 0.01}
    simulation = bench(light, {"efficiency": 0.8, **faults, **filters})
    early, past = 2, 600  # The light begins two samples before the record.
    lag = linalg.toeplitz(INTERVAL * np.arange(SAMPLES + early))
    g = np.exp(-lag / 40e-9 - 2 * (np.pi * 4e6 * lag) ** 2) * np.cos(2 * np.pi * 6e6 * lag)
    fast, slow = (envelope(each, SAMPLES + early) for each in TWO["lifetimes"])
    decay = g * (np.outer(fast, fast) + 2 * np.outer(slow, slow)) / 3
    h = response(simulation.detector, past)
    lit, steady = h[:, past - early :], h.sum(axis=1)
    light = lit @ decay @ lit.T + 1e7 * INTERVAL * np.outer(steady, steady)
    hum = 0.02**2 / 2 * np.cos(2 * np.pi * 17e6 * lag[early:, early:])
    electronics = (hum + 0.01**2 + 0.01**2 * np.eye(SAMPLES)) / (2 * NOISE**2)
    expected, start = np.array([light, h @ h.T / 2, electronics]), early * INTERVAL

    assert np.array(covariance_truth(simulation, start)) == pytest.approx(expected, abs=1e-9)
    sums = np.kron(np.eye(SAMPLES // 3), [3, 2, -1])
    binned = sums @ expected @ sums.T
    found = np.array(covariance_truth(simulation, start, (3, 2, -1)))
    assert found == pytest.approx(binned / (2 * binned[1, 0, 0]), abs=1e-9)
    for is_lit in (True, False):
        x = measure(simulation, 100_000, start=start, lit=is_lit)
        total = 0.8 * is_lit * light + expected[1] + electronics
        assert np.cov(x.T) == pytest.approx(total, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("light", "detector", "start"),
    [
        ({"detuning": 8e6}, {}, 0.0),
        ({"spectral_jitter": 8e6}, {}, 0.0),
        ({"dephasing_time": 30e-9}, {}, 0.0),
        (TWO, {}, 0.0),
        ({}, {"creep": 0.5}, 5e-9),
        ({**TWO, **BLURRED, "background": 5e6}, {**FILTERS, "efficiency": 0.8}, 5e-9),
    ],
    ids=["detuned", "jitter", "dephased", "independent", "creep", "everything"],
)
def test_a_pulses_quadrature_has_the_distribution_of_the_truth(kind, light, detector, start):
    simulation = bench({"statistics": kind, **light}, detector)
    n = np.arange(50)
    q = pulse_truth(simulation, start=start, photons=n.size)
    assert q.sum() == pytest.approx(1, abs=1e-7)
    truth = covariance_truth(simulation, start)
    vacuum = 2 * PULSE @ truth.vacuum @ PULSE
    assert q @ n == pytest.approx(PULSE @ truth.light @ PULSE / vacuum, abs=1e-5)

    detected = q @ stats.binom.pmf(n, n[:, None], simulation.detector.efficiency)
    grid = np.linspace(-12, 12, 4001)
    fock = special.eval_hermite(n[:, None], grid) ** 2 * np.exp(-(grid**2))
    density = detected / (2.0**n * special.factorial(n) * np.sqrt(np.pi)) @ fock
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    x = measure(simulation, start=start) @ PULSE / np.sqrt(vacuum)
    assert stats.kstest(x, lambda values: np.interp(values, grid, cdf)).pvalue > 1e-4
    fourth = detected @ (6 * n**2 + 6 * n + 3) / 4
    assert np.mean(x**4) == pytest.approx(fourth, abs=5 * stats.sem(x**4))


@pytest.mark.parametrize(
    ("kind", "g2"), [("coherent", 1.5), ("thermal", 2), ("single-emitter", 1), ("squeezed", 3)]
)
def test_g2_of_two_equal_independent_emitters(kind, g2):
    """Each has g2 = 1, 2, 0 or 3 + 1/n alone, and two have half of that plus 1."""
    light = {"statistics": kind, "lifetimes": (1e-10, 1e-10), "independent_emitters": True}
    q, n = pulse_truth(bench(light), [1], photons=80), np.arange(80)
    assert (q @ n, q @ (n * (n - 1))) == pytest.approx((1, g2), abs=1e-6)
    x = measure(bench(light))[:, 0]
    pairs = 2 / 3 * x**4 - 2 * x**2 + 1 / 2
    assert pairs.mean() == pytest.approx(g2, abs=5 * stats.sem(pairs))


def test_two_equal_single_emitters_bunch():
    """Behind a beam splitter, two equal photons leave together (Hong, Ou and Mandel)."""
    light = {"statistics": "single-emitter", "lifetimes": (1e-10, 1e-10)}
    q = pulse_truth(bench({**light, "independent_emitters": True}), [1], photons=4)
    assert q == pytest.approx([0.5, 0, 0.5, 0], abs=1e-12)


@pytest.mark.parametrize("background", [0.0, 0.7])
@pytest.mark.parametrize("lifetime", [1e-10, 5e-9])
def test_squeezed_vacuum_against_its_density_matrix(lifetime, background):
    n = np.arange(120)
    lowering = np.diag(np.sqrt(n[1:]), 1)
    pairs = lowering @ lowering
    before = linalg.expm(np.arcsinh(1) / 2 * (pairs - pairs.T))[:, 0] ** 2
    inside = before @ stats.binom.pmf(n, n[:, None], envelope(lifetime)[0] ** 2)
    expected = linalg.expm(np.sqrt(background) * (lowering.T - lowering)) ** 2 @ inside
    light = {"statistics": "squeezed", "lifetimes": (lifetime,), "background": background / 5e-9}
    assert pulse_truth(bench(light), [1]) == pytest.approx(expected[:8], abs=1e-11)


@pytest.mark.parametrize(("phase", "sign"), [(0.0, 1), (np.pi / 2, -1)])
def test_a_locked_phase_shows_the_squeezing(phase, sign):
    detector = {"phase": "locked", "locked_phase": phase, "efficiency": 0.9}
    light = {"statistics": "squeezed", "lifetimes": (5e-9,)}
    x = measure(bench(light, detector)) @ envelope(5e-9)
    assert 2 * x.var() == pytest.approx(0.1 + 0.9 * np.exp(2 * sign * np.arcsinh(1)), rel=0.03)


def test_a_locked_phase_is_that_at_the_onset():
    x = measure(bench(BLURRED, {"phase": "locked", "locked_phase": 1.0}), start=10e-9)
    t = 10e-9 + INTERVAL * (np.arange(SAMPLES) + 0.5)
    g = np.exp(-t / 40e-9 - 2 * (np.pi * 4e6 * t) ** 2) * np.cos(1 + 2 * np.pi * 6e6 * t)
    expected = np.sqrt(2) * envelope(20e-9, SAMPLES + 2)[2:] * g
    assert x.mean(axis=0) == pytest.approx(expected, abs=0.016)


def test_each_independent_emitter_holds_a_slow_phase():
    simulation = bench({**TWO, "photons": 20.0}, {"phase": "slow", "phase_shots": 4000})
    x = measure(simulation).reshape(-1, 4000, SAMPLES)
    assert x.var(axis=1) == pytest.approx(0.5, abs=0.06)
    assert linalg.svdvals(x.mean(axis=1))[1] > 1


def test_dephased_coherent_light_against_its_master_equation():
    """Each sample displaces the measured mode, whose phase diffuses before the next."""
    n, weights = np.arange(30), envelope(100e-9, 100)
    lowering, apart = np.diag(np.sqrt(n[1:]), 1), np.subtract.outer(n, n)
    state = np.diag(n == 0).astype(complex)
    for amplitude in weights**2 / np.linalg.norm(weights):
        displacement = linalg.expm(amplitude * (lowering.T - lowering))
        state = displacement @ state @ displacement.T
        state *= np.exp(INTERVAL * (2j * np.pi * 1e6 * apart - apart**2 / 50e-9))
    light = {"lifetimes": (100e-9,), "dephasing_time": 50e-9, "detuning": 1e6}
    assert pulse_truth(bench(light), weights) == pytest.approx(state.diagonal().real[:8], abs=3e-4)


@pytest.mark.parametrize("kind", ["coherent", "thermal"])
def test_jitter_against_an_integral_over_the_detuning(kind):
    amplitudes, n = np.sqrt(3) * envelope(20e-9) * PULSE / np.linalg.norm(PULSE), np.arange(8)

    def weighted(shift):
        turns = (5e6 + 12e6 * shift) * INTERVAL * np.arange(SAMPLES)
        mean = abs(amplitudes @ np.exp(2j * np.pi * turns)) ** 2
        q = stats.poisson.pmf(n, mean) if kind == "coherent" else mean**n / (1 + mean) ** (n + 1)
        return q * stats.norm.pdf(shift)

    light = {"statistics": kind, "photons": 3.0, "detuning": 5e6, "spectral_jitter": 12e6}
    expected = integrate.quad_vec(weighted, -8, 8)[0]
    assert pulse_truth(bench(light)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_a_vanishing_dephasing_leaves_the_truth_of_each_bin(kind):
    plain, dephased = (
        true_photon_probabilities(
            bench({"statistics": kind, "background": 2e7, "delay": 22e-9, **light}, FILTERS),
            start_time=0,
            sample_interval=INTERVAL,
            weights=[2, 1],
            bins=6,
            photons=6,
        )
        for light in ({}, {"dephasing_time": 1e3})
    )
    assert dephased == pytest.approx(plain, abs=1e-9)


def test_hum_and_wander_are_not_light():
    noisy = bench({}, {"hum": 0.02, "wander": 0.02})
    assert np.array_equal(pulse_truth(noisy), pulse_truth(bench()))


@pytest.mark.parametrize(
    ("kind", "digest"),
    [("coherent", "89c724cadb7c"), ("thermal", "4bb81b80b5af"), ("single-emitter", "e33f913d9f2d")],
)
def test_a_seed_gives_the_records_of_the_first_release(kind, digest):
    detector = {"bandwidth": 40e6, "ac_coupling": 2e6, "electronic_noise": 0.01, "pickup": 0.01}
    light = {"statistics": kind, "background": 1e7}
    records = [codes(bench(light, each), 200, start=10e-9) for each in ({}, detector)]
    assert hashlib.sha256(np.array(records, "<i2").tobytes()).hexdigest()[:12] == digest


def test_independent_emitters_cannot_be_locked():
    with pytest.raises(InputError, match="no common phase"):
        bench(TWO, {"phase": "locked"})
    with pytest.raises(SettingsError, match="no common phase"):
        Settings().replace(simulation={"light": TWO, "detector": {"phase": "locked"}})


def test_settings_refuse_dephased_light_that_is_too_bright():
    with pytest.raises(SettingsError, match="at most 1000 with dephasing"):
        Settings().replace(simulation={"light": {"photons": 2000, "dephasing_time": "50 ns"}})
