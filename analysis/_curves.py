"""Estimates against time, with errors that allow for what the time bins have in common."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds import Bounds
from tcspc_hd.analysis._calibration import Calibration, rounding_variance
from tcspc_hd.analysis._cells import coarsen, merge_counts
from tcspc_hd.analysis._estimate import estimated_photons, linear_estimate
from tcspc_hd.analysis._moments import cell_centres, cell_shares, energy_variance
from tcspc_hd.analysis._response import VACUUM_SIGMA, response
from tcspc_hd.analysis._tally import Grid, Tally
from tcspc_hd.analysis._targets import Targets
from tcspc_hd.analysis._tiles import Detection


@dataclass(frozen=True, eq=False)
class Curves:
    probabilities: Floats
    """(time bins, targets)."""
    variances: Floats
    """Of those, from the signal shots alone."""
    mean_photons: Floats
    mean_photons_variance: Floats
    """From the signal shots alone."""
    scale_variance: float
    """What the error of the scale adds to the variance of a photon number."""


def estimate_curves(
    grid: Grid, calibrations: list[Calibration], targets: Targets, detection: Detection
) -> Curves:
    """The average over the epochs, each under its own calibration."""
    shots = sum(calibration.signal.shots for calibration in calibrations)
    shares = np.array([calibration.signal.shots / shots for calibration in calibrations])
    parts = [_epoch_curves(grid, c, targets, detection, shots) for c in calibrations]
    return Curves(
        np.tensordot(shares, [part.probabilities for part in parts], 1),
        np.tensordot(shares**2, [part.variances for part in parts], 1),
        shares @ [part.mean_photons for part in parts],
        shares**2 @ [part.mean_photons_variance for part in parts],
        float(shares**2 @ [part.scale_variance for part in parts]),
    )


def _epoch_curves(
    grid: Grid, calibration: Calibration, targets: Targets, detection: Detection, run_shots: int
) -> Curves:
    signal, offset = calibration.signal, calibration.offset.estimate
    variance = np.maximum(calibration.variance.estimate, 1e-6 * grid.nominal_sigma**2)
    efficiency = detection.efficiency(float(variance.mean()))

    # Cells centred on this epoch's vacuum; each bin's own offset then goes into its response.
    typical_offset, unit = float(np.median(offset)), VACUUM_SIGMA / math.sqrt(variance.mean())
    cells, coarse = coarsen((grid.edges - typical_offset) * unit, targets.highest)
    raw_edges = np.array([-np.inf, *cells.edges, np.inf]) / unit + typical_offset
    edges = (raw_edges - offset[:, None]) * (VACUUM_SIGMA / np.sqrt(variance))[:, None]
    rows = response(edges, efficiency, estimated_photons(targets)) @ cells.merge
    counts = merge_counts(signal.counts, coarse, cells)
    probabilities, variances = linear_estimate(counts, rows, targets, run_shots)

    kept = np.maximum(signal.shots - signal.clipped, 1)
    second_moment = (signal.sum_squares - 2 * offset * signal.sum) / kept + offset**2
    per_photon = 2 * variance * efficiency
    mean_photons = (second_moment - variance - rounding_variance(grid)) / per_photon
    return Curves(
        probabilities,
        variances,
        mean_photons,
        _square_variances(grid, signal, offset) / kept / per_photon**2,
        (calibration.variance_error / (2 * efficiency)) ** 2,
    )


def _square_variances(grid: Grid, tally: Tally, offset: Floats) -> Floats:
    """Variance of (value - offset)^2 in each time bin."""
    squares, shares = (cell_centres(grid) - offset[:, None]) ** 2, cell_shares(tally)
    mean = (shares * squares).sum(axis=1, keepdims=True)
    return np.asarray((shares * (squares - mean) ** 2).sum(axis=1))


def decay_band(
    grid: Grid, signal: Tally, curves: Curves, q0: Bounds, shared_scale: bool, risk: float
) -> Bounds:
    """Pr(t | C) = q(t) / sum q(t'), with q = 1 - q0.

    The numerator has the bounds of q0. The denominator has a normal error, enlarged by the
    dependence between bins that the shots' energies show, and is wrong with about `risk`.
    """
    bins = len(q0.estimate)
    if bins == 1:
        return Bounds(np.ones(1), np.ones(1), np.ones(1))
    independent = _square_variances(grid, signal, np.zeros(bins)).sum()
    dependence = max(energy_variance(signal) / independent, 1) if independent else 1
    variance = dependence * curves.variances[:, 0].sum()
    variance += curves.scale_variance * bins * (bins if shared_scale else dependence)
    reach = -ndtri(risk / 2) * math.sqrt(variance)

    light, least, most = 1 - q0.estimate, 1 - q0.upper, 1 - q0.lower
    total = light.sum()
    lower = least / np.maximum(total + reach, np.maximum(least, 1e-300))
    upper = np.minimum(most / (total - reach), 1) if total > reach else np.ones(bins)
    return Bounds(light / total if total > 0 else np.full(bins, np.nan), lower, upper)
