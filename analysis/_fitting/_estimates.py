"""The quantities that a fit reports, in seconds, with their intervals."""

import math
from dataclasses import replace
from operator import itemgetter

from tcspc_hd.analysis._fitting._procedure import Outcome
from tcspc_hd.analysis._fitting._request import FWHM_PER_SIGMA, FitRequest
from tcspc_hd.analysis._fitting._solver import Quantity
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty


class Estimator:
    def __init__(
        self,
        outcome: Outcome,
        uncertainty: Uncertainty,
        start: float,
        unit: float,
        request: FitRequest,
    ) -> None:
        self._outcome, self._uncertainty, self._request = outcome, uncertainty, request
        self._model, self._start, self._unit = outcome.solution.problem.model, start, unit
        self.has_decay = outcome.has_decay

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
        if model.onset_error:
            found["onset"] = self._uncertainty.known(found["onset"].value, model.onset_error * unit)
        if self._outcome.kind == "gaussian":
            found["width"] = self._positive(itemgetter("width"), unit * FWHM_PER_SIGMA)
        return found

    def fractions(self, *, by_height: bool) -> tuple[Estimate, ...]:
        def fraction(index: int) -> Estimate:
            found = self._uncertainty.linear(
                lambda v: self._model.shares(v, by_height)[index], 0, 1
            )
            return replace(found, determined=found.upper - found.lower < 0.9)

        return tuple(map(fraction, range(self._model.components)))

    def mean(self, *, by_height: bool) -> Estimate:
        found = self._positive(lambda v: self._model.mean_lifetime(v, by_height), self._unit)
        # What is too quick to see may be quicker still, and then of any height and area.
        if self._model.is_too_quick(self._outcome.solution.values):
            return replace(found, lower=0.0, determined=False)
        return found

    def _positive(self, quantity: Quantity, unit: float) -> Estimate:
        profiled = self.has_decay and not self._request.quick
        found = self._uncertainty.positive(lambda v: quantity(v) * unit, profiled=profiled)
        if self.has_decay or found.fixed:
            return found
        return Estimate(found.value, math.inf, 0.0, math.inf, determined=False)
