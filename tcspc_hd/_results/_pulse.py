"""`Pulse`: the photon numbers of the whole pulse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._runs._run_data import RunData, RunInput
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd._settings import Settings
from tcspc_hd._settings._simulated_truth import simulated_truth
from tcspc_hd.analysis import Bounds, Caution, Guarantee
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._calibrated_run import missing_data
from tcspc_hd.analysis._pulse._analysis import analyze_pulse
from tcspc_hd.analysis._pulse._claims import CLAIMS, VOIDING_WARNINGS, Claim, Evidence
from tcspc_hd.analysis._pulse._ledgers import missing_pulse

_PARTS = ("estimate", "lower", "upper")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Pulse(Exportable):
    """Guaranteed bounds on the photon numbers of the whole pulse, and what they show of the light.

    The pulse is one temporal mode: a weighted sum of the time bins. A claim that is False is only
    not shown, and may still be true of the light. The three claims hold together at the stated
    confidence. Like the bounds, they are of the light before the loss in `efficiency`. None is
    made under a warning of a fault that could fake it, such as a phase that is not random.

    Attributes
    ----------
    shots, vacuum_shots : int
        The shots that count. Those from which the mode was learnt do not.
    q : tuple of Bounds
        ``q[m]`` is the probability of m photons in the pulse, up to 4 or ``max_photons`` if that
        is more. Its `estimate`, `lower` and `upper` are single numbers.
    non_classical : bool
        Whether it is shown that no mixture of coherent states gives this light.
    non_gaussian : bool
        Whether it is shown to be quantum non-Gaussian: no mixture of Gaussian states gives it.
    wigner_negative : bool
        Whether its Wigner function is shown to be negative at the origin.
    confidence : float
        The probability that an interval holds the true value, and that no claim is false.
    efficiency : float
        What was corrected for: the stated efficiency, less the electronic noise in this mode.
    time : ndarray, shape (bins,)
        The start of each time bin after the trigger, in seconds.
    weights : ndarray, shape (bins,)
        The mode: a weight for each time bin. Their squares add up to 1. For merged runs, each of
        which is analysed in its own mode, this is the average.
    mode_source : str
        Where the weights came from, in words.
    guarantee : Guarantee
        Whether the confidence is proved or only tested, and what it assumes of this run.
    warnings : tuple of Caution
        Reasons to doubt the bounds and the claims, each with a `code` and a `message`.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.
    truth : ndarray of shape (photon numbers,), or None
        The true q of a simulated run in this mode, before any loss.

    Examples
    --------
    >>> import tcspc_hd
    >>> pulse = tcspc_hd.analyze("run.h5").pulse
    >>> print(pulse.q1.lower < pulse.truth[1] < pulse.q1.upper)
    True
    >>> pulse.non_classical  # this light is coherent
    False
    """

    shots: int
    vacuum_shots: int
    q: tuple[Bounds, ...]
    non_classical: bool
    non_gaussian: bool
    wigner_negative: bool
    confidence: float
    efficiency: float
    time: Floats
    weights: Floats
    mode_source: str
    guarantee: Guarantee
    warnings: tuple[Caution, ...]
    sample: str
    simulated: bool
    truth: Floats | None
    _passed: tuple[Claim, Evidence] | None
    """The strongest claim whose test was passed, even if a warning voids it."""
    _provenance: dict[str, Any]
    _kind = "pulse"

    def __repr__(self) -> str:
        text = f"Pulse of {self.shots:,} shots, q1 in [{self.q1.lower:.4g}, {self.q1.upper:.4g}]"
        return short_repr(text, self.warnings)

    @property
    def q0(self) -> Bounds:
        """The `Bounds` on the probability of no photons in the pulse."""
        return self.q[0]

    @property
    def q1(self) -> Bounds:
        """The `Bounds` on the probability of one photon in the pulse."""
        return self.q[1]

    @property
    def q2(self) -> Bounds:
        """The `Bounds` on the probability of two photons in the pulse."""
        return self.q[2]

    def _document(self) -> dict[str, Any]:
        return {**self._provenance, "time_s": self.time, **self._findings()}

    def _findings(self) -> dict[str, Any]:
        """Its document as a part of another, which names the run and its time bins."""
        return {
            **listed_warnings(self.warnings),
            "shots": self.shots,
            "vacuum_shots": self.vacuum_shots,
            "confidence": self.confidence,
            "efficiency": self.efficiency,
            "guarantee": vars(self.guarantee),
            "mode_source": self.mode_source,
            "weights": self.weights,
            **{f"q{m}": {part: getattr(q, part) for part in _PARTS} for m, q in enumerate(self.q)},
            **{claim: getattr(self, claim) for claim in CLAIMS},
        }

    def _table(self) -> Table:
        columns = {f"q_{part}": [getattr(q, part) for q in self.q] for part in _PARTS}
        return with_simulated_column({"photons": range(len(self.q)), **columns}, self.simulated)


def why_no_pulse(data: RunData) -> str | None:
    """The reason and the remedy, if these shots give no bounds on the pulse."""
    for source in data.sources:
        if reason := _why_not(source):
            return f"{source.path.name}: {reason}" if len(data.sources) > 1 else reason
    return None


def pulse_of(data: RunData) -> Pulse | None:
    """None if `why_no_pulse` gives a reason."""
    if why_no_pulse(data):
        return None
    with one_blas_thread():
        found = analyze_pulse(
            [source.ledger for source in data.sources],
            data.bound_options,
            [source.efficiency for source in data.sources],
            data.bench_warnings,
        )
    is_void = any(warning.code in VOIDING_WARNINGS for warning in found.warnings)
    shown = CLAIMS[: CLAIMS.index(found.claim[0]) + 1] if found.claim and not is_void else ()
    truths = [truth for truth in map(_truth, data.sources) if truth is not None]
    has_truth = len(truths) == len(data.sources)
    return Pulse(
        shots=sum(found.shots),
        vacuum_shots=found.vacuum_shots,
        q=found.q,
        non_classical="non_classical" in shown,
        non_gaussian="non_gaussian" in shown,
        wigner_negative="wigner_negative" in shown,
        confidence=data.settings.confidence,
        efficiency=found.efficiency,
        guarantee=found.guarantee,
        time=data.header.time,
        weights=found.weights,
        mode_source=_mode_source(data),
        warnings=found.warnings,
        sample=data.sample,
        simulated=data.simulated,
        truth=np.average(truths, axis=0, weights=found.shots) if has_truth else None,
        _passed=found.claim,
        _provenance=data.provenance(),
    )


def with_those_of_pulse(warnings: tuple[Caution, ...], pulse: Pulse | None) -> tuple[Caution, ...]:
    """The warnings of the time bins, and then those that only the pulse has."""
    codes = {warning.code for warning in warnings}
    of_pulse = pulse.warnings if pulse else ()
    return (*warnings, *(warning for warning in of_pulse if warning.code not in codes))


def _why_not(source: RunInput) -> str | None:
    header = source.header
    if reason := missing_data(source.ledger):
        return f"The run has {reason}."
    if len(header.time) > 1 and header.vacuum_source != "pretrigger" and not header.keeps_pulse:
        return (
            "The run file holds no histogram of the whole pulse: tcspc-hd 0.1 did not keep one. "
            "Import the records again, re-bin the run if it kept them, or take a new run."
        )
    return missing_pulse(source.ledger)


def _mode_source(data: RunData) -> str:
    modes = [source.ledger.pulse_mode for source in data.sources]
    sources = {mode.source if mode else "that of the only time bin" for mode in modes}
    return sources.pop() if len(sources) == 1 else "each run's own"


def _truth(source: RunInput) -> Floats | None:
    header, mode = source.header, source.ledger.pulse_mode
    if header.truth is None or "simulation" not in header.settings:
        return None
    if mode is None or header.bin_width is None:
        return np.asarray(header.truth[0])
    interval = header.bin_width / len(header.grid.weights)
    settings = Settings.from_dict(header.settings)
    return np.asarray(simulated_truth(settings, float(header.time[0]), interval, mode.grid)[0])
