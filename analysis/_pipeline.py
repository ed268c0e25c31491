"""The analysis of a run: one function, used live and offline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._guarantee import Guarantee, guarantee_of
from tcspc_hd.analysis._bounds._known_scale import Method
from tcspc_hd.analysis._bounds._of_runs import signed_upper_bounds
from tcspc_hd.analysis._checks._all import check_runs
from tcspc_hd.analysis._estimates._decay_curve import ProbabilityCurves, decay_band, estimate_curves
from tcspc_hd.analysis._estimates._histograms import Histograms, average_histograms, histograms
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._intervals import Bounds
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun, missing_data, shot_shares
from tcspc_hd.analysis._proof._calibration import Scale
from tcspc_hd.analysis._proof._targets import Targets
from tcspc_hd.analysis._warning import Caution

# Bounds lie about three standard errors out, so this much more is beyond chance in any run.
_CONTRADICTION_SIGMAS = 2.5


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    method: Method = "witness"
    confidence: float = 0.95
    efficiency: float = 1.0
    simultaneous: bool = False
    scale: Scale = "auto"
    max_photons: int = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class RunAnalysis:
    """Every array runs over the time bins."""

    q: tuple[Bounds, ...]
    decay: Bounds
    mean_photons: Floats
    mean_photons_error: Floats
    histograms: Histograms
    efficiency: float
    guarantee: Guarantee
    warnings: tuple[Caution, ...]


def analyze_ledger(ledger: Ledger, options: AnalysisOptions) -> RunAnalysis:
    return analyze_ledgers([ledger], options, [options.efficiency])


def analyze_ledgers(
    ledgers: Sequence[Ledger],
    options: AnalysisOptions,
    efficiencies: Sequence[float],
    *,
    fine_tiles: bool = False,
) -> RunAnalysis:
    """The average over the shots of runs with the same time bins, each with its own efficiency."""
    bins, targets = len(ledgers[0].grid.origin), Targets.parse(range(options.max_photons + 1))
    if reason := next(filter(None, map(missing_data, ledgers)), None):
        return _nothing_known(ledgers[0], targets, options, f"The run has {reason}.")
    risk = (1 - options.confidence) / (bins * len(targets) if options.simultaneous else 1)
    runs = [
        CalibratedRun.of(ledger, efficiency, options.scale, risk, len(ledgers))
        for ledger, efficiency in zip(ledgers, efficiencies, strict=True)
    ]
    signed_targets = signed_upper_bounds(runs, targets, options.method, risk, fine_tiles)
    lower, upper = targets.interval(signed_targets)
    mean_photons, shares = MeanPhotons(runs), shot_shares(runs)
    curves = estimate_curves(mean_photons, targets)
    q = tuple(map(Bounds, curves.probabilities.T, lower.T, upper.T))
    return RunAnalysis(
        q=q,
        decay=decay_band(mean_photons, curves, q[0], 1 - options.confidence),
        mean_photons=mean_photons.values,
        mean_photons_error=mean_photons.errors,
        histograms=average_histograms(
            [histograms(run.ledger, run.variance) for run in runs], shares
        ),
        efficiency=float(np.dot(shares, [run.efficiency for run in runs])),
        guarantee=guarantee_of(runs),
        warnings=(*_check_bounds(signed_targets, lower, upper, curves), *check_runs(mean_photons)),
    )


def _nothing_known(
    ledger: Ledger, targets: Targets, options: AnalysisOptions, reason: str
) -> RunAnalysis:
    bins = len(ledger.grid.origin)
    unknown = np.full(bins, np.nan)
    anything = Bounds(unknown, np.zeros(bins), np.ones(bins))
    return RunAnalysis(
        q=(anything,) * len(targets),
        decay=anything,
        mean_photons=unknown,
        mean_photons_error=unknown,
        histograms=histograms(ledger, ledger.grid.nominal_sigma**2),
        efficiency=options.efficiency,
        guarantee=Guarantee(proved=True),  # bounds of 0 and 1 need no assumption
        warnings=(Caution("no-data", f"{reason} Nothing can be bounded yet."),),
    )


def _check_bounds(
    signed_targets: Floats, lower: Floats, upper: Floats, curves: ProbabilityCurves
) -> Iterator[Caution]:
    if (lower - upper > _CONTRADICTION_SIGMAS * curves.errors).any():
        yield Caution(
            "contradiction",
            f"A lower bound exceeds its upper bound in {(lower > upper).any(axis=1).sum()} time "
            "bins, by more than chance explains: the data contradict the model. Check that signal "
            "and vacuum are not swapped (shutter.open_level), the vacuum calibration, the "
            "efficiency, and that the phase is random.",
        )
    if np.isinf(signed_targets).any():
        yield Caution(
            "no-calibration",
            "The vacuum shots are too few, or have no noise, to set the scale, so the bounds say "
            "nothing. Record more vacuum, with the local oscillator on.",
        )
