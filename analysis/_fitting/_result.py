"""`fit_decay`: what a fit found, in seconds, and the reasons to doubt it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._between_bins._choice import choose
from tcspc_hd.analysis._fitting._data import Data
from tcspc_hd.analysis._fitting._estimates import Estimator
from tcspc_hd.analysis._fitting._phasor import Phasor, phasor_of
from tcspc_hd.analysis._fitting._procedure import Kind, Procedure
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._fitting._shapes import Decay
from tcspc_hd.analysis._fitting._uncertainty import Estimate
from tcspc_hd.analysis._fitting._warnings import FitChecks
from tcspc_hd.analysis._warning import Caution
from tcspc_hd.errors import InputError

_MOST_LAGS = 200


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DecayFit:
    """What a fit found. `tcspc_hd.Fit` explains the fields."""

    response: Kind
    used: Literal["bins", "covariance"]
    used_because: str
    coherence_time: Estimate | None
    detuning: Estimate | None
    ac_coupling: Estimate | None
    parameters: Mapping[str, Estimate]
    lifetimes: tuple[Estimate, ...]
    amplitude_fractions: tuple[Estimate, ...]
    intensity_fractions: tuple[Estimate, ...]
    mean_lifetime: Estimate
    amplitude_mean_lifetime: Estimate
    confidence: float
    period: float | None
    window: tuple[float, float]
    reduced_chi_square: float
    degrees_of_freedom: int
    supported_components: int | None
    chi_square_by_components: Mapping[int, float]
    phasor: Phasor
    time: Floats
    bin_width: float
    data: Floats
    data_error: Floats
    curve: Floats
    residuals: Floats
    autocorrelation: Floats
    response_curve: Floats | None
    warnings: tuple[Caution, ...]


def fit_decay(
    data: Data,
    start: float,
    bin_width: float,
    request: FitRequest,
    known_period: float | None = None,
) -> DecayFit:
    """`known_period` is the laser's, if a run file gives it. It only serves a warning."""
    bins = len(data.values)
    frequency = request.phasor_frequency or 1 / (request.period or bins * bin_width)
    if (request.phasor_frequency or 0) * bin_width > 0.5:
        raise InputError(
            f"A phasor at {frequency:g} Hz needs narrower time bins; these allow up to "
            f"{0.5 / bin_width:g} Hz."
        )
    choice = choose(Procedure(data, start, bin_width, request))
    outcome, uncertainty, solution = choice.outcome, choice.uncertainty, choice.outcome.solution
    problem, model, window = solution.problem, solution.problem.model, solution.problem.window
    estimator = Estimator(outcome, uncertainty, start, bin_width, request)
    parameters = estimator.parameters()
    curve, residuals = np.full((2, bins), np.nan)
    curve[window] = (model.curve(solution.values) + problem.data.distortion)[window]
    residuals[window] = problem.weights.covariance.whiten((data.values - curve)[window])
    phasor = phasor_of(solution, frequency * bin_width) if estimator.has_decay else math.nan * 1j
    pulse = model.excitation(solution.values)
    lifetimes = tuple(parameters[name] for name in model.lifetimes)
    plain = len(lifetimes) == 1 and not request.stretched
    mean = lifetimes[0] if plain else estimator.mean(by_height=False)
    checks = FitChecks(outcome, uncertainty, request, parameters, mean, bin_width, known_period)
    return DecayFit(
        response=outcome.kind,
        used=choice.used,
        used_because=choice.because,
        coherence_time=choice.coherence_time,
        detuning=choice.detuning,
        ac_coupling=choice.ac_coupling,
        parameters=parameters,
        lifetimes=lifetimes,
        amplitude_fractions=estimator.fractions(by_height=True),
        intensity_fractions=estimator.fractions(by_height=False),
        mean_lifetime=mean,
        amplitude_mean_lifetime=lifetimes[0] if plain else estimator.mean(by_height=True),
        confidence=request.confidence,
        period=request.period,
        window=(start + window.start * bin_width, start + window.stop * bin_width),
        reduced_chi_square=uncertainty.reduced_chi_square,
        degrees_of_freedom=uncertainty.freedom,
        supported_components=outcome.supported if estimator.has_decay else None,
        chi_square_by_components={n: each.cost for n, each in enumerate(outcome.solutions, 1)},
        phasor=Phasor(frequency, phasor.real, phasor.imag),
        time=start + bin_width * np.arange(bins),
        bin_width=bin_width,
        data=data.values,
        data_error=data.errors,
        curve=curve,
        residuals=residuals,
        autocorrelation=_autocorrelation(residuals[window]),
        response_curve=None if outcome.kind == "tail" else pulse.curve(Decay(1e-6), bins),
        warnings=(*choice.warnings, *checks.all(estimator.has_decay)),
    )


def _autocorrelation(residuals: Floats) -> Floats:
    lags = range(min(len(residuals) // 2, _MOST_LAGS) + 1)
    products = np.array([residuals[lag:] @ residuals[: len(residuals) - lag] for lag in lags])
    return np.asarray(products / max(products[0], 1e-300))
