"""Checks that the signal is that of steady light with a random phase."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import (
    cell_centres,
    cell_shares,
    means,
    variances,
)
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun
from tcspc_hd.analysis._proof._calibration import (
    Calibration,
)
from tcspc_hd.analysis._warning import FALSE_ALARM, FEWEST_SHOTS, Caution, alarm_sigmas


def check_light(run: CalibratedRun, light: MeanPhotons) -> Iterator[Caution]:
    ledger, signal = run.ledger, run.ledger.total.signal
    if signal.shots < FEWEST_SHOTS:
        return
    yield from _below_vacuum(light)
    if variances(signal).all():
        yield from _symmetry(ledger, run.calibrations)
        yield from _slow_phase(ledger)
        yield from _steadiness(ledger)


def check_alike(runs: list[MeanPhotons]) -> Iterator[Caution]:
    (dimmest, one), *_, (brightest, other) = sorted(each.total for each in runs)
    if brightest - dimmest > max(
        0.2 * brightest, alarm_sigmas(len(runs) ** 2) * math.hypot(one, other)
    ):
        yield Caution(
            "unsteady-light",
            f"The runs have from {dimmest:.3g} to {brightest:.3g} photons in a shot, and the "
            "results are of their mixture, which looks bunched. Merge only runs of the same light.",
        )


def _below_vacuum(light: MeanPhotons) -> Iterator[Caution]:
    # A calibration error shows in the dark bins at either end, whatever light lies between.
    bins, covariance = len(light.values), light.covariance(light.values)
    lengths = {bins, *(2**power for power in range(1, bins.bit_length()))}
    starts = [(np.arange(bins) < length).astype(float) for length in lengths]
    stretches = [*starts, *(start[::-1] for start in starts)]
    limit = alarm_sigmas(len(stretches))
    if (light.values < -alarm_sigmas(bins) * light.errors).any() or any(
        light.values @ each < -limit * math.sqrt(max(covariance.variance(each), 0))
        for each in stretches
    ):
        yield Caution(
            "below-vacuum",
            "The signal is less noisy than the vacuum, which no light of random phase is, so the "
            "calibration is wrong. Check that signal and vacuum are not swapped, were taken at the "
            "same gain and local-oscillator power, and that a stated variance is in the units of "
            "the data.",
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
    if scores[worst] > alarm_sigmas(2 * len(scores)):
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
    if ratios.max() > chdtri(freedom, FALSE_ALARM / len(ratios)):
        yield Caution(
            "slow-phase",
            f"The mean of time bin {ratios.argmax()} varies {ratios.max() / freedom:.3g} times as "
            "much between slices as it should. The phase is not fresh for every shot, so the "
            "bounds are too narrow. Use a phase randomiser or an independent local oscillator.",
        )
