"""How far a writer has come: all that it must know to append."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from tcspc_hd.analysis._arrays import Ints
from tcspc_hd.hdf5_schemas._checkpoints import stored_fingerprint
from tcspc_hd.hdf5_schemas._schema import KINDS, PULSE_MARKER, Kind
from tcspc_hd.hdf5_schemas._stored_run import StoredRun


@dataclass(frozen=True)
class RawRecords:
    """Where the records of the coming slice lie."""

    start: int = 0
    count: int = 0
    checksum: int = 0


@dataclass(frozen=True)
class WriterPosition:
    """Replaced in one step, so that an interruption cannot leave it half updated."""

    signal_total: Ints
    slices: int = 0
    events: int = 0
    raw: dict[Kind, RawRecords] = field(default_factory=dict)
    fingerprint: int = 0
    """Of the committed slices."""
    checkpoint_bytes: int = 0
    pulse_checksum: int = 0
    """Of the pulse's mode; 0 until the file has one."""


def stored_position(path: Path) -> WriterPosition:
    """Of a run that has an ending, and so a plot that is up to date."""
    with closing(StoredRun(path)) as run:
        return WriterPosition(
            signal_total=run.value("plot/counts"),
            slices=run.value("slices/committed"),
            events=run.value("events/committed"),
            fingerprint=stored_fingerprint(run, run.value("slices/committed")),
            checkpoint_bytes=run.committed_rows("checkpoints"),
            pulse_checksum=run.value(PULSE_MARKER) or 0,
            raw={
                kind: RawRecords(start=run.committed_rows(f"{kind}/raw"))
                for kind in KINDS
                if f"{kind}/raw" in run.datasets
            },
        )
