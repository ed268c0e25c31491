"""`Fit`: the result of a lifetime fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from tcspc_hd._input._units import quantity_text
from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import Estimate
from tcspc_hd.analysis._fitting._request import is_time
from tcspc_hd.analysis._fitting._result import DecayFit

_SINGLE_ESTIMATES = {
    "mean_lifetime": "s",
    "amplitude_mean_lifetime": "s",
    "coherence_time": "s",
    "detuning": "hz",
    "ac_coupling": "hz",
}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(DecayFit, Exportable):
    """A fitted decay, as `fit` returns it.

    Times are in seconds. The data, the areas and the background are in photons for a run, and in
    counts for a photon-counting decay. An `Estimate` has a `value`, an `error` and an interval.

    Attributes
    ----------
    lifetimes : tuple of Estimate
        One for each component.
    mean_lifetime : Estimate
        Weighted by intensity: the mean delay of a photon.
    amplitude_mean_lifetime : Estimate
        Weighted by each component's height at the onset.
    amplitude_fractions : tuple of Estimate
        Each component's share of the height at the onset.
    intensity_fractions : tuple of Estimate
        Each component's share of the light.
    parameters : mapping of str to Estimate
        Every parameter, by the name with which it can be fixed.
    used : {"covariance", "bins"}
        Whether the lifetimes come from the covariance between time bins, or from each bin's mean
        photon number alone. Areas, background, curve and chi-square are always those of the bins.
    used_because : str
        The reason, in a sentence.
    coherence_time : Estimate or None
        The delay at which the field's correlation with itself has fallen to 1/e, apart from the
        decay. If it is too long to measure, only its `lower` end is determined. It is None if the
        covariance was not fitted, or shows no coherence.
    detuning : Estimate or None
        The light's distance from the local oscillator's frequency, in hertz and without a sign. If
        none is seen, its value is 0 and only its `upper` end is determined.
    ac_coupling : Estimate or None
        The detector's corner that was taken out, in hertz: `fixed` if stated, and otherwise fitted.
    confidence : float
        Of every interval.
    phasor : Phasor
        The decay's Fourier component at one frequency, with background and response taken out.
    response : {"tail", "gaussian", "measured"}
        It is "tail" for a tail fit, and otherwise the response that the decay was convolved with.
    period : float or None
        The time between laser pulses, if it was given.
    window : (float, float)
        The times between which the data were fitted.
    noise : {"homodyne", "poisson"}
        The noise that the data were taken to have.
    reduced_chi_square : float
        It is near 1 if the model describes the data.
    degrees_of_freedom : int
        By which chi-square was divided.
    supported_components : int or None
        The fewest exponentials that more do not improve on beyond chance, if that could be told.
    chi_square_by_components : mapping of int to float
        Chi-square for each number of exponentials that was tried; for counts, the deviance.
    time : ndarray, shape (bins,)
        The start of each time bin.
    bin_width : float
        The length of each.
    data, data_error : ndarray, shape (bins,)
        The decay that was fitted, and one standard error.
    curve : ndarray, shape (bins,)
        The fitted model. It is NaN outside the window, like the residuals.
    residuals : ndarray, shape (bins,)
        In standard errors, and independent of one another if the model is right.
    autocorrelation : ndarray, shape (lags,)
        Of the residuals, by their distance in bins.
    response_curve : ndarray of shape (bins,), or None
        The share of the response in each bin, where the fit puts it; None for a tail fit.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.

    Examples
    --------
    >>> import tcspc_hd
    >>> fit = tcspc_hd.fit("run.h5", components=1)
    >>> lifetime = fit.lifetimes[0]
    >>> print(fit.response, lifetime.lower < lifetime.value < lifetime.upper)
    tail True
    """

    noise: Literal["homodyne", "poisson"]
    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "fit"

    def __repr__(self) -> str:
        lifetimes = ", ".join(map(_lifetime_text, self.lifetimes))
        return short_repr(f"Fit of {lifetimes}", self.warnings)

    def _document(self) -> dict[str, Any]:
        document = {
            **self._provenance,
            **listed_warnings(self.warnings),
            "noise": self.noise,
            "response": self.response,
            "used": self.used,
            "used_because": self.used_because,
            "period_s": self.period,
            "window_s": self.window,
            "confidence": self.confidence,
            "lifetimes_s": [each.value for each in self.lifetimes],
            "lifetime_errors_s": [each.error for each in self.lifetimes],
            "lifetime_intervals_s": [(each.lower, each.upper) for each in self.lifetimes],
        }
        for name, unit in _SINGLE_ESTIMATES.items():
            found: Estimate | None = getattr(self, name)
            document |= {
                f"{name}_{unit}": found and found.value,
                f"{name}_error_{unit}": found and found.error,
                f"{name}_interval_{unit}": found and (found.lower, found.upper),
            }
        for name in ("amplitude_fraction", "intensity_fraction"):
            fractions: Sequence[Estimate] = getattr(self, f"{name}s")
            document[f"{name}s"] = [each.value for each in fractions]
            document[f"{name}_errors"] = [each.error for each in fractions]
        return document | {
            "parameters": {
                f"{name}_s" if is_time(name) else name: asdict(each)
                for name, each in self.parameters.items()
            },
            "reduced_chi_square": self.reduced_chi_square,
            "degrees_of_freedom": self.degrees_of_freedom,
            "supported_components": self.supported_components,
            "chi_square_by_components": self.chi_square_by_components,
            "phasor": {
                "frequency_hz": self.phasor.frequency,
                "g": self.phasor.g,
                "s": self.phasor.s,
            },
            "bin_width_s": self.bin_width,
            "time_s": self.time,
            "data": self.data,
            "data_error": self.data_error,
            "curve": self.curve,
            "response_curve": self.response_curve,
            "residuals": self.residuals,
            "autocorrelation": self.autocorrelation,
        }

    def _table(self) -> Table:
        unit = "photons" if self.noise == "homodyne" else "counts"
        columns: Table = {
            "time_s": self.time,
            f"data_{unit}": self.data,
            f"error_{unit}": self.data_error,
            f"fit_{unit}": self.curve,
            "residual_sigmas": self.residuals,
        }
        return with_simulated_column(columns, self.simulated)


def _lifetime_text(lifetime: Estimate) -> str:
    if lifetime.fixed:
        return f"{quantity_text(lifetime.value, 's', 4)} (fixed)"
    if not lifetime.determined:
        return "an undetermined lifetime"
    return f"{quantity_text(lifetime.value, 's', 4)} +/- {quantity_text(lifetime.error, 's', 2)}"
