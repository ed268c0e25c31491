"""The mean photon number against time, and how its errors hang together across time bins."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcspc_hd.analysis._accumulation._moments import (
    energy_variance,
    kept_shots,
    means,
    second_moments,
    square_variances,
    total_variance,
    variances,
)
from tcspc_hd.analysis._accumulation._shot_groups import GroupErrors
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._banded_covariance import BandedCovariance
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun, shot_shares
from tcspc_hd.analysis._proof._calibration import Calibration, rounding_variance

_SMALLEST_CORRELATION, _MOST_LAGS = 0.003, 100


@dataclass(frozen=True, eq=False)
class EpochScale:
    """How one epoch's raw values become photons."""

    run: CalibratedRun
    calibration: Calibration
    share: float
    """Of all the shots."""

    @cached_property
    def variance(self) -> Floats:
        floor = 1e-6 * self.run.ledger.grid.nominal_sigma**2
        return np.maximum(self.calibration.variance.estimate, floor)

    @property
    def efficiency(self) -> float:
        return self.run.detection.efficiency(float(self.variance.mean()))

    @property
    def kept(self) -> Floats:
        return kept_shots(self.calibration.signal)

    @property
    def square(self) -> Floats:
        """x^2 as a polynomial of the raw value: coefficients (5, time bins)."""
        offset = self.calibration.offset.estimate
        terms = np.array([offset**2, -2 * offset, np.ones(len(offset)), 0 * offset, 0 * offset])
        return np.asarray(terms / (2 * self.variance))

    @cached_property
    def detected(self) -> Floats:
        """The mean number of detected photons."""
        second_moment = second_moments(self.calibration.signal, self.calibration.offset.estimate)
        return (second_moment - rounding_variance(self.run.ledger.grid)) / (2 * self.variance) - 0.5

    @cached_property
    def square_variance(self) -> Floats:
        """Of x^2 in one shot."""
        signal, offset = self.calibration.signal, self.calibration.offset.estimate
        return square_variances(self.run.ledger.grid, signal, offset) / (2 * self.variance) ** 2


def epoch_scales(runs: list[CalibratedRun]) -> list[EpochScale]:
    shots = sum(run.shots for run in runs)
    return [EpochScale(run, c, c.signal.shots / shots) for run in runs for c in run.calibrations]


class MeanPhotons:
    """The average over the shots of some runs, each epoch under its own calibration."""

    def __init__(self, runs: list[CalibratedRun]) -> None:
        self.runs, self.epochs = runs, epoch_scales(runs)
        self.values: Floats = np.sum([e.share * e.detected / e.efficiency for e in self.epochs], 0)

    @cached_property
    def errors(self) -> Floats:
        """One standard error of each value, the calibration's included."""
        # A handful of shots can show less scatter than even one photon has.
        variance = sum(
            (epoch.share / epoch.efficiency) ** 2
            * np.maximum(epoch.square_variance, 0.25)
            / epoch.kept
            for epoch in self.epochs
        )
        for run, share in zip(self.runs, shot_shares(self.runs), strict=True):
            with_vacuum = self.values + 1 / (2 * run.efficiency)
            variance += share**2 * (run.scale_variance + run.drift_variance) * with_vacuum**2
            variance += share**2 * run.efficiency_variance * self.values**2
        return np.sqrt(variance)

    @property
    def total(self) -> tuple[float, float]:
        """Over all the bins, and its standard error."""
        variance = self.covariance(self.values).variance(np.ones(len(self.values)))
        return float(self.values.sum()), math.sqrt(max(variance, 0))

    @cached_property
    def group_errors(self) -> GroupErrors:
        parts = [(e.calibration.groups, e.square * e.share / e.efficiency) for e in self.epochs]
        return GroupErrors.of(parts, len(self.values))

    def covariance(self, light: Floats, *, calibration: bool = True) -> BandedCovariance:
        """Of the values, if the true ones are `light`. docs/lifetimes.md gives the formula."""
        parts = [
            noise.covariance(np.maximum(light, 0), calibration).scaled(share)
            for noise, share in zip(self._noises, shot_shares(self.runs), strict=True)
        ]
        return sum(parts[1:], parts[0])

    def vacuum_sigmas(self, weights: Floats) -> float:
        """How uneven, as these weights see it, is the vacuum that was pooled over the bins."""
        total = variance = 0.0
        for noise, share in zip(self._noises, shot_shares(self.runs), strict=True):
            run, vacuum = noise.run, noise.run.ledger.total.vacuum
            if run.shared_scale and len(vacuum.sum) == len(weights) and variances(vacuum).all():
                levels, centred = variances(vacuum), weights - weights.mean()
                total += share * centred @ levels / levels.mean() / (2 * run.efficiency)
                in_dark = noise.covariance(0 * weights, calibration=False).variance(centred)
                variance += share**2 * in_dark * run.shots / vacuum.shots
        return total / math.sqrt(variance) if variance > 0 else 0.0

    @property
    def neighbour_correlation(self) -> float:
        """Of the vacuum's quadratures: about what the detector carries into the next bin."""
        return max(float(noise.correlations[1:2].sum()) for noise in self._noises)

    @cached_property
    def _noises(self) -> list["_RunNoise"]:
        return [_RunNoise.of(run) for run in self.runs]


@dataclass(frozen=True, eq=False)
class _RunNoise:
    run: CalibratedRun
    correlations: Floats
    """Of the vacuum's quadratures, by the distance between their bins."""
    own: float
    """The light's fluctuations add this times n^2 to the variance of x^2 in each bin alone ..."""
    shared: float
    """... and this to all the bins of a shot together."""

    @classmethod
    def of(cls, run: CalibratedRun) -> "_RunNoise":
        epochs, correlations = epoch_scales([run]), _correlations(run)
        light = np.maximum(np.sum([e.share * e.detected for e in epochs], axis=0), 0)
        measured = np.sum([e.share * e.square_variance for e in epochs], axis=0)
        squares = light**2
        excess = (measured - 0.5 - 2 * light) @ squares / max(squares @ squares, 1e-300)
        excess = float(np.clip(excess, 0, 50))
        energy = sum(
            e.share * energy_variance(e.calibration.signal) / (2 * e.variance.mean()) ** 2
            for e in epochs
        )
        band = _shot_noise(correlations, light)
        unexplained = energy - measured.sum() - 2 * band[1:].sum()
        pairs = max(light.sum() ** 2 - squares.sum(), 1e-300)
        shared = min(max(float(unexplained), 0) / pairs, excess)
        return cls(run, correlations, excess - shared, shared)

    def covariance(self, light: Floats, calibration: bool) -> BandedCovariance:
        run = self.run
        detected = run.efficiency * light
        band = _shot_noise(self.correlations, detected)
        band[0] += self.own * detected**2
        band /= run.shots
        columns = [detected * math.sqrt(self.shared / run.shots)]
        if calibration:
            columns.append((detected + 0.5) * math.sqrt(run.shared_scale_variance))
            columns.append(detected * math.sqrt(run.efficiency_variance))
            if not run.shared_scale:
                products = _lagged_products(detected + 0.5, len(band))
                band += run.scale_variance * self.correlations[:, None] ** 2 * products
        return BandedCovariance(band, np.column_stack(columns)).scaled(1 / run.efficiency)


def _shot_noise(correlations: Floats, detected: Floats) -> Floats:
    """Covariance of x^2 between bins, as a band: vacuum's own, and its beat with the light."""
    rho, lags = correlations[:, None], len(correlations)
    vacuum = rho**2 / 2 * _lagged_products(np.ones(len(detected)), lags)
    return vacuum + 2 * rho * _lagged_products(np.sqrt(detected), lags)


def _lagged_products(values: Floats, lags: int) -> Floats:
    """[k, t] is values[t] * values[t + k], and 0 beyond the end."""
    padded = np.append(values, np.zeros(lags - 1))
    return np.asarray(values * np.lib.stride_tricks.sliding_window_view(padded, len(values)))


def _correlations(run: CalibratedRun) -> Floats:
    """That of neighbours as measured, falling from there as fast as the record's sum shows."""
    signal, vacuum = run.ledger.total.signal, run.ledger.total.vacuum
    tally = vacuum if vacuum.shots > 1 and len(vacuum.sum) > 1 else signal
    centre, variance = means(tally), np.maximum(variances(tally), 1e-300)
    if len(centre) < 2:
        return np.ones(1)
    pairs = tally.neighbour_products[1:] / tally.shots - centre[1:] * centre[:-1]
    pairs /= np.sqrt(variance[1:]) * np.sqrt(variance[:-1])
    # Light correlates bins too, so without vacuum the dimmer half must tell.
    dim = (variance[1:] <= np.median(variance[1:])) | (tally is vacuum)
    first = float(np.clip(pairs[dim].mean(), -0.5, 0.99))
    later = (total_variance(tally) / variance.sum() - 1) / 2  # the sum over all distances
    rate = min(1 - first / later, first) if tally is vacuum and later > first > 0 else 0.0
    rate = max(rate, 2 * first - 0.995)  # any less would not be a correlation of anything
    values = np.append(1, first * rate ** np.arange(min(_MOST_LAGS, len(signal.sum) - 1)))
    return np.asarray(values[np.abs(values) > _SMALLEST_CORRELATION])
