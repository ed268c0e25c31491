"""Times, windows and fixed parameters, as a person types them or a script gives them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from tcspc_hd._units import parse_fraction, parse_quantity
from tcspc_hd.analysis._fitting._request import check_name, is_time
from tcspc_hd.errors import InputError

Quantity = float | str
Numbers = Quantity | Iterable[Quantity]
Window = str | tuple[Quantity | None, Quantity | None]

_LARGEST = 1e30


def quantity(name: str, value: Quantity, unit: str) -> float:
    try:
        number = parse_quantity(value, unit)
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None
    if abs(number) > _LARGEST or 0 < abs(number) < 1 / _LARGEST:
        raise InputError(f"{name} is {value}; give a number of ordinary size.")
    return number


def positive(name: str, value: Quantity | None, unit: str) -> float | None:
    if value is None:
        return None
    if (number := quantity(name, value, unit)) <= 0:
        raise InputError(f"{name} is {value}; give a positive value.")
    return number


def fraction(name: str, value: Quantity) -> float:
    try:
        return parse_fraction(value)
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None


def confidence_of(value: Quantity) -> float:
    if not 0.5 <= (level := fraction("confidence", value)) <= 0.999999999:
        raise InputError(f"confidence is {value}; give one from 50% to below 100%, such as 95%.")
    return level


def numbers(name: str, given: Numbers, *, fractions: bool = False) -> list[float]:
    """One or several; in text, separated by semicolons, or else commas, or else spaces."""
    if isinstance(given, str):
        given = given.split(";" if ";" in given else "," if "," in given or "%" in given else None)
    values = given if isinstance(given, Iterable) else [given]
    return [fraction(name, each) if fractions else quantity(name, each, "") for each in values]


def parse_window(window: Any, record: tuple[float, float]) -> tuple[float | None, float | None]:
    """Either end may be left open. `record` is when the time bins begin and end."""
    if window is None:
        return None, None
    ends = [end.strip() or None for end in window.split(":")] if isinstance(window, str) else window
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The window is {window!r}; give START:END, such as 60ns:400ns or :400ns.")
    start, end = (None if each is None else quantity("window", each, "s") for each in ends)
    for each, time in zip(ends, (start, end), strict=True):
        # Otherwise 400, meant as nanoseconds, would silently stand for the whole record.
        if time is not None and abs(time - record[0]) > 100 * (record[1] - record[0]):
            raise InputError(
                f"The window's {each} is far outside the record, which runs from {record[0]:g} to "
                f"{record[1]:g} s. Give each end with its unit, such as 60ns:400ns."
            )
    if start is not None and end is not None and start >= end:
        raise InputError(f"The window {window!r} ends before it starts; give START:END.")
    return start, end


def parse_fixed(fix: Any) -> dict[str, float]:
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
