import numpy as np
import pytest
from scipy import linalg, stats

from tcspc_hd.drivers.simulator import Detector, Light, Simulation, true_photon_probabilities
from tcspc_hd.errors import InputError


def truth(light, detector=None, weights=(1,), start=0.0, bins=110, photons=3):
    return true_photon_probabilities(
        Simulation(light=light, detector=detector or Detector()),
        start_time=start,
        sample_interval=5e-9 / len(weights),
        weights=weights,
        bins=bins,
        photons=photons,
    )


@pytest.mark.parametrize("samples", [1, 2, 5, 100])
def test_the_published_example(samples):
    q = truth(Light(), Detector(efficiency=0.5, electronic_noise=0.01), np.ones(samples))
    assert q[10, 1:] == pytest.approx([0.04200855, 0.00092195], abs=3e-6)
    assert q[:10, 0] == pytest.approx(1, abs=1e-12)


def test_several_lifetimes_with_a_response():
    light = Light(lifetimes=(10e-9, 80e-9), shares=(1, 3), response_width=12e-9)
    sigma, edges = 12 / np.sqrt(8 * np.log(2)), 5 * np.arange(111)
    fast, slow = (stats.exponnorm.cdf(edges, tau / sigma, 50, sigma) for tau in (10, 80))
    expected = 0.9 * np.diff(fast / 4 + 3 * slow / 4)
    assert -np.log(truth(light)[:, 0]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("statistics", ["coherent", "thermal", "single-emitter"])
@pytest.mark.parametrize("background", [0.0, 0.7])
def test_against_displaced_density_matrices(statistics, background):
    light = Light(statistics=statistics, photons=1, lifetimes=(5e-9,), background=background / 5e-9)
    mean, n = 1 - np.exp(-1), np.arange(70)
    before = {
        "coherent": stats.poisson.pmf(n, mean),
        "thermal": mean**n / (1 + mean) ** (n + 1),
        "single-emitter": stats.bernoulli.pmf(n, mean),
    }[statistics]
    lowering = np.diag(np.sqrt(n[1:]), 1)
    displacement = linalg.expm(np.sqrt(background) * (lowering.T - lowering))
    expected = (displacement**2 @ before)[:8]
    assert truth(light, photons=8)[10] == pytest.approx(expected, abs=1e-12)


def test_a_single_emitter_never_gives_two_photons():
    assert not truth(Light(statistics="single-emitter"), photons=5)[:, 2:].any()


def test_a_mode_orthogonal_to_steady_light_sees_none():
    q = truth(Light(photons=0, background=1e8), weights=(1, -1))
    assert q[:, 0] == pytest.approx(1, abs=1e-12)


def test_the_filters_remember_light_from_before_the_record():
    light, detector = Light(background=1e6), Detector(bandwidth=30e6, ac_coupling=1e6)
    whole = truth(light, detector, (1, 2))
    assert truth(light, detector, (1, 2), start=100e-9, bins=90) == pytest.approx(whole[20:])


def test_ac_coupling_removes_steady_light():
    q = truth(Light(photons=0, background=1e8), Detector(ac_coupling=1e4))
    assert q[:, 0] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    "arguments", [{"weights": (0, 0)}, {"weights": ((1,),)}, {"bins": 0}, {"start": np.nan}]
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        truth(Light(), **arguments)


@pytest.mark.parametrize(
    ("part", "settings"),
    [
        (Light, {"statistics": "entangled"}),
        (Light, {"dephasing_time": 0.0}),
        (Light, {"detuning": float("inf")}),
        (Light, {"spectral_jitter": -1.0}),
        (Light, {"photons": 2000.0, "dephasing_time": 1e-8}),
        (Detector, {"hum": -1.0}),
        (Detector, {"hum_frequency": 0.0}),
        (Detector, {"wander": -1.0}),
        (Detector, {"creep": -1.0}),
        (Detector, {"creep_time": 0.0}),
        (Light, {"photons": 1.1, "statistics": "single-emitter"}),
        (Light, {"photons": float("nan")}),
        (Light, {"lifetimes": ()}),
        (Light, {"lifetimes": (0.0,)}),
        (Light, {"shares": (0.5, 0.5)}),
        (Light, {"background": -1.0}),
        (Detector, {"efficiency": 1.2}),
        (Detector, {"drift": 1.5}),
        (Detector, {"bandwidth": 0.0}),
        (Detector, {"ac_coupling": 2e6, "bandwidth": 1e6}),
        (Detector, {"adc_bits": 17}),
        (Detector, {"phase_shots": 0}),
        (Simulation, {"seed": -1}),
    ],
)
def test_impossible_simulations(part, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        part(**settings)
