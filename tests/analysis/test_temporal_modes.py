"""Temporal modes and the line shape, against closed forms and drawn covariances."""

import math
from dataclasses import replace

import numpy as np
import pytest
from drawn_covariances import BIN, coloured, decay_mode, draw, hum, wander
from scipy.stats import wishart

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd.analysis._correlations._chance_roots import ChanceRoots
from tcspc_hd.analysis._correlations._line_shape import line_shape
from tcspc_hd.analysis._correlations._projections import Comparison
from tcspc_hd.analysis._correlations._temporal_modes import mode_warnings, modes_of

BINS = 40
SHAPE = decay_mode(BINS)
WHITE = coloured(BINS, 0)


@pytest.fixture
def rng():
    with one_blas_thread():
        yield np.random.default_rng(0)


def light(photons, shape=SHAPE):
    return photons * np.outer(shape, shape)


def modes(comparison):
    return modes_of(comparison, time_bins=len(comparison.covariances.signal))


def changed(comparison, **matrices):
    return replace(comparison, covariances=replace(comparison.covariances, **matrices))


@pytest.mark.parametrize("vacuum_shots", [100, 2000, math.inf])
def test_the_largest_root_exceeds_its_level_as_often_as_stated(rng, vacuum_shots):
    bins, shots, runs = 12, 500, 4000

    def covariances(count):
        return wishart(count - 1, np.eye(bins) / (count - 1)).rvs(runs, random_state=rng)

    vacuum = np.eye(bins) if math.isinf(vacuum_shots) else covariances(vacuum_shots)
    largest = np.linalg.eigvals(np.linalg.solve(vacuum, covariances(shots))).real.max(axis=1)
    level = ChanceRoots(bins, shots, vacuum_shots).largest(0.05)
    assert 0.035 < np.mean(largest > level) < 0.06


def test_a_dim_mode_has_no_bias_and_an_honest_error(rng):
    found = [modes(draw(rng, 20_000, WHITE, light(0.15))) for _ in range(150)]
    assert {len(each.modes) for each in found} == {1}
    values = np.array([each.modes[0].mean_photons for each in found])
    errors = np.array([each.modes[0].mean_photons_error for each in found])
    assert values.mean() == pytest.approx(0.15, abs=0.0025)
    assert np.mean([each.apparent_photons[0] for each in found]) > 0.157
    assert 0.6 < np.mean(abs(values - 0.15) < errors) < 0.82


def test_behind_a_slow_detector_the_shape_is_filtered_and_the_weights_undo_it(rng):
    vacuum = coloured(BINS, 0.6)
    response = np.linalg.cholesky(2 * vacuum)
    (mode,) = modes(draw(rng, 10**7, vacuum, light(0.9, response @ SHAPE))).modes
    assert mode.mean_photons == pytest.approx(0.9, abs=0.004)
    seen = response.T @ mode.weights
    assert seen @ SHAPE / np.linalg.norm(seen) > 0.9999
    assert mode.shape @ response @ SHAPE / np.linalg.norm(response @ SHAPE) > 0.9999
    assert mode.weights @ mode.shape < 0.95


@pytest.mark.parametrize(
    "faults",
    [
        {"slow": [hum(0.3), wander(0.5, 0.1)]},
        {"slow": [wander(0.2, 10)], "interleaved": False},
        {"slow": [hum(0.1, 10e6 + 0.4)]},
        {"slow": [hum(0.2, 10e6 + 0.1)], "groups": 4},
    ],
)
def test_slow_noise_that_passes_the_level_of_chance_is_no_mode(rng, faults):
    found = [modes(draw(rng, 10**6, coloured(BINS, 0.6), **faults)) for _ in range(30)]
    assert sum(bool(each.set_aside) for each in found) >= 6
    assert [each.modes for each in found if each.modes] == []


def test_a_change_of_gain_is_no_mode(rng):
    assert modes(draw(rng, 10**6, WHITE, gain=1.03)).modes == ()
    few_bins = draw(rng, 10**6, coloured(4, 0), gain=1.03)
    assert modes(few_bins).modes
    assert modes(replace(few_bins, drift=0.03)).modes == ()


def test_hum_is_not_taken_for_a_loss_and_is_reported(rng):
    comparison = draw(rng, 10**7, WHITE, light(0.9), slow=[hum(0.15)])
    found = modes(comparison)
    (mode,) = found.modes
    assert found.apparent_photons[0] < 0.7
    assert mode.mean_photons == pytest.approx(0.9, abs=0.01)
    assert mode.shape @ SHAPE > 0.999
    assert [each.code for each in mode_warnings(comparison, found)] == ["noisy-baseline"]
    (with_dark,) = modes(changed(comparison, dark=0.15**2 / 2 + 0 * WHITE, efficiency=0.978)).modes
    assert with_dark.mean_photons == pytest.approx(0.9, abs=0.01)


def test_electronic_noise_is_corrected_for_at_the_frequencies_of_the_mode(rng):
    fast = np.eye(BINS) - np.outer(SHAPE, SHAPE)  # none of it is in the mode
    comparison = draw(rng, 10**7, 0.8 * WHITE + 0.1 * fast, light(0.8 * 0.9))
    (mode,) = modes(changed(comparison, dark=0.1 * fast, efficiency=0.804)).modes
    assert mode.mean_photons == pytest.approx(0.9, abs=0.01)


def test_without_vacuum_records_only_what_changes_within_the_record_counts(rng):
    for photons, count in [(0, 0), (0.9, 1)]:
        drawn = draw(rng, 10**6, coloured(BINS, 0.1), light(photons), slow=[hum(0.05)])
        stated = changed(drawn, vacuum=WHITE, vacuum_shots=math.inf).covariances
        assert len(modes(Comparison(stated)).modes) > 5
        assert len(modes(Comparison(stated, has_vacuum_records=False)).modes) == count


def test_detuned_light_gives_a_pair_of_modes_and_a_lorentzian_line(rng):
    time, lifetime, detuning = BIN * np.arange(110), 40e-9, 20e6
    field = np.exp(-time / (2 * lifetime) + 2j * np.pi * detuning * time)
    field /= np.linalg.norm(field)
    comparison = draw(rng, 10**6, coloured(110, 0), 0.9 * np.outer(field, field.conj()).real)
    first, second = modes(comparison).modes
    assert first.mean_photons + second.mean_photons == pytest.approx(0.9, abs=0.01)
    line = line_shape(comparison, BIN)
    # A Lorentzian, repeated at the rate of the bins, for each sign of the detuning.
    keep = math.exp(-BIN / (2 * lifetime))
    turns = [np.exp(2j * np.pi * BIN * (line.detuning + f)) for f in (detuning, -detuning)]
    expected = sum(0.9 * BIN * (1 - keep**2) / abs(1 - keep * turn) ** 2 for turn in turns)
    assert 0.75 < np.sqrt(np.mean(((line.density - expected) / line.error) ** 2)) < 1.2
    assert line.detuning[line.density.argmax()] == pytest.approx(detuning, abs=0.5e6)
