"""Lifetimes and g2 of simulated homodyne runs. benchmarks/lifetimes.py has the long campaign."""

from dataclasses import replace

import numpy as np
import pytest
from cramer_rao import lifetime_limit
from direct_bench import simulate
from light import Coherent
from runs import codes

import tcspc_hd
from tcspc_hd._offline._fit import live_lifetime
from tcspc_hd._results._bounds import result_of
from tcspc_hd.analysis._accumulation._shot_groups import Group, GroupErrors, join_groups

SHORT = {"delay": 10e-9, "lifetimes": (25e-9,)}
QUIET = {"vacuum_noise": 0.012}


def scores(estimates, truth):
    return np.array([(each.value - truth) / each.error for each in estimates])


@pytest.mark.parametrize(("vacuum", "limit"), [(1e12, 1.03), (1e6, 1.16), (1e5, 1.50)])
def test_the_reference_limit_is_that_of_the_prototype(vacuum, limit):
    options = {"stop_bin": 100, "background": False, "vacuum_shots": vacuum * 90 / 110}
    assert lifetime_limit(Coherent, 0.9, 10, 1e6, **options) == pytest.approx(
        limit * 1e-9, rel=0.015
    )


@pytest.mark.slow
def test_the_papers_example_at_the_limit_of_its_information():
    result = simulate(0, 200_000)
    found = tcspc_hd.fit(result, use="bins")
    (lifetime,) = found.lifetimes
    assert (found.response, found.noise, codes(found)) == ("tail", "homodyne", set())
    assert found.window == pytest.approx((55e-9, 550e-9))
    assert abs(lifetime.value - 100e-9) < 3 * lifetime.error
    assert lifetime.error == pytest.approx(lifetime_limit(Coherent, 0.9, 11, 2e5), rel=0.2)
    assert found.data.min() < 0
    best = tcspc_hd.fit(result)
    (lifetime,) = best.lifetimes
    assert (best.used, codes(best)) == ("covariance", set())
    assert abs(lifetime.value - 100e-9) < 3 * lifetime.error
    # The Cramér-Rao limit with a steady background of any spectrum is 0.365 ns at 1e6 shots.
    assert lifetime.error == pytest.approx(0.365e-9 * 5**0.5, rel=0.2)
    assert live_lifetime(result_of(result)).value == pytest.approx(lifetime.value, rel=1e-3)


@pytest.mark.slow
def test_one_photon_a_bin_does_not_pile_up():
    result = simulate(1, 20_000, {"photons": 20.5}, QUIET)
    (lifetime,) = tcspc_hd.fit(result).lifetimes
    assert result.mean_photons.values.max() == pytest.approx(1, abs=0.05)
    assert abs(lifetime.value - 100e-9) < 3 * lifetime.error < 3e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("light", "detector", "options", "true_g2"),
    [
        ({"photons": 5}, QUIET | {"bandwidth": 40e6}, {}, 1),
        ({"photons": 5, "statistics": "thermal"}, QUIET, {"scale": "per-bin"}, 2),
    ],
)
def test_errors_are_the_scatter_between_runs(light, detector, options, true_g2):
    results = [
        simulate(seed, 3000, SHORT | light, detector, bins=30, **options) for seed in range(30)
    ]
    fits = [tcspc_hd.fit(result, components=1) for result in results]
    lifetimes = scores([each.lifetimes[0] for each in fits], 25e-9)
    for found in (lifetimes, scores(map(tcspc_hd.g2, results), true_g2)):
        assert abs(found.mean()) < 0.55
        assert 0.62 < found.std() < 1.35
    assert np.mean([each.reduced_chi_square for each in fits]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("statistics", "truth"), [("coherent", 1), ("thermal", 2), ("single-emitter", 0)]
)
def test_g2_tells_the_kinds_of_light_apart_whatever_the_loss(statistics, truth):
    light = {"statistics": statistics, "delay": 10e-9, "lifetimes": (5e-9,)}
    found = tcspc_hd.g2(simulate(2, 100_000, light, QUIET | {"efficiency": 0.7}, bins=12))
    assert abs(found.value - truth) < 3 * found.error < 0.3
    assert abs(found.values[2] - truth) < 3 * found.errors[2]
    assert np.isnan(found.values[:2]).all()
    assert found.window[0] == pytest.approx(10e-9)


def test_g2_says_when_the_light_is_too_dim_or_clipped():
    dim = tcspc_hd.g2(simulate(3, 3000, {"photons": 0}, bins=12))
    assert (codes(dim), dim.to_dict()["g2"]) == ({"too-dim"}, None)
    clipped = simulate(3, 3000, SHORT | {"photons": 20, "statistics": "thermal"}, bins=12)
    assert "tails-cut" in codes(tcspc_hd.g2(clipped))
    assert live_lifetime(result_of(simulate(3, 3000, {"photons": 0}, bins=12))) is None


def test_another_run_as_the_response():
    blur = {"delay": 40e-9, "response_width": 20e-9, "photons": 5}
    decay = simulate(4, 30_000, blur | {"lifetimes": (15e-9,)}, QUIET, bins=30)
    pulse = simulate(5, 30_000, blur | {"lifetimes": (1e-12,), "delay": 52e-9}, QUIET, bins=24)
    found = tcspc_hd.fit(decay, irf=pulse, components=1)
    assert abs(found.lifetimes[0].value - 15e-9) < 3 * found.lifetimes[0].error < 1.5e-9
    assert found.parameters["shift"].value == pytest.approx(-12e-9, abs=0.5e-9)


def test_scatter_that_the_model_does_not_expect_widens_the_error():
    result = simulate(6, 30_000, SHORT | {"photons": 5}, QUIET, bins=30)
    calm = tcspc_hd.fit(result, components=1, use="bins").lifetimes[0]
    mean_photons = result.mean_photons
    vars(mean_photons)["group_errors"] = replace(
        mean_photons.group_errors, rows=3 * mean_photons.group_errors.rows
    )
    assert tcspc_hd.fit(result, components=1, use="bins").lifetimes[0].error > 2 * calm.error


def test_groups_stay_few_keep_every_shot_and_give_the_error_of_a_mean():
    rng, variances = np.random.default_rng(7), []
    for _ in range(30):
        groups, sizes = (), rng.integers(1, 1000, 300)
        for size in sizes.tolist():
            groups = join_groups(
                groups, (Group(size, np.full((5, 1), rng.normal(size, size**0.5))),)
            )
        assert len(groups) < 100
        assert sum(group.shots for group in groups) == sizes.sum()
        errors = GroupErrors.of([(groups, np.eye(5)[:, :1])], bins=1)
        variances.append(errors.variance(np.ones(1)) * sizes.sum())
    assert np.mean(variances) == pytest.approx(1, abs=0.1)


def test_merged_runs_of_unlike_brightness_are_pointed_out():
    dim, bright = (simulate(n, 3000, SHORT | {"photons": n}, QUIET, bins=30) for n in (2, 10))
    assert "unsteady-light" in codes(
        tcspc_hd.g2(replace(dim, sources=dim.sources + bright.sources))
    )


def test_a_slope_in_the_vacuum_too_faint_for_the_bounds_check_is_reported():
    shots = simulate(8, 50_000)
    assert "uneven-vacuum" not in codes(tcspc_hd.fit(shots, components=1, use="bins"))
    ledger = shots.sources[0].ledger
    ledger.total.vacuum.sum_squares[10:] *= 1 + 0.03 * np.exp(-np.arange(100) / 6)
    assert "uneven-vacuum" in codes(tcspc_hd.fit(shots, components=1, use="bins"))
