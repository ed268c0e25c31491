"""Numbers as a person types them or a script gives them, refused by the name of their argument."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from tcspc_hd._input._units import parse_fraction, parse_quantity
from tcspc_hd.errors import InputError

Quantity = float | str
Numbers = Quantity | Iterable[Quantity]

_LARGEST = 1e30
_A_TIME = re.compile(r"\d (?:[fpnum]?s|min|h)\b")

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


@contextmanager
def named(name: str) -> Iterator[None]:
    """Say which argument it is that cannot be parsed."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None


def bare_seconds(value: object) -> float | None:
    """A time of a second or more that was given without a unit, which is seldom what was meant."""
    try:
        number = parse_quantity(value, "") if isinstance(value, str | int | float) else 0.0
    except InputError:
        return None
    return number if abs(number) >= 1 else None


def unit_advice(name: str, seconds: float) -> str:
    return (
        f"`{name}` is {seconds:g} without a unit, which means seconds; add a unit, such as "
        f"{seconds:g}ns."
    )


def advises_units(
    *names: str,
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Add to a function's errors about times that one of these arguments lacks its unit."""

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        @wraps(function)
        def advising(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
            try:
                return function(*args, **keywords)
            except InputError as error:
                message = str(error)
                for name in names:
                    is_about_it = name in message or _A_TIME.search(message)
                    seconds = bare_seconds(keywords.get(name))
                    if is_about_it and seconds and unit_advice(name, seconds) not in message:
                        error.args = (f"{error} {unit_advice(name, seconds)}",)
                raise

        return advising

    return decorate


def quantity(name: str, value: Quantity, unit: str) -> float:
    with named(f"`{name}`"):
        number = parse_quantity(value, unit)
    if abs(number) > _LARGEST or 0 < abs(number) < 1 / _LARGEST:
        raise InputError(f"`{name}` is {value}; give a number of ordinary size.")
    return number


def positive(name: str, value: Quantity | None, unit: str) -> float | None:
    if value is None:
        return None
    if (number := quantity(name, value, unit)) <= 0:
        raise InputError(f"`{name}` is {value}; give a positive value.")
    return number


def fraction(name: str, value: Quantity) -> float:
    with named(f"`{name}`"):
        return parse_fraction(value)


def confidence_of(value: Quantity) -> float:
    if not 0.5 <= (level := fraction("confidence", value)) <= 0.999999999:
        raise InputError(f"`confidence` is {value}; give one from 50% to below 100%, such as 95%.")
    return level


def numbers(name: str, given: Numbers, *, fractions: bool = False) -> list[float]:
    """One or several; in text, separated by semicolons, or else commas, or else spaces."""
    if isinstance(given, str):
        given = given.split(";" if ";" in given else "," if "," in given or "%" in given else None)
    values = given if isinstance(given, Iterable) else [given]
    return [fraction(name, each) if fractions else quantity(name, each, "") for each in values]
