"""Checks of the detector, the converter and the vacuum that calibrates them."""

import math
from collections.abc import Iterator

import numpy as np

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import (
    NoiseLevel,
    means,
    total_variance,
    variances,
)
from tcspc_hd.analysis._accumulation._tally import Tally
from tcspc_hd.analysis._checks._gaussianity import check_shape
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun
from tcspc_hd.analysis._proof._calibration import (
    bins_agree,
    drift_allowance,
)
from tcspc_hd.analysis._warning import FEWEST_SHOTS, Caution, alarm_sigmas


def check_bench(run: CalibratedRun) -> Iterator[Caution]:
    ledger, vacuum = run.ledger, run.ledger.total.vacuum
    yield from _calibration(run)
    yield from _clipping(ledger.total.signal, vacuum)
    yield from _resolution(ledger)
    yield from _vacuum_source(ledger)
    if vacuum.shots >= FEWEST_SHOTS and variances(vacuum).all():
        yield from check_shape(ledger)
        yield from _drift(ledger)
        yield from _correlation(ledger)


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
        if vacuum.shots >= FEWEST_SHOTS and (deviations > alarm_sigmas(len(errors)) * errors).any():
            yield Caution(
                "window-not-quiet",
                "The offset varies within the pre-trigger window, so it cannot stand for the later "
                "bins. Shorten the window, remove the pick-up, or use a shutter.",
            )


def _drift(ledger: Ledger) -> Iterator[Caution]:
    levels = [NoiseLevel.of(epoch.vacuum) for epoch in ledger.epochs]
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
    if abs(neighbours) > 0.1 + alarm_sigmas(1) / math.sqrt(vacuum.shots * (bins - 1)):
        yield Caution(
            "correlated-bins",
            f"Neighbouring time bins are correlated ({neighbours:+.2f}): the detector is too slow "
            "or rings, so each bin also sees light of the others. Widen the bins.",
        )
    # A high-pass takes the slow noise away, and with it the variance of the whole record's sum.
    slow = total_variance(vacuum) / (variance.sum() + 2 * np.maximum(covariance.sum(), 0))
    if slow < 0.97 - alarm_sigmas(1) * math.sqrt(2 / vacuum.shots):
        yield Caution(
            "high-pass",
            f"The detector passes {100 * (1 - slow):.0f} % less noise at the slowest frequency of "
            "the record: its high-pass bends the decay of coherent light. Couple it DC, or lower "
            "the corner.",
        )
