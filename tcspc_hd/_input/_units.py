"""Quantities as people type them, to SI and back. Standard library only, to start fast."""

import math
import re
import reprlib
from decimal import Context, Decimal
from numbers import Integral, Real

from tcspc_hd.errors import InputError

# Scaling in decimal makes "5 ns" the same float as 5e-9, which 5 * 1e-9 need not be.
_EXACT = Context(prec=60)
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}


def _prefixed(prefixes: str, *symbols: str) -> dict[str, Decimal]:
    return {
        prefix + symbol: Decimal(f"1e{_PREFIXES[prefix]}")
        for symbol in symbols
        for prefix in ("", *prefixes)
    }


_SPELLINGS: dict[str, dict[str, Decimal]] = {
    "s": _prefixed("fpnum", "s", "sec")
    | dict.fromkeys(("second", "seconds"), Decimal(1))
    | dict.fromkeys(("min", "mins", "minute", "minutes"), Decimal(60))
    | dict.fromkeys(("h", "hr", "hour", "hours"), Decimal(3600)),
    "Hz": _prefixed("kMG", "Hz"),
    "V": _prefixed("num", "V"),
    "Sa/s": _prefixed("kMG", "Sa/s", "S/s", "Sps", "Hz"),
    "1/s": _prefixed("", "/s", "1/s", "photons/s") | _prefixed("kMG", "Hz", "cps"),
    "rad": _prefixed("m", "rad")
    | dict.fromkeys(("deg", "degrees", "\N{DEGREE SIGN}"), _EXACT.divide(Decimal(math.pi), 180)),
    "": {},
}
_EXPECTED = {
    "s": "a time, such as 5 ns, 50 ms or 10 min",
    "Hz": "a frequency, such as 100 kHz or 80 MHz",
    "V": "a voltage, such as 400 mV or 2.5 V",
    "Sa/s": "a sample rate, such as 400 MSa/s or 1 GSa/s",
    "1/s": "a rate, such as 1000 /s or 1 kHz",
    "rad": "an angle, such as 90 deg or 1.57 rad",
    "": "a plain number, such as 0.5",
}
_TIME_UNITS = (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9), ("ps", 1e-12))
_COUNT_SUFFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9}
_LARGEST_COUNT = 2**63 - 1

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "u")
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
)
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,4})?) ?(1/s|\D*)", re.ASCII
)
# Groups of digits that cannot be mistaken for decimals: 1_000, 1 000 and 1,000,000.
_GROUPED = re.compile(r"[+-]?(?:\d+(?:_\d+)+|[1-9]\d{0,2}(?:(?: \d{3})+|(?:,\d{3}){2,}))(?!\d)")
_THOUSANDS_OR_DECIMALS = re.compile(r"([+-]?[1-9]\d{0,2})([.,])(\d{3})")


def parse_quantity(value: str | float, unit: str) -> float:
    """Return `value`, such as "5 ns", in the SI `unit`. A bare number is SI already.

    `unit` is "s", "Hz", "V", "Sa/s", "1/s", "rad", or "" for a plain number.
    """
    expected = _EXPECTED[unit]
    number, spelling = _split(value, expected)
    if spelling:
        number = _EXACT.multiply(number, _factor(value, spelling, unit))
    if not math.isfinite(result := float(number)):
        raise InputError(f"{_shown(value)} is too large; give {expected}")
    return result + 0.0  # No negative zero.


def parse_count(value: str | float) -> int:
    """Return a whole number, zero or more, from 1e6, "1_000_000", "2M" or "500k"."""
    expected = "a whole number, such as 1000, 500k or 1e6"
    number, suffix = _split(value, expected)
    if suffix not in _COUNT_SUFFIXES:
        raise InputError(f"{_shown(value)} is not {expected}")
    if isinstance(value, str):
        _refuse_ambiguous(value, value.strip(), marks=".")
    count = _EXACT.multiply(number, _COUNT_SUFFIXES[suffix])
    if count != count.to_integral_value():
        raise InputError(f"{_shown(value)} is not {expected}")
    if not 0 <= count <= _LARGEST_COUNT:
        fault = "negative" if count < 0 else "too large"
        raise InputError(f"{_shown(value)} is {fault}; give {expected}")
    return int(count)


def parse_fraction(value: str | float) -> float:
    """Return a number from 0 to 1, given as 0.95 or "95 %"."""
    expected = "a fraction from 0 to 1, such as 0.95 or 95%"
    number, suffix = _split(value, expected)
    fraction = number.scaleb(-2, _EXACT) if suffix == "%" else number
    if suffix in ("", "%") and 0 <= fraction <= 1:
        return float(fraction) + 0.0
    if not suffix and 1 < number <= 100:
        meant = f"{_plain(number.scaleb(-2, _EXACT))} or {_plain(number)}%"
        raise InputError(f"{_shown(value)} is more than 1; for a percentage write {meant}")
    raise InputError(f"{_shown(value)} is not {expected}")


def format_quantity(value: float, unit: str) -> str:
    """Return short ASCII text that `parse_quantity` reads back as exactly `value`."""
    number = Decimal(repr(float(value) + 0.0))
    if not number.is_finite():
        return f"{value} {unit}".strip()
    if unit == "s" and 60 < value < 1e9:
        for symbol, seconds in (("h", 3600), ("min", 60)):
            if value % seconds == 0:
                return f"{int(value // seconds)} {symbol}"
    symbol = unit.removeprefix("1")
    if number and unit != "rad":
        for prefix, power in _PREFIXES.items():
            if prefix + unit in _SPELLINGS[unit] and 0 <= number.adjusted() - power < 3:
                return f"{_plain(number.scaleb(-power, _EXACT))} {prefix}{symbol}"
    return f"{_plain(number)} {symbol}".strip()


def quantity_text(value: float, unit: str, digits: int) -> str:
    """Like `format_quantity`, but to so many significant digits, for a person to read."""
    return format_quantity(float(f"{value:.{digits}g}"), unit)


def time_text(seconds: float) -> str:
    return quantity_text(round(seconds, 15), "s", 5)


def time_unit(seconds: float) -> tuple[str, float]:
    """The name and size of the largest unit of which that is at least one."""
    return next((unit for unit in _TIME_UNITS if seconds >= unit[1]), _TIME_UNITS[-1])


def _split(value: object, expected: str) -> tuple[Decimal, str]:
    """Return the number in `value` and whatever follows it."""
    if isinstance(value, str):
        text = " ".join(value.translate(_TYPOGRAPHY).split())
        if grouped := _GROUPED.match(text):
            text = re.sub("[_ ,]", "", grouped[0]) + text[grouped.end() :]
        if match := _NUMBER.fullmatch(text):
            _refuse_ambiguous(value, match[1], marks=",")
            return Decimal(match[1].replace(",", ".")), match[2].replace(" ", "")
    elif isinstance(value, Integral):
        if not isinstance(value, bool):
            return Decimal(int(value)), ""
    elif isinstance(value, Real) and math.isfinite(value):
        return Decimal(repr(float(value))), ""
    raise InputError(f"{_shown(value)} is not {expected}")


def _refuse_ambiguous(value: str, digits: str, *, marks: str) -> None:
    if (match := _THOUSANDS_OR_DECIMALS.fullmatch(digits)) and match[2] in marks:
        whole, mark, rest = match.groups()
        raise InputError(
            f"{_shown(value)} is ambiguous, as {mark!r} may mark thousands or decimals; "
            f"write {whole}{rest} or {_plain(Decimal(f'{whole}.{rest}'))}"
        )


def _factor(value: object, spelling: str, unit: str) -> Decimal:
    for known, factor in _SPELLINGS[unit].items():
        if known.lower() != spelling.lower():
            continue
        # Case is forgiven except where it is worth a factor of 10^9.
        if known[0] != spelling[0] and known[0] in "mM" and known[1:] in _SPELLINGS[unit]:
            raise InputError(
                f"{_shown(value)} has the wrong case, as m is milli and M is mega; "
                f"did you mean {known}?"
            )
        return factor
    raise InputError(f"{_shown(value)} is not {_EXPECTED[unit]}")


def _plain(number: Decimal) -> str:
    number = number.normalize(_EXACT)
    return f"{number:f}" if -5 < number.adjusted() < 7 else f"{number:e}".replace("e+", "e")


def _shown(value: object) -> str:
    return reprlib.repr(value)
