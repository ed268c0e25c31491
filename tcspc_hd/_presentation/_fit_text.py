"""Fits and g2 in words, for the terminal, the window and the report."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tcspc_hd._input._units import quantity_text, time_text, time_unit
from tcspc_hd.analysis import Estimate
from tcspc_hd.analysis._fitting._request import is_time

if TYPE_CHECKING:
    from tcspc_hd._results._fit import Fit
    from tcspc_hd._results._g2 import G2

_SOURCES = {
    "covariance": "Fitted to the covariance between time bins.",
    "bins": "Fitted to the time bins alone.",
}
_RESPONSES = {
    "tail": "Tail fit",
    "gaussian": "Reconvolution with a Gaussian",
    "measured": "Reconvolution with the measured response",
}


def with_error(value: float, error: float) -> str:
    """To two digits of the error."""
    return f"{_rounded(value, error)} +/- {_rounded(error, error)}"


def lifetime_text(estimate: Estimate) -> str:
    unit, size = time_unit(estimate.value)
    if estimate.fixed:
        return f"{estimate.value / size:.5g} {unit} (fixed)"
    if not estimate.determined:
        return "not determined"
    return f"{with_error(estimate.value / size, estimate.error / size)} {unit}"


def live_text(lifetime: Estimate | None) -> str:
    return "not determined yet" if lifetime is None else lifetime_text(lifetime)


def headline(fit: "Fit") -> str:
    lifetimes = " and ".join(map(lifetime_text, fit.lifetimes)).replace(
        "not determined", "(not determined)"
    )
    beta = fit.parameters.get("beta")
    stretch = f", beta {with_error(beta.value, beta.error)}" if beta else ""
    name = "Lifetimes" if len(fit.lifetimes) > 1 else "Lifetime"
    return f"{name} {lifetimes}{stretch}; reduced chi-square {fit.reduced_chi_square:.2f}"


def fit_lines(fit: "Fit") -> list[str]:
    start, end = map(time_text, fit.window)
    noise = "Poisson" if fit.noise == "poisson" else "homodyne"
    rows = {name: (each, is_time(name)) for name, each in fit.parameters.items()}
    if len(fit.lifetimes) > 1:
        for kind in ("amplitude", "intensity"):
            for number, each in enumerate(getattr(fit, f"{kind}_fractions"), 1):
                rows[f"{kind} share {number}"] = each, False
    if fit.mean_lifetime is not fit.lifetimes[0]:
        rows["mean by intensity"] = fit.mean_lifetime, True
        rows["mean by amplitude"] = fit.amplitude_mean_lifetime, True
    phasor = f"g = {fit.phasor.g:.4f}, s = {fit.phasor.s:.4f}"
    costs = ", ".join(f"{cost:.1f}" for cost in fit.chi_square_by_components.values())
    counts = ", ".join(map(str, fit.chi_square_by_components))
    frequency = quantity_text(fit.phasor.frequency, "Hz", 5)
    lines = [
        f"{_RESPONSES[fit.response]} from {start} to {end}, {noise} weights",
        f"Wrap-round every {time_text(fit.period)}"
        if fit.period
        else "No wrap-round (no period given)",
        f"{_SOURCES[fit.used]} {fit.used_because}" if fit.noise == "homodyne" else "",
        f"  {'':<18}{'value +/- 1 sigma':<26}{100 * fit.confidence:.6g} % interval",
        *(f"  {name:<18}{_row(*row)}" for name, row in rows.items()),
        *_line_and_detector(fit),
        f"Reduced chi-square {fit.reduced_chi_square:.3f}, "
        f"{fit.degrees_of_freedom} degrees of freedom",
        f"Autocorrelation of neighbouring residuals {fit.autocorrelation[1]:+.2f}",
        f"Exponentials that the data support: {fit.supported_components or 'none'}",
        f"  ({'deviance' if fit.noise == 'poisson' else 'chi-square'} with {counts}: {costs})",
        f"Phasor at {frequency}: {phasor if math.isfinite(fit.phasor.g) else 'not determined'}",
    ]
    return [line for line in lines if line]


def _line_and_detector(fit: "Fit") -> Iterator[str]:
    if (time := fit.coherence_time) and time.determined:
        yield f"Coherence time {lifetime_text(time)}"
    elif time:
        yield f"Coherence time longer than {quantity_text(time.lower, 's', 2)}"
    if (detuning := fit.detuning) and detuning.determined:
        yield f"Detuning from the local oscillator {_frequency_text(detuning)}"
    elif detuning:
        yield f"Detuning from the local oscillator under {quantity_text(detuning.upper, 'Hz', 2)}"
    if fit.ac_coupling:
        yield f"Taken out: the detector's AC corner at {_frequency_text(fit.ac_coupling)}"


def _frequency_text(estimate: Estimate) -> str:
    if estimate.fixed:
        return f"{quantity_text(estimate.value, 'Hz', 4)} (as stated)"
    unit, size = ("MHz", 1e6) if estimate.value >= 1e6 else ("kHz", 1e3)
    return f"{with_error(estimate.value / size, estimate.error / size)} {unit}"


def g2_line(found: "G2") -> str:
    start, end = map(time_text, found.window)
    value = with_error(found.value, found.error) if math.isfinite(found.value) else "not determined"
    return f"g2(0) from {start} to {end}: {value}" if found.bin_width else f"g2(0): {value}"


def _row(estimate: Estimate, in_seconds: bool) -> str:
    unit, size = (
        time_unit(max(abs(estimate.value), min(estimate.error, 1e-9))) if in_seconds else ("", 1.0)
    )
    value, error = estimate.value / size, estimate.error / size
    if estimate.fixed:
        return f"{f'{value:.5g} {unit}':<26}held fixed"
    lower, upper = (
        _rounded(end / size, min(error, abs(end / size)))
        for end in (estimate.lower, estimate.upper)
    )
    text = f"{with_error(value, error)} {unit}" if estimate.determined else "not determined"
    return f"{text + ' ':<26}{lower} to {upper} {unit}".rstrip()


def _rounded(value: float, error: float) -> str:
    if not 0 < error < math.inf or abs(value) > 1e9:
        return f"{value:.4g}"
    decimals = min(1 - math.floor(math.log10(error)), 12)
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
