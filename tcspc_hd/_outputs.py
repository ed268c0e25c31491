"""Writing small files without losing what is there."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tcspc_hd.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF"


def check_output(path: Path, *, overwrite: bool) -> None:
    with _explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.absolute().parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or choose another.")
        if not path.is_file():
            return
        with path.open("rb") as file:
            if file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE:
                raise InputError(f"{path} holds measured data. Choose another name.")
        if not overwrite:
            raise InputError(f"{path} already exists. Choose another name, or use --overwrite.")


@contextmanager
def new_file(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """Nothing is written unless the block completes."""
    check_output(path, overwrite=overwrite)
    content = io.BytesIO()
    yield content
    with _explained(path), path.open("wb" if overwrite else "xb") as file:
        file.write(content.getvalue())


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it in any other program, or choose "
            "another name or folder."
        ) from None
