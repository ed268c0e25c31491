"""The analysis of a run: one function, used live and offline."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds import Bounds
from tcspc_hd.analysis._calibrated_run import CALIBRATION_SHARE, CalibratedRun, lacking, shares_of
from tcspc_hd.analysis._calibration import Scale
from tcspc_hd.analysis._caution import Caution
from tcspc_hd.analysis._cells import coarsen, merge_counts
from tcspc_hd.analysis._checks import check_runs
from tcspc_hd.analysis._curves import Curves, decay_band, estimate_curves
from tcspc_hd.analysis._histograms import Histograms, averaged, histograms
from tcspc_hd.analysis._intensity import Intensity
from tcspc_hd.analysis._known_scale import KnownScale, Method
from tcspc_hd.analysis._ledger import Ledger
from tcspc_hd.analysis._measured_scale import bounds_by_betting, bounds_by_program
from tcspc_hd.analysis._response import VACUUM_SIGMA
from tcspc_hd.analysis._targets import Targets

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
    return analyse_together([ledger], options, [options.efficiency])


def analyse_together(
    ledgers: Sequence[Ledger], options: Options, efficiencies: Sequence[float]
) -> Findings:
    """The average over the shots of runs with the same time bins, each with its own efficiency."""
    bins, targets = len(ledgers[0].grid.origin), Targets.parse(range(options.max_photons + 1))
    if reason := next(filter(None, map(lacking, ledgers)), None):
        return _nothing_known(ledgers[0], targets, options, f"The run has {reason}.")
    risk = (1 - options.confidence) / (bins * len(targets) if options.simultaneous else 1)
    runs = [
        CalibratedRun.of(ledger, efficiency, options.scale, risk, len(ledgers))
        for ledger, efficiency in zip(ledgers, efficiencies, strict=True)
    ]
    sides = side_bounds(runs, targets, options.method, risk)
    lower, upper = targets.interval(sides)
    intensity, shares = Intensity(runs), shares_of(runs)
    curves = estimate_curves(intensity, targets)
    q = tuple(map(Bounds, curves.probabilities.T, lower.T, upper.T))
    return Findings(
        q=q,
        decay=decay_band(intensity, curves, q[0], 1 - options.confidence),
        mean_photons=intensity.values,
        mean_photons_error=intensity.errors,
        histograms=averaged([histograms(run.ledger, run.variance) for run in runs], shares),
        efficiency=float(np.dot(shares, [run.efficiency for run in runs])),
        warnings=(*_check_bounds(sides, lower, upper, curves), *check_runs(intensity)),
    )


def side_bounds(runs: list[CalibratedRun], targets: Targets, method: Method, risk: float) -> Floats:
    """(time bins, sides), for runs that were calibrated together for this `risk`."""
    stated = [run.ledger.vacuum_variance is not None for run in runs]
    measured_risk = (1 - CALIBRATION_SHARE) * risk
    if method != "lp" and not any(stated):
        return bounds_by_betting(runs, targets, method, measured_risk)
    # These cannot pool their evidence, so each run is bounded alone with its part of the risk.
    total = np.zeros((len(runs[0].ledger.grid.origin), 2 * len(targets)))
    for run, share, is_stated in zip(runs, shares_of(runs), stated, strict=True):
        if is_stated:
            total += share * _stated_scale_bounds(run, targets, method, risk / len(runs))
        elif method == "lp":
            total += share * bounds_by_program(run, targets, measured_risk / len(runs))
        else:
            total += share * bounds_by_betting([run], targets, method, measured_risk / len(runs))
    return total


def _stated_scale_bounds(
    run: CalibratedRun, targets: Targets, method: Method, risk: float
) -> Floats:
    calibration, ledger = run.calibrations[0], run.ledger
    signal = calibration.signal
    unit = VACUUM_SIGMA / math.sqrt(calibration.variance.estimate[0])
    edges = (ledger.grid.edges - calibration.offset.estimate[0]) * unit
    cells, coarse = coarsen(edges, targets.highest)
    counts = merge_counts(signal.counts, coarse, cells)
    engine = KnownScale(cells, targets, run.detection.optical)
    return engine.finite(method, counts, signal.clipped.astype(float), ledger.plan, risk)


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


def _check_bounds(sides: Floats, lower: Floats, upper: Floats, curves: Curves) -> Iterator[Caution]:
    if (lower - upper > _CONTRADICTION_SIGMAS * curves.errors).any():
        yield Caution(
            "contradiction",
            f"A lower bound exceeds its upper bound in {(lower > upper).any(axis=1).sum()} time "
            "bins, by more than chance explains: the data contradict the model. Check that signal "
            "and vacuum are not swapped (shutter.open_level), the vacuum calibration, the "
            "efficiency, and that the phase is random.",
        )
    if np.isinf(sides).any():
        yield Caution(
            "no-calibration",
            "The vacuum shots are too few, or have no noise, to set the scale, so the bounds say "
            "nothing. Record more vacuum, with the local oscillator on.",
        )
