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
from tcspc_hd.hdf5_schemas._schema import DATASETS, GROUPS, Array, DatasetSpec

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
        "sample": raw[0] if raw else 0,
    }
    values = header_values(header) | {
        "end_time": "",
        "ending": "",
        "ending_detail": "",
        "slices/committed": 0,
        "events/committed": 0,
        "plot/time": header.time,
        "plot/value": _cell_centres(header.grid.edges),
    }
    # The format of HDF5 1.10 is the oldest with SWMR. Aligned, the dataset headers that every
    # commit rewrites lie in one sector each, so that they are written whole or not at all.
    with h5py.File(
        path, "x", libver=("v110", "v110"), locking=False, alignment_interval=_SECTOR_BYTES
    ) as file:
        for name, group in GROUPS.items():
            attributes = {**group["attributes"], "description": group["description"]}
            file.require_group(name).attrs.update(attributes)
        for name, spec in DATASETS.items():
            if name == "plot/counts":
                storage = {"data": np.zeros((sizes["bin"], sizes["cell"]), spec.type)}
            elif spec.grows and (spec.required or raw):
                storage = _growing(spec, sizes, raw)
            elif (value := values.get(name, spec.constant)) is not None:
                storage = _fixed(spec.encode(value))
            else:
                continue
            dataset = file["entry"].create_dataset(name, **storage)
            dataset.attrs.update(long_name=spec.long_name, description=spec.description)
            if (units := spec.units_for(header.sample_unit)) is not None:
                dataset.attrs["units"] = units


def _fixed(data: Array) -> dict[str, Any]:
    """Storage under a checksum: a filter's, or for a scalar that of the dataset's header."""
    if data.ndim:
        return {"data": data, "fletcher32": True}
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if data.nbytes <= _MAX_COMPACT_BYTES:
        creation.set_layout(h5py.h5d.COMPACT)
    return {"data": data, "dcpl": creation}


def _growing(spec: DatasetSpec, sizes: Mapping[str, int], raw: RawFormat | None) -> dict[str, Any]:
    row = [sizes[dimension] for dimension in spec.dimensions[1:]]
    storage: dict[str, Any] = {"shape": (0, *row), "maxshape": (None, *(n or None for n in row))}
    if raw and spec.type == "number":
        dtype = np.dtype(raw[1]).newbyteorder("<")
        records = max(1, _RAW_CHUNK_BYTES // (raw[0] * dtype.itemsize))
        return storage | {"dtype": dtype, "chunks": (records, *row)}
    dtype = spec.encode("" if spec.type == "text" else 0).dtype
    if not row:
        return storage | {"dtype": dtype, "chunks": (_COLUMN_CHUNK_BYTES // dtype.itemsize,)}
    chunks = (1, max(1, row[0]), *(min(cells, _CELLS_PER_CHUNK) for cells in row[1:]))
    filters = {"shuffle": True, "compression": 1} if dtype.kind == "u" else {}
    return storage | {"dtype": dtype, "chunks": chunks} | filters


def _cell_centres(edges: Floats) -> Floats:
    inner = edges[1:-1]
    width = inner[1] - inner[0] if len(inner) > 1 else 1.0
    return np.append(inner[0] - width / 2, inner + width / 2)
