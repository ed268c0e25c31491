"""A formula of the time t, as a person types it. It is only parsed, and never run as Python."""

import ast
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from tcspc_hd._input._text_files import excerpt
from tcspc_hd._input._units import parse_quantity
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

EXAMPLE = "(t > 50ns) * exp(-t / 200ns)"
_MOST_CHARACTERS = 500
_NUMBER = re.compile(r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z]+)?")
_TYPOGRAPHY = str.maketrans(
    {
        "^": "**",
        "\N{GREEK SMALL LETTER MU}": "u",
        "\N{GREEK SMALL LETTER PI}": "pi",
        "\N{MINUS SIGN}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
    }
)
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "exp": np.exp,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),  # 0 hides an overflow
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}


def evaluate(formula: str, times: Floats) -> Floats:
    """Its value at each of the times, in seconds. Numbers may have a unit of time or frequency."""
    if len(formula) > _MOST_CHARACTERS:
        raise InputError(f"the formula has over {_MOST_CHARACTERS} characters; use a file instead")
    text = " ".join(unicodedata.normalize("NFKC", formula).translate(_TYPOGRAPHY).split())
    in_si = _NUMBER.sub(_in_si, text)
    try:
        with np.errstate(all="ignore"):
            values = _value(ast.parse(in_si, mode="eval").body, times)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f'"{excerpt(formula)}" is no formula; write one such as {EXAMPLE}'
        ) from None
    return np.asarray(values + np.zeros(len(times)))


def _in_si(found: re.Match[str]) -> str:
    unit = found[2] or ""
    kind = "Hz" if unit.lower().endswith("hz") else "s" if unit else ""
    try:
        return repr(parse_quantity(f"{found[1]} {unit}", kind))
    except InputError as error:
        raise InputError(f"{error}; a product needs its *") from None


def _value(node: ast.expr, times: Floats) -> Any:
    match node:
        case ast.Constant(float(number)):
            return np.float64(number)
        case ast.Name("t"):
            return times
        case ast.Name("pi"):
            return np.float64(np.pi)
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(operand, times))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, times), _value(right, times))
        case ast.Compare(left, tests, others) if all(type(test) in _OPERATORS for test in tests):
            sides, holds = [_value(side, times) for side in (left, *others)], 1.0
            for index, test in enumerate(tests):
                holds = holds * _OPERATORS[type(test)](sides[index], sides[index + 1])
            return holds
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, times))
    raise InputError(
        f'a formula cannot hold "{excerpt(ast.unparse(node))}"; it may use t, pi, numbers with '
        f"units, + - * / ^ < >, and {', '.join(_FUNCTIONS)}, as in {EXAMPLE}"
    )
