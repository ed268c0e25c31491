"""Copies a run into a new HDF5 file: all that it holds, known or not, but for uncommitted rows.

A copy byte for byte would not do. After a kill, a chunk index may point beyond the end of the
file or of its dataset, and those entries would come to life as the file grew again.
"""

from typing import Any

import h5py
import numpy as np

from tcspc_hd._runfile._swmr_file import GrowingDataset
from tcspc_hd.hdf5_schemas._schema import DATASETS
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_Copies = dict[h5py.HLObject, h5py.HLObject]


def copy_committed(run: StoredRun, target: h5py.File) -> None:
    copies: _Copies = {run.file["/"]: target["/"]}
    _copy_members(run, run.file["/"], copies)
    # Only now does everything exist that a reference may point to.
    for original, copy in copies.items():
        for key, value in original.attrs.items():
            dtype = original.attrs.get_id(key).dtype
            copy.attrs.create(key, _redirected(value, run.file, copies), dtype=dtype)
        if isinstance(copy, h5py.Dataset) and copy.id.get_type().detect_class(h5py.h5t.REFERENCE):
            copy[()] = _redirected(original[()], run.file, copies)


def _copy_members(run: StoredRun, group: h5py.Group, copies: _Copies) -> None:
    target = copies[group]
    growing = {dataset: name for name, dataset in run.datasets.items() if DATASETS[name].grows}
    for key in group:
        if not isinstance(link := group.get(key, getlink=True), h5py.HardLink):
            target[key] = link
        elif (member := group[key]) in copies:
            target[key] = copies[member]
        elif isinstance(member, h5py.Group):
            copies[member] = target.create_group(key)
            _copy_members(run, member, copies)
        elif member in growing:
            copies[member] = _create_empty_like(member, target, key)
            _copy_rows(run, growing[member], GrowingDataset(copies[member]))
        else:
            group.copy(key, target, without_attrs=True)
            copies[member] = target[key]


def _create_empty_like(dataset: h5py.Dataset, group: h5py.Group, key: str) -> h5py.Dataset:
    space = dataset.id.get_space()
    space.set_extent_simple((0, *dataset.shape[1:]), space.get_simple_extent_dims(True))
    storage = dataset.id.get_create_plist()
    return h5py.Dataset(
        h5py.h5d.create(group.id, key.encode(), dataset.id.get_type(), space, storage)
    )


def _copy_rows(run: StoredRun, name: str, target: GrowingDataset) -> None:
    length, step = run.committed_rows(name), run.rows_per_block(name)
    for start in range(0, length, step):
        target.append(run.rows(name, start, min(start + step, length)))


def _redirected(value: Any, source: h5py.File, copies: _Copies) -> Any:
    """`value`, with its references, such as those of dimension scales, pointing at the copies."""
    if isinstance(value, h5py.Reference) and value:
        copy = copies[source[value]]
        if isinstance(value, h5py.RegionReference):
            region = h5py.h5r.get_region(value, source.id)
            return h5py.h5r.create(copy.id, b".", h5py.h5r.DATASET_REGION, region)
        return copy.ref
    if isinstance(value, np.ndarray | np.void) and value.dtype.hasobject:
        parts: Any = value
        for part in value.dtype.names or np.ndindex(value.shape):
            parts[part] = _redirected(parts[part], source, copies)
    return value
