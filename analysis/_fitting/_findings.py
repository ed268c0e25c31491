"""`fit_decay`: what a fit found, in seconds, and the reasons to doubt it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._checks import Caution
from tcspc_hd.analysis._fitting._data import Data
from tcspc_hd.analysis._fitting._model import Values
from tcspc_hd.analysis._fitting._phasor import Phasor, phasor_of
from tcspc_hd.analysis._fitting._procedure import Kind, Outcome, Procedure
from tcspc_hd.analysis._fitting._request import FWHM_PER_SIGMA, Request
from tcspc_hd.analysis._fitting._solver import Quantity
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty
from tcspc_hd.errors import InputError

_MOST_LAGS = 200
# In chi-square over a constant. The onset and lifetime are searched for, so noise gains about 10.
_LEAST_GAIN = 25.0
_NEGLIGIBLE_LIGHT = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FitFindings:
    response: Kind
    """Is "tail" for a tail fit, or the response of a reconvolution: "gaussian" or "measured"."""
    parameters: Mapping[str, Estimate]
    """By the names with which they can be fixed."""
    lifetimes: tuple[Estimate, ...]
    amplitude_fractions: tuple[Estimate, ...]
    """Each component's share of the height at the onset."""
    intensity_fractions: tuple[Estimate, ...]
    """Its share of the light."""
    mean_lifetime: Estimate
    """Weighted by intensity: the mean delay of a photon."""
    amplitude_mean_lifetime: Estimate
    confidence: float
    """Of every interval."""
    period: float | None
    window: tuple[float, float]
    reduced_chi_square: float
    degrees_of_freedom: int
    supported_components: int | None
    chi_square_by_components: Mapping[int, float]
    """For counts, the deviance."""
    phasor: Phasor
    time: Floats
    """Start of each bin."""
    bin_width: float
    data: Floats
    data_error: Floats
    curve: Floats
    """NaN outside the window, like the residuals."""
    residuals: Floats
    """In standard errors, and independent of one another if the model is right."""
    autocorrelation: Floats
    """Of the residuals, by their distance in bins."""
    warnings: tuple[Caution, ...]


def fit_decay(
    data: Data, start: float, bin_width: float, request: Request, known_period: float | None = None
) -> FitFindings:
    """`known_period` is the laser's, if a run file gives it. It only serves a warning."""
    bins = len(data.values)
    frequency = request.phasor_frequency or 1 / (request.period or bins * bin_width)
    if (request.phasor_frequency or 0) * bin_width > 0.5:
        raise InputError(
            f"A phasor at {frequency:g} Hz needs narrower time bins; these allow up to "
            f"{0.5 / bin_width:g} Hz."
        )
    outcome = Procedure(data, start, bin_width, request).run()
    solution = outcome.solution
    problem, model, window = solution.problem, solution.problem.model, solution.problem.window
    uncertainty = Uncertainty(solution, request.confidence)
    estimator = _Estimator(outcome, uncertainty, start, bin_width, request)
    parameters = estimator.parameters()
    curve, residuals = np.full((2, bins), np.nan)
    curve[window] = model.curve(solution.values)[window]
    residuals[window] = problem.weights.covariance.whiten((data.values - curve)[window])
    phasor = phasor_of(solution, frequency * bin_width)
    lifetimes = tuple(parameters[name] for name in model.lifetimes)
    plain = len(lifetimes) == 1 and not request.stretched
    return FitFindings(
        response=outcome.kind,
        parameters=parameters,
        lifetimes=lifetimes,
        amplitude_fractions=estimator.fractions(by_height=True),
        intensity_fractions=estimator.fractions(by_height=False),
        mean_lifetime=lifetimes[0] if plain else estimator.mean(by_height=False),
        amplitude_mean_lifetime=lifetimes[0] if plain else estimator.mean(by_height=True),
        confidence=request.confidence,
        period=request.period,
        window=(start + window.start * bin_width, start + window.stop * bin_width),
        reduced_chi_square=uncertainty.reduced_chi_square,
        degrees_of_freedom=uncertainty.freedom,
        supported_components=outcome.supported,
        chi_square_by_components=outcome.costs,
        phasor=Phasor(frequency, phasor.real, phasor.imag),
        time=start + bin_width * np.arange(bins),
        bin_width=bin_width,
        data=data.values,
        data_error=data.errors,
        curve=curve,
        residuals=residuals,
        autocorrelation=_autocorrelation(residuals[window]),
        warnings=(
            *_doubts(outcome, uncertainty, parameters, estimator.has_decay, request),
            *_wrap_round(outcome, request, known_period and known_period / bin_width, bin_width),
        ),
    )


class _Estimator:
    def __init__(
        self,
        outcome: Outcome,
        uncertainty: Uncertainty,
        start: float,
        unit: float,
        request: Request,
    ) -> None:
        self._outcome, self._uncertainty, self._request = outcome, uncertainty, request
        self._model, self._start, self._unit = outcome.solution.problem.model, start, unit
        self.has_decay = _gain_over_constant(outcome) > _LEAST_GAIN

    def parameters(self) -> dict[str, Estimate]:
        model, linear, unit = self._model, self._uncertainty.linear, self._unit
        found = {name: self._positive(itemgetter(name), unit) for name in model.lifetimes}
        for name in model.areas:
            area = linear(itemgetter(name), lowest=0)
            found[name] = replace(area, determined=area.lower > 0 and self.has_decay)
        if self._request.stretched:
            found["beta"] = self._positive(itemgetter("beta"), 1.0)
        found["background"] = linear(itemgetter("background"))
        if self._outcome.kind == "measured":
            found["shift"] = linear(lambda values: values["onset"] * unit)
        else:
            found["onset"] = linear(lambda values: self._start + values["onset"] * unit)
        if self._outcome.kind == "gaussian":
            found["width"] = self._positive(itemgetter("width"), unit * FWHM_PER_SIGMA)
        return found

    def fractions(self, *, by_height: bool) -> tuple[Estimate, ...]:
        def fraction(index: int) -> Estimate:
            found = self._uncertainty.linear(lambda v: self._shares(v, by_height)[index], 0, 1)
            return replace(found, determined=found.upper - found.lower < 0.9)

        return tuple(map(fraction, range(self._model.components)))

    def mean(self, *, by_height: bool) -> Estimate:
        def mean_lifetime(values: Values) -> float:
            decays = self._model.decays(values)
            times = [1 / decay.height if by_height else decay.mean_delay for decay in decays]
            return float(self._shares(values, by_height) @ times)

        return self._positive(mean_lifetime, self._unit)

    def _shares(self, values: Values, by_height: bool) -> Floats:
        weights = np.array([values[name] for name in self._model.areas]) + 1e-300
        if by_height:
            weights *= [decay.height for decay in self._model.decays(values)]
        return np.asarray(weights / weights.sum())

    def _positive(self, quantity: Quantity, unit: float) -> Estimate:
        profiled = self.has_decay and not self._request.quick
        found = self._uncertainty.positive(lambda v: quantity(v) * unit, profiled=profiled)
        if self.has_decay or found.fixed:
            return found
        return Estimate(found.value, math.inf, 0.0, math.inf, determined=False)


def _gain_over_constant(outcome: Outcome) -> float:
    problem = outcome.solution.problem
    values = problem.data.values[problem.window]
    weights = problem.weights.covariance.precision(np.ones(len(values)))
    levels = values.mean(), weights @ values / weights.sum()
    flat = min(np.square(problem.weights.residuals(0 * values + level)).sum() for level in levels)
    fitted = problem.weights.residuals(problem.curve(problem.vector(outcome.solution.values)))
    return float(flat - fitted @ fitted)


def _autocorrelation(residuals: Floats) -> Floats:
    lags = range(min(len(residuals) // 2, _MOST_LAGS) + 1)
    products = np.array([residuals[lag:] @ residuals[: len(residuals) - lag] for lag in lags])
    return np.asarray(products / max(products[0], 1e-300))


def _doubts(
    outcome: Outcome,
    uncertainty: Uncertainty,
    parameters: Mapping[str, Estimate],
    has_decay: bool,
    request: Request,
) -> Iterator[Caution]:
    if not has_decay:
        yield Caution(
            "no-decay",
            "No decay stands out of the noise in the window, so the lifetime means nothing. Take "
            "more shots, and check that the record and the window hold the light.",
        )
        return
    components = outcome.solution.problem.model.components
    if loose := [name for name, found in parameters.items() if not found.determined]:
        yield Caution(
            "undetermined",
            f"The data do not determine {', '.join(loose)}. Fit fewer components, fix what you "
            "know, or take more shots; a lifetime must lie between a bin and the record in length.",
        )
    if outcome.supported not in (None, components) and not request.stretched:
        yield Caution(
            "components",
            f"The data support {outcome.supported} exponential{'s' * (outcome.supported != 1)}, "
            f"and this fit has {components}.",
        )
    if uncertainty.is_poor:
        yield Caution(
            "poor-fit",
            f"The model does not describe the data (reduced chi-square "
            f"{uncertainty.reduced_chi_square:.3g}). The errors are enlarged to match, but cannot "
            "cover a wrong model. Look at the residuals, the window, the response and the period.",
        )
    if outcome.kind == "gaussian" and request.response is None:
        yield Caution(
            "window-has-rise",
            "The window begins before the decay does, so the rise was fitted too, as a Gaussian. "
            "For a tail fit, begin it later or leave its start open.",
        )


def _wrap_round(
    outcome: Outcome, request: Request, known_period: float | None, bin_width: float
) -> Iterator[Caution]:
    """Earlier pulses leave an exponential's tail an exponential, so only its area is wrong."""
    model, values = outcome.solution.problem.model, outcome.solution.values
    harmless = outcome.kind == "tail" and model.components == 1 and not request.stretched
    if request.period or (harmless and not known_period):
        return
    period = np.array([known_period or float(model.bins)])
    areas = np.array([values[name] for name in model.areas])
    left = float(areas @ [decay.survival(period)[0] for decay in model.decays(values)])
    if left > _NEGLIGIBLE_LIGHT * areas.sum() * (1 if known_period else 10):
        when = "at the next pulse" if known_period else "after a record's length"
        example = f" {known_period * bin_width:.6g}s" if known_period else ""
        yield Caution(
            "wrap-round",
            f"Of the light, {100 * left / areas.sum():.2g} % is still to come {when}, and the fit "
            f"takes no earlier pulse into account. Give the laser's period: --period{example}.",
        )
