"""`Fit`: the result of a lifetime fit."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from tcspc_hd._results._exportable import Exportable, listed_warnings
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import Estimate
from tcspc_hd.analysis._fitting._request import is_time
from tcspc_hd.analysis._fitting._result import DecayFit


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(DecayFit, Exportable):
    """A fitted decay. Times are in seconds; `data`, areas and background in photons or counts."""

    noise: Literal["homodyne", "poisson"]
    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "fit"

    def __repr__(self) -> str:
        lifetimes = ", ".join(f"{each.value:.4g} +/- {each.error:.2g}" for each in self.lifetimes)
        return f"<Fit of {lifetimes} s, warnings {[each.code for each in self.warnings]}>"

    def _document(self) -> dict[str, Any]:
        document = {
            **self._provenance,
            **listed_warnings(self.warnings),
            "noise": self.noise,
            "response": self.response,
            "period_s": self.period,
            "window_s": self.window,
            "confidence": self.confidence,
            "lifetimes_s": [each.value for each in self.lifetimes],
            "lifetime_errors_s": [each.error for each in self.lifetimes],
            "lifetime_intervals_s": [(each.lower, each.upper) for each in self.lifetimes],
        }
        for name in ("mean_lifetime", "amplitude_mean_lifetime"):
            mean: Estimate = getattr(self, name)
            document |= {
                f"{name}_s": mean.value,
                f"{name}_error_s": mean.error,
                f"{name}_interval_s": (mean.lower, mean.upper),
            }
        for name in ("amplitude_fraction", "intensity_fraction"):
            fractions: Sequence[Estimate] = getattr(self, f"{name}s")
            document[f"{name}s"] = [each.value for each in fractions]
            document[f"{name}_errors"] = [each.error for each in fractions]
        return document | {
            "parameters": {
                name + "_s" * is_time(name): asdict(each) for name, each in self.parameters.items()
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
