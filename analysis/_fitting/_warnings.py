"""The reasons to doubt a fit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._fitting._irf import bins_across
from tcspc_hd.analysis._fitting._model import Model, Values
from tcspc_hd.analysis._fitting._procedure import Outcome
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._fitting._uncertainty import Estimate, Uncertainty
from tcspc_hd.analysis._warning import Caution

# In chi-square: chance gives one more exponential this much in a few fits out of a hundred.
_HINT_OF_MORE = 5.5
# Light that is left for the next pulse shifts a reconvolution by up to this times its share.
_WRAP_ROUND_BIAS = 10.0
_NARROWEST_RESPONSE = 3


@dataclass(frozen=True, eq=False)
class FitChecks:
    outcome: Outcome
    uncertainty: Uncertainty
    request: FitRequest
    parameters: Mapping[str, Estimate]
    mean: Estimate
    bin_width: float
    known_period: float | None

    def all(self, has_decay: bool) -> Iterator[Caution]:
        yield from self._response()
        if not has_decay:
            yield Caution(
                "no-decay",
                "No decay stands out of the noise in the window, so the lifetime means nothing. "
                "Take more shots, and check that the record and the window hold the light.",
            )
            return
        for check in (self._goodness, self._components, self._rise, self._period, self._wrap_round):
            yield from check()

    @property
    def _model(self) -> Model:
        return self.outcome.solution.problem.model

    @property
    def _values(self) -> Values:
        return self.outcome.solution.values

    @property
    def _is_plain(self) -> bool:
        """One exponential has the same lifetime wherever it is taken to begin."""
        return self._model.components == 1 and not self.request.stretched

    def _goodness(self) -> Iterator[Caution]:
        if loose := [name for name, found in self.parameters.items() if not found.determined]:
            yield Caution(
                "undetermined",
                f"The data do not determine {', '.join(loose)}. Fit fewer components, fix what you "
                "know, or take more shots; a lifetime must be between a bin and the record long.",
            )
        if self.uncertainty.is_poor:
            yield Caution(
                "poor-fit",
                f"The model does not describe the data (reduced chi-square "
                f"{self.uncertainty.reduced_chi_square:.3g}). The errors are enlarged to match, "
                "but cannot cover a wrong model. Look at the residuals, the window, the response "
                "and the period.",
            )
        if abs(self.uncertainty.vacuum_sigmas(self._model.mean_lifetime)) > 3:
            yield Caution(
                "uneven-vacuum",
                "The vacuum noise changes along the record in a way that shifts the lifetime, but "
                'one level was used for all time bins. Fit again with `scale="per-bin"`.',
            )

    def _components(self) -> Iterator[Caution]:
        outcome, count = self.outcome, self._model.components
        if self.request.stretched or outcome.supported is None:
            return
        if outcome.supported != count:
            noun = "exponential" if outcome.supported == 1 else "exponentials"
            yield Caution(
                "components",
                f"The data support {outcome.supported} {noun}, and this fit has {count}.",
            )
        elif count < len(outcome.solutions) and not outcome.from_covariance:
            fewer, more = outcome.solutions[count - 1 : count + 1]
            means = [each.problem.model.mean_lifetime(each.values) for each in (fewer, more)]
            shift = abs(means[1] - means[0]) * self.bin_width
            if fewer.cost - more.cost > _HINT_OF_MORE and shift > 2 * self.mean.error:
                yield Caution(
                    "hint-of-more",
                    f"One more exponential fits somewhat better, and would make the mean lifetime "
                    f"{means[1] / means[0]:.2g} times as long. The errors hold only if there is "
                    f"none: see `components={count + 1}`, or fix the background if you know it.",
                )

    def _rise(self) -> Iterator[Caution]:
        if self.outcome.kind == "gaussian" and self.request.response is None:
            yield Caution(
                "window-has-rise",
                "The window begins before the decay does, so the rise was fitted too, as a "
                "Gaussian. For a tail fit, begin it later or leave its start open.",
            )
        is_given = self._model.measured or "onset" in self.request.fixed
        if not (self.outcome.sees_rise or is_given or self._is_plain):
            yield Caution(
                "no-rise",
                "The decay is under way when the record begins, and was taken to start there. If "
                "it began earlier, the shares, the means and beta are wrong: use "
                '`fix="onset=T"`.',
            )

    def _response(self) -> Iterator[Caution]:
        if not (measured := self._model.measured):
            return
        across = bins_across(measured.values)
        if min(across, measured.values.sum() / measured.values.max()) < _NARROWEST_RESPONSE:
            yield Caution(
                "narrow-response",
                "The response is under three of its bins wide, so its shape is a guess, and a very "
                "quick component may be an artefact of that. Prefer a tail fit, or narrower bins.",
            )
        data = self.outcome.solution.problem.data.values
        if across * measured.bin_width > 1.5 * bins_across(data - np.percentile(data, 10)) + 2:
            yield Caution(
                "wide-response",
                "The response lasts longer than the decay, which cannot be. Check that the two are "
                "not swapped, and the channel width of each.",
            )

    def _period(self) -> Iterator[Caution]:
        given, known, period = self.request.period, self.known_period, self._model.period
        if not (given and period):
            return
        problem = self.outcome.solution.problem
        window, data = problem.window, problem.data
        later = np.arange(window.stop, data.recorded.stop)
        alike = later[(later - window.start - 1) % period < window.stop - window.start - 2]
        misses = ((data.values - self._model.curve(self._values)) / data.errors)[alike]
        is_refuted = self.request.window[1] is None and misses @ misses > 3 * len(misses) + 25
        if is_refuted or (known and not math.isclose(given, known, rel_tol=0.01)):
            source = "the rest of the record" if is_refuted else f"the run's settings ({known:g} s)"
            yield Caution("period", f"The period does not agree with {source}. Check it.")

    def _wrap_round(self) -> Iterator[Caution]:
        # Earlier pulses leave an exponential's tail an exponential, so only its area is wrong.
        harmless, known = self.outcome.kind == "tail" and self._is_plain, self.known_period
        if self.request.period or (harmless and not known):
            return
        model, values = self._model, self._values
        period = np.array([known / self.bin_width if known else float(model.bins)])
        survivals = [decay.survival(period)[0] for decay in model.decays(values)]
        left = float(model.shares(values, by_height=False) @ survivals)
        bias = left if self.outcome.kind == "tail" else _WRAP_ROUND_BIAS * left
        if bias > min(max(self.mean.error / self.mean.value / 2, 1e-5), 0.1):
            when = "at the next pulse" if known else "after a record's length"
            suggested = f"{known:.6g}s" if known else "T"
            yield Caution(
                "wrap-round",
                f"Of the light, {100 * left:.2g} % is still to come {when}, and the fit takes no "
                "earlier pulse into account. Give the laser's period: "
                f'`period="{suggested}"`.',
            )
