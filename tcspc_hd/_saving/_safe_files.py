"""Writing small files without losing what is there."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tcspc_hd._input._file_kinds import holds_results, is_hdf5
from tcspc_hd.errors import InputError

FIGURE, TABLE, HDF5 = (".png", ".svg", ".pdf"), (".csv", ".txt"), (".h5", ".hdf5")


def check_output(path: Path, suffixes: tuple[str, ...] = (), *, overwrite: bool) -> None:
    with _explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.absolute().parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or choose another.")
        if path.is_file() and is_hdf5(path) and not holds_results(path):
            raise InputError(f"{path} holds measured data. Choose another name.")
        if suffixes and path.suffix.lower() not in suffixes:
            choices = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
            raise InputError(f"Cannot save that as {path.name}; end it in {choices}.")
        if path.is_file() and not overwrite:
            raise InputError(
                f"{path} already exists. Choose another name, or use `overwrite=True`."
            )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another with `output`."
        ) from None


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
