"""How checkpoints lie in a run file, and what ties them to its slices. Their content is opaque."""

import zlib
from collections.abc import Iterator, Mapping

import numpy as np

from tcspc_hd.hdf5_schemas._schema import PARTS, Array
from tcspc_hd.hdf5_schemas._stored_run import StoredRun

_LENGTH_BYTES, _CHECKSUM_BYTES = 8, 4
_SLICE_CHECKSUMS = ("slices/checksum", *(f"{part}/checksum" for part in PARTS))


def framed(content: bytes) -> bytes:
    """The length comes last, so that a reader finds the newest checkpoint first."""
    checked = content + len(content).to_bytes(_LENGTH_BYTES, "little")
    return checked + zlib.crc32(checked).to_bytes(_CHECKSUM_BYTES, "little")


def stored_checkpoints(run: StoredRun) -> Iterator[bytes]:
    """Their contents, the newest first. A damaged one raises a ContentError."""
    end = run.committed_rows("checkpoints") if "checkpoints" in run.datasets else 0
    while end > 0:
        content_end = max(end - _LENGTH_BYTES - _CHECKSUM_BYTES, 0)
        frame = run.rows("checkpoints", content_end, end).tobytes()
        start = max(content_end - int.from_bytes(frame[:_LENGTH_BYTES], "little"), 0)
        content = run.rows("checkpoints", start, content_end).tobytes()
        if framed(content) != content + frame:
            raise run.damaged("a checkpoint fails its checksum")
        yield content
        end = start


def extend_fingerprint(fingerprint: int, rows: Mapping[str, Array]) -> int:
    """The *fingerprint* of some slices is a checksum of all their checksums."""
    total = sum(int(rows.get(name, 0)) for name in _SLICE_CHECKSUMS)
    return zlib.crc32(total.to_bytes(8, "little"), fingerprint)


def stored_fingerprint(run: StoredRun, slices: int) -> int:
    totals = np.zeros(slices, "<u8")
    for name in filter(run.datasets.__contains__, _SLICE_CHECKSUMS):
        column = run.column(name)[:slices]
        totals[: len(column)] += column
    return zlib.crc32(totals.data)
