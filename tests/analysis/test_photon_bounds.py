import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from light import LIGHTS, PAPER_EDGES, PEAK, Coherent, Fock, Thermal, draw, frequencies, paper_decay
from scipy import stats

from tcspc_hd.analysis import photon_bounds
from tcspc_hd.errors import InputError

METHODS = ["witness", "analytical", "lp"]
M = np.arange(3)


def missed(bounds, truth):
    return (bounds.lower > truth) | (bounds.upper < truth)


def assert_covers(misses, confidence):
    """Fails if so many misses would come by chance less than once in a thousand."""
    assert misses.sum(axis=0).max() <= stats.binom.isf(1e-3, len(misses), 1 - confidence)


@pytest.mark.slow
@pytest.mark.parametrize("edges", [PAPER_EDGES, PAPER_EDGES[:-1]], ids=["overflow", "finite"])
@pytest.mark.parametrize("method", ["analytical", "lp"])
def test_the_papers_figure(method, edges):
    lights = [Coherent(mean) for mean in paper_decay()]
    exact = [frequencies(light, edges) for light in lights]
    bounds = photon_bounds(exact, edges, photons=(1, 2), confidence=None, method=method)
    truth = np.array([light.q([1, 2]) for light in lights])
    assert truth[10] == pytest.approx([0.04200855, 0.00092195], abs=1e-8)
    assert not missed(bounds, truth).any()
    assert (bounds.upper - bounds.lower).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("efficiency", [1.0, 0.5])
@pytest.mark.parametrize("shots", [10**3, 10**5, 10**8])
@pytest.mark.parametrize("method", METHODS)
def test_coverage(method, shots, efficiency):
    rng, runs = np.random.default_rng(shots), 6 if method == "lp" else 1000
    for light in LIGHTS.values():
        counts = draw(rng, light, shots, runs, efficiency)
        bounds = photon_bounds(counts, PAPER_EDGES, efficiency=efficiency, method=method)
        assert_covers(missed(bounds, light.q(M)), 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["witness", "analytical"])
def test_coverage_when_stopped_at_the_first_miss(method):
    rng, light, runs = np.random.default_rng(1), Thermal(0.2), 300
    steps = np.diff(np.geomspace(100, 1e7, 150).astype(int), prepend=0)
    counts = np.cumsum([draw(rng, light, step, runs) for step in steps], axis=0)
    bounds = photon_bounds(
        counts.reshape(-1, 17), PAPER_EDGES, method=method, confidence=0.8, planned_shots=10**5
    )
    assert_covers(missed(bounds, light.q(M)).reshape(len(steps), runs, 3).any(axis=0), 0.8)


def test_changing_light_is_bounded_on_average():
    rng, lights = np.random.default_rng(2), [Fock(1), Coherent(0.01)]
    counts = sum(draw(rng, light, 10**6, 500) for light in lights)
    truth = np.mean([light.q(M) for light in lights], axis=0)
    assert_covers(missed(photon_bounds(counts, PAPER_EDGES), truth), 0.95)


def test_simultaneous_confidence_covers_all_bins_at_once():
    light = Thermal(0.3)
    counts = draw(np.random.default_rng(3), light, 10**5, (40, 100))
    each, together = (
        [
            missed(
                photon_bounds(run, PAPER_EDGES, confidence=0.8, simultaneous=flag), light.q(M)
            ).any()
            for run in counts
        ]
        for flag in (False, True)
    )
    assert np.mean(each) > 0.5
    assert_covers(np.array(together), 0.8)


@pytest.mark.parametrize("planned", [None, 10**6])
@pytest.mark.parametrize(
    ("efficiency", "widest"),
    [(1.0, [0.0077, 0.0026]), (0.8, [0.0103, 0.0035]), (0.6, [0.0152, 0.0054])],
)
def test_widths_at_the_peak(efficiency, widest, planned):
    counts = draw(np.random.default_rng(4), Coherent(PEAK), 10**6, 2000, efficiency)
    bounds = photon_bounds(counts, PAPER_EDGES, efficiency=efficiency, planned_shots=planned)
    assert (np.median(bounds.upper - bounds.lower, axis=0)[1:] <= widest).all()


@pytest.mark.parametrize("light", [Coherent(0.0), Coherent(PEAK), Thermal(0.5), Fock(2)], ids=repr)
def test_estimate_is_unbiased_and_not_clipped(light):
    counts = draw(np.random.default_rng(5), light, 10**5, 4000, 0.8)
    estimate = photon_bounds(counts, PAPER_EDGES, efficiency=0.8).estimate
    assert (abs(estimate.mean(axis=0) - light.q(M)) < 0.1 * estimate.std(axis=0)).all()


@settings(max_examples=20)
@given(
    weights=st.dictionaries(st.integers(0, 6), st.sampled_from([-2.0, 0.5, 1.0]), min_size=1),
    light=st.builds(Fock, st.integers(0, 40), st.floats(0, 1), st.builds(Thermal, st.floats(0, 3))),
    efficiency=st.floats(0.3, 1),
    cells=st.integers(2, 60),
    shift=st.floats(-0.4, 0.4),
    method=st.sampled_from(METHODS),
)
def test_any_combination_on_any_cells_holds_the_truth(
    weights, light, efficiency, cells, shift, method
):
    edges = np.array([-np.inf, *(np.linspace(-5, 5, cells) + shift), np.inf])
    exact = frequencies(light, edges, efficiency)
    truth = sum(weight * light.q(m) for m, weight in weights.items())
    for counts, confidence in ((exact, None), (1e6 * exact, 0.9)):
        options = {"efficiency": efficiency, "confidence": confidence, "method": method}
        assert not missed(photon_bounds(counts, edges, photons=[weights], **options), truth).any()


def test_a_combination_is_narrower_than_its_parts():
    counts = draw(np.random.default_rng(6), Coherent(0.7), 10**6, 1)
    bounds = photon_bounds(counts, PAPER_EDGES, photons=[0, 1, {0: 3, 1: 3}])
    widths = (bounds.upper - bounds.lower)[0]
    assert widths[2] < 3 * widths[1]
    assert bounds.estimate[0, 2] == pytest.approx(3 * bounds.estimate[0, :2].sum())


def test_signed_cells_give_what_their_folding_gives():
    edges = np.concatenate([-PAPER_EDGES[:0:-1], PAPER_EDGES])
    counts = draw(np.random.default_rng(7), Coherent(0.5), 10**5, 3, edges=edges)
    folded = photon_bounds(counts[:, 17:] + counts[:, 16::-1], PAPER_EDGES)
    assert np.array_equal(photon_bounds(counts, edges).upper, folded.upper)


@pytest.mark.parametrize("method", METHODS)
def test_noise_below_vacuum_is_reported_as_a_contradiction(method):
    counts = draw(np.random.default_rng(8), Thermal(-0.05), 10**6, 1)
    bounds = photon_bounds(counts, PAPER_EDGES, method=method)
    assert bounds.contradicted[0, 1]
    assert bounds.upper[0, 1] < 0


@pytest.mark.parametrize("method", METHODS)
def test_no_shots_and_one_cell_say_nothing(method):
    for counts, edges in (([0] * 17, PAPER_EDGES), ([1000], [0, np.inf])):
        bounds = photon_bounds(counts, edges, method=method)
        assert bounds.lower.tolist() == [[0, 0, 0]]
        assert bounds.upper.tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": [[1, 2]]}, "one edge more"),
        ({"counts": [["a", 1, 1]]}, "an array of numbers"),
        ({"counts": [5, -1, 2]}, "between 0 and"),
        ({"counts": [5, np.nan, 2]}, "between 0 and"),
        ({"counts": [0.5, 0.3, 0.2]}, "confidence=None"),
        ({"counts": [0, 0, 0], "confidence": None}, "all 0"),
        ({"edges": [0, 2, 1, 3]}, "rise strictly"),
        ({"edges": [1, 2, 3, 4]}, "Start them at 0"),
        ({"efficiency": 80}, "0.01 to 1"),
        ({"confidence": 95}, "such as 0.95"),
        ({"method": "best"}, "witness, analytical, lp"),
        ({"planned_shots": 0}, "positive"),
        ({"photons": 1}, "must be a list"),
        ({"photons": []}, "give 1 to"),
        ({"photons": [10**9]}, "0 to 20"),
        ({"photons": [{1: 0}]}, "not 0"),
        ({"photons": [{1: np.inf}]}, "finite"),
    ],
)
def test_bad_input_names_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        photon_bounds(**{"counts": [5, 3, 1], "edges": [0, 1, 2, np.inf]} | changes)


def test_counts_against_a_finite_end_warn_of_dropped_shots():
    with pytest.warns(UserWarning, match="dropped"):
        photon_bounds([50, 30, 20], [0, 1, 2, 3])
