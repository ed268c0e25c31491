"""Estimates of q against time, and the decay's band, which allows for what the bins share."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tcspc_hd.analysis._accumulation._moments import energy_variance, square_variances
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._mean_photons import EpochScale, MeanPhotons
from tcspc_hd.analysis._estimates._probabilities import linear_estimate
from tcspc_hd.analysis._intervals import Bounds
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun, shot_shares
from tcspc_hd.analysis._proof._coarse_cells import coarsen, merge_counts
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA, response
from tcspc_hd.analysis._proof._targets import Targets

_BRIGHT_PHOTONS = 1.0


@dataclass(frozen=True, eq=False)
class ProbabilityCurves:
    probabilities: Floats
    """(time bins, targets)."""
    variances: Floats
    """Of those, from the signal shots alone."""
    own_scale_variance: float
    """What scales measured bin by bin add to the variance of a small photon number."""
    shared_scale_variance: float
    """The same for a scale, and its drift, that all time bins share."""

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.variances + self.own_scale_variance + self.shared_scale_variance)


def estimate_curves(mean_photons: MeanPhotons, targets: Targets) -> ProbabilityCurves:
    """The average over the epochs, each under its own calibration."""
    shots = sum(run.shots for run in mean_photons.runs)
    shares = np.array([epoch.share for epoch in mean_photons.epochs])
    estimates, variances = zip(
        *(_epoch_estimates(epoch, targets, shots) for epoch in mean_photons.epochs), strict=True
    )
    own = shared = 0.0
    for run, share in zip(mean_photons.runs, shot_shares(mean_photons.runs), strict=True):
        weight = (share / (2 * run.efficiency)) ** 2  # vacuum's own noise is worth half a photon
        own += weight * run.own_scale_variance
        shared += weight * run.shared_scale_variance
    return ProbabilityCurves(
        np.tensordot(shares, estimates, 1), np.tensordot(shares**2, variances, 1), own, shared
    )


def _epoch_estimates(epoch: EpochScale, targets: Targets, shots: int) -> tuple[Floats, Floats]:
    grid, offset = epoch.run.ledger.grid, epoch.calibration.offset.estimate
    variance, efficiency = epoch.variance, epoch.efficiency
    # Cells centred on this epoch's vacuum; each bin's own offset then goes into its response.
    typical_offset, unit = float(np.median(offset)), VACUUM_SIGMA / math.sqrt(variance.mean())
    cells, coarse = coarsen((grid.edges - typical_offset) * unit, targets.highest)
    raw_edges = np.array([-np.inf, *cells.edges, np.inf]) / unit + typical_offset
    edges = (raw_edges - offset[:, None]) * (VACUUM_SIGMA / np.sqrt(variance))[:, None]
    return linear_estimate(
        merge_counts(epoch.calibration.signal.counts, coarse, cells),
        lambda bins, highest: response(edges[bins], efficiency, highest) @ cells.merge,
        efficiency,
        targets,
        shots,
    )


def decay_band(
    mean_photons: MeanPhotons, curves: ProbabilityCurves, q0: Bounds, risk: float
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
    error = curves.errors[:, 0]
    stray = (light < least - 3 * error) | (light > most + 3 * error)
    dim = ~stray & (mean_photons.values < _BRIGHT_PHOTONS)

    count, dependence = int(dim.sum()), max(map(_dependence, mean_photons.runs))
    variance = dependence * (curves.variances[dim, 0].sum() + curves.own_scale_variance * count)
    reach = -ndtri(risk / 2) * math.sqrt(variance + curves.shared_scale_variance * count**2)
    smallest = np.where(dim, light, least).sum() - reach
    largest = np.where(dim, light, most).sum() + reach

    light = np.where(dim, light, np.minimum(np.maximum(light, least), most))
    return Bounds(
        light / light.sum() if light.sum() > 0 else np.full(bins, np.nan),
        least / np.maximum(largest, np.maximum(least, 1e-300)),
        np.minimum(most / smallest, 1) if smallest > 0 else np.ones(bins),
    )


def _dependence(run: CalibratedRun) -> float:
    """How much more a shot's energy varies than it would if its bins were independent."""
    signal = run.ledger.total.signal
    independent = float(square_variances(run.ledger.grid, signal, 0 * signal.sum).sum())
    return max(energy_variance(signal) / independent, 1) if independent else 1
