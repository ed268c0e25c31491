"""Puts a new file in its place whole, or not at all, and never over another unasked."""

import glob
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tcspc_hd._runfile._writer_lock import WriterLock, refuse_if_in_use
from tcspc_hd.errors import RunFileError, TcspcError
from tcspc_hd.hdf5_schemas._stored_run import HDF5_ERRORS


def check_destination(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Raise RunFileError unless a run file can be made at `path`. Leaves nothing behind."""
    path = Path(path)
    with translate_io_errors(path, "write to"):
        if path.is_dir():
            raise RunFileError(f"{path} is a folder. Give the name of a file, such as run.h5.")
        if not path.parent.is_dir():
            raise RunFileError(
                f"The folder {path.parent} does not exist. Create it, or choose another."
            )
        if path.exists() or path.is_symlink():
            if not overwrite:
                raise _exists(path)
            if not (path.is_file() and os.access(path, os.W_OK)):
                raise RunFileError(
                    f"{path} is read-only or not an ordinary file. Allow writing to it, or use "
                    "another file."
                )
        refuse_if_in_use(path)
        # Permissions do not tell, on Windows and on network drives: only trying does.
        probe = _draft_beside(path)
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)


def lock_for_writing(path: Path, *, overwrite: bool) -> WriterLock:
    """Become the only writer of `path`, and clear away the drafts of killed ones."""
    check_destination(path, overwrite=overwrite)
    with translate_io_errors(path, "write to"):
        lock = WriterLock(path)
    with suppress(OSError):
        for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"):
            draft.unlink()
    return lock


@contextmanager
def locked_atomic_write(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Claim `path` for as long as it takes to write a draft and have it `atomic_write`."""
    with (
        lock_for_writing(path, overwrite=overwrite),
        atomic_write(path, overwrite=overwrite) as draft,
    ):
        yield draft


@contextmanager
def atomic_write(path: Path, *, overwrite: bool, action: str = "create") -> Iterator[Path]:
    """Give a name to write to. On success that file reaches the disk and then becomes `path`."""
    draft = _draft_beside(path)
    try:
        with translate_io_errors(path, action):
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if overwrite:
                draft.replace(path)
            else:
                _move_exclusively(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(path.parent)


def cause_of(error: Exception) -> str:
    """The system's few words for an error, which HDF5 buries in a long message."""
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    quoted = re.search(r"errno = (\d+)", str(error))
    return os.strerror(int(quoted[1])) if quoted else str(error)


def _move_exclusively(draft: Path, path: Path) -> None:
    # Windows never renames over a file. Elsewhere only a link fails if the name is taken.
    try:
        (os.rename if os.name == "nt" else os.link)(draft, path)
    except FileExistsError:
        raise _exists(path) from None
    except OSError:  # FAT and some network drives have no links
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.rename(path)


def _sync_folder(folder: Path) -> None:
    """Make the new name outlast a power cut. Windows neither allows nor needs this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")


def _exists(path: Path) -> RunFileError:
    return RunFileError(f"{path} already exists. Choose another name, or use `overwrite=True`.")


@contextmanager
def translate_io_errors(path: Path, action: str) -> Iterator[None]:
    """Turn the errors of the system and of HDF5 into ours."""
    try:
        yield
    except TcspcError:  # already explained, and an InputError is a ValueError like h5py's
        raise
    except HDF5_ERRORS as error:
        raise RunFileError(
            f"Cannot {action} {path}: {cause_of(error)}. Choose a folder that you may write to, "
            "on a disk with free space, and a file that no other program has open."
        ) from error
