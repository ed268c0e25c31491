"""Tektronix's .wfm files, versions 1 to 3, with FastFrame. tm_data_types would load them whole."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import (
    check_scales,
    check_size,
    cut_short,
    damaged,
    not_single_shots,
    read_at,
    read_values,
    size_of,
    stream_values,
    text_of,
)
from tcspc_hd._importing._records import Records, values_per_piece
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd.drivers._digitisers._scaling import SATURATED_WORD
from tcspc_hd.errors import InputError

_BYTE_ORDERS = {b"\x0f\x0f": "<", b"\xf0\xf0": ">"}
# Where the vertical axis, the time axis and the first frame's curve record start.
_OFFSETS = {b"001": (166, 478, 790), b"002": (168, 480, 792), b"003": (168, 488, 808)}
_SAMPLE_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR = 2
_STAMP_BYTES, _CURVE_BYTES, _CHECKSUM_BYTES = 24, 30, 8
_CURVE_OFFSETS = slice(10, 26)  # of the lead-in, the samples, the lead-out and its end
_LONGEST_NOTES = 2**24  # settings and a thumbnail follow the checksum


@dataclass(frozen=True, kw_only=True)
class _Frames:
    """Each has extra samples at both ends, for the display's interpolation."""

    path: Path
    offset: int
    count: int
    width: int
    kept: range
    dtype: np.dtype[Any]

    def stream(self) -> Iterator[NDArray[Any]]:
        path, dtype, kept = self.path, self.dtype, self.kept
        step = values_per_piece(dtype) // self.width
        with open_bytes(path) as file:
            for first in range(0, self.count, max(step, 1)):
                offset = self.offset + first * self.width * dtype.itemsize
                if step:
                    count = min(step, self.count - first) * self.width
                    frames = read_values(path, file, offset, count, dtype).reshape(-1, self.width)
                    yield frames[:, kept.start : kept.stop].ravel()
                else:
                    offset += kept.start * dtype.itemsize
                    yield from stream_values(path, file, offset, len(kept), dtype)


def is_tektronix(head: bytes) -> bool:
    return head[:2] in _BYTE_ORDERS and head[2:7] == b":WFM#"


def open_tektronix(path: Path) -> Records:
    with open_bytes(path) as file:
        start = read_at(path, file, 0, 10)
        order, version = _BYTE_ORDERS[start[:2]], start[7:]
        if version not in _OFFSETS:
            raise InputError(f"{path} is a .wfm of an unknown version; save the records as CSV.")
        vertical, horizontal, curve = _OFFSETS[version]
        head = read_at(path, file, 0, curve + _CURVE_BYTES)
        frames = _frames(path, file, head, order)
    scale, zero, _, unit = struct.unpack_from(f"{order}ddI20s", head, vertical)
    interval, start_time, _, time_unit = struct.unpack_from(f"{order}ddI20s", head, horizontal)
    if text_of(time_unit).lower() not in ("s", ""):
        raise not_single_shots(path, "a spectrum or another trace that is not against time")
    check_scales(path, steps=(scale, interval), origins=(zero, start_time))
    is_volts = text_of(unit) in ("V", "")
    limit = SATURATED_WORD - 0.5 if frames.dtype.name == "int16" else np.inf
    return Records(
        path=path,
        samples=len(frames.kept),
        shots=frames.count,
        stream=frames.stream,
        sample_interval=interval,
        start_time=start_time,
        sample_unit="" if frames.dtype.kind == "f" else "code",
        volts_per_unit=scale if is_volts else None,
        volts_at_zero=zero if is_volts else None,
        rails=(-limit, limit),
        settings={"vertical scale": scale, "offset": zero},
    )


def _frames(path: Path, file: IO[bytes], head: bytes, order: str) -> _Frames:
    def integers(offset: int, layout: str) -> tuple[int, ...]:
        return struct.unpack_from(order + layout, head, offset)

    vertical, _, curve = _OFFSETS[head[7:10]]
    sample_bytes, offset = integers(15, "BI")
    stored = integers(72, "I")[0] + 1
    sample_type, storage = integers(vertical + 72, "II")
    if integers(122, "I") != (_VECTOR,) or storage:
        raise not_single_shots(path, "an envelope, a histogram or digital lines")
    if sample_type >= len(_SAMPLE_TYPES):
        raise damaged(path, "its samples are of an unknown type")
    dtype = np.dtype(order + _SAMPLE_TYPES[sample_type])
    marks = struct.unpack(f"{order}4I", head[curve:][_CURVE_OFFSETS])
    lead_in, first, last, width = (mark // dtype.itemsize for mark in marks)
    is_aligned = sample_bytes == dtype.itemsize and not any(mark % sample_bytes for mark in marks)
    tables_end = len(head) + (stored - 1) * (_STAMP_BYTES + _CURVE_BYTES)
    if not (is_aligned and 0 == lead_in <= first < last <= width and offset >= tables_end):
        raise damaged(path, "its header does not say where the samples lie")
    end = offset + stored * width * dtype.itemsize + _CHECKSUM_BYTES
    check_size(path, size_of(file), end, spare=_LONGEST_NOTES)

    curves = range(len(head) + (stored - 1) * _STAMP_BYTES, tables_end, _CURVE_BYTES)
    expected = np.frombuffer(head[curve:][_CURVE_OFFSETS], np.uint8)
    for start in curves[:: 2**16]:
        count = min(2**16 * _CURVE_BYTES, tables_end - start)
        table = read_values(path, file, start, count, np.dtype("u1")).reshape(-1, _CURVE_BYTES)
        # Some scopes fill in only the first frame's record, and leave the others zero.
        filled = table[table[:, _CURVE_OFFSETS].any(axis=1)]
        if (filled[:, _CURVE_OFFSETS] != expected).any():
            raise damaged(path, "its frames are not all of one length")

    # The summary frame, the last, is the average or the envelope of the others.
    has_summary = stored > 1 and head[7:10] != b"001" and integers(154, "H") != (0,)
    (acquired,) = integers(150, "I")
    if stored > 1 and 0 < acquired < stored - has_summary:
        raise cut_short(path, f"its acquisition was stopped after {acquired} of {stored} frames")
    return _Frames(
        path=path,
        offset=offset,
        count=stored - has_summary,
        width=width,
        kept=range(first, last),
        dtype=dtype,
    )
