"""Turns what a killed writer left into an ordinary, closed HDF5 file."""

import os
import shutil
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tcspc_hd._runfile._committed_copy import copy_committed
from tcspc_hd._runfile._destination import atomic_write, lock_for_writing, translate_io_errors
from tcspc_hd._runfile._disk_space import require_space
from tcspc_hd._runfile._layout import add_missed_shots, create_file
from tcspc_hd._runfile._reader import RunReader
from tcspc_hd._runfile._writer_lock import WriterLock
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas._schema import DATASETS, KINDS
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_DETAIL = "The run was cut off before it could end. Its file was recovered."


def recover(path: str | os.PathLike[str]) -> bool:
    """Make a killed run's file one that any HDF5 tool opens.

    A copy is made and checked before it replaces the original, so the disk needs room for both. A
    run with no ending gets "failed".

    Parameters
    ----------
    path : path
        The run file.

    Returns
    -------
    bool
        True if the file was recovered, and False if it had been closed properly.

    Raises
    ------
    RunFileError
        If the file is still being written, is damaged, or has no room for its copy.

    Examples
    --------
    >>> import tcspc_hd
    >>> tcspc_hd.recover("run.h5")  # this run ended normally
    False
    """
    path = Path(os.path.realpath(path))
    with RunReader(path) as run:
        is_whole = run.closed_in_order
    if is_whole:
        with suppress(OSError):  # a read-only folder is no fault when there is nothing to do
            WriterLock(path).release()  # takes away the marker of a writer killed at its very end
        return False
    with lock_for_writing(path, overwrite=True):
        rebuild(path)
    return True


def rebuild(path: Path) -> None:
    """Replace a run file, which the caller has claimed, by a closed copy of what it committed."""
    with translate_io_errors(path, "recover"):
        before = path.stat()
        require_space(path, before.st_size)
    with atomic_write(path, overwrite=True, action="recover") as draft:
        with RunReader(path) as original:
            _check_raw_records(original)
            values = _closing_values(original)
        with closing(StoredRun(path)) as run, create_file(draft) as file:
            copy_committed(run, file)
            add_missed_shots(file["entry"])
            for name, value in values.items():
                stored = DATASETS[name].encode(value)
                file["entry"][name].id.write(h5py.h5s.ALL, h5py.h5s.ALL, stored)
        _read_back(draft)
        shutil.copymode(path, draft)
        after = path.stat()
        # The lock goes by name, so it misses a writer whose file was renamed.
        if (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise RunFileError(
                f"{path} changed while it was being recovered, and was left as it is. "
                "Stop the program that writes to it, and try again."
            )


def _closing_values(run: RunReader) -> dict[str, Any]:
    """What the writer would have written last, by dataset."""
    total = np.zeros((len(run.header.time), len(run.header.grid.edges) - 1), np.int64)
    for slice_ in run.slices():
        total += slice_.signal.counts
    if run.ending:  # killed after its last word, which is still true
        return {"plot/counts": total}
    last_sign_of_life = max([run.duration, *(event.time for event in run.events)])
    return {
        "plot/counts": total,
        "end_time": (run.header.started + timedelta(seconds=last_sign_of_life)).isoformat(),
        "ending_detail": _DETAIL,
        "ending": "failed",
    }


def _read_back(draft: Path) -> None:
    with RunReader(draft) as run:
        _check_raw_records(run)
        for _ in run.slices():  # reading them checks them
            pass


def _check_raw_records(run: RunReader) -> None:
    for kind in KINDS:
        for _ in run.raw(kind):
            pass
