"""Between a tally and its rows in the file. Fields and datasets are matched by their names."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from tcspc_hd.analysis._accumulation._sums import Sums
from tcspc_hd.hdf5_schemas._schema import PARTS, Array

S = TypeVar("S", bound=Sums)


def values_of(sums: Sums, group: str) -> dict[str, Any]:
    """By dataset, without the sums and parts that have no shots."""
    if not sums.shots:
        return {f"{group}/shots": 0}
    values: dict[str, Any] = {}
    for field in fields(sums):
        name, value = f"{group}/{field.name}", getattr(sums, field.name)
        if isinstance(value, Sums):
            values |= values_of(value, name)
        elif value is not None:
            values[name] = value
    return values


def sums_from(rows: Mapping[str, Array], group: str, kind: type[S]) -> S | None:
    """None if the group has no shots in this slice."""
    if not rows.get(f"{group}/shots"):
        return None
    values: dict[str, Any] = {}
    for field, annotation in _annotations(kind).items():
        name = f"{group}/{field}"
        if name in PARTS:
            values[field] = sums_from(rows, name, get_args(annotation)[0])
        elif name in rows:
            values[field] = _widened(rows[name])
    return kind(**values)


_annotations: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def _widened(row: Array) -> Any:
    """Always a copy, so that keeping one slice does not keep its whole block in memory."""
    if not row.ndim:
        return row.item()
    return row.astype(np.float64 if row.dtype.kind == "f" else np.int64)
