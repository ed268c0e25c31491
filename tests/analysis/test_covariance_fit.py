"""Lifetimes from the covariance between time bins, on light from tests/support/pulses.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pulses import BIN, field, fitted, high_pass, intensity, one_photon, run_of, settling, vacuum
from scipy.linalg import toeplitz

from tcspc_hd.analysis._correlations._detector_response import DetectorResponse
from tcspc_hd.analysis._correlations._lags import lag_gram, lag_sums
from tcspc_hd.analysis._fitting._between_bins._bounds_check import check_response
from tcspc_hd.errors import InputError

BINS, LIFETIME = 48, 8
LIGHT = intensity(2.0, LIFETIME, BINS, onset=6)


def run(rng, shots=20_000, lights=(LIGHT,), detector=lambda records: records, **line):
    signal = vacuum(rng, shots, BINS) + sum(field(rng, shots, each, **line) for each in lights)
    return run_of(detector(signal), detector(vacuum(rng, shots, BINS)))


def sigmas(estimate, truth):
    return abs(estimate.value - truth) / estimate.error


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@given(st.integers(1, 7), st.integers(0, 2**32))
def test_lag_algebra_is_that_of_the_matrices_written_out(bins, seed):
    matrix = np.random.default_rng(seed).normal(size=(bins, bins))
    basis = [toeplitz(row) for row in np.eye(bins)]
    assert lag_sums(matrix) == pytest.approx([np.trace(t @ matrix) for t in basis])
    gram = [[np.trace(s @ matrix @ t @ matrix.T) for t in basis] for s in basis]
    assert lag_gram(matrix) == pytest.approx(np.array(gram), abs=1e-9)


@pytest.mark.parametrize("corner", [0.0, 0.02, 0.1])
def test_a_response_has_the_autocovariance_of_its_own_impulse(corner):
    response = DetectorResponse(corner=corner, creep=0.2, creep_time=10)
    impulse, lags = response.impulse(3000), np.arange(1, 40)
    expected = [impulse[:-lag] @ impulse[lag:] for lag in lags]
    assert response.autocovariance(lags) == pytest.approx(expected, rel=0.01, abs=2e-5)
    assert response.inverse(50) @ impulse[:50] == pytest.approx(np.eye(50)[0], abs=1e-12)


def test_the_covariance_gives_a_far_smaller_error_and_the_same_members(rng):
    shots = run(rng)
    found, of_bins = fitted(shots, components=1), fitted(shots, components=1, use="bins")
    assert (found.used, of_bins.used) == ("covariance", "bins")
    assert found.lifetimes[0].error < of_bins.lifetimes[0].error / 2
    assert sigmas(found.lifetimes[0], LIFETIME * BIN) < 3
    assert sigmas(found.parameters["area1"], 2.0) < 3
    assert np.array_equal(found.data, of_bins.data)
    assert found.window == of_bins.window
    assert not found.warnings
    assert not found.coherence_time.determined
    assert found.coherence_time.lower > 20 * LIFETIME * BIN
    assert found.detuning.value == 0 < found.detuning.upper < 0.01 / BIN


def test_dephasing_and_detuning_are_measured(rng):
    found = fitted(run(rng, dephasing=6, detuning=0.12), components=1)
    assert sigmas(found.lifetimes[0], LIFETIME * BIN) < 3
    assert sigmas(found.coherence_time, 6 * BIN) < 3
    assert found.coherence_time.error < 0.3 * BIN
    assert sigmas(found.detuning, 0.12 / BIN) < 3
    assert found.detuning.error < 0.002 / BIN


def test_incoherent_light_gets_the_fit_of_the_bins(rng):
    shots = run_of(vacuum(rng, 20_000, BINS) * np.sqrt(1 + 2 * LIGHT), vacuum(rng, 20_000, BINS))
    found = fitted(shots, components=1)
    assert found.used == "bins"
    assert "hardly coherent" in found.used_because
    assert found.lifetimes == fitted(shots, components=1, use="bins").lifetimes
    assert found.coherence_time is found.detuning is None


def test_models_that_the_covariance_cannot_take_are_refused_or_fitted_to_the_bins(rng):
    shots = run(rng, 5000)
    assert fitted(shots, stretched=True, quick=True).used == "bins"
    with pytest.raises(InputError, match="only in the tail"):
        fitted(shots, response="gaussian", use="covariance", quick=True)
    with pytest.raises(InputError, match="not its bandwidth"):
        fitted(shots, ac_coupling=100e6, quick=True)
    with pytest.raises(InputError, match="needs at least 192"):
        fitted(run(rng, 150), use="covariance", quick=True)


def ac_coupled(rng, corner):
    """With a wandering baseline, which hides the corner in the vacuum."""
    return lambda x: high_pass(rng, x, corner) + 0.1 * rng.standard_normal((len(x), 1))


def test_an_ac_corner_is_found_and_once_stated_is_taken_out(rng):
    shots = run(rng, 40_000, detector=ac_coupled(rng, 400e3))
    of_bins = fitted(shots, components=1, quick=True, use="bins")
    assert of_bins.lifetimes[0].value < 0.85 * LIFETIME * BIN
    assert {"ac-coupling", "detector-response"} <= codes(of_bins)
    unstated = fitted(shots, components=1, quick=True)
    assert codes(unstated) == {"ac-coupling"}
    assert sigmas(unstated.ac_coupling, 400e3) < 3
    assert sigmas(unstated.lifetimes[0], LIFETIME * BIN) < 3
    stated = fitted(shots, components=1, quick=True, ac_coupling=400e3)
    assert not stated.warnings
    assert stated.ac_coupling.fixed
    assert stated.lifetimes[0].error < unstated.lifetimes[0].error
    assert sigmas(stated.lifetimes[0], LIFETIME * BIN) < 3
    assert sigmas(stated.parameters["area1"], 2.0) < 3
    assert stated.reduced_chi_square < 1.8
    assert {each.code for each in check_response(shots, BIN, None)} == {
        "ac-coupling",
        "detector-response",
    }


def test_a_clean_detector_leaves_the_bounds_without_a_warning(rng):
    assert not [*check_response(run(rng), BIN, None)]


def test_samples_that_repeat_one_another_are_no_obstacle(rng):
    found = fitted(run(rng, detector=lambda x: np.repeat(x, 2, axis=1)), components=1, quick=True)
    assert sigmas(found.lifetimes[0], 2 * LIFETIME * BIN) < 3


@pytest.mark.slow
def test_a_wrong_stated_corner_is_named(rng):
    shots = run(rng, 40_000, detector=ac_coupled(rng, 400e3))
    found = fitted(shots, components=1, ac_coupling=40e3)
    assert "stated 40 kHz" in found.warnings[0].message
    assert sigmas(found.lifetimes[0], LIFETIME * BIN) < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "detector",
    [
        lambda rng, x: settling(rng, x, 1, 0.15, 6) + 0.05 * rng.standard_normal((len(x), 1)),
        lambda rng, x: x + settling(rng, vacuum(rng, len(x), BINS), 0, 0.8, 6),
        lambda rng, x: settling(rng, x, 0, 1, 1.2),
        lambda rng, x: high_pass(rng, x, 2.5e6),
        lambda rng, x: high_pass(rng, settling(rng, x, 1, 0.15, 4), 300e3),
        lambda rng, x: x + 0.2 * np.cos(0.9 * np.arange(BINS) + rng.uniform(0, 7, (len(x), 1))),
        lambda rng, x: x + 0.3 * rng.standard_normal((len(x), 1)) * np.exp(-np.arange(BINS) / 9),
    ],
    ids=["creep", "slow noise", "low-pass", "quick corner", "both", "interference", "pick-up"],
)
def test_the_lifetime_is_right_through_any_of_these_detectors(rng, detector):
    found = fitted(run(rng, 200_000, detector=lambda x: detector(rng, x)))
    assert found.used == "covariance"
    assert len(found.lifetimes) == 1
    assert sigmas(found.lifetimes[0], LIFETIME * BIN) < 3
    assert found.lifetimes[0].error < 0.03 * LIFETIME * BIN


@pytest.mark.slow
@pytest.mark.parametrize("mixture", ["one mode", "independent", "detuned apart"])
def test_two_lifetimes_are_found_however_they_combine(rng, mixture):
    shots, quick, slow = 100_000, intensity(1, 2.5, BINS, 6), intensity(2, 12, BINS, 6)
    if mixture == "one mode":
        light = field(rng, shots, quick + slow)
    else:
        detuning = 0.15 if mixture == "detuned apart" else 0
        light = field(rng, shots, quick, detuning=detuning) + field(rng, shots, slow)
    found = fitted(run_of(vacuum(rng, shots, BINS) + light, vacuum(rng, shots, BINS)))
    assert found.used == "covariance"
    assert codes(found) <= {"wrap-round"}  # the record is only three lifetimes long
    assert max(map(sigmas, found.lifetimes, (2.5 * BIN, 12 * BIN))) < 3
    assert sigmas(found.intensity_fractions[0], 1 / 3) < 3
    assert sigmas(found.mean_lifetime, (2.5 + 2 * 12) / 3 * BIN) < 3


@pytest.mark.slow
def test_light_that_the_covariance_hardly_sees_is_not_passed_over(rng):
    incoherent, shots = intensity(1.5, 20, BINS, 6), 20_000
    signal = vacuum(rng, shots, BINS) * np.sqrt(1 + 2 * incoherent) + field(rng, shots, LIGHT)
    records = run_of(signal, vacuum(rng, shots, BINS))
    forced = fitted(records, components=1, use="covariance")
    assert "fits-disagree" in codes(forced)


@pytest.mark.slow
def test_light_too_faint_for_the_bins_has_a_lifetime(rng):
    # Enough shots for an error well inside the 30 % beyond which the covariance is not used.
    shots = run(rng, 500_000, lights=[LIGHT / 60])
    assert not fitted(shots, use="bins").lifetimes[0].determined
    found = fitted(shots)
    assert found.lifetimes[0].determined
    assert sigmas(found.lifetimes[0], LIFETIME * BIN) < 3


@pytest.mark.slow
def test_many_bins_are_fitted_in_coarser_ones(rng):
    light, shots = intensity(2, 50, 300, 31), 30_000
    signal = vacuum(rng, shots, 300) + field(rng, shots, light, dephasing=60)
    found = fitted(run_of(signal, vacuum(rng, shots, 300)), components=1)
    assert found.used == "covariance"
    assert sigmas(found.lifetimes[0], 50 * BIN) < 3
    assert sigmas(found.parameters["area1"], 2) < 3
    assert sigmas(found.coherence_time, 60 * BIN) < 3


@pytest.mark.slow
@pytest.mark.parametrize("light", ["one photon", "bright flashes"])
def test_errors_are_the_scatter_for_light_that_is_not_gaussian(light):
    pulls = []
    for seed in range(60):
        rng, shots = np.random.default_rng(seed), 5000
        if light == "one photon":
            signal = one_photon(rng, shots, 0.45 * LIGHT)
        else:  # Gaussian errors would be several times too small
            flashes = field(rng, shots, 20 * LIGHT, dephasing=5) * (rng.random((shots, 1)) < 0.1)
            signal = vacuum(rng, shots, BINS) + flashes
        found = fitted(
            run_of(signal, vacuum(rng, shots, BINS)), components=1, quick=True, use="covariance"
        )
        pulls.append((found.lifetimes[0].value - LIFETIME * BIN) / found.lifetimes[0].error)
    assert abs(np.mean(pulls)) < 0.4
    assert 0.75 < np.std(pulls) < 1.3
