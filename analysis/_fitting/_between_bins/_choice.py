"""Whether a run's lifetimes come from its covariance or from its time bins alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Literal

import numpy as np
from scipy.special import chdtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._covariances import missing_covariance
from tcspc_hd.analysis._fitting._between_bins._coherence import coherence
from tcspc_hd.analysis._fitting._between_bins._decay import CovarianceDecay
from tcspc_hd.analysis._fitting._between_bins._detector import (
    bent_lifetime_warning,
    found_corner,
    response_warnings,
)
from tcspc_hd.analysis._fitting._between_bins._extensions import CHANCE, best_component
from tcspc_hd.analysis._fitting._between_bins._selection import Selection
from tcspc_hd.analysis._fitting._between_bins._uncertainty import (
    LifetimesFromCovariance,
    with_lifetimes,
)
from tcspc_hd.analysis._fitting._data import HomodyneData
from tcspc_hd.analysis._fitting._model import MOST_COMPONENTS
from tcspc_hd.analysis._fitting._procedure import Outcome, Procedure
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty
from tcspc_hd.analysis._warning import Caution
from tcspc_hd.errors import InputError

# Beyond this relative error, an interval is lopsided, and only the bins' fit follows that.
_LARGEST_ERROR = 0.3
# The covariance assumes more than the bins do, so it must bring the error down to this share.
_WORTHWHILE = 0.85


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice:
    outcome: Outcome
    uncertainty: Uncertainty
    used: Literal["bins", "covariance"] = "bins"
    because: str
    coherence_time: Estimate | None = None
    detuning: Estimate | None = None
    ac_coupling: Estimate | None = None
    warnings: tuple[Caution, ...] = ()


def choose(procedure: Procedure) -> Choice:
    """The fit that the procedure's request asks for."""
    request, data = procedure.request, procedure.data
    outcome = procedure.run()
    obstacle = "A photon counter's decay has no covariance between time bins."
    if isinstance(data, HomodyneData):
        if (missing := missing_covariance(data.mean_photons.runs)) is None:
            return _choose_for_run(procedure, data, outcome)
        obstacle = missing
    if request.use == "covariance":
        raise InputError(f'{obstacle} Or fit with `use="bins"`.')
    warnings = []
    if request.ac_coupling:
        message = f"The stated AC coupling is not taken out of the lifetime. {obstacle}"
        warnings.append(Caution("detector-response", message))
    uncertainty = Uncertainty(outcome.solution, request.confidence)
    return Choice(outcome=outcome, uncertainty=uncertainty, because=obstacle, warnings=(*warnings,))


def plain_selection(procedure: Procedure, decay: CovarianceDecay) -> Selection | None:
    """Of the tail, whatever model was asked for: it shows what the detector does."""
    request = procedure.request
    plain = replace(request, components=None, stretched=False, response=None, fixed={}, quick=True)
    plain = replace(plain, window=(None, request.window[1]))
    try:
        outcome = replace(procedure, request=plain).run()
    except InputError:  # too few time bins
        return None
    return decay.fit(outcome, plain) if outcome.has_decay else None


def _choose_for_run(procedure: Procedure, data: HomodyneData, outcome: Outcome) -> Choice:
    request = procedure.request
    decay = CovarianceDecay(data.mean_photons, procedure.bin_width, request.ac_coupling)
    obstacle = _unsuited_model(outcome, procedure)
    if obstacle:
        selection = plain_selection(procedure, decay)
    else:
        start = outcome
        if outcome.rise.is_faint and request.window[0] is None and (rise := decay.faint_rise()):
            start = (procedure := replace(procedure, rise=replace(rise, is_faint=True))).run()
        is_lit = start.has_decay or procedure.rise is not None or request.use == "covariance"
        selection = decay.fit(start, request) if is_lit else None
        obstacle = _unsuited_data(selection, is_lit, request.use == "covariance")
    if obstacle and request.use == "covariance":
        raise InputError(f'{obstacle} Fit with `use="bins"`.')

    trusted = selection if selection and not selection.is_poor else None
    distortion, warnings = decay.distortion(trusted), [*response_warnings(decay, selection)]
    if request.use == "bins":
        uncertainty = Uncertainty(outcome.solution, request.confidence)
        warnings += bent_lifetime_warning(outcome, uncertainty, distortion)
        because = "That was asked for."
        return Choice(
            outcome=outcome, uncertainty=uncertainty, because=because, warnings=(*warnings,)
        )

    if distortion.any():
        procedure = replace(procedure, data=replace(data, distortion=distortion))
        outcome = replace(procedure, rise=None).run()
    uncertainty = Uncertainty(outcome.solution, request.confidence)
    choice = Choice(outcome=outcome, uncertainty=uncertainty, because=obstacle or "")
    if selection and not obstacle:
        choice = _better_of(choice, selection, procedure)
    if trusted and not request.quick:
        time, detuning = coherence(trusted, decay.unit, request.confidence)
        choice = replace(choice, coherence_time=time, detuning=detuning)
    corner = found_corner(decay, trusted, request.confidence)
    return replace(choice, ac_coupling=corner, warnings=(*warnings, *choice.warnings))


def _unsuited_model(outcome: Outcome, procedure: Procedure) -> str | None:
    model, request = outcome.solution.problem.model, procedure.request
    if outcome.kind != "tail":
        return "The covariance is fitted only in the tail, and this fit includes the rise."
    if request.stretched:
        return "The covariance is fitted only with plain exponentials, not a stretched one."
    if any(name.startswith("area") for name in request.fixed):
        return "An area cannot be held fixed in a fit to the covariance."
    if all(name in request.fixed for name in model.lifetimes):
        return "Every lifetime is fixed, so the covariance has nothing to add."
    return None


def _unsuited_data(selection: Selection | None, is_lit: bool, is_demanded: bool) -> str | None:
    if not is_lit:
        return "No decay stands out of the noise."
    if selection is None:
        return "The tail has too few bins for a fit to their covariance."
    if is_demanded:
        return None
    if selection.is_poor:
        return "The covariance does not fit this many exponentials with a steady line shape."
    return None


def _better_of(of_bins: Choice, selection: Selection, procedure: Procedure) -> Choice:
    request, hypothesis = procedure.request, selection.fit.hypothesis
    is_demanded, count = request.use == "covariance", len(hypothesis.lifetimes)
    lifetimes, log_covariance = _free_lifetimes(selection)
    errors, outcome = np.sqrt(log_covariance.diagonal()), of_bins.outcome
    if not is_demanded and outcome.solution.problem.model.components > count:
        return replace(of_bins, because="The time bins show more exponentials than the covariance.")
    if not is_demanded and errors.max() > _LARGEST_ERROR:
        outcome = replace(outcome, supported=outcome.supported and max(outcome.supported, count))
        because = "The covariance does not determine every lifetime."
        return replace(of_bins, outcome=outcome, because=because)

    uncertainty = of_bins.uncertainty
    if procedure.rise or outcome.solution.problem.model.components != count:
        outcome = replace(procedure, request=replace(request, components=count)).run()
        uncertainty = Uncertainty(outcome.solution, request.confidence)
    of_each = [uncertainty.positive(itemgetter(name), profiled=False) for name in lifetimes]
    ratios = errors / [max(each.error / each.value, 1e-12) for each in of_each]
    ratio = math.exp(np.log(ratios).mean())
    is_same_model = count == of_bins.outcome.solution.problem.model.components
    if not is_demanded and is_same_model and hypothesis.response.is_ideal and ratio > _WORTHWHILE:
        because = "The light is hardly coherent from bin to bin, so the covariance adds nothing."
        return replace(of_bins, because=because)

    solution = with_lifetimes(outcome.solution, lifetimes)
    loss = (solution.cost - outcome.solution.cost) / max(ratio**2, 1)
    warnings = [*_disagreement(outcome, uncertainty, loss, len(lifetimes), procedure.bin_width)]
    if selection.is_poor:
        message = (
            "The model does not describe the covariance between time bins, so the lifetimes may "
            'be wrong. Allow more components, or fit with `use="bins"`.'
        )
        warnings.append(Caution("poor-fit", message))
    supported = count
    if request.components and not request.quick and count < MOST_COMPONENTS:
        supported += best_component(selection.fit)[0] > 0
    return Choice(
        outcome=replace(outcome, solution=solution, supported=supported, from_covariance=True),
        uncertainty=LifetimesFromCovariance(solution, request.confidence, log_covariance),
        used="covariance",
        because="That was asked for." if is_demanded else _advantage(ratio),
        warnings=(*warnings,),
    )


def _free_lifetimes(selection: Selection) -> tuple[dict[str, float], Floats]:
    """By name, the shortest first, and the covariance of their logarithms."""
    hypothesis = selection.fit.hypothesis
    names = [name for name in hypothesis.lifetimes if name in hypothesis.free]
    ordered = sorted(names, key=hypothesis.values.__getitem__)
    rows = [hypothesis.free.index(name) for name in ordered]
    lifetimes = {name: hypothesis.values[old] for name, old in zip(names, ordered, strict=True)}
    return lifetimes, selection.covariance[np.ix_(rows, rows)]


def _advantage(ratio: float) -> str:
    if ratio > _WORTHWHILE:
        return "It shows what the time bins alone cannot."
    if ratio < 0.05:
        return "The time bins alone say next to nothing of the lifetime."
    return f"The time bins alone would give an error {1 / ratio:.2g} times as large."


def _disagreement(
    outcome: Outcome, uncertainty: Uncertainty, loss: float, count: int, bin_width: float
) -> Iterator[Caution]:
    """`loss` is what the bins' chi-square rises by, at the covariance's lifetimes."""
    model = outcome.solution.problem.model
    if loss > chdtri(count, CHANCE) * uncertainty.inflation(model.mean_lifetime):
        own = model.mean_lifetime(outcome.solution.values) * bin_width
        yield Caution(
            "fits-disagree",
            f"The time bins alone give a mean lifetime of {own:.3g} s, which differs from the "
            "covariance's by more than chance. Part of the light may be incoherent, with another "
            'lifetime, or the detector may bend the decay. Compare with `use="bins"`.',
        )
