"""NumPy's .npy and .npz."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from tcspc_hd._importing._binary_formats._array import BlockReader, StoredArray, spooled
from tcspc_hd._importing._binary_formats._binary import size_of
from tcspc_hd._importing._binary_formats._named_arrays import pick_array
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import BATCH_BYTES, Records
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd.errors import InputError

NPY_MAGIC = npy_format.MAGIC_PREFIX
ZIP_MAGIC = b"PK\x03\x04"
_LONGEST_HEADER = 2**16
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, UnicodeError)


def open_npy(path: Path, choice: Choice) -> Records:
    with open_bytes(path) as file:
        size = size_of(file)
        file.seek(0)
        array, offset = _read_array(path, None, file, size)

    @contextmanager
    def opened() -> Iterator[BlockReader]:
        with open_bytes(path) as file:
            yield array.reader(file, offset, array.dtype)

    return array.records(choice, opened)


def open_npz(path: Path, choice: Choice) -> Records:
    with _open_zip(path) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            raise InputError(
                f"{path} is a zip archive without NumPy arrays, such as .xlsx. Unpack it, or save "
                "the records as a .npy array or as a text table."
            )
        names = [name for name, member in members.items() if _has_values(path, archive, member)]
        notes = {}
        for name in members.keys() - names:
            with archive.open(members[name]) as file:
                _, _, dtype = _read_header(path, file)
                if dtype.kind in "iuf" and len(data := file.read(dtype.itemsize)) == dtype.itemsize:
                    notes[name] = float(np.frombuffer(data, dtype)[0])
    notes = dict(sorted(notes.items()))
    return pick_array(path, choice, "array", names, partial(_open_member, path), lambda _: notes)


def _open_member(path: Path, name: str, choice: Choice) -> Records:
    with _open_zip(path) as archive, archive.open(f"{name}.npy") as file:
        array, offset = _read_array(path, name, file, archive.getinfo(f"{name}.npy").file_size)

    @contextmanager
    def opened() -> Iterator[BlockReader]:
        with _open_zip(path) as archive, archive.open(f"{name}.npy") as file:
            if array.is_column_major == choice.transpose or array.stored_shape[1] == 1:
                file.read(offset)  # zipfile checks the CRC only if nothing is skipped
                yield array.reader(file, offset, array.dtype)
            else:
                with spooled(path, iter(partial(file.read, BATCH_BYTES), b"")) as unpacked:
                    yield array.reader(unpacked, offset, array.dtype)

    return array.records(choice, opened)


@contextmanager
def _open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with open_bytes(path) as file, zipfile.ZipFile(file) as archive:
            yield archive
    except _ZIP_ERRORS as error:
        raise InputError(
            f"{path} is a zip archive that is damaged or cut short ({error}); copy it again."
        ) from None


def _has_values(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    """Single numbers and text beside the records are notes, and leave no choice to make."""
    with archive.open(member) as file:
        shape, _, dtype = _read_header(path, file)
    return dtype.kind not in "SU" and any(length > 1 for length in shape)


def _read_header(path: Path, file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        field = file.read(2 if is_first_version else 4)
        # NumPy would ask for as much memory as a damaged length says.
        length = min(int.from_bytes(field, "little"), _LONGEST_HEADER)
        header = io.BytesIO(field + file.read(length))
        if is_first_version:
            return npy_format.read_array_header_1_0(header)
        return npy_format.read_array_header_2_0(header)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError(
            f"{path} has a .npy header that is damaged or cut short; save or copy it again."
        ) from None


def _read_array(
    path: Path, name: str | None, file: IO[bytes], size: int
) -> tuple[StoredArray, int]:
    """The array that `file` holds, and where its values start."""
    shape, is_fortran, dtype = _read_header(path, file)
    array = StoredArray(path=path, name=name, shape=shape, dtype=dtype, is_column_major=is_fortran)
    offset = file.tell()
    found, needed = size - offset, array.size * dtype.itemsize
    if found < needed:
        raise InputError(
            f"{path} is cut short: shape {shape} needs {needed} bytes, and it has {found}; "
            "save or copy it again."
        )
    if found > needed:
        raise InputError(
            f"{path} has {found - needed} bytes after its array, as when numpy.save is called "
            "again on an open file; save one array to each file."
        )
    return array, offset
