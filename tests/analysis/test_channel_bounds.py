"""Bounds on any channel hold its truth."""

import channels
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tcspc_hd.analysis import (
    Detector,
    HomodyneDetector,
    Laser,
    Source,
    ThresholdDetector,
    channel_bounds,
)
from tcspc_hd.analysis._channels._device_matrix import joint_rows
from tcspc_hd.analysis._search._interior_point import minimise
from tcspc_hd.errors import InputError

METHODS = ["analytical", "lp"]
INTENSITIES, TRANSMISSIONS = [0, 0.05, 0.2, 0.6], [0.25, 0.5, 0.75, 1]
EDGES = np.append(np.linspace(0, 5, 9), np.inf)
WANTED = [(0, 0), (1, 1), (2, 1), {(1, 2): 2.0, (0, 1): -0.5, (1, 1): 1.0}]


def truths(q):
    return np.array([q[0, 0], q[1, 1], q[1, 2], 2 * q[2, 1] - 0.5 * q[1, 0] + q[1, 1]])


def holds(bounds, truth):
    return (bounds.lower <= truth) & (truth <= bounds.upper)


def codes(bounds):
    return {warning.code for warning in bounds.warnings}


def clicks(q, intensities=INTENSITIES, transmissions=TRANSMISSIONS, efficiency=1.0, dark=1e-4):
    response = channels.threshold(transmissions, efficiency, dark)
    return (
        np.einsum("xn,nm,mko->xko", channels.laser(intensities), q, response),
        Laser(intensities),
        ThresholdDetector(transmissions, efficiency=efficiency, dark_count=dark),
    )


seeds = st.integers(0, 2**32).map(np.random.default_rng)
any_channel = st.builds(channels.loss_with_noise, st.floats(0, 1), st.floats(0, 1)) | seeds.map(
    channels.arbitrary
)


def settings_of(low, high):
    return st.lists(
        st.floats(low, high).map(lambda x: round(x, 3)), min_size=1, max_size=5, unique=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@given(any_channel, settings_of(0, 1.5), settings_of(0, 1), st.floats(0.1, 1), st.floats(0, 0.01))
def test_threshold_detectors_hold_any_channel(
    method, q, intensities, transmissions, efficiency, dark
):
    devices = clicks(q, intensities, transmissions, efficiency, dark)
    bounds = channel_bounds(*devices, WANTED, confidence=None, method=method)
    assert holds(bounds, truths(q)).all()
    assert not bounds.contradicted


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(any_channel, st.floats(0.1, 1))
def test_a_homodyne_detector_holds_any_channel(method, q, efficiency):
    shares = channels.laser([0, 0.1]) @ q @ channels.homodyne(EDGES, efficiency)
    devices = Laser([0, 0.1]), HomodyneDetector(EDGES, efficiency=efficiency)
    bounds = channel_bounds(
        shares, *devices, WANTED[:2], confidence=None, method=method, rounding=1e-10
    )
    assert holds(bounds, truths(q)[:2]).all()


@pytest.mark.parametrize("method", METHODS)
@given(any_channel, seeds)
def test_given_devices_that_list_too_few_photons_hold_any_channel(method, q, rng):
    sent = rng.dirichlet(0.5 ** np.arange(channels.PHOTONS) + 0.01, 3)
    seen = rng.dirichlet(np.full(3, 0.3), (channels.PHOTONS, 2))
    shares = np.einsum("xn,nm,mko->xko", sent, q, seen)
    devices = Source(sent[:, :5]), Detector(seen[:6])
    assert holds(
        channel_bounds(shares, *devices, WANTED, confidence=None, method=method), truths(q)
    ).all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(seeds, st.floats(0.1, 1))
def test_several_modes_with_unlike_detectors(method, rng, efficiency):
    q = channels.arbitrary(rng, 5 * 4, 12 * 12).reshape(12, 12, 5, 4)
    first, second = channels.laser([0, 0.1], 12), channels.laser([0.01, 0.05], 12)
    one = channels.threshold([0.5, 1], efficiency, 1e-3, range(5))
    other = rng.dirichlet(np.full(3, 0.3), 4)
    shares = np.einsum("xa,yb,abcd,cko,dp->xykop", first, second, q, one, other)
    lasers = [Laser([0, 0.1]), Laser([0.01, 0.05])]
    detectors = [
        ThresholdDetector([0.5, 1], efficiency=efficiency, dark_count=1e-3),
        Detector(other),
    ]
    wanted = ["0,1|1,0", "q(0,0|0,0) - 2 q(1,0|1,1)"]
    bounds = channel_bounds(shares, lasers, detectors, wanted, confidence=None, method=method)
    assert bounds.labels == ("q(0,1|1,0)", "q(0,0|0,0) - 2 q(1,0|1,1)")
    assert holds(bounds, [q[1, 0, 0, 1], q[0, 0, 0, 0] - 2 * q[1, 1, 1, 0]]).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("efficiency", [1, 0.2])
def test_bounds_are_tight_where_the_settings_allow(method, efficiency):
    q = channels.loss_with_noise(0.4, 0.02)
    bounds = channel_bounds(
        *clicks(q, efficiency=efficiency), WANTED[:3], confidence=None, method=method
    )
    assert (bounds.upper - bounds.lower < 2e-3).all()


@pytest.mark.parametrize("photons", [40, 700, 10**5])
def test_light_past_every_cut_off_is_a_mixture_of_the_last_rows(photons):
    """Otherwise a channel could hide photons there."""
    detector = ThresholdDetector([0.02, 0.5, 0.01, 1], efficiency=0.1, dark_count=0.01)
    rows = joint_rows([matrix := detector._matrix(most_states=30)])[matrix.cut_off + 1 :]
    real = np.append(1, channels.threshold(detector.transmissions, 0.1, 0.01, [photons])[0, :, 1])
    assert linprog(np.zeros(len(rows)), A_eq=rows.T, b_eq=real).success


def test_the_iteration_on_q_tilde_is_what_makes_a_lossy_channel_tight():
    q = channels.loss_with_noise(1e-4, 0)
    devices = clicks(q, [1e-3, 1e-2, 0.5], [0.94, 0.96, 0.98, 1], dark=1e-6)
    bounds = channel_bounds(*devices, ["1|1"], confidence=None, method="analytical")
    assert 0.99e-4 < bounds.lower[0] <= 1e-4 <= bounds.upper[0] < 1.015e-4  # v_4 alone is 5e-5


@pytest.mark.slow
@pytest.mark.parametrize(("method", "runs"), [("analytical", 400), ("lp", 40)])
def test_bounds_from_counts_cover(method, runs):
    q = channels.loss_with_noise(0.4, 0.02)
    shares, *devices = clicks(q)
    counts = channels.drawn(np.random.default_rng(0), np.tile(shares, (runs, 1, 1, 1)), 10**7)
    bounds = channel_bounds(counts, *devices, WANTED[:2], confidence=0.5, method=method)
    assert holds(bounds, truths(q)[:2]).all(axis=1).mean() >= 0.5
    assert np.nanmax(bounds.upper - bounds.lower) < 0.1  # a contradiction is a miss, above
    as_if_exact = channel_bounds(
        counts / 10**7, *devices, ["1|1"], confidence=None, method="analytical"
    )
    assert holds(as_if_exact, q[1, 1]).mean() < 0.5


def test_a_single_probability_has_the_interval_of_clopper_and_pearson():
    from scipy.stats import binomtest

    bounds = channel_bounds([[[70, 30]]], Laser([0]), ThresholdDetector([1]), ["0|0"])
    assert [*bounds.lower, *bounds.upper] == pytest.approx(
        binomtest(70, 100).proportion_ci(), abs=1e-6
    )


@pytest.mark.parametrize(
    ("overlap", "truth", "method"), [(1, 0, "analytical"), (0, 0.5, "analytical"), (0, 0.5, "lp")]
)
def test_two_photons_interfere_at_a_beam_splitter(overlap, truth, method):
    intensities, transmissions = (
        ([0, 0.02], [0.8, 1]) if method == "lp" else ([0, 0.02, 0.1], [0.6, 0.8, 1])
    )
    shares = channels.beam_splitter(intensities, transmissions, 1, overlap)
    devices = [Laser(intensities)] * 2, [ThresholdDetector(transmissions)] * 2
    bounds = channel_bounds(shares, *devices, ["1,1|1,1"], confidence=None, method=method)
    assert truth - 0.05 < bounds.lower[0] <= truth <= bounds.upper[0] < truth + 0.05


def test_settings_that_were_not_tried_only_widen_the_bounds():
    q = channels.loss_with_noise(0.4, 0.02)
    shares, *devices = clicks(q)
    shares[3, 0] = shares[1, 2] = 0
    for counts, confidence in ((shares, None), (np.round(shares * 1e9), 0.95)):
        bounds = channel_bounds(counts, *devices, ["1|1"], confidence=confidence)
        assert holds(bounds, q[1, 1]).all()
        assert bounds.upper - bounds.lower < 0.03


@pytest.mark.parametrize("method", METHODS)
def test_data_that_no_channel_gives_are_reported(method):
    shares, *devices = clicks(channels.loss_with_noise(0.4, 0.02))
    both = np.array([shares, shares[:, ::-1]])  # in the second, attenuation brings more clicks
    bounds = channel_bounds(both, *devices, ["1|1"], confidence=None, method=method)
    assert bounds.contradicted.tolist() == [False, True]
    assert "no-such-channel" in codes(bounds)


def test_settings_that_are_too_close_or_too_few_are_reported():
    q = channels.loss_with_noise(0.4, 0.02)
    close = channel_bounds(
        *clicks(q, [0.1, 0.100000001, 0.3], [1, 1 - 1e-10]), WANTED, confidence=None
    )
    assert holds(close, truths(q)).all()
    assert "0.1 and 0.100000001" in next(
        w.message for w in close.warnings if w.code == "ill-conditioned"
    )
    assert codes(channel_bounds(*clicks(q, [0.01]), ["2|3"], confidence=None)) == {"uninformative"}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Laser([0.1, 0.2, 0.1]), "number 1 is the same as number 3"),
        (lambda: Laser([0.1, 50]), "between 0 and 20"),
        (lambda: Laser(np.linspace(0, 1, 1000)), "limit is 12"),
        (lambda: Laser("bright"), "must be numbers"),
        (lambda: ThresholdDetector([1, 1]), "repeat"),
        (lambda: ThresholdDetector([94, 100]), "between 0 and 1"),
        (lambda: ThresholdDetector([1], efficiency=0), "0.01 to 1"),
        (lambda: Source([[0.7, 0.7]]), "adds up to 1.4"),
        (lambda: Detector([[0.5, 0.4]]), "add up to 1"),
        (lambda: HomodyneDetector([1, 2]), "Start them at 0"),
    ],
)
def test_devices_that_make_no_sense_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"quantities": "1|1"}, "must be a list"),
        ({"quantities": ["1|1 1|2"]}, "Write m|n"),
        ({"quantities": ["1,1|1"]}, "1 output"),
        ({"quantities": ["9|1"]}, "0 to 8"),
        ({"quantities": ["1|1 - 1|1"]}, "Write m|n"),
        ({"counts": np.ones((4, 4))}, r"end in \(4, 4, 2\)"),
        ({"counts": np.full((4, 4, 2), 0.5)}, "whole numbers"),
        ({"confidence": None}, "add up to 2"),
        ({"method": "witness"}, "best, analytical, lp"),
        ({"sources": [Laser([0])] * 5}, "1 to 4"),
        ({"detectors": [HomodyneDetector(EDGES)] * 4, "quantities": ["0,0,0,0|0"]}, "too many"),
        ({"sources": ThresholdDetector([1])}, "must be a Source"),
    ],
)
def test_requests_that_make_no_sense_are_refused(change, words):
    usual = {
        "counts": np.ones((4, 4, 2)),
        "sources": Laser(INTENSITIES),
        "detectors": ThresholdDetector(TRANSMISSIONS),
        "quantities": ["1|1"],
    }
    with pytest.raises(InputError, match=words):
        channel_bounds(**usual | change)


def test_too_large_a_program_is_refused():
    devices = [Laser(INTENSITIES)] * 3, [ThresholdDetector(TRANSMISSIONS)] * 2
    with pytest.raises(InputError, match="too large for the linear program"):
        channel_bounds(np.ones((4,) * 5 + (2, 2)), *devices, ["0,0|0,0,0"], method="lp")


@given(seeds)
def test_the_solver_agrees_with_scipy(rng):
    matrix = np.vstack([rng.normal(size=(30, 8)), np.eye(8), -np.eye(8)])
    costs, limits = rng.normal(size=8), matrix @ rng.normal(size=8) + rng.exponential(size=46)
    best = linprog(costs, matrix, limits, bounds=(None, None))
    assert costs @ minimise(costs, matrix, limits) == pytest.approx(best.fun, abs=1e-7)


@pytest.mark.parametrize("trials", [None, 10**9])
def test_a_detector_that_follows_the_others_attenuator_is_reported(trials):
    shares = channels.beam_splitter([0.1], [0.5, 1], 1, 0)[0]
    shares[:, 0], shares[:, 1] = (
        channels.beam_splitter([x], [0.5, 1], 1, 0)[0, :, k] for k, x in enumerate([0.101, 0.099])
    )
    counts = np.round(shares * trials) if trials else shares
    devices = Laser([0.2]), [ThresholdDetector([0.5, 1])] * 2
    bounds = channel_bounds(counts, *devices, ["0,0|0"], confidence=trials and 0.95)
    assert bounds.contradicted
    assert np.isnan(bounds.lower).all()
