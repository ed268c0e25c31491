"""The samples, through the real drivers, against closed forms. Tolerances are about 5 sigma."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tcspc_hd.drivers.simulator import Detector, Light, Simulation, true_photon_probabilities

SHOTS = 60_000
SAMPLES = 16
INTERVAL = 2.5e-9
NOISE = 0.025
DARK = Light(photons=0)
BRIGHT = Light(photons=4.0, lifetimes=(1e-10,), delay=0.0)  # All in the first sample.


def clean(**changes):
    return Detector(**{"adc_bits": 16, "offset": 0.0, "pickup": 0.0, **changes})


@pytest.fixture
def measure(serve, connect):
    """Gives (shots, samples), in units of the nominal shot noise."""

    def measure(light, detector, *, prepare=None, open=True, trigger=(), batches=1, **digitiser):
        simulated = serve(light=light, detector=detector)
        digitiser = {"record_length": SAMPLES * INTERVAL, "full_scale": 0.8, **digitiser}
        with connect(simulated, digitiser, trigger) as bench:
            bench.set_shutter(open)
            if prepare:
                prepare(simulated)
            codes = np.vstack([bench.capture(SHOTS // batches) for _ in range(batches)])
        return (codes * bench.format.volts_per_code + bench.format.volts_at_zero) / NOISE

    return measure


def quadrature_cdf(probabilities):
    """Of a mixture of Fock states, for a quadrature whose vacuum variance is 1/2."""
    x, n = np.linspace(-12, 12, 6001), np.arange(len(probabilities))[:, np.newaxis]
    fock = special.eval_hermite(n, x) ** 2 * np.exp(-(x**2)) / (2.0**n * special.factorial(n))
    cdf = integrate.cumulative_trapezoid(probabilities @ fock / np.sqrt(np.pi), x, initial=0)
    return lambda values: np.interp(values, x, cdf)


@pytest.mark.parametrize("statistics", ["coherent", "thermal", "single-emitter"])
@pytest.mark.parametrize(
    ("bench", "background", "start"),
    [
        ({}, 0.0, 0.0),
        ({"efficiency": 0.6}, 5e7, 0.0),
        ({"bandwidth": 30e6, "ac_coupling": 4e6}, 0.0, 5e-9),
        ({"bandwidth": 30e6}, 2e7, 5e-9),
    ],
    ids=["ideal", "lossy with background", "band-pass, lit before", "low-pass with background"],
)
def test_samples_have_the_distribution_of_the_truth(measure, statistics, bench, background, start):
    light = Light(
        statistics=statistics, photons=1.0, lifetimes=(6e-9,), delay=0.0, background=background
    )
    detector, weights = clean(**bench), np.array([3.0, 2.0, 1.0, 1.0])
    signal, vacuum = (
        measure(light, detector, open=open, record_start=start).reshape(SHOTS, -1, 4) @ weights
        for open in (True, False)
    )
    q = true_photon_probabilities(
        Simulation(light=light, detector=detector),
        start_time=start,
        sample_interval=INTERVAL,
        weights=weights,
        bins=2,
        photons=30,
    )
    n = np.arange(30)
    detected = q @ stats.binom.pmf(n, n[:, np.newaxis], detector.efficiency)
    assert detected[0, 0] < 0.8
    for index in range(2):
        x = signal[:, index] / (np.sqrt(2) * vacuum.std())
        assert stats.kstest(x, quadrature_cdf(detected[index])).pvalue > 1e-4
        assert x.var() == pytest.approx(0.5 + detected[index] @ n, rel=0.03)


def test_one_photon_has_a_node(measure):
    light = Light(statistics="single-emitter", photons=1.0, lifetimes=(1e-10,), delay=0.0)
    x = measure(light, clean())[:, 0]
    assert stats.kstest(x**2, stats.chi2(3).cdf).pvalue > 1e-4
    assert abs(x.mean()) < 0.04


def test_the_whole_decay_is_one_mode(measure):
    x = measure(Light(photons=2.0, lifetimes=(10e-9,), delay=0.0), clean())
    amplitudes = np.sqrt(-2 * np.diff(np.exp(-np.arange(SAMPLES + 1) / 4)))
    expected = np.eye(SAMPLES) + 2 * np.outer(amplitudes, amplitudes)
    assert np.cov(x.T) == pytest.approx(expected, abs=0.05)


def test_vacuum_is_gaussian_into_its_tails(measure):
    x = measure(DARK, clean(), record_length=100 * INTERVAL)
    edges = np.array([-np.inf, -4.5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 4.5, np.inf])
    half_step = 0.8 / 65536 / NOISE / 2
    counts, _ = np.histogram(x, edges - half_step)
    expected = x.size * np.diff(stats.norm.cdf(edges - half_step))
    assert stats.chisquare(counts, expected).pvalue > 1e-4


@pytest.mark.parametrize("corner", ["bandwidth", "ac_coupling"])
def test_filters_are_stationary_from_the_first_sample(measure, corner):
    x = measure(DARK, clean(**{corner: 20e6}))
    memory = np.exp(-2 * np.pi * 20e6 * INTERVAL)
    lag = abs(np.subtract.outer(np.arange(SAMPLES), np.arange(SAMPLES)))
    high_pass = np.where(lag, (memory - 1) / 2 * memory ** (lag - 1.0), 1)
    expected = memory**lag if corner == "bandwidth" else high_pass
    assert np.cov(x.T) == pytest.approx(expected, abs=0.03)


def test_drift_scales_light_and_shot_noise_but_not_electronic_noise(measure):
    detector = clean(drift=0.5, drift_period=0.6, electronic_noise=NOISE)
    halves = measure(BRIGHT, detector, batches=3).reshape(2, -1, SAMPLES)
    power = 1 + np.array([1, -1]) / np.pi
    assert halves[..., 1:].var(axis=(1, 2)) == pytest.approx(power + 1, rel=0.012)
    assert halves[..., 0].var(axis=1) == pytest.approx(9 * power + 1, rel=0.035)


@pytest.mark.parametrize(
    ("prepare", "variance"),
    [
        (lambda bench: bench.block_signal(True), 1.25),
        (lambda bench: bench.block_local_oscillator(True), 0.25),
        (lambda bench: bench.set_local_oscillator_power(0.5), 4.75),
    ],
)
def test_a_persons_hand(measure, prepare, variance):
    x = measure(BRIGHT, clean(electronic_noise=NOISE / 2), prepare=prepare)
    assert x[:, 0].var() == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("phase", [0.0, 1.0, np.pi / 2])
def test_a_locked_phase(measure, phase):
    x = measure(BRIGHT, clean(phase="locked", locked_phase=phase))[:, 0]
    assert (x.mean(), x.std()) == pytest.approx((4 * np.cos(phase), 1), abs=0.02)


def test_a_slow_phase_holds_across_captures(measure):
    x = measure(BRIGHT, clean(phase="slow", phase_shots=4000), batches=6)[:, 0].reshape(-1, 4000)
    assert x.std(axis=1) == pytest.approx(1, abs=0.06)
    assert x.mean(axis=1).std() > 1.5


def test_light_and_pickup_follow_the_lasers_trigger(measure):
    detector, trigger = clean(offset=0.005, pickup=0.01), {"delay": 10e-9}
    lit, shut = (measure(BRIGHT, detector, open=open, trigger=trigger) for open in (True, False))
    assert lit.var(axis=0) == pytest.approx(1 + 8 * (np.arange(SAMPLES) == 4), rel=0.03)
    assert shut.mean(axis=0)[:5] == pytest.approx([0.2, 0.2, 0.2, 0.2, 0.6], abs=0.02)


@pytest.mark.parametrize(("bits", "low", "high"), [(8, 31744, 32256), (12, 32704, 32736)])
def test_quantising_and_clipping(serve, connect, bits, low, high):
    simulated = serve(light=DARK, detector=clean(adc_bits=bits))
    with connect(simulated, {"full_scale": 0.1}) as bench:
        codes, format = bench.capture(5000), bench.format
    step = 65536 >> bits
    valid = (format.lowest_code <= codes) & (codes <= format.highest_code)
    assert set(codes[~valid]) == {low, high}
    assert np.gcd.reduce(codes[valid]) == step
    sigma = NOISE / format.volts_per_code
    assert np.mean(codes == low) == pytest.approx(stats.norm.sf(32768 - step / 2, 0, sigma), 0.03)
    assert np.mean(codes == high) == pytest.approx(stats.norm.sf(31232 - step / 2, 0, sigma), 0.03)


def test_the_seed_fixes_the_codes_whether_paced_or_not(serve, connect):
    def run(**simulation):
        with connect(serve(detector=Detector(drift=0.1), **simulation)) as bench:
            bench.set_shutter(True)
            return np.vstack([bench.capture(shots) for shots in (3000, 1, 500)])

    reference = run(seed=1)
    assert np.array_equal(reference, run(seed=1, paced=True))
    assert not np.array_equal(reference, run(seed=2))
    assert len(np.unique(reference, axis=0)) == len(reference)
