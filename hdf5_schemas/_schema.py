"""Format 1 as `format-1.json` defines it, for the writer, the reader and the validator alike."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any, Literal, get_args

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
RESULT_ATTRIBUTE = "tcspc_hd_result"
"""Marks an HDF5 file of saved results, which is no run file."""

Kind = Literal["signal", "vacuum", "dark"]

KINDS: tuple[Kind, ...] = get_args(Kind)
VERSION_ATTRIBUTE = "tcspc_hd_format"

# The checksum depends on the order of these, and of the schema's datasets: it must never change.
SLICE_COLUMNS = ("start", "end", "closes_cycle")
RAW_COLUMNS = ("raw_count", "raw_checksum")
_NOT_SUMS = ("shots", "checksum", "raw", *RAW_COLUMNS)


@dataclass(frozen=True, kw_only=True)
class DatasetSpec:
    """One entry of the schema's "datasets"."""

    type: str
    dimensions: Sequence[str]
    required: bool
    long_name: str
    description: str
    units: str | None = None
    bytes: int | None = None
    constant: str | None = None
    values: Sequence[str] | None = None

    @property
    def grows(self) -> bool:
        return bool(self.dimensions) and self.dimensions[0] in _SCHEMA["growing_dimensions"]

    def accepts(self, dtype: np.dtype[Any]) -> bool:
        if self.type == "text":
            return dtype.kind == "S" and self.bytes in (None, dtype.itemsize)
        if self.type == "number":
            return dtype.kind in "iuf"
        return dtype == np.dtype(self.type)

    def units_for(self, sample_unit: str) -> str | None:
        return self.units and self.units.format(sample_unit=sample_unit or "a.u.")

    def encode(self, value: Any) -> Array:
        """`value` as it is stored. Text too long for its field is cut between characters."""
        if self.type != "text":
            return np.asarray(value, None if self.type == "number" else self.type, order="C")
        if self.bytes is None:
            # File names that are not valid Unicode reach Python as lone surrogates.
            encoded = value.encode("utf-8", "surrogatepass") + b"\0"
        else:
            cut = value.encode("utf-8", "backslashreplace")[: self.bytes]
            encoded = cut.decode("utf-8", "ignore").encode()
        return np.array(encoded, h5py.string_dtype("utf-8", self.bytes or len(encoded)))

    def decode(self, stored: Array) -> Any:
        """The inverse of `encode`, with a Python value for a scalar."""
        if self.type != "text":
            return stored if stored.ndim else stored.item()
        if self.bytes is None:
            return stored.tobytes().removesuffix(b"\0").decode("utf-8", "surrogatepass")
        return stored.tobytes().rstrip(b"\0").decode("utf-8", "replace")


def group_of(name: str) -> str:
    return name.rpartition("/")[0]


_SCHEMA = json.loads(resources.files(__package__).joinpath("format-1.json").read_bytes())

FORMAT_VERSION: int = _SCHEMA["format"]
GROUPS: Mapping[str, Mapping[str, Any]] = _SCHEMA["groups"]
PARTS: Mapping[str, Mapping[str, Any]] = {
    f"{kind}/{name}": part for kind in KINDS for name, part in _SCHEMA["parts"].items()
}
"""The optional parts of the tallies, by group, such as "signal/covariance"."""
OPTIONAL_GROUPS: Mapping[str, Mapping[str, Any]] = {
    **PARTS,
    **{path.removeprefix("/entry/"): group for path, group in _SCHEMA["optional_groups"].items()},
}
"""By name within /entry. Each has all of its datasets, or none."""
DATASETS: Mapping[str, DatasetSpec] = {
    **{path.removeprefix("/entry/"): DatasetSpec(**s) for path, s in _SCHEMA["datasets"].items()},
    **{
        f"{group}/{column}": DatasetSpec(**spec, required=False)
        for group, part in PARTS.items()
        for column, spec in part["datasets"].items()
    },
}
"""By name within /entry, such as "signal/counts"."""
SUMS: Mapping[str, tuple[str, ...]] = {
    group: tuple(
        name
        for name in DATASETS
        if group_of(name) == group and name.split("/")[-1] not in _NOT_SUMS
    )
    for group in (*KINDS, *PARTS)
}
"""For each tally and each part, the datasets that are 0 without shots, in the checksum's order."""
PULSE_MARKER = "pulse/checksum"
PULSE_MODE = tuple(name for name in DATASETS if group_of(name) == "pulse" and name != PULSE_MARKER)
"""The datasets of the pulse's mode, in the order of their checksum."""


def pulse_checksum(stored: Mapping[str, Array]) -> int:
    return _crc(stored, list(PULSE_MODE), 0) or 1  # 0 says that there is no mode yet


def checksums(rows: Mapping[str, Array]) -> dict[str, int]:
    """By dataset, what the checksums of one slice should be, from its row of each dataset."""
    names = [f"slices/{column}" for column in SLICE_COLUMNS]
    for kind in KINDS:
        names.append(f"{kind}/shots")
        if f"{kind}/raw_count" in rows:
            names += [f"{kind}/{column}" for column in RAW_COLUMNS]
        if rows[f"{kind}/shots"]:
            names += SUMS[kind]
    found = {"slices/checksum": _crc(rows, names, 0)}
    for part in PARTS:
        # Even without shots, so that damage cannot pass for a part that has none.
        if rows.get(f"{part}/shots") or f"{part}/checksum" in rows:
            found[f"{part}/checksum"] = part_checksum(rows, part, found["slices/checksum"])
    return found


def part_checksum(rows: Mapping[str, Array], part: str, slice_checksum: int) -> int:
    if not rows[f"{part}/shots"]:
        return 0
    return _crc(rows, [f"{part}/shots", *SUMS[part]], slice_checksum)


def passes_checksums(rows: Mapping[str, Array]) -> bool:
    return all(rows[name] == value for name, value in checksums(rows).items())


def _crc(rows: Mapping[str, Array], names: list[str], checksum: int) -> int:
    for name in names:
        checksum = zlib.crc32(rows[name].data, checksum)
    return checksum
