import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from light import PAPER_EDGES, Fock, frequencies

from tcspc_hd.analysis._proof._certificate import Box, shortfall
from tcspc_hd.analysis._proof._coarse_cells import Cells, coarsen
from tcspc_hd.analysis._proof._fock_response import curvatures, fock_cells, inside_share, response


def test_first_cells_are_the_published_ones():
    expected = [[0.34146863, 0.28177225], [0.02165755, 0.12439612], [0.15033154, 0.04791448]]
    assert 2 * response(PAPER_EDGES, 1.0, 2)[:, :2] == pytest.approx(np.array(expected), abs=6e-9)


@pytest.mark.parametrize(
    ("k", "low", "high"), [(0, 4, 5), (7, -1, 0.3), (120, 2, 2.4), (600, 4, 4.2)]
)
def test_cells_agree_with_fifty_digits(k, low, high):
    with mpmath.workdps(50):
        norm = mpmath.sqrt(mpmath.pi) * 2**k * mpmath.factorial(k)
        exact = mpmath.quad(
            lambda x: mpmath.hermite(k, x) ** 2 * mpmath.exp(-x * x) / norm,
            mpmath.linspace(low, high, 3),
            method="gauss-legendre",
        )
    assert fock_cells(np.array([low, high], float), k)[k, 0] == pytest.approx(
        float(exact), abs=3e-15
    )


@pytest.mark.parametrize("efficiency", [1.0, 0.5])
def test_loss_agrees_with_hermite_polynomials(efficiency):
    edges = np.array([-np.inf, -2, 0.1, 3, np.inf])
    expected = [frequencies(Fock(m), edges, efficiency) for m in range(31)]
    assert response(edges, efficiency, 30) == pytest.approx(np.array(expected), abs=1e-9)


@given(st.floats(0.1, 9), st.floats(0.05, 1), st.integers(5, 200))
def test_envelope_covers_every_brighter_state(reach, efficiency, highest):
    inside = response(np.array([-reach, reach]), efficiency, 400)[highest + 1 :]
    assert inside.max() <= inside_share(reach, efficiency, highest) + 1e-12


def test_envelope_is_no_looser_than_the_papers():
    shares = [inside_share(5, efficiency, 200) for efficiency in (1, 0.8, 0.6)]
    assert shares == pytest.approx([0.32, 0.36, 0.42], abs=0.005)


def test_curvature_bounds_hold_for_the_worst_weights_and_are_not_idle():
    edges, step = np.linspace(-14, 14, 5601), 1e-3
    moves = [lambda s: edges * np.exp(-s), lambda s: edges - s]
    for move, limits in zip(moves, curvatures(40), strict=True):
        before, at, after = (fock_cells(move(s), 40) for s in (-step, 0, step))
        worst = np.maximum(before - 2 * at + after, 0).sum(axis=1) / step**2
        assert (worst <= limits).all()
        assert (worst >= 0.4 * limits).all()


@given(st.integers(0, 2**32), st.floats(0.3, 0.98), st.floats(0, 0.05), st.floats(0, 0.1))
def test_shortfall_covers_every_calibration_and_photon_number(seed, efficiency, scale, offset):
    rng = np.random.default_rng(seed)
    edges = np.sort(rng.uniform(-5, 5, 12))
    weights = rng.normal(size=(13, 4))
    weights[0] = weights[-1]
    sides = np.pad(rng.normal(size=(3, 4)), ((0, 58), (0, 0)))
    box = Box((efficiency, efficiency + 0.02), (-scale, scale), (0.0, offset))
    claimed = shortfall(weights, sides, edges, box)
    for _ in range(5):
        moved = (edges - rng.uniform(*box.offset)) / np.exp(rng.uniform(*box.log_scale))
        rows = response(np.array([-np.inf, *moved, np.inf]), rng.uniform(*box.efficiency), 200)
        assert (rows @ weights + claimed >= np.pad(sides, ((0, 140), (0, 0)))).all()


def test_shortfall_sees_a_dip_between_its_nodes():
    edges, weights = np.array([-0.5, 0.5]), np.array([[1.0], [0.0], [1.0]])
    sides = np.pad([[1.0]], ((0, 60), (0, 0)))
    at_the_dip = shortfall(weights, sides, edges, Box((1, 1)))
    assert shortfall(weights, sides, edges, Box((1, 1), offset=(-0.006, 0.018))) >= at_the_dip


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=80, unique=True), st.booleans())
def test_coarse_cells_are_unions_of_the_given_ones(inner, folded):
    inner = np.unique(np.round(inner, 3))
    edges = np.unique([0, *abs(inner), np.inf] if folded else [-np.inf, *inner, np.inf])
    cells, coarse = coarsen(edges, 2)
    merged = np.bincount(coarse, frequencies(Fock(3), edges), len(cells))
    assert merged == pytest.approx(cells.response(1.0)[3], abs=1e-9)


def test_the_papers_cells_are_kept():
    assert coarsen(PAPER_EDGES, 2)[0] == Cells.folded(PAPER_EDGES[:-1])
