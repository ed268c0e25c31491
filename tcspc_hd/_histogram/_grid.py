"""Choosing a run's histogram cells, before its first signal shot."""

import math
from dataclasses import replace

import numpy as np

from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._lattice import Lattice, whole_weights
from tcspc_hd.analysis._accumulation._covariance_sums import covariance_span
from tcspc_hd.analysis._accumulation._tally import CELLS, CELLS_PER_SIGMA, Grid
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

_MOST_PILOT_SHOTS = 5000
_ONE_SIGMA_SHARES = (0.158655, 0.5, 0.841345)  # of a Gaussian, below its mean and one sigma aside


def grid_from_vacuum(
    vacuum: Records,
    mode: Floats,
    valid: tuple[float, float],
    bins: int,
    *,
    window: int | None = None,
) -> Grid:
    """Cells centred on each bin's vacuum or, given one, on that of the first `window` bins."""
    samples = vacuum[:, : (window or bins) * len(mode)].reshape(len(vacuum), -1, len(mode))
    usable = ((valid[0] <= samples) & (samples <= valid[1])).all(axis=2)
    if usable.mean(axis=0).min() < 0.5:
        raise InputError(
            "Most vacuum shots are clipped in at least one time bin. Increase the digitiser's full "
            "scale, or centre its offset on the detector's output."
        )
    lattice = Lattice.of(samples[usable])
    weights = mode
    if lattice.step:
        # Noise that neighbouring samples share does not smooth their sum.
        change = np.diff(samples[usable].astype(float), axis=1).std() if len(mode) > 1 else 0
        weights = whole_weights(mode, float(change) / math.sqrt(2) / lattice.step)
    values = samples @ weights
    centres = values.mean(axis=0, where=usable)
    variance = float(((values - centres) ** 2).mean(where=usable)) - lattice.step**2 / 12
    if variance <= 1e-24 * float(np.abs(centres).max()) ** 2:
        raise InputError(
            "The vacuum shots have no noise to measure. Check that the local oscillator is on and "
            "the detector connected, and reduce the digitiser's full scale."
        )
    centres = np.full(bins, centres.mean()) if window else centres
    return _grid(weights, centres, math.sqrt(variance), lattice)


def grid_from_variance(sample_variance: float, lattice: Lattice, per_bin: int, bins: int) -> Grid:
    """Cells centred on 0, for samples whose vacuum variance is known."""
    variance = per_bin * sample_variance - lattice.step**2 / 12
    if variance <= 0:
        raise InputError(
            f"A vacuum variance of {sample_variance:g} is less than the rounding noise of samples "
            f"in steps of {lattice.step:g}. Give it in the units of the data, squared."
        )
    return _grid(np.ones(per_bin), np.zeros(bins), math.sqrt(variance), lattice)


def with_covariance(grid: Grid, is_kept: bool) -> Grid:
    return grid if is_kept else replace(grid, covariance_span=None)


def pulse_grid(
    of_bins: Grid, shape: Floats, pilot: Records, sample_variance: float | None
) -> tuple[Floats, Grid]:
    """Weights of the time bins that are like `shape`, and cells for the sum that they give.

    The cells are placed by the vacuum's stated variance if there is one, and else by the `pilot`.
    """
    bins, per_bin, step = len(of_bins.origin), len(of_bins.weights), of_bins.lattice_step
    values = pilot[:_MOST_PILOT_SHOTS, : bins * per_bin].reshape(-1, bins, per_bin)
    values = np.einsum("stk,k->st", values, of_bins.weights)
    weights = shape / np.abs(shape).max()
    if step:
        noise = of_bins.nominal_sigma
        if sample_variance is None:  # what neighbouring bins share does not smooth their sum
            noise = min(noise, float(np.diff(values - of_bins.origin).std()) / math.sqrt(2))
        weights = whole_weights(weights, noise / step)
    independent = of_bins.nominal_sigma * float(np.linalg.norm(weights))
    centre, sigma = 0.0, independent
    if sample_variance is None:
        # Quantiles, as a clipped sample may be a marker of any size.
        low, centre, high = np.quantile(values @ weights, _ONE_SIGMA_SHARES).tolist()
        sigma = max((high - low) / 2, independent / 100)
    # The origin of a time bin lies midway between two points of the lattice.
    point = float(weights @ (of_bins.origin + step / 2))
    grid = _grid(np.ones(1), np.array([centre]), sigma, Lattice(step, point))
    return weights, replace(grid, weights=np.kron(weights, of_bins.weights))


def _grid(weights: Floats, centres: Floats, sigma: float, lattice: Lattice) -> Grid:
    width, origin = sigma / CELLS_PER_SIGMA, centres
    if lattice.step:
        # Edges lie midway between lattice points, or cells would get unequal shares.
        width = max(round(width / lattice.step), 1) * lattice.step
        point = lattice.point * weights.sum()
        origin = point + (np.floor((centres - point) / lattice.step) + 0.5) * lattice.step
    edges = width * (np.arange(CELLS + 1.0) - CELLS // 2)
    edges[[0, -1]] = -np.inf, np.inf
    return Grid(weights, origin, edges, lattice.step, sigma, covariance_span(len(origin)))
