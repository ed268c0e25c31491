"""Reads a run file back into the objects that it was written from."""

import os
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, Self

from tcspc_hd._runfile._header import Ending, RunHeader
from tcspc_hd._runfile._header_codec import read_header
from tcspc_hd._runfile._pulse_codec import read_pulse_mode
from tcspc_hd._runfile._slice_codec import sums_from
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice, Tally
from tcspc_hd.hdf5_schemas._checkpoints import stored_checkpoints, stored_fingerprint
from tcspc_hd.hdf5_schemas._schema import DATASETS, KINDS, Array, Kind, passes_checksums
from tcspc_hd.hdf5_schemas._stored_run import StoredRun
from tcspc_hd.hdf5_schemas._structure import structure_problems


class Event(NamedTuple):
    time: float
    """Seconds since the run began."""
    kind: str
    text: str


class RunReader:
    """A run as it was when it was opened: open it again to see newer slices.

    The run may be finished, still being written, or left by a killed process. The file is neither
    changed nor locked. Whatever is wrong with it is raised as a RunFileError.
    """

    header: RunHeader
    pulse_mode: PulseMode | None
    """None until one is frozen."""
    format_version: int
    slice_count: int
    ending: Ending | None
    """None while the run is being written, and if its process was killed."""
    ending_detail: str
    ended: datetime | None

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._run = run = StoredRun(path)
        try:
            if problems := structure_problems(run):
                raise run.damaged(problems[0])
            self.header = run.attempt("its header", lambda: read_header(run))
            self.pulse_mode = read_pulse_mode(run, self.header.grid)
            self.format_version = run.version
            self.slice_count = run.value("slices/committed")
            self.ending = run.value("ending") or None
            self.ending_detail, self.ended = "", None
            if self.ending:
                self.ending_detail = run.value("ending_detail")
                end_time = run.value("end_time")
                self.ended = run.attempt("end_time", lambda: datetime.fromisoformat(end_time))
        except BaseException:
            run.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._run.close()

    @property
    def duration(self) -> float:
        """Seconds from the start of the run to the end of its last slice."""
        return float(self._run.column("slices/end").max(initial=0.0))

    @property
    def events(self) -> list[Event]:
        times, kinds, texts = (self._run.column(f"events/{name}") for name in Event._fields)
        decode = DATASETS["events/text"].decode
        return [
            Event(float(time), decode(kinds[row, ...]), decode(texts[row, ...]))
            for row, time in enumerate(times)
        ]

    @property
    def closed_in_order(self) -> bool:
        """Whether the writer recorded an ending and closed the file, so that any tool opens it."""
        return self.ending is not None and not self._run.unclosed

    @property
    def missed_shots(self) -> int:
        """Laser shots that the digitiser is known not to have recorded."""
        name = "slices/missed_shots"
        return int(self._run.column(name).sum()) if name in self._run.datasets else 0

    @property
    def keeps_raw(self) -> bool:
        return "signal/raw" in self._run.datasets

    def shots(self, kind: Kind) -> int:
        return int(self._run.column(f"{kind}/shots").sum())

    def column(self, name: str) -> Array:
        """One number for each slice, such as "slices/start". No checksum is checked."""
        return self._run.column(name)

    def checkpoints(self) -> Iterator[bytes]:
        """The newest first, each checked against its checksum."""
        return stored_checkpoints(self._run)

    def fingerprint(self, slices: int) -> int:
        """Of so many slices from the first, as the writer had it after committing them."""
        return stored_fingerprint(self._run, slices)

    def slices(self, start: int = 0, stop: int | None = None) -> Iterator[Slice]:
        """The committed slices `[start:stop]`, each checked against its checksum."""
        chosen = range(self.slice_count)[start:stop]
        for index, rows in enumerate(self._run.slice_rows(chosen.start, chosen.stop), chosen.start):
            if not passes_checksums(rows):
                raise self._run.damaged(f"slice {index} fails its checksum")
            yield Slice(
                start=float(rows["slices/start"]),
                end=float(rows["slices/end"]),
                signal=self._tally(rows, "signal"),
                vacuum=self._tally(rows, "vacuum"),
                dark=self._tally(rows, "dark"),
                closes_cycle=bool(rows["slices/closes_cycle"]),
                pulse_mode=self.pulse_mode,
            )

    def raw(self, kind: Kind) -> Iterator[Array]:
        """The committed raw records, if any were kept, in (shots, samples) batches."""
        return self._run.raw_batches(kind)

    @cached_property
    def _nothing(self) -> dict[Kind, Tally]:
        bins = dict.fromkeys(KINDS, len(self.header.time)) | {"vacuum": self.header.vacuum_bins}
        return {kind: Tally.empty(bins[kind], len(self.header.grid.edges) - 1) for kind in KINDS}

    def _tally(self, rows: Mapping[str, Array], kind: Kind) -> Tally:
        return sums_from(rows, kind, Tally) or self._nothing[kind]
