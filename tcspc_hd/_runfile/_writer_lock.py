"""Tells a live writer from a dead one, by a lock that the system drops when its process dies.

The lock is on an empty file beside the run: on the run itself it would shut out readers on Windows
and on network drives. Where the file system cannot lock, that file's presence is the lock.
"""

import io
import os
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Literal, Self

from tcspc_hd.errors import RunFileError

_Outcome = Literal["locked", "held elsewhere", "unsupported"]

# Whoever only asks about a lock holds it for an instant, and must not be taken for a writer.
_ASKING_PAUSES = (0.001, 0.004, 0.015)
_CLAIMING_PAUSES = (*_ASKING_PAUSES, 0.05, 0.1)


class WriterLock:
    """The sole right to write to `path`, among all processes and within this one."""

    def __init__(self, path: Path) -> None:
        self._marker = _marker_of(path)
        # A writer that ends removes its marker, perhaps the very one that was just opened here.
        while (file := self._try_to_claim(path)) is None:
            pass
        self._file = file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def release(self) -> None:
        # Elsewhere the marker must go while it is locked, but Windows removes no open file.
        with self._file:
            if sys.platform == "win32":
                self._file.close()
            for pause in _ASKING_PAUSES:
                with suppress(OSError):
                    self._marker.unlink(missing_ok=True)
                    return
                time.sleep(pause)

    def _try_to_claim(self, path: Path) -> io.FileIO | None:
        try:
            file, is_new = io.FileIO(self._marker, "x"), True
        except FileExistsError:
            file, is_new = io.FileIO(self._marker, "a"), False
        with ExitStack() as unless_claimed:
            unless_claimed.enter_context(file)
            outcome = _lock(file, _CLAIMING_PAUSES, shared=False)
            if outcome == "held elsewhere" or (outcome == "unsupported" and not is_new):
                raise _refusal(path, outcome)
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), self._marker.stat()):
                    unless_claimed.pop_all()
                    return file
        return None


def is_being_written(path: Path) -> bool:
    """Where the file system cannot lock, a killed writer counts as live until its marker goes."""
    return _ask(_marker_of(_real(path)), shared=True) != "locked"


def refuse_if_in_use(path: Path) -> None:
    """Raise RunFileError if a writer, or a program that takes HDF5's own lock, has the file."""
    path = _real(path)
    if (outcome := _ask(_marker_of(path), shared=True)) != "locked":
        raise _refusal(path, outcome)
    if _ask(path, shared=False) == "held elsewhere":
        raise RunFileError(
            f"{path} is open in another program, such as an HDF5 viewer or a notebook. "
            "Close it there, and try again."
        )


def _refusal(path: Path, outcome: _Outcome) -> RunFileError:
    if outcome == "unsupported":
        return RunFileError(
            f"{path} may still be being written: its disk has no locks to tell by. If you are "
            f"sure that its process is gone, delete {_marker_of(path)} and try again."
        )
    return RunFileError(
        f"{path} is a run that has not ended: it is still being written. Stop that run or wait "
        "for its end, or choose another file."
    )


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, at ease with a loop of links


def _marker_of(path: Path) -> Path:
    return path.absolute().with_name(f".{path.name}.lock")


def _ask(path: Path, *, shared: bool) -> _Outcome:
    """What locking `path` comes to. Creates nothing and keeps nothing."""
    try:
        with io.FileIO(path) as file:
            return _lock(file, _ASKING_PAUSES, shared=shared)
    except PermissionError:
        return "unsupported"
    except OSError:  # there is no such file, so nobody holds it
        return "locked"


def _lock(file: io.FileIO, pauses: tuple[float, ...], *, shared: bool) -> _Outcome:
    """The lock lasts until `file` is closed."""
    for pause in (0.0, *pauses):
        time.sleep(pause)
        try:
            _system_lock(file.fileno(), shared=shared)
        except _HELD_ELSEWHERE:
            continue
        except OSError:
            return "unsupported"
        return "locked"
    return "held elsewhere"


if sys.platform == "win32":
    import msvcrt

    _HELD_ELSEWHERE = PermissionError

    def _system_lock(descriptor: int, *, shared: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)  # it has no shared locks

else:
    import fcntl

    _HELD_ELSEWHERE = BlockingIOError

    def _system_lock(descriptor: int, *, shared: bool) -> None:
        # Unlike lockf, flock also keeps apart two holders in one process.
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
