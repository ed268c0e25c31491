"""The analysis of the whole pulse: one function, used live and offline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._guarantee import Guarantee
from tcspc_hd.analysis._checks._gaussianity import check_shape
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._intervals import Bounds
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledgers
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun
from tcspc_hd.analysis._pulse._claims import Claim, Evidence, strongest_claim
from tcspc_hd.analysis._pulse._leak import check_leak
from tcspc_hd.analysis._pulse._ledgers import pulse_ledger
from tcspc_hd.analysis._warning import Caution

_FEWEST_PHOTONS = 4
_PREFIX = "In the mode of the whole pulse: "
# These say that a time bin sees more than its own time, as the pulse's mode is meant to.
_OF_TIME_BINS_ONLY = ("correlated-bins", "high-pass")
_OF_HISTOGRAMS = ("vacuum-not-gaussian", "heavy-tails")
_LEAST_OVERLAP = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class PulseAnalysis:
    shots: list[int]
    """Of each run."""
    vacuum_shots: int
    weights: Floats
    q: tuple[Bounds, ...]
    efficiency: float
    guarantee: Guarantee
    claim: tuple[Claim, Evidence] | None
    """The strongest whose test is passed. A warning may still void it."""
    warnings: tuple[Caution, ...]


def analyze_pulse(
    ledgers: Sequence[Ledger],
    options: AnalysisOptions,
    efficiencies: Sequence[float],
    bench_warnings: Sequence[Caution],
) -> PulseAnalysis:
    """The average over the shots that count, each run in its own mode. See `missing_pulse`.

    `bench_warnings` are what the checks found in the time bins.
    """
    pulses = [pulse_ledger(ledger) for ledger in ledgers]
    options = replace(options, max_photons=max(options.max_photons, _FEWEST_PHOTONS))
    # A run of one time bin keeps the very bounds that its bin has.
    has_mode = ledgers[0].pulse is not None
    if has_mode:  # pooling would need fourth powers, and a covariance has none
        options = replace(options, scale="per-bin")
    found = analyze_ledgers(pulses, options, efficiencies, fine_tiles=has_mode)
    risk = 1 - options.confidence
    runs = [
        CalibratedRun.of(pulse, efficiency, options.scale, risk, len(pulses))
        for pulse, efficiency in zip(pulses, efficiencies, strict=True)
    ]
    shots = [run.shots for run in runs]
    modes = _unit_weights(ledgers)
    weights = np.divide(shots, sum(shots)) @ modes
    warnings = found.warnings
    if has_mode:
        warnings = (*_warnings(ledgers, found.warnings, bench_warnings), *_check_alike(modes))
    return PulseAnalysis(
        shots=shots,
        vacuum_shots=sum(pulse.total.vacuum.shots for pulse in pulses),
        weights=weights / np.linalg.norm(weights),
        q=tuple(Bounds(q.estimate[0], q.lower[0], q.upper[0]) for q in found.q),
        efficiency=found.efficiency,
        guarantee=found.guarantee,
        claim=strongest_claim(MeanPhotons(runs), risk),
        warnings=warnings,
    )


def _unit_weights(ledgers: Sequence[Ledger]) -> Floats:
    """(runs, time bins), with the signs that make them most alike."""
    modes = np.array([each.pulse_mode.weights if each.pulse_mode else [1.0] for each in ledgers])
    modes /= np.linalg.norm(modes, axis=1, keepdims=True)
    return np.asarray(modes * np.where(modes @ modes[0] < 0, -1, 1)[:, None])


def _warnings(
    ledgers: Sequence[Ledger], of_pulse: Sequence[Caution], of_bins: Sequence[Caution]
) -> Iterator[Caution]:
    inherited = [each for each in of_bins if each.code not in _OF_TIME_BINS_ONLY]
    yield from inherited
    # Vacuum that is known only by its covariance has no shape, so that is checked without it.
    own = [each for each in of_pulse if each.code not in _OF_HISTOGRAMS]
    for ledger in ledgers:
        own += check_shape(ledger.pulse) if ledger.pulse else ()
        own += check_leak(ledger)
    said = {each.code for each in inherited}
    for caution in dict.fromkeys(own):
        if caution.code not in said:
            message = caution.message[0].lower() + caution.message[1:]
            yield Caution(caution.code, _PREFIX + message)


def _check_alike(modes: Floats) -> Iterator[Caution]:
    if (overlap := float(np.square(modes @ modes.T).min())) < _LEAST_OVERLAP:
        yield Caution(
            "different-modes",
            f"The modes of these runs overlap by as little as {overlap:.2f}, and the bounds are "
            "on the average of each run's pulse in its own mode. To measure one mode, give every "
            "run the same `pulse_mode`.",
        )
