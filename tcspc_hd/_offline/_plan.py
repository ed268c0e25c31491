"""`plan`: what a measurement will take and give, before it is made."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from types import MappingProxyType

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._input._arguments import Quantity, named
from tcspc_hd._input._units import (
    format_quantity,
    parse_count,
    parse_fraction,
    parse_quantity,
    time_text,
)
from tcspc_hd._limits import MOST_BINS
from tcspc_hd._results._forecast import Forecast
from tcspc_hd.analysis._planning._comparison import Comparison
from tcspc_hd.analysis._planning._forecast import Experiment
from tcspc_hd.analysis._planning._photon_counters import Counter
from tcspc_hd.analysis._planning._shot_budget import (
    FEWEST_SHOTS,
    MOST_SHOTS,
    RATIOS,
    Budget,
    Goal,
    vacuum_shots,
)
from tcspc_hd.errors import InputError

_FEWEST_LIT_BINS = 5


def plan(
    *,
    photons: Quantity = 0.9,
    lifetime: Quantity = "100 ns",
    coherence_time: Quantity | None = None,
    efficiency: Quantity = 1,
    shot_rate: Quantity = "100 kHz",
    bin_width: Quantity = "5 ns",
    record_length: Quantity = "550 ns",
    onset: Quantity = "50 ns",
    confidence: Quantity = 0.95,
    q1_width: Quantity | None = None,
    q2_width: Quantity | None = None,
    lifetime_error: Quantity | None = None,
    shots: Quantity | None = None,
    vacuum_ratio: Quantity | None = None,
    counter_efficiency: Quantity | None = None,
    counter_rate: Quantity | None = None,
    dead_time: Quantity = "100 ns",
) -> Forecast:
    """Find the quickest run that meets every target, and compare it with photon counting.

    Times are numbers in seconds, or text with a unit, such as "5 ns". Rates are in hertz.

    Parameters
    ----------
    photons : float or str
        The mean number in the whole decay, in the local oscillator's mode, before loss.
    lifetime : float or str
        Of the decay.
    coherence_time : float or str, optional
        The time in which dephasing takes the field's correlation down to 1/e, as `fit` reports it.
        By default the light is fully coherent, which gives the least lifetime error.
    efficiency : float or str
        From 0.01 to 1, with mode overlap and electronic noise included.
    shot_rate : float or str
        The shots recorded in a second, signal and vacuum together.
    bin_width, record_length : float or str
        The length of one time bin, and of all of them together.
    onset : float or str
        The time in the record at which the light starts.
    confidence : float or str
        Of the bounds.
    q1_width, q2_width : float or str, optional
        Targets for the upper less the lower bound, in the brightest bin.
    lifetime_error : float or str, optional
        A target for one standard error of the lifetime, as a time.
    shots : int or str, optional
        Instead of targets, ask what so many signal shots give. With neither, it is a million.
    vacuum_ratio : float or str, optional
        Vacuum shots for each signal shot. By default, the best ratio.
    counter_efficiency, counter_rate : float or str, optional
        Of the first-photon counter that is compared. By default, `efficiency` and `shot_rate`.
    dead_time : float or str
        Of that counter.

    Returns
    -------
    Forecast
        The shots and the time that are needed, and what they will give.

    Raises
    ------
    InputError
        If a value is out of range, or both `shots` and a target are given.

    Examples
    --------
    >>> import tcspc_hd
    >>> forecast = tcspc_hd.plan(shots="1M", vacuum_ratio=1, shot_rate="100 kHz")
    >>> forecast.duration
    20.0
    """
    experiment = _experiment(photons, lifetime, efficiency, bin_width, record_length, onset)
    if coherence_time is not None:
        dephasing = _read("coherence time", coherence_time, 1e-15, 1, "s")
        experiment = replace(experiment, coherence_time=dephasing)
    rate = _rate("shot rate", shot_rate, experiment)
    counter = Counter(
        efficiency=experiment.efficiency
        if counter_efficiency is None
        else _read("counter efficiency", counter_efficiency, 1e-6, 1, "%"),
        rate=rate if counter_rate is None else _rate("counter rate", counter_rate, experiment),
        dead_time=_read("dead time", dead_time, 0, 1, "s"),
    )
    level = _read("confidence", confidence, 0.5, 0.999999999, "%")
    imposed = () if vacuum_ratio is None else (_read("vacuum ratio", vacuum_ratio, 0.01, 100),)
    budget = Budget(experiment, level, imposed or RATIOS)
    goal = Goal(
        q1_width=_target("q1 width", q1_width, 1e-12, 0.9, "%"),
        q2_width=_target("q2 width", q2_width, 1e-12, 0.9, "%"),
        lifetime_error=_target("lifetime error", lifetime_error, 1e-18, experiment.lifetime, "s"),
    )
    if shots is not None and goal != Goal():
        raise InputError("Give either a number of shots or targets to reach, not both.")
    count = 10**6 if shots is None else int(_read("shots", shots, FEWEST_SHOTS, MOST_SHOTS, "#"))
    with one_blas_thread():
        count, ratio = (count, budget.ratio_for(count)) if goal == Goal() else budget.quickest(goal)
        vacuum = vacuum_shots(count, ratio)
        duration, widths = (count + vacuum) / rate, budget.widths(count, ratio)
        comparison = Comparison(
            experiment=experiment,
            counter=counter,
            shots=count,
            vacuum_shots=vacuum,
            duration=duration,
        )
        return Forecast(
            shots=count,
            vacuum_shots=vacuum,
            vacuum_ratio=ratio,
            duration=duration,
            q1_width=widths[0],
            q2_width=widths[1],
            lifetime_error=comparison.homodyne_error,
            comparison=MappingProxyType(comparison.techniques(widths, level)),
            notes=(*budget.notes(count, ratio), *comparison.verdict()),
        )


def _experiment(
    photons: Quantity,
    lifetime: Quantity,
    efficiency: Quantity,
    bin_width: Quantity,
    record_length: Quantity,
    onset: Quantity,
) -> Experiment:
    decay = _read("lifetime", lifetime, 1e-15, 1, "s")
    width = _read("bin width", bin_width, 1e-15, 1, "s")
    bins = math.floor(_read("record length", record_length, 1e-15, 1, "s") / width + 1e-6)
    dark_bins = round(_read("onset", onset, 0, 1, "s") / width)
    if bins > MOST_BINS:
        raise InputError(
            f"The record would have {bins:,} time bins, and at most {MOST_BINS:,} are allowed. "
            "Widen the bins or shorten the record."
        )
    if width > decay:
        raise InputError(
            f"Bins of {time_text(width)} cannot resolve a lifetime of {time_text(decay)}. Give a "
            "bin width of at most the lifetime."
        )
    least = max(_FEWEST_LIT_BINS, round(decay / width / 10))
    if bins - dark_bins < least:
        raise InputError(
            f"The record ends too soon after the onset to fit a lifetime of {time_text(decay)}. "
            f"Give a record length of at least {time_text((dark_bins + least) * width)}; five "
            "lifetimes after the onset is usual."
        )
    return Experiment(
        photons=_read("photons", photons, 1e-6, 1e6),
        lifetime=decay,
        efficiency=_read("efficiency", efficiency, 0.01, 1, "%"),
        bin_width=width,
        bins=bins,
        dark_bins=dark_bins,
    )


def _rate(name: str, value: Quantity, experiment: Experiment) -> float:
    rate, record = _read(name, value, 1e-3, 1e10, "Hz"), experiment.bins * experiment.bin_width
    if rate * record > 1 + 1e-9:
        raise InputError(
            f"A record of {time_text(record)} does not fit between shots {time_text(1 / rate)} "
            f"apart. Lower the {name} or shorten the record."
        )
    return rate


def _target(name: str, value: Quantity | None, low: float, high: float, unit: str) -> float:
    return math.inf if value is None else _read(name, value, low, high, unit)


def _read(name: str, value: Quantity, low: float, high: float, kind: str = "") -> float:
    """`kind` is an SI unit, "%" for a fraction or "#" for a count."""
    special: dict[str, Callable[[Quantity], float]] = {"%": parse_fraction, "#": parse_count}
    with named(name.capitalize()):
        number = special[kind](value) if kind in special else parse_quantity(value, kind)
    if not low <= number <= high:
        shown, least, most = (format_quantity(n, kind.strip("%#")) for n in (number, low, high))
        raise InputError(f"{name.capitalize()}: {shown} is out of range; give {least} to {most}.")
    return number
