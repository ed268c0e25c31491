"""From vacuum and dark shots to the scale, the offsets and the electronic noise, with limits."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from tcspc_hd.analysis._accumulation._ledger import Epoch, Ledger
from tcspc_hd.analysis._accumulation._moments import NoiseLevel, energy_variance, means, variances
from tcspc_hd.analysis._accumulation._shot_groups import Groups
from tcspc_hd.analysis._accumulation._tally import Grid, Tally
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._certificate import Interval
from tcspc_hd.analysis._proof._confidence_sequences import mean_radius

Scale = Literal["auto", "pooled", "per-bin"]

# One-sided limits that can fail: 2 for the offset, and for each of vacuum and dark 2 for a bin's
# variance, 2 for the pooled one and 3 for the spread that it needs.
_LIMITS = 16
# With which bins of one noise level are calibrated apart. That only widens the bounds.
_DISAGREEMENT_CHANCE = 1e-3
# Below this variance, in steps squared, rounding hides how large the noise of a sample is.
_UNDITHERED = 0.3


@dataclass(frozen=True, eq=False)
class Limits:
    """An estimate for each time bin, and what the truth lies between."""

    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class ElectronicNoise:
    """Variance that is not shot noise. Gaussian noise acts exactly as a loss."""

    estimate: float = 0.0
    low: float = 0.0
    high: float = 0.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """One epoch's signal and its vacuum, in raw units."""

    signal: Tally
    groups: Groups
    variance: Limits
    """Without the rounding that the histogram's cells already model."""
    offset: Limits
    variance_error: float
    """Relative standard error of the variance of one bin, shared by all if they are pooled."""


def rounding_variance(grid: Grid) -> float:
    """Cell edges lie midway between lattice points, so the cells model one rounding exactly.

    The rounding of a bin's other samples is nearly Gaussian and counts as electronic noise.
    """
    return grid.lattice_step**2 / 12


def is_pooled(ledger: Ledger, scale: Scale) -> bool:
    return scale == "pooled" or (scale == "auto" and bins_agree(ledger.vacuum_by_epoch))


def calibrate(ledger: Ledger, scale: Scale, risk: float, bound_risk: float) -> list[Calibration]:
    """A calibration for each epoch that has signal. With at most `risk`, a bin's is ever wrong."""
    pooled, allowance = is_pooled(ledger, scale), scale_allowance(ledger)
    # The number of epochs is not known beforehand, and 1 / ((n + 1) (n + 2)) adds up to 1.
    calibrations = [
        _calibrate(ledger, epoch, pooled, allowance, risk / (_LIMITS * (index + 1) * (index + 2)))
        for index, epoch in enumerate(ledger.epochs)
        if epoch.signal.shots
    ]
    if pooled and scale == "auto" and ledger.vacuum_source != "pretrigger":
        return _widen_pooled_limits(ledger, calibrations, bound_risk)
    return calibrations


def _widen_pooled_limits(
    ledger: Ledger, calibrations: list[Calibration], bound_risk: float
) -> list[Calibration]:
    """Widen pooled limits, for a bin may differ from the rest by too little to be found out.

    They stop short of the bin's own noise level by what the bounds have to spare over a normal
    interval on signal less vacuum. That keeps about the stated coverage whatever the difference.
    """
    relative, freedom = _relative_variances(ledger.vacuum_by_epoch)
    if len(relative) < 2:
        return calibrations
    # Standard errors as shares of the variance; the signal's is that of q0 in dim light.
    signal, vacuum = 1.85 / math.sqrt(ledger.total.signal.shots), math.sqrt(2 / freedom)
    # How far out a bound lies: what a single bet needs, and a little more for mixing many.
    bound_sigmas = math.sqrt(2 * math.log(2 / bound_risk)) + 0.6
    spare = bound_sigmas * signal + float(ndtri(bound_risk / 2)) * math.hypot(signal, vacuum)
    return [
        replace(
            calibration,
            variance=Limits(
                (variance := calibration.variance).estimate,
                np.minimum(variance.low, variance.estimate * (relative + spare)),
                np.maximum(variance.high, variance.estimate * (relative - spare)),
            ),
        )
        for calibration in calibrations
    ]


def scale_allowance(ledger: Ledger) -> float:
    """The share of the vacuum's variance by which its limits are widened for drift."""
    allowance = drift_allowance(ledger, ledger.least_allowance)
    if ledger.vacuum_source == "manual":
        # No cycles average a drift away, so one that is too small to be proved can still matter.
        return max(allowance, ledger.history.suspected_allowance(ledger.total.vacuum))
    return allowance


def drift_allowance(ledger: Ledger, least: float = 0.0) -> float:
    """By what share of its variance drift may have made the signal's vacuum differ."""
    if ledger.vacuum_source == "pretrigger":  # vacuum and signal come from the same shots
        return 0.0
    signal, vacuum = ledger.total.signal, ledger.total.vacuum
    allowance = max(ledger.history.allowance(vacuum), least)
    if signal.shots and (wander := ledger.vacuum_scatter.wander(vacuum)):
        # A moving offset passes for noise, and need not have moved as much under the signal.
        # Light of random phase has no mean, so the signal shows how much it did.
        squares = ledger.signal_scatter.wander(signal) * variances(signal)
        squares += (means(signal) - means(vacuum)) ** 2
        # The half more is a margin, since this difference is itself only an estimate.
        allowance += 1.5 * abs(float(squares.mean() / variances(vacuum).mean()) - wander)
    return allowance


def stated_calibration(ledger: Ledger, sample_variance: float) -> Calibration:
    """Takes the samples of a bin as independent, and removes no offset."""
    grid = ledger.grid
    variance = sample_variance * (grid.weights @ grid.weights) - rounding_variance(grid)
    exact = np.full(len(grid.origin), variance)
    offset = -grid.origin
    (epoch,) = ledger.epochs  # without vacuum, nothing opens another
    return Calibration(
        epoch.signal, epoch.groups, Limits(exact, exact, exact), Limits(offset, offset, offset), 0.0
    )


def _calibrate(
    ledger: Ledger, epoch: Epoch, pooled: bool, allowance: float, risk: float
) -> Calibration:
    vacuum, bins = epoch.vacuum, len(epoch.signal.sum)
    raw = _variance_limits(vacuum, pooled, risk)
    estimate, low, high = raw.estimate, raw.low * max(1 - allowance, 0), raw.high * (1 + allowance)
    centre = means(vacuum)
    if ledger.vacuum_source == "pretrigger":
        estimate, low, high, centre = (
            np.full(bins, value)
            for value in (estimate.mean(), low.min(), high.max(), centre.mean())
        )
    radius = mean_radius(vacuum.shots, risk) + _clipping_bias(vacuum)[0]
    reach = radius * np.sqrt(np.maximum(high, 1e-300))
    level = NoiseLevel.of(vacuum)
    if pooled and level.variance:
        error = level.variance_error / level.variance
    else:
        error = math.sqrt(2 / max(vacuum.shots, 1))
    rounding = rounding_variance(ledger.grid)
    return Calibration(
        epoch.signal,
        epoch.groups,
        Limits(estimate - rounding, low - rounding, high - rounding),
        Limits(centre, centre - reach, centre + reach),
        error,
    )


def _variance_limits(tally: Tally, pooled: bool, risk: float) -> Limits:
    """For Gaussian noise, however the bins of a shot are correlated."""
    estimate = variances(tally)
    radius = mean_radius(tally.shots - 1, risk)
    if pooled:
        estimate = np.full(len(estimate), estimate.mean())
    # A shot's energy has a standard deviation of at most sqrt(2) times its mean ...
    low = estimate / (1 + math.sqrt(2) * radius)
    slack = 1 - math.sqrt(2) * radius
    high = estimate / slack if slack > 0 else np.full(len(estimate), np.inf)
    # ... and a kurtosis of at most 15, which limits how far its measured variance falls short.
    slack = 1 - math.sqrt(15) * radius - radius**2
    if pooled and slack > 0:
        reach = radius * math.sqrt(energy_variance(tally) / slack) / len(estimate)
        low, high = np.maximum(low, estimate - reach), np.minimum(high, estimate + reach)
    return Limits(estimate, low, high / max(1 - _clipping_bias(tally)[1], 1e-9))


def _clipping_bias(tally: Tally) -> tuple[float, float]:
    """The most that clipped bins can hide of a Gaussian's mean (in sigmas) and of its variance."""
    if not tally.clipped.any():
        return 0.0, 0.0
    share = min(float(tally.clipped.max()) / tally.shots, 1.0)
    edge = -float(ndtri(share / 2))
    density = math.exp(-edge * edge / 2) / math.sqrt(2 * math.pi)
    return 2 * density, share + 2 * edge * density


def electronic_noise(ledger: Ledger, risk: float) -> ElectronicNoise:
    dark, grid = ledger.dark, ledger.grid
    if not dark.shots:
        return ElectronicNoise()
    rounding = rounding_variance(grid)
    mode_norm = float(grid.weights @ grid.weights)
    hidden = _UNDITHERED * mode_norm * grid.lattice_step**2
    limits = _variance_limits(dark, bins_agree([dark]), risk / _LIMITS)
    estimate = float(limits.estimate.mean())
    if estimate < hidden:
        other_roundings = (mode_norm - 1) * rounding
        estimate = max(estimate - rounding, other_roundings)
        return ElectronicNoise(estimate, other_roundings, other_roundings + hidden)
    low, high = float(limits.low.min()), float(limits.high.max())
    return ElectronicNoise(estimate - rounding, max(low - rounding, 0), high - rounding)


def _relative_variances(tallies: list[Tally]) -> tuple[Floats, int]:
    """Each time bin's variance over the mean of all, and its degrees of freedom."""
    usable = [(tally.shots - 1, variances(tally)) for tally in tallies if tally.shots > 30]
    usable = [(freedom, values) for freedom, values in usable if values.any()]
    if not usable:
        return np.ones(1), 0
    freedom = sum(n for n, _ in usable)
    return np.sum([n * values / values.mean() for n, values in usable], axis=0) / freedom, freedom


def bins_agree(tallies: list[Tally]) -> bool:
    """Whether the time bins can share one noise level, as far as these shots can tell."""
    relative, freedom = _relative_variances(tallies)
    if len(relative) < 2:
        return True
    # The cube root of a chi-square variable is very nearly normal (Wilson and Hilferty).
    roots = np.cbrt(relative)
    scores = (roots - roots.mean()) * math.sqrt(4.5 * freedom)
    all_chance = chdtrc(len(scores) - 1, scores @ scores)
    one_chance = 2 * len(scores) * ndtr(-np.abs(scores).max())
    return bool(min(all_chance, one_chance) > _DISAGREEMENT_CHANCE)


# Keeps the nominal efficiency positive. The limits that the certificate uses have no such floor.
_LOWEST_EFFICIENCY = 0.005


@dataclass(frozen=True)
class Detection:
    """The efficiency, which electronic noise makes depend on the scale."""

    optical: float
    noise: ElectronicNoise

    def efficiency(self, variance: float) -> float:
        return max(self.optical * (1 - self.noise.estimate / variance), _LOWEST_EFFICIENCY)

    def limits(self, least_variance: float, most_variance: float) -> Interval:
        return (
            max(self.optical * (1 - self.noise.high / least_variance), 0.0),
            max(self.optical * (1 - self.noise.low / most_variance), 0.0),
        )
