"""Plain HDF5 datasets, and MATLAB's -v7.3 files, which are HDF5 with the axes reversed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._array import BlockReader, StoredArray
from tcspc_hd._importing._binary_formats._binary import cut_short, text_of
from tcspc_hd._importing._binary_formats._matlab import without_vector_axis
from tcspc_hd._importing._binary_formats._named_arrays import pick_array
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records
from tcspc_hd.errors import InputError, TcspcError
from tcspc_hd.hdf5_schemas._schema import VERSION_ATTRIBUTE
from tcspc_hd.hdf5_schemas._stored_run import HDF5_ERRORS

_LARGEST_CHUNK = 256 * 2**20


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    try:
        # Locks fail on network drives.
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except TcspcError:
        raise
    except HDF5_ERRORS as error:
        if "truncated" in str(error):
            raise cut_short(path, "it is smaller than its HDF5 header declares") from None
        raise InputError(
            f"{path} is an HDF5 file that is damaged, cut short or still being written ({error}). "
            "Close the program that writes it, or save or copy it again."
        ) from None


def is_run_file(file: h5py.File) -> bool:
    return VERSION_ATTRIBUTE in file.attrs


def open_dataset(path: Path, file: h5py.File, choice: Choice, *, is_matlab: bool) -> Records:
    names: list[str] = []
    file.visititems(lambda name, item: names.append(name) if _has_values(name, item) else None)
    noun = "variable" if is_matlab else "dataset"
    open_array = partial(_open_array, path, file, is_matlab=is_matlab)
    return pick_array(path, choice, noun, names, open_array, partial(_notes, file))


def _notes(file: h5py.File, name: str) -> dict[str, float]:
    """The single numbers in a dataset's attributes, and in the groups that hold it."""
    notes, parts = {}, name.split("/")
    for depth in range(len(parts) + 1):
        item = file["/" + "/".join(parts[:depth])]
        found = [*item.attrs.items(), *(item.items() if isinstance(item, h5py.Group) else ())]
        for key, value in found:
            is_numeric = hasattr(value, "dtype") and value.dtype.kind in "iuf"
            if is_numeric and value.size == 1:
                notes[key] = float(np.asarray(value).item())
    return notes


def _open_array(
    path: Path, file: h5py.File, name: str, choice: Choice, *, is_matlab: bool
) -> Records:
    dataset = file[name]
    is_complex = dataset.dtype.names == ("real", "imag")
    array = StoredArray(
        path=path,
        name=name,
        shape=without_vector_axis(dataset.shape[::-1]) if is_matlab else dataset.shape,
        dtype=np.dtype(complex) if is_complex else dataset.dtype,
        is_column_major=is_matlab,
    )
    check_storage(path, dataset)

    @contextmanager
    def opened() -> Iterator[BlockReader]:
        with open_hdf5(path) as file:
            dataset = file[name]

            def read(rows: range, columns: range) -> NDArray[Any]:
                where = (slice(rows.start, rows.stop), slice(columns.start, columns.stop))
                is_row = dataset.ndim == 2 and len(dataset) == 1
                return np.asarray(dataset[where[::-1] if is_row else where[: dataset.ndim]])

            yield read

    return array.records(choice, opened)


def check_storage(path: Path, dataset: h5py.Dataset) -> None:
    """HDF5 gives zeros, and no error, for whatever was never written or lies in a lost file."""
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f'"{dataset.name}" in {path} only points to other files. Import those instead.'
        )
    if dataset.chunks:
        if math.prod(dataset.chunks) * dataset.dtype.itemsize > _LARGEST_CHUNK:
            raise InputError(
                f'"{dataset.name}" in {path} has chunks of more than {_LARGEST_CHUNK >> 20} MB, '
                "which cannot be streamed. Save it with smaller chunks, or with none."
            )
        sizes = zip(dataset.shape, dataset.chunks, strict=True)
        is_whole = dataset.id.get_num_chunks() >= math.prod(-(-size // n) for size, n in sizes)
    else:
        is_whole = dataset.id.get_storage_size() > 0
    if not is_whole:
        raise cut_short(path, f'part of "{dataset.name}" was never written')


def text_attribute(item: h5py.HLObject, name: str) -> str:
    value = item.attrs.get(name, "")
    return text_of(value) if isinstance(value, bytes) else str(value)


def _has_values(name: str, item: h5py.HLObject) -> bool:
    """Single numbers and text beside the records are notes, and leave no choice to make."""
    return (
        isinstance(item, h5py.Dataset)
        and (item.size or 0) > 1
        and not h5py.check_string_dtype(item.dtype)
        and not name.startswith(("#refs#", "#subsystem#"))
        and text_attribute(item, "MATLAB_class") not in ("char", "logical")
        # Of an empty matrix or an object, MATLAB stores a few numbers that are no samples.
        and not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
        and "MATLAB_sparse" not in item.parent.attrs
    )
