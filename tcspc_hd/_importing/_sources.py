"""Chooses the reader for a data file by its contents."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._hdf5 import is_run_file, open_dataset, open_hdf5
from tcspc_hd._importing._binary_formats._infiniium import is_infiniium, open_infiniium
from tcspc_hd._importing._binary_formats._isf import is_isf, open_isf
from tcspc_hd._importing._binary_formats._keysight import is_keysight, open_keysight
from tcspc_hd._importing._binary_formats._lecroy import is_lecroy, open_lecroy
from tcspc_hd._importing._binary_formats._matlab import MATLAB_MAGIC, open_matlab
from tcspc_hd._importing._binary_formats._npy import NPY_MAGIC, ZIP_MAGIC, open_npy, open_npz
from tcspc_hd._importing._binary_formats._raw import RawFormat, open_raw
from tcspc_hd._importing._binary_formats._tektronix import is_tektronix, open_tektronix
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records, batch_dtype, check_column
from tcspc_hd._importing._text_formats._trace import open_text_records
from tcspc_hd._input._file_kinds import MATLAB_HDF5_MAGIC, is_hdf5
from tcspc_hd._input._text_files import NotTextError, open_bytes
from tcspc_hd.errors import InputError

_HEAD_BYTES = 4096
_TEXT_TABLE = re.compile(rb"(?:[ -~\t]*\r?\n){4}[ -~\s]*")
_ARRAY_READERS = {NPY_MAGIC: open_npy, ZIP_MAGIC: open_npz, MATLAB_MAGIC: open_matlab}


def open_records(
    path: Path,
    *,
    column: int | None = None,
    channel: str | None = None,
    transpose: bool = False,
    is_cut: bool = False,
    raw: RawFormat | None = None,
) -> Records:
    """Open a file of one quadrature per shot, or of shots x samples.

    `column`, counted from 1, picks one column as one quadrature per shot. `channel` picks among
    named channels or arrays. `transpose` reads an array as samples x shots. `is_cut` says that the
    records will be cut at a period. `raw` describes a file that does not describe itself.
    """
    choice = Choice(channel=channel, column=column, transpose=transpose, is_cut=is_cut)
    with open_bytes(path) as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{path} is empty; save or copy it again.")
    records = _open_raw(path, head, raw, choice) if raw else _open_binary(path, head, choice)
    if records is None:
        return _open_text(path, choice)
    check_column(path, column, records.samples)
    stream = partial(_finite_values, records, column)
    if column is None:
        return replace(records, stream=stream)
    if records.sample_interval is not None and records.start_time is not None and not is_cut:
        records = replace(
            records,
            start_time=records.start_time + (column - 1) * records.sample_interval,
            settings={**records.settings, "record length": records.samples},
        )
    return replace(records, samples=1, stream=stream)


def _open_raw(path: Path, head: bytes, raw: RawFormat, choice: Choice) -> Records:
    is_scope = is_lecroy(head) or is_tektronix(head) or is_isf(head) or is_keysight(head)
    is_known = is_scope or head.startswith(tuple(_ARRAY_READERS)) or is_hdf5(path)
    if not raw.header_bytes and (is_known or _TEXT_TABLE.fullmatch(head)):
        raise InputError(f"{path} is not raw binary: it describes itself. Leave out `raw_type`.")
    _check_options(path, choice)
    return open_raw(path, raw, choice)


def _open_binary(path: Path, head: bytes, choice: Choice) -> Records | None:
    for magic, open_array in _ARRAY_READERS.items():
        if head.startswith(magic):
            return open_array(path, choice)
    if is_hdf5(path):
        with open_hdf5(path) as file:
            if is_run_file(file):
                raise InputError(
                    f"{path} is already a run file, and needs no import. Open it with "
                    "`tcspc-hd analyze` or `tcspc-hd gui`."
                )
            if not is_infiniium(file):
                is_matlab = head.startswith(MATLAB_HDF5_MAGIC)
                return open_dataset(path, file, choice, is_matlab=is_matlab)
            records = open_infiniium(path, file, choice)
    elif is_lecroy(head):
        records = open_lecroy(path, choice)
    elif is_tektronix(head):
        records = open_tektronix(path)
    elif is_isf(head):
        records = open_isf(path, head)
    elif is_keysight(head):
        records = open_keysight(path, choice)
    elif head.startswith(b"\x1f\x8b"):
        raise InputError(f"{path} is compressed with gzip; unpack it first.")
    else:
        return None
    _check_options(path, choice)
    return records


def _check_options(path: Path, choice: Choice) -> None:
    """For the binary files of a scope or a digitiser."""
    if choice.transpose:
        raise InputError(
            f"{path} is not a NumPy, MATLAB or plain HDF5 array; leave out `transpose`."
        )
    if choice.is_cut and choice.column is not None:
        raise InputError(
            f"`column` takes one sample of each record of {path}, which leaves nothing to cut at "
            "a `period`. Use `channel` to pick a channel."
        )


def _open_text(path: Path, choice: Choice) -> Records:
    try:
        records = open_text_records(path, choice)
    except NotTextError:
        raise InputError(
            f"{path} is in an unknown binary format, or cut short. If it holds bare samples from "
            "a digitiser, describe them with `raw_type` and `record_length`. Otherwise save the "
            "records as .trc, .wfm, .isf, Keysight or Rigol .bin, HDF5, .mat, .npy, .npz or text."
        ) from None
    return replace(records, stream=partial(_finite_values, records, None))


def _finite_values(records: Records, column: int | None) -> Iterator[NDArray[Any]]:
    """The samples, or those of one column, in the type of a batch."""
    done, step = 0, 1 if column is None else records.samples
    for stored in records.stream():
        first = 0 if column is None else (column - 1 - done) % step
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.ascontiguousarray(stored[first::step], batch_dtype(stored.dtype))
        if stored.dtype.kind == "f" and not (is_finite := np.isfinite(values)).all():
            index = int(is_finite.argmin())
            shot, sample = divmod(done + first + index * step, records.samples)
            raise InputError(
                f"{records.path} holds {values[index]} at shot {shot + 1}, column {sample + 1} "
                "(counting from 1); remove that shot."
            )
        done += len(stored)
        yield values
