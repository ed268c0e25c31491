"""`fit`: lifetimes from runs, or from photon-counting decays."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from tcspc_hd._arguments import Quantity, confidence_of, positive, quantity
from tcspc_hd._exports import Exportable, Table, listed_warnings, marked
from tcspc_hd._offline._decays import LoadedDecay, homodyne_decay, load_decay, load_response
from tcspc_hd._offline._selection import AnyPath, Runs, Slices
from tcspc_hd._offline._window import Window, parse_window
from tcspc_hd._one_core import one_core
from tcspc_hd._result import Result
from tcspc_hd.analysis import Estimate
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._findings import FitFindings, fit_decay
from tcspc_hd.analysis._fitting._request import Request, check_name, is_time
from tcspc_hd.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(FitFindings, Exportable):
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
        return marked(columns, self.simulated)

    def _draw(self) -> "Figure":
        from tcspc_hd._figures._fit import draw

        return draw(self)


def fit(
    source: Runs | Result | Floats,
    *,
    components: int | None = None,
    stretched: bool = False,
    irf: AnyPath | Result | Floats | None = None,
    period: Quantity | None = None,
    window: Window | None = None,
    fix: Mapping[str, Quantity] | str | None = None,
    confidence: Quantity = 0.95,
    phasor_frequency: Quantity | None = None,
    channel_width: Quantity | None = None,
    scale: str | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> Fit:
    """Fit exponentials on a constant background, with start values found from the data.

    Parameters
    ----------
    source
        A run file, a list of them to merge, or a `Result`: the mean photon number is fitted, under
        homodyne noise. Or a photon-counting decay, as a text file or an array, under Poisson noise.
    components
        1, 2 or 3; by default, as many as the data support.
    stretched
        Fit one exp(-(t / lifetime)^beta) instead.
    irf
        None fits the tail. "gaussian", or a measured response of any of the kinds of `source`, is
        convolved with the decay, at a time that is fitted too.
    period
        Between laser pulses. Without it, no light of earlier pulses is allowed for.
    window
        (start, end), or text such as "60ns:400ns". An end that is None is chosen for you.
    fix
        Values by name: lifetime1 to 3, area1 to 3, beta, background, onset, width, shift.
    phasor_frequency
        By default 1 / `period`, or else 1 / the length of the record.
    channel_width
        Of counts whose file does not give it.
    scale, slices, vacuum
        As for `analyze`.

    Examples
    --------
    >>> counts = np.random.default_rng(0).poisson(1000 * np.exp(-np.arange(500) / 100) + 2)
    >>> round(fit(counts, channel_width="40 ps").mean_lifetime.value * 1e9, 1)
    4.0
    """
    width = positive("channel_width", channel_width, "s")
    is_gaussian = isinstance(irf, str) and irf.lower() == "gaussian"
    measured = None if irf is None or is_gaussian else load_response(irf, width)
    request = Request(
        components=components,
        stretched=stretched,
        response=measured.as_response() if measured else "gaussian" if is_gaussian else None,
        period=positive("period", period, "s"),
        fixed=_parse_fixed(fix),
        confidence=confidence_of(confidence),
        phasor_frequency=positive("phasor_frequency", phasor_frequency, "Hz"),
    )
    decay = load_decay(source, width, scale=scale, slices=slices, vacuum=vacuum)
    if width and not (decay.is_counted or (measured and measured.is_counted)):
        raise InputError("A run knows the width of its own time bins; leave out --channel-width.")
    return _fitted(decay, replace(request, window=parse_window(window, decay.record)), measured)


def live_lifetime(result: Result) -> Estimate | None:
    """Of one exponential fitted to the tail, quickly; None until the data determine it."""
    try:
        found = _fitted(homodyne_decay(result._shots), Request(components=1, quick=True), None)
    except InputError:
        return None
    return found.lifetimes[0] if found.lifetimes[0].determined else None


def _parse_fixed(fix: Any) -> dict[str, float]:
    """From a mapping, or from text such as "lifetime1=4ns background=0"."""
    if isinstance(fix, str):
        before, *parts = re.split(r"[\s,;]*([A-Za-z_]\w*)\s*=", fix)
        pairs = [] if before.strip() else list(zip(parts[::2], parts[1::2], strict=True))
        is_readable = bool(pairs) or not fix.strip()
    else:
        is_readable = fix is None or isinstance(fix, Mapping)
        pairs = list(fix.items()) if fix and is_readable else []
    if not is_readable:
        raise InputError(f"Cannot fix {fix!r}; give NAME=VALUE, such as lifetime1=4ns.")
    fixed: dict[str, float] = {}
    for given, value in pairs:
        name = str(given).lower()
        name += "1" * (name in ("lifetime", "area"))
        check_name(name)
        if name in fixed:
            raise InputError(f"{name} is fixed twice; give it once.")
        fixed[name] = quantity(name, value, "s" if is_time(name) else "")
    return fixed


def _fitted(decay: LoadedDecay, request: Request, measured: LoadedDecay | None) -> Fit:
    with one_core():
        findings = fit_decay(decay.data, decay.start, decay.bin_width, request, decay.known_period)
    inherited = measured.warnings if measured else ()
    settings = {
        "components": request.components,
        "stretched": request.stretched,
        "irf": measured.provenance["sources"] if measured else request.response,
        "period_s": request.period,
        "window_s": request.window,
        "fix": request.fixed,
        "confidence": request.confidence,
    }
    return Fit(
        **vars(replace(findings, warnings=(*findings.warnings, *decay.warnings, *inherited))),
        noise="poisson" if decay.is_counted else "homodyne",
        sample=decay.provenance["sample"],
        simulated=decay.provenance["simulated"],
        _provenance=decay.provenance | {"settings": settings},
    )
