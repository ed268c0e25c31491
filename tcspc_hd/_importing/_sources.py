"""Chooses the reader for a data file by its contents."""

from pathlib import Path

from tcspc_hd._importing._npy import NPY_MAGIC, open_npy
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._table import open_table
from tcspc_hd._text import NotTextError, open_bytes
from tcspc_hd.errors import InputError

__all__ = ["Records", "open_records"]

_UNREAD_FORMATS = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT-file": "a MATLAB file",
    b"MATLAB 7.3 MAT-file": "a MATLAB file",
}
_REMEDY = "save the records as a .npy array or as a text table"


def open_records(path: Path, *, column: int | None) -> Records:
    """Open a .npy or text file of one quadrature per shot, or of shots x samples.

    `column`, counted from 1, picks one column as one quadrature per shot.
    """
    with open_bytes(path) as file:
        head = file.read(32)
    if not head:
        raise InputError(f"{path} is empty; save or copy it again.")
    if head.startswith(NPY_MAGIC):
        return open_npy(path, column)
    for magic, name in _UNREAD_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{path} is {name}, which cannot be imported; {_REMEDY}.")
    try:
        return open_table(path, column)
    except NotTextError:
        raise InputError(f"{path} is in an unknown binary format; {_REMEDY}.") from None
