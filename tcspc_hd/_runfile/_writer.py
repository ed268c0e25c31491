"""Streams a run to its file so that, whenever the process dies, all that was committed survives."""

import math
import os
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Any, Self, get_args

import numpy as np

from tcspc_hd._runfile._destination import cause_of, drafted
from tcspc_hd._runfile._header import Ending, RunHeader
from tcspc_hd._runfile._layout import RawFormat, lay_out
from tcspc_hd._runfile._reader import RunReader
from tcspc_hd._runfile._swmr_file import SwmrFile
from tcspc_hd.analysis._arrays import Ints
from tcspc_hd.analysis._tally import Slice
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas._schema import (
    DATASETS,
    KINDS,
    SLICE_COLUMNS,
    TALLY_COLUMNS,
    Array,
    Kind,
    slice_checksum,
)

_SYNC_INTERVAL = 1.0
_RESERVE_BYTES = 16 << 20  # a write that meets a full disk can ruin an HDF5 file
_MAX_SHOTS = 2**31 - 1


@dataclass(frozen=True)
class _RawRecords:
    """Where the records of the coming slice lie."""

    start: int = 0
    count: int = 0
    checksum: int = 0


@dataclass(frozen=True)
class _Progress:
    """Replaced in one step, so that an interruption cannot leave it half updated."""

    signal_total: Ints
    slices: int = 0
    events: int = 0
    raw: dict[Kind, _RawRecords] = field(default_factory=dict)


class RunWriter:
    """Creates a run file and appends to it. For one thread at a time.

    `raw` is the number of samples in a record and their type, if raw records are to be kept.
    Leaving the `with` block without `finish` records the run as failed.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        header: RunHeader,
        *,
        overwrite: bool = False,
        raw: RawFormat | None = None,
    ) -> None:
        self.path = Path(path)
        self._folder = self.path.absolute().parent
        self._finished = False
        self._synced_at = -math.inf
        self._progress = _Progress(
            signal_total=np.zeros((len(header.time), len(header.grid.edges) - 1), np.int64),
            raw=dict.fromkeys(KINDS if raw else (), _RawRecords()),
        )
        with drafted(self.path, overwrite=overwrite) as draft:
            self._require_space(self._progress.signal_total.nbytes)
            lay_out(draft, header, raw)
            RunReader(draft).close()  # only a file that reads back may replace another
        with self._writing():
            self._file = SwmrFile(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        error_type: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._finished:
            return
        if error is None:
            self.finish("failed", "The file was closed before the run had ended.")
            return
        try:
            self.finish("failed", str(error) or type(error).__name__)
        except RunFileError as later_error:
            error.add_note(str(later_error))

    def append_raw(self, kind: Kind, records: Array) -> None:
        """Add (shots, samples) records. They count once the next slice is committed."""
        if kind not in self._progress.raw:
            raise ValueError(f"this file keeps no raw {kind} records")
        dataset = self._file.growing[f"{kind}/raw"]
        if records.shape[1:] != dataset.row_shape or not np.can_cast(records.dtype, dataset.dtype):
            raise ValueError(
                f"records of {records.shape[1:]} {records.dtype} do not fit a file "
                f"made for {dataset.row_shape} {dataset.dtype}"
            )
        records = np.ascontiguousarray(records, dataset.dtype)
        before = self._progress.raw[kind]
        with self._writing():
            self._require_space(records.nbytes)
            dataset.write(before.start + before.count, records)
        checksum = zlib.crc32(records.data, before.checksum)
        after = _RawRecords(before.start, before.count + len(records), checksum)
        self._progress = replace(self._progress, raw=self._progress.raw | {kind: after})

    def commit(self, slice_: Slice) -> None:
        """Add a slice. Once this returns, readers see it and it outlasts the process."""
        before = self._progress
        rows = self._rows_of(slice_)
        total = before.signal_total + rows.get("signal/counts", 0)
        raw = {kind: _RawRecords(start=r.start + r.count) for kind, r in before.raw.items()}
        sync_is_due = time.monotonic() - self._synced_at >= _SYNC_INTERVAL
        with self._writing():
            self._require_space(sum(row.nbytes for row in rows.values()))
            for name, dataset in self._file.growing.items():
                if "slice" in DATASETS[name].dimensions:
                    dataset.write_row(before.slices, rows.get(name))
            self._file.flush()
            if sync_is_due:
                self._synced_at = time.monotonic()
                self._file.sync()
            self._progress = replace(before, slices=before.slices + 1, signal_total=total, raw=raw)
            self._file.replace("slices/committed", self._progress.slices)
            if sync_is_due:
                self._file.replace("plot/counts", total)
            self._file.flush()

    def log(self, time: float, kind: str, text: str) -> None:
        """Add an event, `time` seconds into the run. Text too long for the table is cut."""
        row = {"events/time": time, "events/kind": kind, "events/text": text}
        index = self._progress.events
        with self._writing():
            for name, value in row.items():
                self._file.growing[name].write_row(index, DATASETS[name].encode(value))
            self._file.flush()
            self._progress = replace(self._progress, events=index + 1)
            self._file.replace("events/committed", index + 1)
            self._file.flush()

    def finish(self, ending: Ending, detail: str = "") -> None:
        """Record how and when the run ended, and close the file."""
        if ending not in get_args(Ending):  # readers would refuse the file
            raise ValueError(f"{ending!r} is not one of {get_args(Ending)}")
        with self._writing(), closing(self._file):
            self._finished = True
            # A write may have been interrupted just before its marker.
            self._file.replace("slices/committed", self._progress.slices)
            self._file.replace("events/committed", self._progress.events)
            self._file.replace("plot/counts", self._progress.signal_total)
            self._file.replace("end_time", datetime.now().astimezone().isoformat())
            self._file.replace("ending_detail", detail)
            self._file.flush()
            self._file.sync()
            self._file.replace("ending", ending)

    def _rows_of(self, slice_: Slice) -> dict[str, Array]:
        """The slice's row of each dataset, without the tallies that have no shots."""
        values: dict[str, Any] = {f"slices/{c}": getattr(slice_, c) for c in SLICE_COLUMNS}
        for kind in KINDS:
            tally = getattr(slice_, kind)
            if not 0 <= tally.shots <= _MAX_SHOTS:
                raise ValueError(f"a slice cannot hold {tally.shots} {kind} shots")
            values[f"{kind}/shots"] = tally.shots
            if tally.shots:
                values |= {f"{kind}/{c}": getattr(tally, c) for c in TALLY_COLUMNS}
        for kind, records in self._progress.raw.items():
            values[f"{kind}/raw_count"] = records.count
            values[f"{kind}/raw_checksum"] = records.checksum
        rows = {name: DATASETS[name].encode(value) for name, value in values.items()}
        for name, row in rows.items():
            if row.shape != (expected := self._file.growing[name].row_shape):
                raise ValueError(f"{name} has shape {row.shape}, but the file holds {expected}")
        rows["slices/checksum"] = DATASETS["slices/checksum"].encode(slice_checksum(rows))
        return rows

    def _require_space(self, size: int) -> None:
        try:
            free = shutil.disk_usage(self._folder).free
        except OSError:  # a folder that was renamed, or cannot tell, is no reason to end a run
            return
        if free < size + _RESERVE_BYTES:
            raise RunFileError(
                f"Cannot write to {self.path}: only {free / 1e6:.0f} MB are left on its disk. "
                "Free some space, or choose another disk."
            )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self._finished:
            raise ValueError(f"{self.path} is already finished")
        try:
            yield
        except (OSError, RuntimeError) as error:  # h5py raises either for a failed write
            raise RunFileError(
                f"Cannot write to {self.path}: {cause_of(error)}. Check that its disk is "
                "connected and has free space, then check the file with `tcspc-hd validate`."
            ) from error
