"""The fit's parts against closed forms, and its errors against Monte Carlo."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from tcspc_hd import fit
from tcspc_hd.analysis._estimates._banded_covariance import BandedCovariance
from tcspc_hd.analysis._fitting._shapes import Decay, Excitation
from tcspc_hd.errors import InputError

NS = 1e-9


def blurred(edges, lifetime, onset, sigma):
    return np.diff(stats.exponnorm.cdf(edges, lifetime / sigma, onset, sigma))


def counted(
    seed, areas, lifetimes, *, bins=400, width=0.1, onset=4.03, sigma=0.15, steady=3.0, pulses=(0,)
):
    edges = width * np.arange(bins + 1)
    parts = zip(areas, lifetimes, strict=True)
    curve = sum(a * blurred(edges, t, onset + p, sigma) for a, t in parts for p in pulses)
    return np.random.default_rng(seed).poisson(curve + steady)


def holds(estimate, truth):
    return abs(estimate.value - truth) < 3.5 * estimate.error and estimate.determined


def codes(found):
    return {warning.code for warning in found.warnings}


@given(st.floats(0.5, 300), st.floats(-5, 60), st.floats(0.3, 8))
def test_a_gaussian_response_gives_the_exponentially_modified_normal(lifetime, onset, sigma):
    exact = blurred(np.arange(101), lifetime, onset, sigma)
    curve = Excitation(onset, sigma).curve(Decay(lifetime), 100)
    assert np.abs(curve - exact).max() < 2e-3 * exact.max() + 1e-6


@pytest.mark.parametrize("decay", [Decay(30), Decay(3000), Decay(8, 0.5)])
def test_wrap_round_is_the_sum_of_all_pulses(decay):
    pulses = 10.3 + 47.5 * np.arange(-2000, 3)[:, None]
    exact = -np.diff(decay.survival(np.arange(101) - pulses)).sum(axis=0)
    assert Excitation(10.3, period=47.5).curve(decay, 100) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("beta", [0.4, 1, 1.6])
def test_a_stretched_decay_against_quadrature(beta):
    decay = Decay(7, beta)

    def integral(function, stop=7 * 40 ** (1 / beta), **options):
        def weighted(t):
            return function(t) * np.exp(-((t / 7) ** beta))

        return integrate.quad(weighted, 0, stop, limit=500, **options)[0]

    area = integral(np.ones_like)
    assert decay.height == pytest.approx(1 / area)
    assert decay.mean_delay == pytest.approx(integral(lambda t: t) / area)
    assert 1 - decay.survival(np.array([5.0]))[0] == pytest.approx(integral(np.ones_like, 5) / area)
    g, s = (integral(np.ones_like, weight=kind, wvar=0.04 * np.pi) for kind in ("cos", "sin"))
    assert decay.transform(0.02) == pytest.approx(complex(g, s) / area, abs=1e-4)


def test_the_compact_covariance_acts_as_the_full_matrix():
    rng = np.random.default_rng(0)
    band = np.array([2 + rng.random(30), 0.5 * rng.random(30), 0.2 * rng.random(30)])
    compact = BandedCovariance(band, rng.normal(size=(30, 2))) + BandedCovariance(
        band[:1], np.ones((30, 1))
    )
    full = compact.shared @ compact.shared.T + np.diag(band[0])
    full += sum(np.diag(band[abs(k), : 30 - abs(k)], k) for k in range(-2, 3))
    part, full, vector = compact.within(slice(4, 25)), full[4:25, 4:25], rng.normal(size=21)
    assert part.variance(vector) == pytest.approx(vector @ full @ vector)
    assert part.precision(vector) == pytest.approx(np.linalg.solve(full, vector))
    whitening = part.whiten(np.eye(21))
    assert whitening @ full @ whitening.T == pytest.approx(np.eye(21), abs=1e-10)


def test_counts_are_fitted_by_maximum_likelihood_down_to_empty_channels():
    counts = counted(1, [300], [4], sigma=1e-3, steady=0.1)
    found = fit(counts, channel_width="0.1ns", components=1, window="5ns:40ns")
    time = 0.1 * np.arange(350)

    def unlikelihood(logs):
        height, lifetime, steady = np.exp(logs)
        return -stats.poisson.logpmf(counts[50:], height * np.exp(-time / lifetime) + steady).sum()

    best = optimize.minimize(unlikelihood, [1, 1, -2], method="Nelder-Mead", tol=1e-8)
    assert found.window == pytest.approx((5 * NS, 40 * NS))
    assert found.lifetimes[0].value == pytest.approx(np.exp(best.x[1]) * NS, rel=1e-3)
    for end in (found.lifetimes[0].lower, found.lifetimes[0].upper):  # the profile's rise
        rest = optimize.minimize(lambda p: unlikelihood([p[0], np.log(end / NS), p[1]]), [1, -2])  # noqa: B023
        assert 2 * (rest.fun - best.fun) == pytest.approx(3.84, abs=0.1)


@pytest.mark.slow
def test_intervals_on_counts_cover_as_stated():
    options = {"channel_width": 0.4e-9, "components": 1, "confidence": 0.6827}
    fits = [fit(counted(seed, [3000], [4], bins=100, width=0.4), **options) for seed in range(40)]
    scores = [(each.lifetimes[0].value - 4 * NS) / each.lifetimes[0].error for each in fits]
    assert abs(np.mean(scores)) < 0.45
    assert 0.7 < np.std(scores) < 1.3
    assert np.mean([each.reduced_chi_square for each in fits]) == pytest.approx(1, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("lifetimes", [[2], [0.6, 4], [0.3, 1.5, 6]])
def test_the_data_choose_the_number_of_components(lifetimes):
    areas = np.array([3e6, 2e6, 1e6])[: len(lifetimes)]
    options = {"irf": "gaussian", "period": "1 us", "phasor_frequency": "25 MHz"}
    found = fit(counted(2, areas, lifetimes), channel_width="100 ps", **options)
    assert found.supported_components == len(found.lifetimes) == len(lifetimes)
    assert all(map(holds, found.lifetimes, NS * np.array(lifetimes)))
    heights = areas / lifetimes
    assert holds(found.mean_lifetime, NS * np.average(lifetimes, weights=areas))
    assert holds(found.amplitude_mean_lifetime, NS * np.average(lifetimes, weights=heights))
    assert [each.value for each in found.amplitude_fractions] == pytest.approx(
        heights / heights.sum(), abs=0.02
    )
    assert holds(found.parameters["onset"], 4.03 * NS)
    assert found.parameters["width"].value == pytest.approx(2.3548 * 0.15 * NS, rel=0.01)
    omega = 2 * np.pi * found.phasor.frequency * NS
    phasor = np.average(1 / (1 - 1j * omega * np.array(lifetimes)), weights=areas)
    assert complex(found.phasor.g, found.phasor.s) == pytest.approx(phasor, abs=2e-3)
    assert np.abs(found.autocorrelation[1:6]).max() < 0.2
    assert not codes(found)


def test_too_few_and_too_many_components_are_both_reported():
    too_few = fit(counted(3, [1e5, 1e5], [0.8, 4]), channel_width="100 ps", components=1)
    assert codes(too_few) == {"components", "poor-fit"}
    assert too_few.autocorrelation[1] > 0.5
    too_many = fit(counted(3, [1e5], [4]), channel_width="100 ps", components=2)
    assert {"components", "undetermined"} <= codes(too_many)
    assert not all(each.determined for each in too_many.lifetimes)


def test_noise_has_no_lifetime():
    found = fit(np.random.default_rng(4).poisson(50, 200), channel_width="1ns")
    assert "no-decay" in codes(found)
    assert not found.mean_lifetime.determined
    assert found.to_dict()["lifetime_errors_s"] == [None]


def test_a_stretched_exponential():
    fine = np.maximum(np.arange(40_000) / 1000 + 5e-4 - 4, -1)
    curve = (
        np.where(fine > 0, 300 * np.exp(-((np.abs(fine) / 2) ** 0.6)), 0).reshape(400, -1).sum(1)
    )
    counts = np.random.default_rng(5).poisson(curve + 2)
    found = fit(counts, channel_width="100ps", stretched=True, irf="gaussian", fix={"width": 0})
    assert holds(found.parameters["beta"], 0.6)
    assert holds(found.lifetimes[0], 2 * NS)
    assert holds(found.mean_lifetime, 2 * NS * special.gamma(2 / 0.6) / special.gamma(1 / 0.6))


@pytest.mark.slow
@pytest.mark.parametrize("irf", [None, "gaussian"])
def test_wrap_round_is_modelled_only_when_asked(irf):
    counts = counted(
        6, [2e6, 2e6], [1, 8], bins=250, width=0.05, onset=2, pulses=12.5 * np.arange(-30, 2)
    )
    options = {"channel_width": "50ps", "irf": irf, "components": 2}
    found = fit(counts, period="12.5 ns", **options)
    assert all(map(holds, found.lifetimes, [NS, 8 * NS]))
    assert found.intensity_fractions[0].value == pytest.approx(0.5, abs=0.02)
    assert found.phasor.frequency == pytest.approx(80e6)
    assert not codes(found)
    unaware = fit(counts, **options)
    assert unaware.period is None
    assert "wrap-round" in codes(unaware)


@pytest.mark.slow
def test_a_response_on_another_time_axis_with_background_and_a_faint_tail(tmp_path):
    def response(edges):
        return 0.97 * blurred(edges, 0.2, 3, 0.1) + 0.03 * blurred(edges, 6, 3, 0.1)

    rng, edges = np.random.default_rng(7), 0.025 * np.arange(1601)
    rows = np.column_stack([edges[:-1] + 100, rng.poisson(1e6 * response(edges) + 20)])
    np.savetxt(tmp_path / "irf.csv", rows, "%.3f,%d", header="Time (ns),Counts", comments="")
    fine = 0.005 * np.arange(8001)
    decay = -np.diff(np.exp(-np.maximum(fine + 0.0025 - 0.005, 0) / 1.5))
    curve = np.convolve(response(fine - 1.234), decay)[:8000].reshape(400, 20).sum(axis=1)
    found = fit(rng.poisson(1e6 * curve + 5), channel_width="100ps", irf=tmp_path / "irf.csv")
    assert len(found.lifetimes) == 1
    assert holds(found.lifetimes[0], 1.5 * NS)
    assert found.parameters["shift"].value == pytest.approx((1.234 - 100) * NS, abs=0.01 * NS)


@pytest.mark.slow
def test_fixed_parameters_keep_their_values_and_names():
    counts = counted(8, [1e5, 1e5], [0.8, 4])
    found = fit(counts, channel_width="100ps", irf="gaussian", fix="lifetime1 = 4 ns background=3")
    assert (found.lifetimes[0].value, found.lifetimes[0].fixed) == (pytest.approx(4 * NS), True)
    assert found.parameters["background"].value == 3
    assert holds(found.lifetimes[1], 0.8 * NS)
    everything = {"lifetime": "4ns", "area": 1e5, "background": 3}
    assert fit(counts, channel_width="100ps", components=1, fix=everything).lifetimes[0].error == 0


@pytest.mark.slow
def test_nothing_outside_the_window_matters():
    counts = counted(9, [1e5], [4])
    spoilt = np.where(np.arange(400) >= 250, 10**6, counts)
    fits = [fit(each, channel_width="100ps", window=(6e-9, "25ns")) for each in (counts, spoilt)]
    assert fits[0].lifetimes[0].value == pytest.approx(fits[1].lifetimes[0].value, rel=1e-5)
    assert np.isfinite(fits[0].residuals).sum() == 190
    early = fit(counts, channel_width="100ps", window="0:25ns")
    assert (early.response, codes(early)) == ("gaussian", {"window-has-rise"})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"components": 4}, "1, 2 or 3"),
        ({"components": 2, "stretched": True}, "one component"),
        ({"fix": "tau=4ns"}, "no parameter 'tau'"),
        ({"fix": "4ns"}, "NAME=VALUE"),
        ({"fix": "lifetime1=4ns lifetime=5ns"}, "twice"),
        ({"fix": {"lifetime2": 1e-9}, "components": 1}, "2 components"),
        ({"fix": {"lifetime": 4}}, "unit"),
        ({"fix": {"lifetime": -1e-9}}, "positive"),
        ({"fix": {"onset": 4}}, "unit"),
        ({"fix": {"beta": 0.5}}, "stretched"),
        ({"fix": {"shift": 0}}, "measured response"),
        ({"window": "5:30"}, "with its unit"),
        ({"window": "30ns:5ns"}, "ends before"),
        ({"window": "5ns:5.2ns"}, "too few"),
        ({"period": "80 MHz"}, "a time"),
        ({"period": "1 ps"}, "0.01 time bins"),
        ({"period": 12.5}, "unit"),
        ({"confidence": 95}, "95%"),
        ({"phasor_frequency": "80 GHz"}, "narrower"),
        ({"channel_width": None}, "`channel_width`"),
        ({"irf": np.full(400, 7)}, "no pulse"),
        ({"slices": "1:2"}, "no slices"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(counted(0, [1e4], [4]), **{"channel_width": "100ps", **options})


def test_values_that_are_not_counts():
    counts = counted(0, [1e4], [4])
    with pytest.raises(InputError, match="negative"):
        fit(counts - 3, channel_width="100ps")
    assert "not-counts" in codes(fit(counts / counts.max(), channel_width="100ps", components=1))


@pytest.mark.slow
def test_the_measured_decay_has_its_published_mean_lifetime(measured_data):
    folder = measured_data / "decays"
    found = fit(folder / "Atto550_DNA.txt", irf=folder / "irf.txt", components=2)
    assert 3.55 * NS < found.mean_lifetime.value < 3.70 * NS


def test_a_stretched_tail_fit_finds_its_own_onset():
    edges = np.maximum(np.arange(513) - 30.5, 0)
    curve = 1e6 * np.diff(special.gammainc(2, np.sqrt(edges / 10)))
    found = fit(np.random.default_rng(0).poisson(curve + 2), channel_width=NS, stretched=True)
    assert holds(found.lifetimes[0], 10 * NS)
    assert holds(found.parameters["onset"], 30.5 * NS)


def test_blur_does_not_bias_the_mean_of_a_tail_fit():
    found = fit(counted(0, [5e6, 5e6], [1, 6], sigma=0.3), channel_width="100ps", components=2)
    assert holds(found.mean_lifetime, 3.5 * NS)


def test_a_missed_onset_is_reported_and_can_be_given():
    counts = counted(0, [5e5, 5e5], [1, 5], onset=-0.8, sigma=0.01)
    assert "no-rise" in codes(fit(counts, channel_width="100ps"))
    found = fit(counts, channel_width="100ps", fix="onset=-0.8ns")
    assert (holds(found.mean_lifetime, 3 * NS), codes(found)) == (True, set())


@pytest.mark.slow
def test_a_little_wrap_round_is_reported_when_the_data_are_precise():
    counts = counted(0, [1e5], [6.9], pulses=40 * np.arange(-5, 1))  # 0.3 % is left
    assert "wrap-round" in codes(fit(counts, channel_width="100ps", irf="gaussian"))
    assert "period" in codes(fit(counts, channel_width="100ps", period="10ns", components=1))


def test_a_component_short_of_proof_is_hinted_at():
    weak = np.diff(-np.exp(-np.maximum(np.arange(401) - 40, 0) / np.array([[20], [100]]))).T @ [
        1500,
        1150,
    ]
    found = fit(weak + 30, channel_width="100ps")  # without noise, so that its gain is certain
    assert (len(found.lifetimes), "hint-of-more" in codes(found)) == (1, True)


@pytest.mark.slow
def test_responses_that_are_narrow_noisy_or_swapped():
    def pulse(area, sigma):
        return counted(1, [area], [1e-3], sigma=sigma, steady=1)

    options = {"channel_width": "100ps"}
    narrow = fit(counted(2, [1e6], [0.5], sigma=0.1), irf=pulse(1e6, 0.1), **options)
    assert narrow.mean_lifetime.value == pytest.approx(0.5 * NS, rel=0.01)
    assert "narrow-response" in codes(narrow)
    decay = counted(3, [1e5], [0.4], sigma=0.3, steady=2)
    (lifetime,) = fit(decay, irf=pulse(3000, 0.3), components=1, **options).lifetimes
    assert holds(lifetime, 0.4 * NS)
    assert lifetime.error < 0.02 * NS
    swapped = fit(pulse(1e5, 0.3), irf=counted(3, [1e5], [4]), components=1, **options)
    assert "wide-response" in codes(swapped)
    assert not swapped.mean_lifetime.determined
