import numpy as np
import pytest

from tcspc_hd.analysis._estimates._detector_noise import Growth, Noise, clearance, photons_in

rng = np.random.default_rng(0)


def noise(variance, shots=20_000):
    return Noise(variance * rng.chisquare(shots, 10) / shots, shots)


def test_photons_in_a_window_and_their_error():
    variances, window = 1 + 2 * np.linspace(0, 0.9, 10), np.arange(10) < 4
    photons, errors = np.transpose(
        [photons_in(window, noise(variances), noise(1)) for _ in range(2000)]
    )
    assert photons.mean() == pytest.approx(0.6, abs=0.002)
    assert photons.std() == pytest.approx(errors.mean(), rel=0.05)


def test_clearance():
    assert clearance(Noise(np.array([20.0]), 9), Noise(np.array([0.2]), 9)) == pytest.approx(20)


@pytest.mark.parametrize(("bend", "linear"), [(0, True), (0.2, False), (-0.2, False)])
def test_growth_tells_shot_noise_from_classical_noise_and_saturation(bend, linear):
    growth = Growth.of(noise(0.1), {p: noise(0.1 + p + bend * p**2) for p in (0.25, 0.5, 1)})
    assert growth.is_linear == linear
    assert np.sign(round(growth.exponent - 1, 1)) == np.sign(bend)


def test_growth_needs_noise_that_stands_out_at_three_powers():
    assert Growth.of(noise(1), {p: noise(1) for p in (0.25, 0.5, 1)}) is None
    assert Growth.of(noise(0.1), {p: noise(0.1 + p) for p in (0.5, 1)}) is None
