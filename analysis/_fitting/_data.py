"""A decay to fit, and its noise: a homodyne detector's, or a photon counter's."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import xlogy

from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._banded_covariance import BandedCovariance
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._fitting._irf import recorded_bins

_FEWEST_COUNTS = 1e-6


class Weights(Protocol):
    """The noise of the bins in a window, were a given curve the true one."""

    @property
    def covariance(self) -> BandedCovariance: ...

    def residuals(self, curve: Floats) -> Floats:
        """Their squares add up to what the fit minimises."""

    def residual_slopes(self, curve: Floats, slopes: Floats) -> Floats:
        """From the slopes of the curve, (time bins, parameters)."""

    def goodness(self) -> tuple[float, float, int]:
        """Chi-square, its variance for a true curve, and its number of terms."""

    def unexpected_variance(self, influence: Floats) -> tuple[float, float]:
        """What the shots show of a weighted sum's variance beyond the covariance, and with how
        many degrees of freedom."""

    def vacuum_sigmas(self, influence: Floats) -> float:
        """That weighted sum of the vacuum's own curve, in standard errors."""


class Data(Protocol):
    @property
    def values(self) -> Floats: ...

    @property
    def errors(self) -> Floats: ...

    @property
    def recorded(self) -> slice: ...

    @property
    def least_background(self) -> float: ...

    @property
    def distortion(self) -> Floats | float: ...

    @property
    def memory(self) -> float:
        """The share of a step that the detector is known to have left for each next bin."""

    def weights(self, curve: Floats, window: slice) -> Weights:
        """`curve` covers every bin."""


@dataclass(frozen=True, eq=False)
class HomodyneData:
    mean_photons: MeanPhotons
    distortion: Floats | float = 0.0
    """What the detector's response added to each bin, and is taken off."""
    least_background = -math.inf  # an error of the scale can make it negative

    @property
    def values(self) -> Floats:
        return self.mean_photons.values - self.distortion

    @property
    def errors(self) -> Floats:
        return self.mean_photons.errors

    @property
    def memory(self) -> float:
        return self.mean_photons.neighbour_correlation

    @property
    def recorded(self) -> slice:
        return slice(0, len(self.values))

    def weights(self, curve: Floats, window: slice) -> Weights:
        covariance = self.mean_photons.covariance(curve).within(window)
        return _HomodyneWeights(self.mean_photons, self.values, curve, window, covariance)


@dataclass(frozen=True, eq=False)
class _HomodyneWeights:
    mean_photons: MeanPhotons
    values: Floats
    curve: Floats
    window: slice
    covariance: BandedCovariance

    def residuals(self, curve: Floats) -> Floats:
        return self.covariance.whiten(self.values[self.window] - curve)

    def residual_slopes(self, curve: Floats, slopes: Floats) -> Floats:
        return -self.covariance.whiten(slopes)

    def goodness(self) -> tuple[float, float, int]:
        residuals = self.residuals(self.curve[self.window])
        return float(residuals @ residuals), 2.0 * len(residuals), len(residuals)

    def unexpected_variance(self, influence: Floats) -> tuple[float, float]:
        groups, weights = self.mean_photons.group_errors, np.zeros(len(self.curve))
        if groups.degrees < FEWEST_DEGREES:
            return 0.0, math.inf
        weights[self.window] = influence
        expected = self.mean_photons.covariance(self.curve, calibration=False).variance(weights)
        return max(groups.variance(weights) - expected, 0), groups.degrees

    def vacuum_sigmas(self, influence: Floats) -> float:
        weights = np.zeros(len(self.curve))
        weights[self.window] = influence
        return self.mean_photons.vacuum_sigmas(weights)


@dataclass(frozen=True, eq=False)
class CountedData:
    values: Floats
    least_background = memory = distortion = 0.0

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.maximum(self.values, 1))

    @property
    def recorded(self) -> slice:
        return recorded_bins(self.values)

    def weights(self, curve: Floats, window: slice) -> Weights:
        # The noise of a measured response can take the curve to 0, where weights have no limit.
        counts = self.values[window]
        quietest = min(part.mean() for part in np.array_split(counts, max(len(counts) // 20, 1)))
        least = max(min(quietest, np.median(curve[window])) / 2, _FEWEST_COUNTS)
        return _PoissonWeights(counts, np.maximum(np.abs(curve[window]), least))


class _PoissonWeights:
    """Least squares on these residuals is maximum likelihood, which holds down to empty bins."""

    def __init__(self, counts: Floats, expected: Floats) -> None:
        self._counts, self._expected = counts, expected
        self.covariance = BandedCovariance(expected[None], np.zeros((len(expected), 1)))

    def residuals(self, curve: Floats) -> Floats:
        counts, curve = self._counts, np.maximum(curve, 0) + _FEWEST_COUNTS
        deviance = 2 * (curve - counts + xlogy(counts, counts / curve))
        return np.sign(counts - curve) * np.sqrt(np.maximum(deviance, 0))

    def residual_slopes(self, curve: Floats, slopes: Floats) -> Floats:
        residuals, curve = self.residuals(curve), np.maximum(curve, 0) + _FEWEST_COUNTS
        factors = np.divide(
            1 - self._counts / curve, residuals, out=-(curve**-0.5), where=np.abs(residuals) > 1e-3
        )
        return np.asarray(factors[:, None] * slopes)

    def goodness(self) -> tuple[float, float, int]:
        """Pearson's, with neighbours joined until each term expects about a count."""
        terms = np.unique(np.floor(np.cumsum(np.minimum(self._expected, 1))), return_index=True)[1]
        counts, expected = (np.add.reduceat(each, terms) for each in (self._counts, self._expected))
        expected = np.maximum(expected, 0.1)
        chi_square = float(((counts - expected) ** 2 / expected).sum())
        return chi_square, float((2 + 1 / expected).sum()), len(terms)

    def unexpected_variance(self, influence: Floats) -> tuple[float, float]:
        return 0.0, math.inf

    def vacuum_sigmas(self, influence: Floats) -> float:
        return 0.0
