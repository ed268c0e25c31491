"""Telling HDF5 files from others, and saved results from measured data."""

from pathlib import Path

from tcspc_hd._input._text_files import open_bytes

MATLAB_HDF5_MAGIC = b"MATLAB 7.3 MAT-file"
_MAGIC = b"\x89HDF\r\n\x1a\n"
_MAGIC_OFFSETS = (0, 512, 1024, 2048)  # a block of the user's own may come first


def is_hdf5(path: Path) -> bool:
    with open_bytes(path) as file:
        head = file.read(_MAGIC_OFFSETS[-1] + len(_MAGIC))
    has_magic = any(head.startswith(_MAGIC, offset) for offset in _MAGIC_OFFSETS)
    return has_magic or head.startswith(MATLAB_HDF5_MAGIC)


def holds_results(path: Path) -> bool:
    """Such a file can be made again, and so may be replaced."""
    import h5py

    from tcspc_hd.hdf5_schemas._schema import RESULT_ATTRIBUTE

    try:
        with h5py.File(path, "r", locking=False) as file:
            return RESULT_ATTRIBUTE in file.attrs
    except OSError:  # as for a run that is being written
        return False
