"""The time step and the start that a file states by name, in a header or beside an array."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from tcspc_hd._importing._axis import LONGEST_BARE_STEP, TIME_UNIT, seconds_per
from tcspc_hd._importing._cells import to_float
from tcspc_hd._input._units import quantity_text
from tcspc_hd.errors import InputError

Statements = Mapping[str, str]
"""Values as they are written, with any unit, by their names."""

_STEP = (
    r"sampl(?:e|ing)(?:interval|period|spacing)|(?:time|t|x|horizontal)"
    r"(?:step|interval|inc|incr|increment|spacing)|increment|spacing|dt|deltat"
    r"|(?:channel|bin)(?:width|size)|timecalibration|timeper(?:channel|bin|point|sample)"
)
_RATE = r"sampl(?:e|ing)(?:rate|frequency|freq)|fs"
_START = r"starttime|tstart|t0|x(?:org|origin|zero)"
_RATE_UNIT = r"[kmg]?(?:hz|sa?/?s|sps)"
_RATE_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}
_PER_CHANNEL = r"\s*(?:/|per)\s*(?:ch|chan|channel|bin|point|pt|sample)s?"
# A channel's name may come first, as in CH1:1e-9.
_VALUE = re.compile(r"(?:[a-z]\w*:)?\s*([+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?)\s*(.*)", re.I)
_TOLERANCE = 1e-3


def plain_key(name: str) -> str:
    """The same for "Sample Interval", "sample_interval" and "sampleInterval"."""
    return re.sub(r"[\W_]", "", name.lower())


def number_and_unit(value: str) -> tuple[float, str] | None:
    found = _VALUE.fullmatch(value.strip())
    if not found or not math.isfinite(number := to_float(found[1])):
        return None
    unit = re.sub(r"\s+\w+:.*", "", f" {found[2]}")  # without the other channels' values
    return number, re.sub(f"{_PER_CHANNEL}$", "", unit, flags=re.I).strip(" ()[]")


def stated_step(path: Path, statements: Statements, in_seconds: Iterable[str] = ()) -> float | None:
    """Seconds. A step without a unit counts only if it is too short to be in any but seconds.

    `in_seconds` are the plain keys that are known to be in seconds, however long they are.
    """
    steps = {}
    for name, value in statements.items():
        if per_channel := re.fullmatch(f"({TIME_UNIT}){_PER_CHANNEL}", name.strip(), re.I):
            found = _quantity(f"dt {per_channel[1]}", value, _STEP, TIME_UNIT)
        else:
            found = _quantity(name, value, _STEP, TIME_UNIT)
        if found:
            step, unit = found[0] * seconds_per(found[1] or "s"), found[1]
        elif (found := _quantity(name, value, _RATE, _RATE_UNIT)) and found[0] > 0:
            step, unit = 1 / found[0] / _RATE_PREFIXES.get(found[1][:1].lower(), 1), found[1]
        else:
            continue
        if step > 0 and (unit or step < LONGEST_BARE_STEP or plain_key(name) in in_seconds):
            steps[name] = float(f"{step:.12g}")
    return agreed_step(path, steps)


def agreed_step(path: Path, steps: Mapping[str, float]) -> float | None:
    """The first of the steps, in seconds, that the named parts of a file give."""
    if not steps:
        return None
    (name, step), *others = steps.items()
    for other_name, other in others:
        if not math.isclose(other, step, rel_tol=_TOLERANCE):
            own, other_text = (quantity_text(each, "s", 6) for each in (step, other))
            raise InputError(
                f'{path} contradicts itself: "{name}" gives a time step of {own}, but '
                f'"{other_name}" gives {other_text}. Correct or remove the one that is wrong.'
            )
    return step


def stated_start(statements: Statements) -> float | None:
    """Seconds from the trigger to the first sample."""
    for name, value in statements.items():
        # A large bare number is a date, or is not in seconds.
        if (found := _quantity(name, value, _START, TIME_UNIT)) and (found[1] or abs(found[0]) < 1):
            return found[0] * seconds_per(found[1] or "s")
    return None


def _quantity(name: str, value: str, names: str, units: str) -> tuple[float, str] | None:
    """The number and its unit, which may end the name or the value, or be empty."""
    named = re.fullmatch(f"(?:{names})(?:in)?({units})?", plain_key(name))
    if not named or not (found := number_and_unit(value)):
        return None
    if found[1] and not re.fullmatch(units, found[1], re.IGNORECASE):
        return None
    return found[0], found[1] or named[1] or ""
