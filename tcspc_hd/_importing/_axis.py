"""A time axis: its unit, from the heading, and its step."""

import math
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.analysis._arrays import Floats

_PREFIXES = {
    "fs": 1e-15, "femto": 1e-15, "ps": 1e-12, "pico": 1e-12, "ns": 1e-9, "nano": 1e-9,
    "us": 1e-6, "micro": 1e-6, "ms": 1e-3, "milli": 1e-3, "s": 1.0,
}  # fmt: skip
_MICRO = "[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]"
TIME_UNIT = rf"(?:[fpnum]|{_MICRO}|femto|pico|nano|micro|milli)?s(?:ec(?:ond)?s?)?"
# No letter may come before it, not even an undecoded one: that may be the micro sign.
_UNIT_AT_END = re.compile(rf"(?:^|[(\[/_,]\s*|[a-z]\s+)({TIME_UNIT})\s*[)\]]?$", re.IGNORECASE)
_FACTOR = re.compile(r"\d|\*")
# Not t1 or "t = 5 ns", which head the samples of one time.
_TIME_HEADING = re.compile(r"(?i)\W*(?:t|times?|delay|timestamp|zeit|temps)(?![a-z]|[\s_=]*-?\d)")

LONGEST_BARE_STEP = 1e-4
"""A time step without a unit is in seconds if it is below this: no other unit would make sense."""


def is_time_heading(heading: str) -> bool:
    return _TIME_HEADING.match(heading) is not None or unit_of(heading) is not None


def fits_bare_step(seconds: float, step: float) -> bool:
    """Whether times that rise by `step`, in an unknown unit, can be `seconds` apart."""
    power = math.log10(seconds / step)
    return abs(power - round(power)) < 1e-3


def unit_of(heading: str) -> float | None:
    """Seconds per unit for a heading such as "Time (ns)", "t/ps" or "time_s"; else None."""
    found = _UNIT_AT_END.search(unicodedata.normalize("NFKC", heading).strip())
    if not found or _FACTOR.search(heading):
        return None
    return seconds_per(found[1])


def seconds_per(unit: str) -> float:
    unit = re.sub(_MICRO, "u", unit, flags=re.IGNORECASE).lower()
    return next(factor for prefix, factor in _PREFIXES.items() if unit.startswith(prefix))


def start_and_step(times: NDArray[Any], unit: float | None) -> tuple[float, float] | None:
    """In seconds; None unless an array's `times` rise evenly, in a `unit` that can be told."""
    if len(times) < 2 or (step := even_step(times.astype(np.float64), 0.0)) is None:
        return None
    if unit is None and step >= LONGEST_BARE_STEP:
        return None
    digits = 7 if times.dtype.itemsize < 8 else 12
    return float(times[0]) * (unit or 1), float(f"{step * (unit or 1):.{digits}g}")


def even_step(times: Floats, rounding: Floats | float) -> float | None:
    """The step of `times`, each printed to within `rounding`; None unless they rise evenly."""
    index = np.arange(len(times)) - (len(times) - 1) / 2
    with np.errstate(all="ignore"):
        centred = times - times.mean()
        step = float(f"{index @ centred / (index @ index):.12g}")
        # However coarse the print, a missing row must show: it leaves at least half a step.
        allowed = np.minimum(rounding + 0.02 * step + 2e-7 * np.abs(times), 0.3 * step)
        is_even = (np.abs(centred - step * index) <= allowed).all()
        is_even &= (np.abs(np.diff(times) - step) < 0.55 * step).all()
    return step if is_even else None
