"""`fit`: lifetimes from runs, or from photon-counting decays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._input._arguments import (
    Quantity,
    advises_units,
    bare_seconds,
    confidence_of,
    positive,
    quantity,
    unit_advice,
)
from tcspc_hd._input._time_window import TimeWindow, parse_window
from tcspc_hd._offline._decays import LoadedDecay, homodyne_decay, load_decay, load_irf
from tcspc_hd._offline._selection import AnyPath, Runs, Slices
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._fit import Fit
from tcspc_hd.analysis import Estimate
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._request import FitRequest, IrfRecord, check_name, is_time
from tcspc_hd.analysis._fitting._result import fit_decay
from tcspc_hd.errors import InputError


@advises_units("period", "channel_width")
def fit(
    source: Runs | Result | Floats,
    *,
    components: int | None = None,
    stretched: bool = False,
    use: Literal["auto", "bins", "covariance"] = "auto",
    ac_coupling: Quantity | None = None,
    irf: Literal["gaussian"] | AnyPath | Result | Floats | None = None,
    period: Quantity | None = None,
    window: TimeWindow | None = None,
    fix: Mapping[str, Quantity] | str | None = None,
    confidence: Quantity = 0.95,
    phasor_frequency: Quantity | None = None,
    channel_width: Quantity | None = None,
    curve: int | None = None,
    irf_curve: int | None = None,
    scale: Literal["auto", "pooled", "per-bin"] | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> Fit:
    """Fit exponentials on a constant background, with start values found from the data.

    Times are numbers in seconds, or text with a unit, such as "5 ns".

    Parameters
    ----------
    source : path, list of paths, Result or array of shape (bins,)
        A run file, a list of them to merge, or a `Result`: the mean photon number is fitted, under
        homodyne noise. Or a photon-counting decay, as a text file or an array, under Poisson noise.
    components : {1, 2, 3}, optional
        The number of exponentials. By default, as many as the data support.
    stretched : bool
        Fit one exp(-(t / lifetime)^beta) instead.
    use : {"auto", "bins", "covariance"}
        Where a run's lifetimes come from. The covariance between time bins needs far fewer shots
        if the light is coherent over several bins, and "auto" takes it when it helps. "bins" fits
        each bin's mean photon number alone, and corrects nothing for the detector.
    ac_coupling : float or str, optional
        The corner frequency of an AC-coupled detector, such as "100 kHz", to take out of the decay.
        By default it is the run's setting. Without one, DC coupling is assumed and tested.
    irf : "gaussian", path, Result or array, optional
        The instrument response function. Without it, only the tail is fitted. A Gaussian, or a
        measured response of any of the kinds of `source`, is convolved with the decay, at a time
        that is fitted too.
    period : float or str, optional
        The time between laser pulses. Without it, no light of earlier pulses is allowed for.
    window : (start, end) or str, optional
        The times to fit between, such as "60ns:400ns". An end that is None is chosen for you.
    fix : dict or str, optional
        Values to hold fixed, by name: lifetime1 to 3, area1 to 3, beta, background, onset, width
        and shift. For example, {"background": 0} or "lifetime1=4ns".
    confidence : float or str
        Of the interval on each parameter.
    phasor_frequency : float or str, optional
        In hertz. By default 1 / `period`, or else 1 / the length of the record.
    channel_width : float or str, optional
        The width of a time bin, for counts whose file does not give it.
    curve, irf_curve : int, optional
        Which curve is the decay, and which the response, in a text file that holds several. They
        count from 1. Without `irf`, the response is taken from the decay's own file.
    scale : {"auto", "pooled", "per-bin"}, optional
        As for `analyze`.
    slices, vacuum : optional
        As for `analyze`. They cannot be used with a `Result`, which has its own.

    Returns
    -------
    Fit
        The lifetimes in seconds with their errors, the curve and any warnings.

    Raises
    ------
    InputError
        If the options contradict each other, or the data cannot be fitted.

    Examples
    --------
    >>> import tcspc_hd
    >>> fit = tcspc_hd.fit("run.h5", components=1)
    >>> fit.lifetimes[0].determined
    True

    A decay from a photon counter, with a lifetime of 4 ns:

    >>> import numpy as np
    >>> counts = np.random.default_rng(0).poisson(1000 * np.exp(-np.arange(500) / 100) + 2)
    >>> round(tcspc_hd.fit(counts, channel_width="40 ps").mean_lifetime.value * 1e9, 1)
    4.0
    """
    width = positive("channel_width", channel_width, "s")
    is_gaussian = isinstance(irf, str) and irf.lower() == "gaussian"
    if irf_curve is not None and (is_gaussian or (irf is None and irf_curve == curve)):
        raise InputError("`irf_curve` must be a measured response, and not the decay itself.")
    irf_source = source if irf is None and irf_curve is not None else irf
    measured = None if irf_source is None or is_gaussian else load_irf(irf_source, width, irf_curve)
    response: IrfRecord | Literal["gaussian"] | None = None
    if measured:
        response = measured.as_irf()
    elif is_gaussian:
        response = "gaussian"
    request = FitRequest(
        components=components,
        stretched=stretched,
        use=use,
        ac_coupling=_corner(ac_coupling),
        response=response,
        period=positive("period", period, "s"),
        fixed=_parse_fixed(fix),
        confidence=confidence_of(confidence),
        phasor_frequency=positive("phasor_frequency", phasor_frequency, "Hz"),
    )
    decay = load_decay(source, width, curve, scale=scale, slices=slices, vacuum=vacuum)
    if width and not (decay.is_counted or (measured and measured.is_counted)):
        raise InputError("A run knows the width of its own time bins; leave out `channel_width`.")
    # Such a period would silently stand for none at all.
    if (bare := bare_seconds(period)) and bare > max(1, 1e6 * (decay.record[1] - decay.record[0])):
        raise InputError(unit_advice("period", bare))
    if request.ac_coupling and decay.is_counted:
        raise InputError("A photon counter has no AC coupling; leave out `ac_coupling`.")
    return _fitted(decay, replace(request, window=parse_window(window, decay.record)), measured)


def live_lifetime(result: Result) -> Estimate | None:
    """Of one exponential fitted to the tail, quickly; None until the data determine it."""
    try:
        found = _fitted(
            homodyne_decay(result._run_data), FitRequest(components=1, quick=True), None
        )
    except InputError:
        return None
    return found.lifetimes[0] if found.lifetimes[0].determined else None


def _corner(given: Quantity | None) -> float | None:
    if given is None:
        return None
    if (corner := quantity("ac_coupling", given, "Hz")) < 0:
        raise InputError(f"`ac_coupling` is {given}; give a frequency, or 0 for DC coupling.")
    return corner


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
        if name in ("lifetime", "area"):
            name += "1"
        check_name(name)
        if name in fixed:
            raise InputError(f"{name} is fixed twice; give it once.")
        fixed[name] = quantity(name, value, "s" if is_time(name) else "")
    return fixed


def _fitted(decay: LoadedDecay, request: FitRequest, measured: LoadedDecay | None) -> Fit:
    if request.ac_coupling is None:
        request = replace(request, ac_coupling=decay.ac_coupling)
    with one_blas_thread():
        findings = fit_decay(decay.data, decay.start, decay.bin_width, request, decay.known_period)
    inherited = [*decay.warnings, *(measured.warnings if measured else ())]
    if findings.ac_coupling:  # it has been taken out
        inherited = [each for each in inherited if each.code != "high-pass"]
    settings = {
        "components": request.components,
        "stretched": request.stretched,
        "use": request.use,
        "ac_coupling_hz": request.ac_coupling,
        "irf": measured.provenance["sources"] if measured else request.response,
        "period_s": request.period,
        "window_s": request.window,
        "fix": request.fixed,
        "confidence": request.confidence,
    }
    return Fit(
        **vars(replace(findings, warnings=(*findings.warnings, *inherited))),
        noise="poisson" if decay.is_counted else "homodyne",
        sample=decay.provenance["sample"],
        simulated=decay.provenance["simulated"],
        _provenance=decay.provenance | {"settings": settings},
    )
