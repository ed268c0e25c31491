"""What to bound: linear combinations of q(m|n), written as text or as numbers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from tcspc_hd.errors import InputError

_MOST_PHOTONS, _MOST_QUANTITIES = 8, 100

Photons = tuple[int, ...]
Terms = dict[tuple[Photons, Photons], float]
"""Weights by (m, n)."""
Element = tuple[int | Sequence[int], int | Sequence[int]]
Quantity = str | Element | Mapping[Element, float]

_NUMBERS = r"\d{1,3}(?:,\d{1,3})*"
_TERM = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<weight>[\d.]+(?:e[+-]?\d+)?)(?:\*|(?=q)))?"
    rf"(?P<open>q\()?(?P<m>{_NUMBERS})\|(?P<n>{_NUMBERS})(?(open)\))",
    re.ASCII,
)


def parse_quantities(quantities: Iterable[Quantity], outputs: int, inputs: int) -> list[Terms]:
    if not isinstance(quantities, Iterable) or isinstance(quantities, str | Mapping):
        raise InputError(f'What to bound is {quantities!r}, but must be a list, such as ["1|1"].')
    parsed = [_terms(each, outputs, inputs) for each in quantities]
    if not 0 < len(parsed) <= _MOST_QUANTITIES:
        raise InputError(f"There are {len(parsed)} things to bound; give 1 to {_MOST_QUANTITIES}.")
    return parsed


def label(terms: Terms) -> str:
    parts = []
    for (m, n), weight in terms.items():
        parts.append("-" if weight < 0 else "+")
        if abs(weight) != 1:
            parts.append(f"{abs(weight):g}")
        parts.append(f"q({','.join(map(str, m))}|{','.join(map(str, n))})")
    return " ".join(parts).removeprefix("+ ")


def without_data(terms: Terms) -> float:
    """The most that it can be."""
    return sum(
        max(0, *(w for (_, n), w in terms.items() if n == sent)) for sent in inputs_of(terms)
    )


def inputs_of(terms: Terms) -> list[Photons]:
    return list(dict.fromkeys(n for _, n in terms))


def negated(terms: Terms) -> Terms:
    return {element: -weight for element, weight in terms.items()}


def _terms(quantity: Any, outputs: int, inputs: int) -> Terms:
    example = f"{','.join('1' * outputs)}|{','.join('1' * inputs)}"
    modes = "modes" if inputs > 1 else "mode"
    wrong = InputError(
        f"Cannot bound {quantity!r}. Write m|n, with the photons in each of {outputs} output and "
        f'{inputs} input {modes}, such as "{example}", or a sum such as '
        f'"0.5*{example} - {example.replace("1", "0")}".'
    )
    if isinstance(quantity, str):
        pairs = _read(quantity)
    else:
        pairs = list(quantity.items()) if isinstance(quantity, Mapping) else [(quantity, 1.0)]
    terms: Terms = {}
    for element, weight in pairs:
        if not isinstance(element, list | tuple) or len(element) != 2:
            raise wrong
        m, n = (tuple(each) if isinstance(each, Iterable) else (each,) for each in element)
        if (len(m), len(n)) != (outputs, inputs) or not all(isinstance(k, Integral) for k in m + n):
            raise wrong
        if not all(0 <= k <= _MOST_PHOTONS for k in m + n):
            raise InputError(
                f"Cannot bound {quantity!r}: a mode may have 0 to {_MOST_PHOTONS} photons."
            )
        if not isinstance(weight, Real) or not abs(weight) < 1e12:
            raise InputError(f"A weight in {quantity!r} is not a number of ordinary size.")
        key = tuple(map(int, m)), tuple(map(int, n))
        terms[key] = terms.get(key, 0.0) + float(weight)
    if not any(terms.values()):
        raise wrong
    return {element: weight for element, weight in terms.items() if weight}


def _read(text: str) -> list[tuple[Any, float]]:
    """Nothing, unless all of it is understood."""
    rest = re.sub(r"(?<![\d.])\s+|\s+(?![\d.])", "", text.lower().replace("−", "-"))
    pairs: list[tuple[Any, float]] = []
    while rest:
        term = _TERM.match(rest)
        if not term or (pairs and not term["sign"]):
            return []
        try:
            weight = float(term["sign"] + (term["weight"] or "1"))
        except ValueError:
            weight = math.nan
        pairs.append(([[*map(int, term[side].split(","))] for side in "mn"], weight))
        rest = rest[term.end() :]
    return pairs
