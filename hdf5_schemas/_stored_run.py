"""Read-only access to a run file in any state: finished, being written, or left by a kill."""

import io
import math
import os
import time
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas._schema import (
    DATASETS,
    FORMAT_VERSION,
    KINDS,
    PARTS,
    PULSE_MARKER,
    PULSE_MODE,
    RESULT_ATTRIBUTE,
    SUMS,
    VERSION_ATTRIBUTE,
    Array,
    Kind,
    group_of,
    part_checksum,
    pulse_checksum,
)
from tcspc_hd.hdf5_schemas._unclosed import as_if_closed

HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)
"""h5py has no error type of its own; it maps HDF5's errors to these."""

_MARKERS = ("ending", "checkpoints_committed", "slices/committed", "events/committed", PULSE_MARKER)
_BLOCK_BYTES = 4 << 20
_RETRY_PAUSES = (0.001, 0.005, 0.02, 0.1)

T = TypeVar("T")


class ContentError(RunFileError):
    """The file is HDF5, but does not hold a sound run."""

    def __init__(self, path: Path, problem: str, remedy: str) -> None:
        super().__init__(path, problem, remedy)  # all of them, or it could not be unpickled
        self.problem = problem

    def __str__(self) -> str:
        return "Cannot read {}: {}. {}".format(*self.args)


class StoredRun:
    """The datasets of a run file, as they were when it was opened.

    HDF5 reads through a Python file here. So it takes no lock, which fails on network drives and
    on Windows would block the writer, and shares no state with other handles in this process.
    """

    unclosed: bool
    """Whether a writer has the file open, or had when it died."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._part_rows: dict[str, int] = {}
        with ExitStack() as resources:
            try:
                source = resources.enter_context(io.FileIO(self.path))
            except OSError as error:
                raise RunFileError(
                    f"Cannot open {self.path}: {error.strerror}. "
                    "Check the name, and that it is a file that you may read."
                ) from error
            self.file = resources.enter_context(self._open(source))
            self.version = self._checked_version()
            # A marker is written after what it vouches for, so it must be loaded before.
            # Markers are compact: opening one loads its value.
            names = dict.fromkeys([*_MARKERS, *DATASETS])
            found = {name: self.find(f"/entry/{name}") for name in names}
            self.datasets = {n: d for n, d in found.items() if isinstance(d, h5py.Dataset)}
            # HDF5 must let go of a Python file before the interpreter shuts down.
            self._finalizer = weakref.finalize(self, resources.pop_all().close)

    def close(self) -> None:
        self._finalizer()

    def damaged(self, problem: str) -> ContentError:
        remedy = "The file is damaged. Keep it, and use a backup or copy the original again."
        return ContentError(self.path, problem, remedy)

    def attempt(self, what: str, read: Callable[[], T]) -> T:
        """Call `read`, turning h5py's errors into ours."""
        try:
            return self._patiently(read)
        except HDF5_ERRORS as error:
            raise self.damaged(f"{what} is unreadable ({error})") from error

    def find(self, path: str) -> Any:
        """The group or dataset at `path`, or None."""
        return self.attempt(path, lambda: self.file[path] if path in self.file else None)  # noqa: SIM401

    def value(self, name: str) -> Any:
        """The whole of a dataset that does not grow; None if it is absent."""
        if name not in self.datasets:
            return None
        return self.attempt(name, lambda: DATASETS[name].decode(self.datasets[name][...]))

    def has_pulse_mode(self) -> bool:
        """Whether a mode of the pulse has been frozen. One that is damaged is an error."""
        if not (checksum := self.value(PULSE_MARKER)):
            parts = (f"{kind}/pulse/shots" for kind in KINDS)
            if any(name in self.datasets and self.column(name).any() for name in parts):
                raise self.damaged("it has histograms of the pulse, but not their mode")
            return False
        stored = {name: DATASETS[name].encode(self.value(name)) for name in PULSE_MODE}
        if pulse_checksum(stored) != checksum:
            raise self.damaged("the pulse's mode fails its checksum")
        return True

    def rows(self, name: str, start: int, stop: int) -> Array:
        if not self._finalizer.alive:
            raise ValueError(f"{self.path} has been closed")
        what = f"{name}[{start}:{stop}]"
        rows: Array = self.attempt(what, lambda: self.datasets[name][start:stop])
        if len(rows) != stop - start:
            raise self.damaged(f"{name} has fewer rows than were committed")
        return rows

    def committed_rows(self, name: str) -> int:
        """How many rows of a growing dataset count."""
        if name.endswith("/raw"):
            return int(self.column(f"{name}_count").sum())
        if name == "checkpoints":
            return int(self.value("checkpoints_committed") or 0)
        table = "events" if name.startswith("events/") else "slices"
        committed = int(self.value(f"{table}/committed"))
        if (part := group_of(name)) not in PARTS:
            return committed
        if part not in self._part_rows:
            self._part_rows[part] = self._rows_of_part(part, committed)
        return self._part_rows[part]

    def column(self, name: str) -> Array:
        """The committed rows of a dataset with one number for each slice or event."""
        return self.rows(name, 0, self.committed_rows(name))

    def slice_rows(self, start: int, stop: int) -> Iterator[dict[str, Array]]:
        """Each slice's row of each dataset, perhaps without the sums that have no shots."""
        names = [name for name in self.datasets if "slice" in DATASETS[name].dimensions]
        ends = {name: self.committed_rows(name) for name in names}
        step = self.rows_per_block("signal/counts")
        for first in range(start, stop, step):
            last = min(first + step, stop)
            block: dict[str, Array] = {}
            for name in names:  # a group's shots come before its sums
                group = group_of(name)
                if name not in SUMS.get(group, ()) or block[f"{group}/shots"].any():
                    block[name] = self.rows(name, min(first, ends[name]), min(last, ends[name]))
            for row in range(last - first):
                yield {name: rows[row, ...] for name, rows in block.items() if row < len(rows)}

    def raw_batches(self, kind: Kind) -> Iterator[Array]:
        """The committed raw records, in batches that never span two slices."""
        name = f"{kind}/raw"
        if name not in self.datasets:
            return
        step = self.rows_per_block(name)
        checksums = self.column(f"{kind}/raw_checksum")
        start = 0
        for index, count in enumerate(self.column(f"{kind}/raw_count").tolist()):
            stop, checksum = start + count, 0
            for first in range(start, stop, step):
                batch = self.rows(name, first, min(first + step, stop))
                checksum = zlib.crc32(batch.data, checksum)
                if first + step >= stop and checksum != checksums[index]:
                    raise self.damaged(f"{name} fails its checksum in slice {index}")
                yield batch
            start = stop

    def rows_per_block(self, name: str) -> int:
        dataset = self.datasets[name]
        row_bytes: int = math.prod(dataset.shape[1:]) * dataset.dtype.itemsize
        return max(1, _BLOCK_BYTES // max(1, row_bytes))

    def _rows_of_part(self, part: str, committed: int) -> int:
        """A release that does not know a part adds no rows to it, and takes none away.

        So if it went on with a killed run, the part's last row may be of a slice that was lost.
        """
        names = [name for name in self.datasets if group_of(name) == part]
        lengths = [min(len(self.datasets[name]), committed) for name in names]
        if min(lengths) == committed or not max(lengths):
            return min(lengths)
        last = max(lengths) - 1
        if min(lengths) <= last:
            return last
        rows = {name: self.rows(name, last, last + 1)[0, ...] for name in names}
        of_slice = int(self.rows("slices/checksum", last, last + 1)[0])
        is_of_its_slice = rows[f"{part}/checksum"] == part_checksum(rows, part, of_slice)
        return last + 1 if is_of_its_slice else last

    def _patiently(self, read: Callable[[], T]) -> T:
        """Metadata read just as the writer replaces it fails its checksum, but only once.

        That holds for a file that was closed too: a writer may reopen it at any moment.
        """
        for pause in _RETRY_PAUSES:
            try:
                return read()
            except HDF5_ERRORS:
                time.sleep(pause)
        return read()

    def _open(self, source: io.FileIO) -> h5py.File:
        def open_as_it_is_now() -> h5py.File:
            view = as_if_closed(source)
            self.unclosed = view is not source
            # Each chunk is read once, so a chunk cache would only take memory.
            return h5py.File(view, "r", rdcc_nbytes=0)

        try:
            return self._patiently(open_as_it_is_now)
        except HDF5_ERRORS as error:
            if "signature not found" in str(error):
                raise RunFileError(
                    f"Cannot read {self.path}: it is not an HDF5 file. Give a run file, or make "
                    "one from saved records with `tcspc-hd import`."
                ) from error
            problem = "it is cut short" if "truncated" in str(error) else "HDF5 cannot open it"
            raise self.damaged(f"{problem} ({error})") from error

    def _checked_version(self) -> int:
        root = self.find("/")
        if self.attempt("/", lambda: RESULT_ATTRIBUTE in root.attrs):
            remedy = "Give the run that they came from; its name is in their dataset `sources`."
            raise ContentError(self.path, "it holds saved results, not a run", remedy)
        if not self.attempt("/", lambda: VERSION_ATTRIBUTE in root.attrs):
            raise ContentError(
                self.path,
                "it is HDF5, but not a tcspc-hd run file",
                "Make a run file from saved records with `tcspc-hd import`.",
            )
        version = self.attempt(VERSION_ATTRIBUTE, lambda: root.attrs[VERSION_ATTRIBUTE])
        if not isinstance(version, np.integer) or version < 1:
            raise self.damaged(f"{VERSION_ATTRIBUTE} is {version}, which is no format version")
        if version > FORMAT_VERSION:
            raise ContentError(
                self.path,
                f"it has format {version}, and this release reads up to format {FORMAT_VERSION}; "
                "upgrade tcspc-hd",
                "Every release opens the files of all earlier ones.",
            )
        return int(version)
