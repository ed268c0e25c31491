"""A ledger as bytes, to the last bit, whatever fields it has.

The bytes are a tree in JSON and the arrays that it points to. Reading them runs no code from the
file: it makes only plain values, arrays of numbers, and the dataclasses of the ledger's package.
"""

import dataclasses
import importlib
import json
import math
import pkgutil
import zlib
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from tcspc_hd.analysis import _accumulation
from tcspc_hd.analysis._accumulation._ledger import Ledger

_WORD = 8  # bytes; arrays start at multiples of it


def _checksum_of_sources() -> int:
    """That package does all the adding up: the import contracts let it use nothing above it."""
    checksum = 0
    for file in sorted(resources.files(_accumulation).iterdir(), key=lambda file: file.name):
        if file.name.endswith((".py", ".pyc")):
            checksum = zlib.crc32(file.read_bytes().replace(b"\r\n", b"\n"), checksum)
    return checksum


LEDGER_LOGIC = _checksum_of_sources()
"""Changes with any change to how slices are added up, so nobody has to remember to change it.
Taken on import, since an upgrade may replace the files during a run."""


def encode_ledger(ledger: Ledger) -> bytes:
    arrays = bytearray()
    tree = json.dumps(_tree_of(ledger, arrays)).encode()
    # The same byte of every number in turn, which compresses far better.
    shuffled = np.frombuffer(arrays, np.uint8).reshape(-1, _WORD).T.tobytes()
    return zlib.compress(tree + b"\n" + shuffled, 1)


def decode_ledger(content: bytes) -> Ledger:
    """Raises ValueError if that is not what `content` holds."""
    try:
        tree, _, shuffled = zlib.decompress(content).partition(b"\n")
        arrays = np.frombuffer(shuffled, np.uint8).reshape(_WORD, -1).T.tobytes()
        ledger = _value_of(json.loads(tree), arrays)
    except (zlib.error, LookupError, TypeError) as error:
        raise ValueError(f"not a ledger: {error}") from error
    if not isinstance(ledger, Ledger):
        raise ValueError("not a ledger")
    return ledger


def _tree_of(value: Any, arrays: bytearray) -> Any:
    """A plain value, or a list of its kind and its content."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        offset = len(arrays)
        arrays += value.tobytes() + bytes(-value.nbytes % _WORD)
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return [kind, [value.dtype.str, value.shape, offset]]
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is tuple:
        return ["tuple", [_tree_of(item, arrays) for item in value]]
    if type(value) in _dataclasses().values():
        names = [field.name for field in dataclasses.fields(value)]
        return [type(value).__name__, {n: _tree_of(getattr(value, n), arrays) for n in names}]
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")


def _value_of(tree: Any, arrays: bytes) -> Any:
    if not isinstance(tree, list):
        return tree
    kind, content = tree
    if kind in ("array", "scalar"):
        dtype, shape, offset = content
        array = np.frombuffer(arrays, dtype, math.prod(shape), offset).reshape(shape).copy()
        return array if kind == "array" else array[()]
    if kind == "tuple":
        return tuple(_value_of(item, arrays) for item in content)
    fields = {name: _value_of(item, arrays) for name, item in dict(content).items()}
    return _dataclasses()[kind](**fields)


@cache
def _dataclasses() -> dict[str, type]:
    names = [each.name for each in pkgutil.iter_modules(_accumulation.__path__)]
    modules = [importlib.import_module(f"{_accumulation.__name__}.{name}") for name in names]
    return {
        member.__name__: member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and dataclasses.is_dataclass(member)
    }
