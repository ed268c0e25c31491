"""The errors of a fit to the covariance, for light that need not be Gaussian."""

import math

import numpy as np

from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._lags import sampling_variance
from tcspc_hd.analysis._fitting._between_bins._solver import CovarianceFit

# Below this share of the expected curvature, the fit is mostly of noise and is not used anyway.
_LEAST_CURVATURE = 0.1


def plain_covariance(fit: CovarianceFit) -> Floats:
    """Of `fit.vector`, for Gaussian light and a strong signal."""
    slopes = fit.slopes[0]
    # A parameter that does nothing gets a huge error, and leaves the others theirs.
    return np.asarray(np.linalg.inv(slopes @ slopes.T + 1e-6 * np.eye(len(slopes))))


def parameter_covariance(fit: CovarianceFit) -> Floats:
    """Of `fit.vector`."""
    plain = plain_covariance(fit)
    root = np.linalg.cholesky(plain)
    # The fitted heights are partly noise, which makes the slopes look steeper than they are. The
    # cost's real curvature is free of that, and the two together give the sandwich formula.
    gradient = fit.slopes[0] @ fit.all_residuals
    changes = []
    for direction in root.T:
        step = 0.01 / max(float(np.abs(direction).max()), 0.1)
        moved = fit.of(fit.at(fit.vector + step * direction))
        changes.append((moved.slopes[0] @ moved.all_residuals - gradient) @ root / step)
    curvatures, axes = np.linalg.eigh((np.array(changes) + np.transpose(changes)) / 2)
    root = root @ axes / np.clip(curvatures, _LEAST_CURVATURE, 1)
    excess = [excess_variance(fit, influence(fit, index)) for index in range(len(plain))]
    root *= np.sqrt(1 + np.array(excess) / plain.diagonal())[:, None]
    return np.asarray(root @ root.T)


def influence(fit: CovarianceFit, index: int) -> Floats:
    """The whitened weights with which the matrix's noise moves one free parameter."""
    weights = -plain_covariance(fit)[index] @ fit.slopes[0]
    return np.asarray(weights[: fit.residuals.size].reshape(fit.residuals.shape))


def excess_variance(fit: CovarianceFit, whitened: Floats) -> float:
    """What groups of shots show of a weighted sum's variance, beyond that of Gaussian light."""
    weights, covariances = _unwhitened(fit, whitened), fit.data.covariances
    variance, degrees = covariances.scatter(weights)
    gaussian = sampling_variance(weights, covariances.signal, covariances.shots)
    # The scatter is itself noisy, and always taking the larger would overstate most errors.
    if degrees < FEWEST_DEGREES or variance < gaussian * (1 + math.sqrt(2 / degrees)):
        return 0.0
    return variance - gaussian


def vacuum_sigmas(fit: CovarianceFit, index: int) -> float:
    """By how many of its own errors the vacuum, which should be steady, would move a parameter."""
    weights, covariances = _unwhitened(fit, influence(fit, index)), fit.data.covariances
    variance = sampling_variance(weights, covariances.vacuum, covariances.vacuum_shots)
    return float(np.vdot(weights, covariances.vacuum)) / math.sqrt(variance) if variance else 0.0


def _unwhitened(fit: CovarianceFit, whitened: Floats) -> Floats:
    projection = fit.families[0][0]
    return np.asarray(projection.T @ whitened @ projection)
