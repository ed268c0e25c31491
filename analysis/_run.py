"""The analysis of a run: one function, used live and offline."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds import Bounds
from tcspc_hd.analysis._calibration import (
    Calibration,
    Scale,
    bins_agree,
    calibrate,
    drift_allowance,
    electronic_noise,
    is_pooled,
    stated_calibration,
)
from tcspc_hd.analysis._cells import coarsen, merge_counts
from tcspc_hd.analysis._checks import Caution, check_bench
from tcspc_hd.analysis._curves import Curves, decay_band, estimate_curves
from tcspc_hd.analysis._histograms import Histograms, histograms
from tcspc_hd.analysis._known_scale import KnownScale, Method
from tcspc_hd.analysis._ledger import Ledger
from tcspc_hd.analysis._measured_scale import MeasuredScale
from tcspc_hd.analysis._response import VACUUM_SIGMA
from tcspc_hd.analysis._targets import Targets
from tcspc_hd.analysis._tiles import Detection

_CALIBRATION_SHARE = 0.1
# Bounds lie about three standard errors out, so this much more is beyond chance in any run.
_CONTRADICTION_SIGMAS = 2.5


@dataclass(frozen=True, kw_only=True)
class Options:
    method: Method = "witness"
    confidence: float = 0.95
    efficiency: float = 1.0
    simultaneous: bool = False
    scale: Scale = "auto"
    max_photons: int = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """Every array runs over the time bins."""

    q: tuple[Bounds, ...]
    decay: Bounds
    mean_photons: Floats
    mean_photons_error: Floats
    histograms: Histograms
    efficiency: float
    warnings: tuple[Caution, ...]


def analyse(ledger: Ledger, options: Options) -> Findings:
    grid, signal = ledger.grid, ledger.total.signal
    bins, targets = len(grid.origin), Targets.parse(range(options.max_photons + 1))
    if not signal.shots:
        return _nothing_known(ledger, targets, options, "The run has no signal shots.")
    risk = (1 - options.confidence) / (bins * len(targets) if options.simultaneous else 1)
    detection = Detection(options.efficiency, electronic_noise(ledger, _CALIBRATION_SHARE * risk))

    if ledger.vacuum_variance is not None:
        calibrations = [stated_calibration(ledger, ledger.vacuum_variance)]
        sides = _stated_scale_bounds(ledger, calibrations[0], targets, options, risk)
    elif ledger.total.vacuum.shots < 2:
        return _nothing_known(ledger, targets, options, "The run has too few vacuum shots.")
    else:
        calibrations = calibrate(ledger, options.scale, _CALIBRATION_SHARE * risk, risk)
        engine = MeasuredScale(grid, targets, detection, calibrations, ledger.plan)
        sides = engine.bounds(options.method, (1 - _CALIBRATION_SHARE) * risk)

    lower, upper = targets.interval(sides)
    curves = estimate_curves(grid, calibrations, targets, detection, drift_allowance(ledger))
    q = tuple(map(Bounds, curves.probabilities.T, lower.T, upper.T))
    agree = bins_agree(ledger.vacuum_by_epoch)
    variance = float(np.mean([c.variance.estimate for c in calibrations]))
    shared_scale = is_pooled(ledger, options.scale) or ledger.vacuum_source == "pretrigger"
    return Findings(
        q=q,
        decay=decay_band(grid, signal, curves, q[0], shared_scale, 1 - options.confidence),
        mean_photons=curves.mean_photons,
        mean_photons_error=curves.mean_photons_error,
        histograms=histograms(ledger, variance),
        efficiency=detection.efficiency(max(variance, 1e-300)),
        warnings=(
            *_contradiction(lower, upper, curves),
            *_calibration_cautions(sides, agree, options, detection, variance),
            *check_bench(ledger, calibrations),
        ),
    )


def _stated_scale_bounds(
    ledger: Ledger, calibration: Calibration, targets: Targets, options: Options, risk: float
) -> Floats:
    signal = calibration.signal
    unit = VACUUM_SIGMA / math.sqrt(calibration.variance.estimate[0])
    edges = (ledger.grid.edges - calibration.offset.estimate[0]) * unit
    cells, coarse = coarsen(edges, targets.highest)
    counts = merge_counts(signal.counts, coarse, cells)
    engine = KnownScale(cells, targets, options.efficiency)
    return engine.finite(options.method, counts, signal.clipped.astype(float), ledger.plan, risk)


def _nothing_known(ledger: Ledger, targets: Targets, options: Options, reason: str) -> Findings:
    bins = len(ledger.grid.origin)
    unknown = np.full(bins, np.nan)
    anything = Bounds(unknown, np.zeros(bins), np.ones(bins))
    return Findings(
        q=(anything,) * len(targets),
        decay=anything,
        mean_photons=unknown,
        mean_photons_error=unknown,
        histograms=histograms(ledger, ledger.grid.nominal_sigma**2),
        efficiency=options.efficiency,
        warnings=(Caution("no-data", f"{reason} Nothing can be bounded yet."),),
    )


def _contradiction(lower: Floats, upper: Floats, curves: Curves) -> Iterator[Caution]:
    errors = np.sqrt(curves.variances + curves.scale_variance + curves.drift_variance)
    if (lower - upper > _CONTRADICTION_SIGMAS * errors).any():
        yield Caution(
            "contradiction",
            f"A lower bound exceeds its upper bound in {(lower > upper).any(axis=1).sum()} time "
            "bins, by more than chance explains: the data contradict the model. Check that signal "
            "and vacuum are not swapped (shutter.open_level), the vacuum calibration, the "
            "efficiency, and that the phase is random.",
        )


def _calibration_cautions(
    sides: Floats, agree: bool, options: Options, detection: Detection, variance: float
) -> Iterator[Caution]:
    if np.isinf(sides).any():
        yield Caution(
            "no-calibration",
            "The vacuum shots are too few, or have no noise, to set the scale, so the bounds say "
            "nothing. Record more vacuum, with the local oscillator on.",
        )
    if not agree and options.scale != "per-bin":
        outcome = {
            "auto": "The scale is therefore not pooled, which widens the bounds.",
            "pooled": 'It was pooled as asked, so the bounds may be wrong: use scale "auto".',
        }[options.scale]
        yield Caution(
            "uneven-vacuum",
            f"The vacuum noise differs between time bins. {outcome} Look for light that passes "
            "the shutter, noisy pick-up, or unequal converter cores.",
        )
    if detection.noise.estimate > variance / 2:
        yield Caution(
            "low-clearance",
            "Electronic noise is more than half of the vacuum noise, which acts as a heavy loss. "
            "Raise the local oscillator's power, and be sure that it is off for the dark record.",
        )
