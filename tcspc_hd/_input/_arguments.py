"""Numbers as a person types them or a script gives them, refused by the name of their argument."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tcspc_hd._input._units import parse_fraction, parse_quantity
from tcspc_hd.errors import InputError

Quantity = float | str
Numbers = Quantity | Iterable[Quantity]

_LARGEST = 1e30


@contextmanager
def named(name: str) -> Iterator[None]:
    """Say which argument it is that cannot be parsed."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None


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
