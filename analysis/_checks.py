"""Tests of the assumptions behind the bounds. Each says, in plain words, what to do about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from tcspc_hd.analysis._calibrated_run import CalibratedRun
from tcspc_hd.analysis._calibration import (
    Calibration,
    bins_agree,
    drift_allowance,
    rounding_variance,
)
from tcspc_hd.analysis._intensity import Intensity
from tcspc_hd.analysis._ledger import Ledger
from tcspc_hd.analysis._moments import (
    Level,
    cell_centres,
    cell_shares,
    means,
    total_variance,
    variances,
)
from tcspc_hd.analysis._tally import Tally

# Of each statistical test on a sound bench, at any one look.
_FALSE_ALARM = 2e-4
_FEWEST_SHOTS = 200


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result."""

    code: str
    """A fixed name, for programs."""
    message: str
    """What was seen, and the remedy."""

    def __str__(self) -> str:
        return self.message


def check_runs(intensity: Intensity) -> Iterator[Caution]:
    runs = intensity.runs
    apart = [Intensity([run]) for run in runs] if len(runs) > 1 else [intensity]
    for number, (run, light) in enumerate(zip(runs, apart, strict=True), 1):
        for caution in (*_below_vacuum(light), *_check_run(run)):
            prefix = f"Run {number} of {len(runs)}: " * (len(runs) > 1)
            yield Caution(caution.code, prefix + caution.message)
    if len(runs) > 1:
        yield from _unlike_runs(apart)


def _below_vacuum(light: Intensity) -> Iterator[Caution]:
    if min(run.shots for run in light.runs) < _FEWEST_SHOTS:
        return
    total, error = light.total
    if (
        total < -_threshold(1) * error
        or (light.values < -_threshold(len(light.values)) * light.errors).any()
    ):
        yield Caution(
            "below-vacuum",
            "The signal is less noisy than the vacuum, which no light of random phase is, so the "
            "calibration is wrong. Check that signal and vacuum are not swapped, were taken at the "
            "same gain, and that a stated variance is in the units of the data.",
        )


def _unlike_runs(runs: list[Intensity]) -> Iterator[Caution]:
    (dimmest, one), *_, (brightest, other) = sorted(each.total for each in runs)
    if brightest - dimmest > max(
        0.2 * brightest, _threshold(len(runs) ** 2) * math.hypot(one, other)
    ):
        yield Caution(
            "unsteady-light",
            f"The runs have from {dimmest:.3g} to {brightest:.3g} photons in a shot, and the "
            "results are of their mixture, which looks bunched. Merge only runs of the same light.",
        )


def _check_run(run: CalibratedRun) -> Iterator[Caution]:
    ledger, calibrations = run.ledger, run.calibrations
    signal, vacuum = ledger.total.signal, ledger.total.vacuum
    yield from _calibration(run)
    yield from _clipping(signal, vacuum)
    yield from _resolution(ledger)
    yield from _vacuum_source(ledger)
    if vacuum.shots >= _FEWEST_SHOTS and variances(vacuum).all():
        yield from _vacuum_shape(ledger)
        yield from _drift(ledger)
        yield from _correlation(ledger)
    if signal.shots >= _FEWEST_SHOTS and variances(signal).all():
        yield from _symmetry(ledger, calibrations)
        yield from _slow_phase(ledger)
        yield from _steadiness(ledger)


def _threshold(tests: int) -> float:
    """In standard errors, for the largest of several two-sided tests."""
    return -float(ndtri(_FALSE_ALARM / (2 * tests)))


def _calibration(run: CalibratedRun) -> Iterator[Caution]:
    if run.scale != "per-bin" and not bins_agree(run.ledger.vacuum_by_epoch):
        outcome = {
            "auto": "The scale is therefore not pooled, which widens the bounds.",
            "pooled": 'It was pooled as asked, so the bounds may be wrong: use scale "auto".',
        }[run.scale]
        yield Caution(
            "uneven-vacuum",
            f"The vacuum noise differs between time bins. {outcome} Look for light that passes "
            "the shutter, noisy pick-up, or unequal converter cores.",
        )
    if run.detection.noise.estimate > run.variance / 2:
        yield Caution(
            "low-clearance",
            "Electronic noise is more than half of the vacuum noise, which acts as a heavy loss. "
            "Raise the local oscillator's power, and be sure that it is off for the dark record.",
        )


def _clipping(signal: Tally, vacuum: Tally) -> Iterator[Caution]:
    for name, tally in (("signal", signal), ("vacuum", vacuum)):
        # Each clipped shot is taken at its worst, so it matters once it rivals the noise.
        if (worst := int(tally.clipped.max(initial=0))) > 0.1 * math.sqrt(tally.shots):
            yield Caution(
                "clipping",
                f"The digitiser clipped in up to {100 * worst / tally.shots:.3g} % of the {name} "
                "shots of a time bin. That widens the bounds and biases the estimates. Increase "
                "its full scale, or centre its offset.",
            )
            return


def _resolution(ledger: Ledger) -> Iterator[Caution]:
    grid = ledger.grid
    if grid.lattice_step:
        codes = grid.nominal_sigma / (grid.lattice_step * math.sqrt(grid.weights @ grid.weights))
        if codes < 3:
            yield Caution(
                "few-codes",
                f"The vacuum noise spans only {codes:.1f} converter codes per sigma, so rounding "
                "distorts the quadratures. Reduce the full scale or add gain; aim for 8 or more.",
            )


def _vacuum_source(ledger: Ledger) -> Iterator[Caution]:
    if ledger.vacuum_source == "variance" and len(ledger.grid.weights) > 1:
        yield Caution(
            "stated-variance",
            "The stated vacuum variance is that of one sample, and a bin's samples were taken as "
            "independent. With a real detector they seldom are: import a vacuum record instead.",
        )
    if ledger.vacuum_source == "manual" and not ledger.bracketed:
        yield Caution(
            "no-closing-vacuum",
            "All the vacuum was recorded before the signal, so any drift since is unseen and makes "
            "the bounds wrong. Let the run take its closing vacuum block, or use a shutter.",
        )
    if ledger.borrowed_vacuum:
        yield Caution(
            "borrowed-vacuum",
            "The vacuum is another run's, so any change of noise or offset between the two is "
            "unseen and makes the bounds wrong: 0.1 % of the noise is 0.0005 photons in every bin.",
        )
    if ledger.vacuum_source == "pretrigger":
        vacuum = ledger.total.vacuum
        errors = np.sqrt(variances(vacuum) / max(vacuum.shots, 1))
        deviations = np.abs(means(vacuum) - means(vacuum).mean())
        if vacuum.shots >= _FEWEST_SHOTS and (deviations > _threshold(len(errors)) * errors).any():
            yield Caution(
                "window-not-quiet",
                "The offset varies within the pre-trigger window, so it cannot stand for the later "
                "bins. Shorten the window, remove the pick-up, or use a shutter.",
            )


def _vacuum_shape(ledger: Ledger) -> Iterator[Caution]:
    """Compare the vacuum histograms, added over bins and epochs, with their Gaussians."""
    grid = ledger.grid
    seen, expected = np.zeros((2, len(grid.edges) - 1))
    fourth, values = 0.0, 0
    for vacuum in (epoch.vacuum for epoch in ledger.epochs):
        variance = variances(vacuum) - rounding_variance(grid)
        if vacuum.shots < _FEWEST_SHOTS or variance.min() <= 0 or vacuum.clipped.mean() > 1:
            continue
        centre, sigma = means(vacuum)[:, None], np.sqrt(variance)[:, None]
        model = vacuum.shots * np.diff(ndtr((grid.edges - centre) / sigma), axis=1)
        seen += vacuum.counts.sum(axis=0)
        expected += model.sum(axis=0)
        squares = ((cell_centres(grid) - centre) / sigma) ** 2
        fourth += float(((vacuum.counts - model) * squares * (squares - 6)).sum())
        values += vacuum.shots * len(sigma)
    if not values:
        return
    # Correlated bins repeat one another, which enlarges every error.
    level = Level.of(ledger.total.vacuum)
    repeats = max(level.variance_error**2 * values / (2 * level.variance**2), 1)
    kurtosis, kurtosis_error = fourth / values, math.sqrt(24 * repeats / values)
    populous = expected > 100
    chi_square = float(((seen - expected)[populous] ** 2 / expected[populous]).sum())
    uneven = populous.any() and chi_square > repeats * chdtri(populous.sum(), _FALSE_ALARM)
    if uneven or abs(kurtosis) > _threshold(1) * kurtosis_error + 6 / ledger.total.vacuum.shots:
        yield Caution(
            "vacuum-not-gaussian",
            f"The vacuum noise is not Gaussian (excess kurtosis {kurtosis:.2g} +/- "
            f"{kurtosis_error:.1g}), and the bounds assume that it is. Look for interference, "
            "stray light, saturation, uneven converter codes or a fluctuating local oscillator.",
        )


def _drift(ledger: Ledger) -> Iterator[Caution]:
    levels = [Level.of(epoch.vacuum) for epoch in ledger.epochs]
    noise = [level.variance for level in levels]
    swing = (max(noise) - min(noise)) / max(noise)
    shift = np.ptp([level.offset for level in levels]) / math.sqrt(max(noise))
    allowance = drift_allowance(ledger)
    if len(levels) > 1:
        yield Caution(
            "drift",
            f"The vacuum drifted: its variance by {100 * swing:.1f} % and its offset by "
            f"{shift:.2f} sigma. The run is calibrated in {len(levels)} parts, which "
            "widens the bounds. Stabilise the local oscillator's power.",
        )
    if allowance > (1e-3 if len(levels) > 1 else 0):
        yield Caution(
            "fast-drift",
            "The vacuum's noise or offset changes between its blocks, so the scale is in doubt by "
            f"another {100 * allowance:.2g} %, which the bounds include. Stabilise the local "
            "oscillator and the detector, or interleave shorter blocks with a shutter.",
        )


def _correlation(ledger: Ledger) -> Iterator[Caution]:
    vacuum = ledger.total.vacuum
    bins, centre, variance = len(vacuum.sum), means(vacuum), variances(vacuum)
    if bins < 2:
        return
    covariance = vacuum.neighbour_products[1:] / vacuum.shots - centre[1:] * centre[:-1]
    neighbours = float(covariance.mean() / variance.mean())
    if abs(neighbours) > 0.1 + _threshold(1) / math.sqrt(vacuum.shots * (bins - 1)):
        yield Caution(
            "correlated-bins",
            f"Neighbouring time bins are correlated ({neighbours:+.2f}): the detector is too slow "
            "or rings, so each bin also sees light of the others. Widen the bins.",
        )
    # A high-pass takes the slow noise away, and with it the variance of the whole record's sum.
    slow = total_variance(vacuum) / (variance.sum() + 2 * np.maximum(covariance.sum(), 0))
    if slow < 0.97 - _threshold(1) * math.sqrt(2 / vacuum.shots):
        yield Caution(
            "high-pass",
            f"The detector passes {100 * (1 - slow):.0f} % less noise at the slowest frequency of "
            "the record: its high-pass bends the decay of coherent light. Couple it DC, or lower "
            "the corner.",
        )


def _symmetry(ledger: Ledger, calibrations: list[Calibration]) -> Iterator[Caution]:
    signal, vacuum = ledger.total.signal, ledger.total.vacuum
    variance = variances(signal)
    offset = np.sum([c.offset.estimate * c.signal.shots for c in calibrations], axis=0)
    mean = means(signal) - offset / signal.shots
    mean_variance = variance / signal.shots
    if vacuum.shots:
        mean_variance = mean_variance + variances(vacuum).mean() / vacuum.shots

    shares, centres = cell_shares(signal), cell_centres(ledger.grid)
    deviations = centres - (shares @ centres)[:, None]
    # Taking out the linear term makes the third moment blind to the error of the mean.
    cubes = deviations * (deviations**2 - 3 * (shares * deviations**2).sum(axis=1, keepdims=True))
    skew = (shares * cubes).sum(axis=1)
    skew_variance = np.maximum((shares * cubes**2).sum(axis=1), 6 * variance**3) / signal.shots

    scores = np.abs([mean / np.sqrt(mean_variance), skew / np.sqrt(skew_variance)]).max(axis=0)
    worst = int(scores.argmax())
    if scores[worst] > _threshold(2 * len(scores)):
        unit = math.sqrt(2 * max(calibrations[0].variance.estimate[worst], 1e-300))
        yield Caution(
            "asymmetric",
            f"The histogram is not symmetric (time bin {worst} has mean {mean[worst] / unit:.2g} "
            f"and skewness {skew[worst] / variance[worst] ** 1.5:.2g}). Either the phase is not "
            "uniformly random or an offset is missing from the vacuum, and the bounds may be "
            "wrong. Randomise the phase, and record vacuum with the laser firing.",
        )


def _steadiness(ledger: Ledger) -> Iterator[Caution]:
    if (scatter := ledger.history.unsteadiness(ledger.total.signal, ledger.total.vacuum)) > 0.2:
        yield Caution(
            "unsteady-light",
            f"The light varied by {min(scatter, 10):.0%} from block to block, and the bounds are "
            "on its average. Look for bleaching, blinking, lost alignment or a shutter stuck "
            "closed, and analyse only the slices before it if need be.",
        )


def _slow_phase(ledger: Ledger) -> Iterator[Caution]:
    signal, vacuum = ledger.total.signal, ledger.total.vacuum
    if ledger.signal_scatter.slices < 3:
        return
    freedom = ledger.signal_scatter.slices - 1
    # An offset that wanders in vacuum too is not the phase.
    expected = 1 + ledger.vacuum_scatter.wander(vacuum) * signal.shots / freedom
    ratios = ledger.signal_scatter.chi_squares(signal) / expected
    if ratios.max() > chdtri(freedom, _FALSE_ALARM / len(ratios)):
        yield Caution(
            "slow-phase",
            f"The mean of time bin {ratios.argmax()} varies {ratios.max() / freedom:.3g} times as "
            "much between slices as it should. The phase is not fresh for every shot, so the "
            "bounds are too narrow. Use a phase randomiser or an independent local oscillator.",
        )
