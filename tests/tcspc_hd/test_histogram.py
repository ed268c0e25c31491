import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from tcspc_hd._histogram._grid import grid_from_vacuum
from tcspc_hd._histogram._kernel import tally
from tcspc_hd._histogram._lattice import Lattice, whole_weights
from tcspc_hd._histogram._projection import pulse_sums
from tcspc_hd.errors import InputError

VALID = (-30000, 30000)


@pytest.mark.slow
@given(
    seed=st.integers(0, 2**32),
    bins=st.sampled_from([1, 2, 128, 129, 300]),
    mode=st.sampled_from([[1.0, 1.0], [2.0, -1.0], [1.0, -2.0, 3.0] * 3, [1.0] * 40]),
)
def test_kernel_agrees_with_numpy(seed, bins, mode):
    rng = np.random.default_rng(seed)
    records = rng.normal(100, 20, (300, bins * len(mode) + 1)).round().astype(np.int16) * 16
    grid = grid_from_vacuum(records, np.array(mode), VALID, bins)
    records[rng.random(records.shape) < 0.002] = rng.choice([-30001, -30000, 30000, 30001])
    samples = records[:, :-1].reshape(300, bins, -1).astype(float)
    clipped = (abs(samples) > 30000).any(axis=2)
    values = np.where(clipped, 0, samples @ grid.weights - grid.origin)

    result = tally(records, grid, VALID)

    counts = [np.histogram(values[~clipped[:, b], b], grid.edges)[0] for b in range(bins)]
    assert np.array_equal(result.counts, counts)
    assert np.array_equal(result.clipped, clipped.sum(axis=0))
    assert np.array_equal(result.sum, values.sum(axis=0))
    assert np.array_equal(result.sum_squares, (values**2).sum(axis=0))
    assert result.neighbour_products.tolist() == [0, *(values[:, 1:] * values[:, :-1]).sum(axis=0)]
    assert result.shot_total_squares == pytest.approx((values.sum(axis=1) ** 2).sum())
    assert result.shot_energy_squares == pytest.approx(((values**2).sum(axis=1) ** 2).sum())


@pytest.mark.parametrize("bins", [3, 1100])
def test_threads_change_nothing(bins):
    records = np.random.default_rng(0).normal(0, 9000, (2**21 // bins, 2 * bins)).astype(np.int16)
    grid = grid_from_vacuum(records[:200], np.ones(2), VALID, bins)
    alone, together = (vars(tally(records, grid, VALID, threads=count)) for count in (1, 2))
    assert alone["clipped"].sum() > 1000
    for sums in (alone, together):
        sums |= {f"covariance {name}": part for name, part in vars(sums.pop("covariance")).items()}
    assert 100 < alone["covariance shots"] < alone["shots"]
    names = [name for name in alone if alone[name] is not None]
    assert all(np.allclose(alone[name], together[name], rtol=1e-13, atol=0) for name in names)


def test_threads_do_not_change_the_pulse():
    records = np.random.default_rng(0).normal(0, 9000, (2**20 + 1, 2)).astype(np.int16)
    grid = grid_from_vacuum(records[:200], np.ones(2), VALID, 1)
    alone, together = (pulse_sums(records, grid, VALID, threads=count) for count in (1, 2))
    assert np.array_equal(together.counts, tally(records, grid, VALID).counts[0])
    assert together.counts.sum() < together.shots
    for name, value in vars(alone).items():
        assert getattr(together, name) == pytest.approx(value, rel=1e-12)


def test_no_counter_overflows():
    records = np.random.default_rng(0).normal(0, 20, (200_000, 4)).astype(np.int16)
    grid = grid_from_vacuum(records, np.ones(2), VALID, 2)
    assert tally(0 * records, grid, VALID).counts.max(axis=1).tolist() == [200_000] * 2


@pytest.mark.parametrize("mode", [[1.0], [1.0, 1.0], [1.0, 0.02]])
def test_cells_model_exactly_one_rounding(mode):
    """At 1.5 codes per sigma, counting it twice, or not at all, would show."""
    rng = np.random.default_rng(0)
    records = rng.normal(3.3, 1.5, (2_000_000, len(mode))).round().astype(np.int16) * 256
    grid = grid_from_vacuum(records[:2000], np.array(mode), VALID, 1)
    result = tally(records, grid, VALID)
    mean = result.sum[0] / result.shots
    sigma = np.sqrt(result.sum_squares[0] / result.shots - mean**2 - 256**2 / 12)
    expected = result.shots * np.diff(special.ndtr((grid.edges - mean) / sigma))
    populous = expected > 50
    chi_square = ((result.counts[0] - expected)[populous] ** 2 / expected[populous]).sum()
    assert chi_square < 2.5 * populous.sum()


@pytest.mark.parametrize(
    ("mode", "codes_per_sigma", "expected"),
    [
        ([0.5, 0.5, 0.5], 0.0, [1, 1, 1]),
        ([0.2, 0.4, -0.6], 16, [1, 2, -3]),
        ([1.0, 1 / 64], 100, [64, 1]),
        ([1.0, 1 / 64], 8, [1, 0]),
    ],
)
def test_modes_become_whole_weights_without_a_comb(mode, codes_per_sigma, expected):
    assert whole_weights(np.array(mode), codes_per_sigma).tolist() == expected


def test_a_lattice_is_found_in_printed_volts_and_not_in_continuous_values():
    rng = np.random.default_rng(1)
    volts = 0.00123 + 8.0397e-4 * rng.normal(0, 20, 5000).round()
    lattice = Lattice.of(np.array([float(f"{v:.4e}") for v in volts]))
    assert lattice.step == pytest.approx(8.0397e-4, rel=1e-5)
    assert lattice.holds(volts)
    assert not lattice.holds(1.3 * volts)
    assert Lattice.of(rng.normal(size=5000)).step == 0


@pytest.mark.parametrize(("value", "message"), [(7, "local oscillator"), (32000, "full scale")])
def test_useless_vacuum_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        grid_from_vacuum(np.full((100, 4), value, np.int16), np.ones(2), VALID, 2)
