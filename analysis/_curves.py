"""Estimates against time, with errors that allow for what the time bins have in common."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds import Bounds
from tcspc_hd.analysis._calibration import Calibration, rounding_variance
from tcspc_hd.analysis._cells import coarsen, merge_counts
from tcspc_hd.analysis._estimate import linear_estimate
from tcspc_hd.analysis._moments import cell_centres, cell_shares, energy_variance
from tcspc_hd.analysis._response import VACUUM_SIGMA, response
from tcspc_hd.analysis._tally import Grid, Tally
from tcspc_hd.analysis._targets import Targets
from tcspc_hd.analysis._tiles import Detection

_BRIGHT_PHOTONS = 1.0


@dataclass(frozen=True, eq=False)
class Curves:
    probabilities: Floats
    """(time bins, targets)."""
    variances: Floats
    """Of those, from the signal shots alone."""
    mean_photons: Floats
    mean_photons_error: Floats
    scale_variance: float
    """What the measurement of the scale adds to the variance of a small photon number."""
    drift_variance: float
    """The same for drift, which all time bins share."""


def estimate_curves(
    grid: Grid,
    calibrations: list[Calibration],
    targets: Targets,
    detection: Detection,
    drift_allowance: float,
) -> Curves:
    """The average over the epochs, each under its own calibration."""
    shots = sum(calibration.signal.shots for calibration in calibrations)
    shares = np.array([calibration.signal.shots / shots for calibration in calibrations])
    parts = [_epoch_estimates(grid, c, targets, detection, shots) for c in calibrations]
    probabilities, variances, mean_photons, noise = (
        np.tensordot(shares**power, values, 1)
        for power, values in zip((1, 2, 1, 2), zip(*parts, strict=True), strict=True)
    )
    variance = max(shares @ [c.variance.estimate.mean() for c in calibrations], 1e-300)
    vacuum_photons = 1 / (2 * detection.efficiency(variance))  # what vacuum's own noise is worth
    scale = float(shares**2 @ [c.variance_error**2 for c in calibrations])
    drift = (drift_allowance / 2) ** 2
    # The limits on the electronic noise lie about five standard errors to either side.
    electronic = (detection.noise.high - detection.noise.low) / 10 / variance * 2 * vacuum_photons
    noise += (scale + drift) * (mean_photons + vacuum_photons) ** 2
    noise += (detection.optical * electronic * mean_photons) ** 2
    return Curves(
        probabilities,
        variances,
        mean_photons,
        np.sqrt(noise),
        scale * vacuum_photons**2,
        drift * vacuum_photons**2,
    )


def _epoch_estimates(
    grid: Grid, calibration: Calibration, targets: Targets, detection: Detection, run_shots: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """The probabilities and the mean photon number, each followed by its variance."""
    signal, offset = calibration.signal, calibration.offset.estimate
    variance = np.maximum(calibration.variance.estimate, 1e-6 * grid.nominal_sigma**2)
    efficiency = detection.efficiency(float(variance.mean()))

    # Cells centred on this epoch's vacuum; each bin's own offset then goes into its response.
    typical_offset, unit = float(np.median(offset)), VACUUM_SIGMA / math.sqrt(variance.mean())
    cells, coarse = coarsen((grid.edges - typical_offset) * unit, targets.highest)
    raw_edges = np.array([-np.inf, *cells.edges, np.inf]) / unit + typical_offset
    edges = (raw_edges - offset[:, None]) * (VACUUM_SIGMA / np.sqrt(variance))[:, None]
    probabilities, variances = linear_estimate(
        merge_counts(signal.counts, coarse, cells),
        lambda bins, highest: response(edges[bins], efficiency, highest) @ cells.merge,
        efficiency,
        targets,
        run_shots,
    )

    kept = np.maximum(signal.shots - signal.clipped, 1)
    second_moment = (signal.sum_squares - 2 * offset * signal.sum) / kept + offset**2
    per_photon = 2 * variance * efficiency
    mean_photons = (second_moment - variance - rounding_variance(grid)) / per_photon
    # A handful of shots can show less scatter than even one photon has.
    noise = np.maximum(_square_variances(grid, signal, offset), variance**2) / kept / per_photon**2
    return probabilities, variances, mean_photons, noise


def _square_variances(grid: Grid, tally: Tally, offset: Floats) -> Floats:
    """Variance of (value - offset)^2 in each time bin."""
    squares, shares = (cell_centres(grid) - offset[:, None]) ** 2, cell_shares(tally)
    mean = (shares * squares).sum(axis=1, keepdims=True)
    return np.asarray((shares * (squares - mean) ** 2).sum(axis=1))


def decay_band(
    grid: Grid, signal: Tally, curves: Curves, q0: Bounds, shared_scale: bool, risk: float
) -> Bounds:
    """Pr(t | C) = q(t) / sum q(t'), with q = 1 - q0.

    The numerator has the bounds of q0. In the denominator, dim bins have a normal error, enlarged
    by the dependence between bins that the shots' energies show; it is wrong with about `risk`.
    Bright bins, whose estimates may be biased, enter with their bounds.
    """
    bins = len(q0.estimate)
    if bins == 1:
        return Bounds(np.ones(1), np.ones(1), np.ones(1))
    light, least, most = 1 - q0.estimate, 1 - q0.upper, 1 - q0.lower
    error = np.sqrt(curves.variances[:, 0] + curves.scale_variance + curves.drift_variance)
    stray = (light < least - 3 * error) | (light > most + 3 * error)
    dim = ~stray & (curves.mean_photons < _BRIGHT_PHOTONS)

    independent = _square_variances(grid, signal, np.zeros(bins)).sum()
    dependence = max(energy_variance(signal) / independent, 1) if independent else 1
    count = int(dim.sum())
    variance = dependence * curves.variances[dim, 0].sum() + curves.drift_variance * count**2
    variance += curves.scale_variance * count * (count if shared_scale else dependence)
    reach = -ndtri(risk / 2) * math.sqrt(variance)
    smallest = np.where(dim, light, least).sum() - reach
    largest = np.where(dim, light, most).sum() + reach

    light = np.where(dim, light, np.minimum(np.maximum(light, least), most))
    return Bounds(
        light / light.sum() if light.sum() > 0 else np.full(bins, np.nan),
        least / np.maximum(largest, np.maximum(least, 1e-300)),
        np.minimum(most / smallest, 1) if smallest > 0 else np.ones(bins),
    )
