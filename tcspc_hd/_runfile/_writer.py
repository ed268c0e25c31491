"""Streams a run to its file so that, whenever the process dies, all that was committed survives."""

import math
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import Any, Self, get_args

import numpy as np

from tcspc_hd._runfile._destination import atomic_write, cause_of, lock_for_writing
from tcspc_hd._runfile._disk_space import RESERVE_BYTES, require_space
from tcspc_hd._runfile._header import Ending, RunHeader
from tcspc_hd._runfile._layout import RawFormat, lay_out
from tcspc_hd._runfile._pulse_codec import pulse_values
from tcspc_hd._runfile._reader import RunReader
from tcspc_hd._runfile._recovery import rebuild
from tcspc_hd._runfile._slice_codec import values_of
from tcspc_hd._runfile._swmr_file import SwmrFile
from tcspc_hd._runfile._writer_position import RawRecords, WriterPosition, stored_position
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice
from tcspc_hd.errors import RunFileError
from tcspc_hd.hdf5_schemas._checkpoints import extend_fingerprint, framed
from tcspc_hd.hdf5_schemas._schema import (
    DATASETS,
    KINDS,
    PARTS,
    PULSE_MARKER,
    SLICE_COLUMNS,
    Array,
    Kind,
    checksums,
    group_of,
)
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_SYNC_INTERVAL = 1.0
_MAX_SHOTS = 2**31 - 1
_UNFINISHED = (None, "stopped", "failed")


class RunWriter:
    """Creates a run file and appends to it. For one thread at a time.

    `raw` is the number of samples in a record and their type, if raw records are to be kept.
    Leaving the `with` block without `finish` records the run as failed.
    """

    path: Path
    header: RunHeader

    def __init__(
        self,
        path: str | os.PathLike[str],
        header: RunHeader,
        *,
        overwrite: bool = False,
        raw: RawFormat | None = None,
    ) -> None:
        path = Path(path)
        position = WriterPosition(
            signal_total=np.zeros((len(header.time), len(header.grid.edges) - 1), np.int64),
            raw=dict.fromkeys(KINDS if raw else (), RawRecords()),
        )
        with ExitStack() as resources:
            resources.enter_context(lock_for_writing(path, overwrite=overwrite))
            require_space(path, position.signal_total.nbytes)
            with atomic_write(path, overwrite=overwrite) as draft:
                lay_out(draft, header, raw)
                RunReader(draft).close()  # only a file that reads back may replace another
            self._begin(path, header, position, resources)

    @classmethod
    def reopen(cls, path: str | os.PathLike[str]) -> Self:
        """Go on appending to a stopped, failed or killed run, which has no ending meanwhile."""
        path = Path(os.path.realpath(path))  # recovery must replace the file, not a link to it
        RunReader(path).close()  # explains a missing or foreign file before anything is touched
        with ExitStack() as resources:
            resources.enter_context(lock_for_writing(path, overwrite=True))
            with RunReader(path) as run:
                if run.ending not in _UNFINISHED:
                    raise RunFileError(
                        f'{path} is a complete run: its ending is "{run.ending}". Only a stopped, '
                        "failed or killed run can go on. Start a new run in another file."
                    )
            with closing(StoredRun(path)) as stored:
                counts_missed_shots = "slices/missed_shots" in stored.datasets
                has_spare_rows = any(
                    len(dataset) > stored.committed_rows(name)
                    for name, dataset in stored.datasets.items()
                    if group_of(name) in PARTS
                )
            if has_spare_rows or not (run.closed_in_order and counts_missed_shots):
                rebuild(path)
            position = stored_position(path)
            require_space(path, position.signal_total.nbytes)
            writer = cls.__new__(cls)
            writer._begin(path, run.header, position, resources)
        return writer

    def _begin(
        self, path: Path, header: RunHeader, position: WriterPosition, resources: ExitStack
    ) -> None:
        """Open a closed file. On success, take over `resources` until `finish`."""
        self.path, self.header = path, header
        self._absolute_path = path.absolute()
        self._position = position
        self._finished = False
        self._synced_at = -math.inf
        with self._writing():
            self._file = resources.enter_context(closing(SwmrFile(path)))
            self._file.replace("ending", "")
            self._file.flush()
        self._resources = resources.pop_all()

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
        if kind not in self._position.raw:
            raise ValueError(f"this file keeps no raw {kind} records")
        dataset = self._file.growing[f"{kind}/raw"]
        if records.shape[1:] != dataset.row_shape or not np.can_cast(records.dtype, dataset.dtype):
            raise ValueError(
                f"records of {records.shape[1:]} {records.dtype} do not fit a file "
                f"made for {dataset.row_shape} {dataset.dtype}"
            )
        records = np.ascontiguousarray(records, dataset.dtype)
        before = self._position.raw[kind]
        with self._writing():
            require_space(self._absolute_path, records.nbytes)
            dataset.write(before.start + before.count, records)
        checksum = zlib.crc32(records.data, before.checksum)
        after = RawRecords(before.start, before.count + len(records), checksum)
        self._position = replace(self._position, raw=self._position.raw | {kind: after})

    def commit(self, slice_: Slice, missed_shots: int = 0) -> None:
        """Add a slice. Once this returns, readers see it and it outlasts the process.

        `missed_shots` are the laser shots during the slice that the digitiser did not record.
        """
        if slice_.pulse_mode:
            self._freeze(slice_.pulse_mode)
        before = self._position
        rows = self._rows_of(slice_, missed_shots)
        total = before.signal_total + rows.get("signal/counts", 0)
        raw = {kind: RawRecords(start=r.start + r.count) for kind, r in before.raw.items()}
        sync_is_due = time.monotonic() - self._synced_at >= _SYNC_INTERVAL
        with self._writing():
            if self._file.is_deleted:
                raise RunFileError(
                    f"{self.path} was deleted or replaced during the run, so no more can be saved. "
                    "Start the run again, and leave its file in place."
                )
            require_space(self._absolute_path, sum(row.nbytes for row in rows.values()))
            for name, dataset in self._file.growing.items():
                if "slice" in DATASETS[name].dimensions:
                    dataset.write_row(before.slices, rows.get(name))
            self._file.flush()
            if sync_is_due:
                self._synced_at = time.monotonic()
                self._file.sync()
            self._position = replace(
                before,
                slices=before.slices + 1,
                signal_total=total,
                raw=raw,
                fingerprint=extend_fingerprint(before.fingerprint, rows),
            )
            self._file.replace("slices/committed", self._position.slices)
            if sync_is_due:
                self._file.replace("plot/counts", total)
            self._file.flush()

    def log(self, time: float, kind: str, text: str) -> None:
        """Add an event, `time` seconds into the run. Text too long for the table is cut."""
        row = {"events/time": time, "events/kind": kind, "events/text": text}
        index = self._position.events
        with self._writing():
            # Half the reserve is for events, so that a run can still say why it stops.
            require_space(self._absolute_path, 0, RESERVE_BYTES // 2)
            for name, value in row.items():
                self._file.growing[name].write_row(index, DATASETS[name].encode(value))
            self._file.flush()
            self._position = replace(self._position, events=index + 1)
            self._file.replace("events/committed", index + 1)
            self._file.flush()

    @property
    def committed(self) -> tuple[int, int]:
        """The number of slices, and their fingerprint."""
        return self._position.slices, self._position.fingerprint

    def room_for_checkpoints(self, share: float) -> float:
        """The bytes that may be added before checkpoints are more than this share of the file."""
        if "checkpoints" not in self._file.growing:
            return 0
        return share * self._file.size - self._position.checkpoint_bytes

    def append_checkpoint(self, content: bytes) -> None:
        """It is left out if the disk is nearly full, where slices need the room."""
        data, start = np.frombuffer(framed(content), np.uint8), self._position.checkpoint_bytes
        try:
            require_space(self._absolute_path, 2 * len(data))
        except RunFileError:
            return
        with self._writing():
            self._file.growing["checkpoints"].write(start, data)
            self._file.flush()
            self._position = replace(self._position, checkpoint_bytes=start + len(data))
            self._file.replace("checkpoints_committed", start + len(data))
            self._file.flush()

    def finish(self, ending: Ending, detail: str = "") -> None:
        """Record how and when the run ended, and close the file."""
        if ending not in get_args(Ending):  # readers would refuse the file
            raise ValueError(f"{ending!r} is not one of {get_args(Ending)}")
        with self._writing(), self._resources:
            self._finished = True
            # A write may have been interrupted just before its marker.
            self._file.replace("slices/committed", self._position.slices)
            self._file.replace("events/committed", self._position.events)
            self._file.replace("plot/counts", self._position.signal_total)
            self._file.replace("end_time", datetime.now().astimezone().isoformat())
            self._file.replace("ending_detail", detail)
            self._file.flush()
            self._file.sync()
            self._file.replace("ending", ending)

    def _freeze(self, mode: PulseMode) -> None:
        """Store the pulse's mode, unless the file has it. Its checksum vouches for the rest."""
        values = pulse_values(mode)
        checksum = int(values.pop(PULSE_MARKER))
        if checksum == self._position.pulse_checksum:
            return
        if self._position.pulse_checksum or not self.header.keeps_pulse:
            raise ValueError(f"{self.path} has no room for this mode of the pulse")
        with self._writing():
            for name, stored in values.items():
                self._file.replace(name, DATASETS[name].decode(stored))
            self._file.flush()
            self._file.sync()
            self._file.replace(PULSE_MARKER, checksum)
            self._file.flush()
        self._position = replace(self._position, pulse_checksum=checksum)

    def _rows_of(self, slice_: Slice, missed_shots: int) -> dict[str, Array]:
        """The slice's row of each dataset, without the tallies that have no shots."""
        values: dict[str, Any] = {f"slices/{c}": getattr(slice_, c) for c in SLICE_COLUMNS}
        if missed_shots < 0:
            raise ValueError(f"a slice cannot have {missed_shots} missed shots")
        values["slices/missed_shots"] = missed_shots
        for kind in KINDS:
            tally = getattr(slice_, kind)
            if not 0 <= tally.shots <= _MAX_SHOTS:
                raise ValueError(f"a slice cannot hold {tally.shots} {kind} shots")
            values |= values_of(tally, kind)
        for kind, records in self._position.raw.items():
            values[f"{kind}/raw_count"] = records.count
            values[f"{kind}/raw_checksum"] = records.checksum
        rows = {name: DATASETS[name].encode(value) for name, value in values.items()}
        for name, row in rows.items():
            if row.shape != (expected := self._file.growing[name].row_shape):
                raise ValueError(f"{name} has shape {row.shape}, but the file holds {expected}")
        return rows | {name: DATASETS[name].encode(crc) for name, crc in checksums(rows).items()}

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
