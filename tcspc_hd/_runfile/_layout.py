"""Lays out a run file with no slices yet: what the schema names, and how HDF5 stores it.

A filtered chunk is written once and never again, so a kill or a reader cannot catch committed data
half replaced. Chunks that several writes share are unfiltered: each write touches only its rows.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tcspc_hd._runfile._header import RunHeader
from tcspc_hd._runfile._header_codec import header_values
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.hdf5_schemas._schema import (
    DATASETS,
    GROUPS,
    OPTIONAL_GROUPS,
    PARTS,
    RAW_COLUMNS,
    Array,
    DatasetSpec,
    group_of,
)

RawFormat = tuple[int, np.dtype[Any]]
"""Samples in a record, and their type."""

_CELLS_PER_CHUNK = 64  # the outer cells are mostly empty, and empty chunks are not stored
_COLUMN_CHUNK_BYTES = 4096
_RAW_CHUNK_BYTES = 1 << 18
_MAX_COMPACT_BYTES = 60_000
_SECTOR_BYTES = 512


def lay_out(path: Path, header: RunHeader, raw: RawFormat | None) -> None:
    sizes = {
        "bin": len(header.time),
        "vacuum_bin": header.vacuum_bins,
        "cell": len(header.grid.edges) - 1,
        "edge": len(header.grid.edges),
        "moment": 4,
        "sample": raw[0] if raw else 0,
        **{name: size for part in header.parts.values() for name, size in part.items()},
    }
    empty_plot = np.zeros((sizes["bin"], sizes["cell"]))
    values = header_values(header) | {
        "end_time": "",
        "ending": "",
        "ending_detail": "",
        "slices/committed": 0,
        "events/committed": 0,
        "checkpoints_committed": 0,
        "plot/time": header.time,
        "plot/value": _cell_centres(header.grid.edges),
    }
    with create_file(path) as file:
        for name, group in GROUPS.items():
            _label(
                file.require_group(name), **group["attributes"], description=group["description"]
            )
        entry = file["entry"]
        for name, spec in DATASETS.items():
            if name == "plot/counts":
                dataset = entry.create_dataset(name, data=spec.encode(empty_plot))
            elif group_of(name) == "pulse":
                if not header.keeps_pulse:
                    continue
                dataset = _create_blank(entry, name, spec, sizes)
            elif spec.grows:
                if not _is_kept(name, header, raw):
                    continue
                dataset = entry.create_dataset(name, **_growing(spec, sizes, raw))
            elif (value := values.get(name, spec.constant)) is not None:
                dataset = _create_checksummed(entry, name, spec.encode(value))
            else:
                continue
            _label_dataset(dataset, spec, header.sample_unit)
        for name, group in OPTIONAL_GROUPS.items():
            if name in entry:
                _label(entry[name], NX_class="NXcollection", description=group["description"])


def _is_kept(name: str, header: RunHeader, raw: RawFormat | None) -> bool:
    if (group := group_of(name)) in PARTS:
        return group in header.parts
    return raw is not None or not name.endswith(("raw", *RAW_COLUMNS))


def create_file(path: Path) -> h5py.File:
    # The format of HDF5 1.10 is the oldest with SWMR. Aligned, the dataset headers that every
    # commit rewrites lie in one sector each, so that they are written whole or not at all.
    # With no chunk cache, a write that fails does so at once, and not again on closing.
    return h5py.File(
        path,
        "x",
        libver=("v110", "v110"),
        locking=False,
        alignment_interval=_SECTOR_BYTES,
        rdcc_nbytes=0,
    )


def add_missed_shots(entry: h5py.Group) -> None:
    """Give a file that lacks this optional column one of zeros."""
    if (name := "slices/missed_shots") not in entry:
        dataset = entry.create_dataset(name, **_growing(DATASETS[name], {}, None))
        dataset.resize(entry["slices/committed"][()], axis=0)
        dataset[:] = 0
        _label_dataset(dataset, DATASETS[name], sample_unit="")


def _label_dataset(dataset: h5py.Dataset, spec: DatasetSpec, sample_unit: str) -> None:
    _label(dataset, long_name=spec.long_name, description=spec.description)
    if (units := spec.units_for(sample_unit)) is not None:
        _label(dataset, units=units)


def _label(node: h5py.HLObject, **attributes: int | str | list[str]) -> None:
    # Text of variable length would lie outside every checksum, where damage makes HDF5 hang.
    for key, value in attributes.items():
        if isinstance(value, int):
            node.attrs[key] = value
        else:
            encoded = np.strings.encode(value, "utf-8")
            node.attrs[key] = encoded.astype(h5py.string_dtype("utf-8", max(1, encoded.itemsize)))


def _create_checksummed(entry: h5py.Group, name: str, data: Array) -> h5py.Dataset:
    if data.ndim:  # deflate's checksum, unlike Fletcher-32, notices a block of zeros
        return entry.create_dataset(name, data=data, compression=1)
    if data.nbytes > _MAX_COMPACT_BYTES:
        return entry.create_dataset(name, data=data)
    # A compact scalar lies in its dataset's header, under that checksum, and a reader keeps the
    # value that it had on opening. h5py's create_dataset cannot make one.
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_layout(h5py.h5d.COMPACT)
    stored_type = h5py.h5t.py_create(data.dtype, logical=True)
    scalar = h5py.h5s.create(h5py.h5s.SCALAR)
    dataset = h5py.h5d.create(entry.id, name.encode(), stored_type, scalar, creation)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, data)
    return h5py.Dataset(dataset)


def _create_blank(
    entry: h5py.Group, name: str, spec: DatasetSpec, sizes: Mapping[str, int]
) -> h5py.Dataset:
    """To be filled in place during the run, when no dataset can be made any more."""
    if not spec.dimensions:
        return _create_checksummed(entry, name, spec.encode("" if spec.type == "text" else 0))
    return entry.create_dataset(name, data=np.zeros([sizes[each] for each in spec.dimensions]))


def _growing(spec: DatasetSpec, sizes: Mapping[str, int], raw: RawFormat | None) -> dict[str, Any]:
    row = [sizes[dimension] for dimension in spec.dimensions[1:]]
    storage: dict[str, Any] = {"shape": (0, *row), "maxshape": (None, *(n or None for n in row))}
    if raw and spec.type == "number":
        dtype = np.dtype(raw[1]).newbyteorder("<")
        records = max(1, _RAW_CHUNK_BYTES // (raw[0] * dtype.itemsize))
        return storage | {"dtype": dtype, "chunks": (records, *row)}
    dtype = spec.encode("" if spec.type == "text" else 0).dtype
    if not row:
        size = _RAW_CHUNK_BYTES if spec.type == "uint8" else _COLUMN_CHUNK_BYTES
        return storage | {"dtype": dtype, "chunks": (size // dtype.itemsize,)}
    chunks = (1, max(1, row[0]), *(min(cells, _CELLS_PER_CHUNK) for cells in row[1:]))
    # Counts and rounded products compress well, but sums of full precision do not.
    compresses = spec.type != "float64" or "pair" in spec.dimensions
    filters = {"shuffle": True, "compression": 1} if compresses else {}
    return storage | {"dtype": dtype, "chunks": chunks} | filters


def _cell_centres(edges: Floats) -> Floats:
    inner = edges[1:-1]
    width = inner[1] - inner[0] if len(inner) > 1 else 1.0
    return np.append(inner[0] - width / 2, inner + width / 2)
