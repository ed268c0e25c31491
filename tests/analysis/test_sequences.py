import numpy as np
import pytest
from scipy import stats

from tcspc_hd.analysis._proof._confidence_sequences import mean_radius, share_limits

LOOKS = np.unique(np.geomspace(5, 1e8, 400).astype(int))


def test_a_running_variance_stays_inside_at_every_look():
    rng, risk = np.random.default_rng(0), 0.05
    means = rng.chisquare(np.diff(LOOKS, prepend=0), (2000, len(LOOKS))).cumsum(axis=1) / LOOKS
    scores = (means - 1) / np.sqrt(2)
    radii = np.array([mean_radius(n, risk) for n in LOOKS])
    assert (scores > radii).any(axis=1).mean() < risk
    assert (scores < -radii).any(axis=1).mean() < risk
    assert (scores > stats.norm.isf(risk) / np.sqrt(LOOKS)).any(axis=1).mean() > 0.5


def test_holding_at_every_look_costs_about_half_as_much_again():
    assert mean_radius(10**6, 1e-3) * 10**3 / stats.norm.isf(1e-3) == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize("share", [1e-6, 0.3])
def test_a_running_share_stays_inside_at_every_look(share):
    rng, risk = np.random.default_rng(1), 0.05
    hits = rng.binomial(np.diff(LOOKS, prepend=0), share, (2000, len(LOOKS))).cumsum(axis=1)
    limits = [share_limits(k, 0, n, risk, fixed=False) for k, n in zip(hits.T, LOOKS, strict=True)]
    lower, upper = np.moveaxis(limits, 1, 0)
    assert (lower > share).any(axis=0).mean() < risk
    assert (upper < share).any(axis=0).mean() < risk
    assert (upper - lower)[-1].max() < 12 * np.sqrt(share / 1e8)


@pytest.mark.parametrize("hits", [0, 7, 48])
def test_fixed_limits_are_clopper_pearson_with_unknown_shots_at_their_worst(hits):
    lower, upper = share_limits(np.array([hits], float), 2, 50, 0.025, fixed=True)
    assert lower[0] == pytest.approx(stats.binomtest(hits, 50).proportion_ci().low)
    assert upper[0] == pytest.approx(stats.binomtest(hits + 2, 50).proportion_ci().high)


@pytest.mark.parametrize("shots", [1e9, 1e10, 1e15])
def test_fixed_limits_hold_where_scipys_inverse_does_not(shots):
    hits, risk = np.arange(995.0, 1005), 0.004
    lower, upper = share_limits(hits, 0, shots, risk, fixed=True)
    tails = [stats.poisson.sf(hits - 1, lower * shots), stats.poisson.cdf(hits, upper * shots)]
    assert 1e-5 < np.min(tails) <= np.max(tails) < 1.001 * risk
    half = share_limits(np.array([shots / 2]), 0, shots, risk, fixed=True)
    assert np.abs(np.array(half) - 0.5).min() > 2.65 * 0.5 / shots**0.5
