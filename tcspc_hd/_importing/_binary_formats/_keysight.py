"""Keysight's and Rigol's .bin files: waveforms in volts, one for each channel and segment."""

import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import (
    check_scales,
    check_size,
    damaged,
    not_single_shots,
    read_at,
    size_of,
    stream_values,
    text_of,
)
from tcspc_hd._importing._choice import Choice, plain_name
from tcspc_hd._importing._records import Records
from tcspc_hd._input._text_files import open_bytes

_WAVEFORM = struct.Struct("<4I16x2d2I56x16s8xI")
_SAMPLE = np.dtype("<f4")
_UNKNOWN, _NORMAL, _VOLTS, _SECONDS = 0, 1, 1, 2


class _Waveform(NamedTuple):
    label: str
    segment: int
    samples: int
    interval: float
    start_time: float
    is_volts: bool
    is_plain: bool
    offset: int


def is_keysight(head: bytes) -> bool:
    return re.match(rb"(?:AG|RG)\d\d", head) is not None and b"\0" in head[:20]


def open_keysight(path: Path, choice: Choice) -> Records:
    firsts: dict[str, _Waveform] = {}
    lasts: dict[str, _Waveform] = {}
    counts: dict[str, int] = {}
    with open_bytes(path) as file:
        for waveform in _waveforms(path, file):
            label = waveform.label
            if label in lasts:
                _check_follows(path, waveform, lasts[label])
            firsts.setdefault(label, waveform)
            lasts[label], counts[label] = waveform, counts.get(label, 0) + 1
    first = firsts[choice.among(path, firsts)]
    if not first.is_plain:
        raise not_single_shots(path, "an averaged, peak-detected, digital or computed trace")
    check_scales(path, steps=(first.interval, first.samples), origins=(first.start_time,))

    def stream() -> Iterator[NDArray[Any]]:
        with open_bytes(path) as file:
            for waveform in _waveforms(path, file):
                if waveform.label == first.label:
                    yield from stream_values(path, file, waveform.offset, first.samples, _SAMPLE)

    return Records(
        path=path,
        samples=first.samples,
        shots=counts[first.label],
        stream=stream,
        channel=first.label,
        sample_interval=float(f"{first.interval:.14g}"),
        start_time=first.start_time,
        sample_unit="V" if first.is_volts else "",
        volts_per_unit=1.0 if first.is_volts else None,
        volts_at_zero=0.0 if first.is_volts else None,
        settings={"channel": plain_name(first.label)},
    )


def _check_follows(path: Path, waveform: _Waveform, last: _Waveform) -> None:
    """Two channels of one name must not pass for two segments."""
    if waveform.segment != last.segment + 1:
        raise damaged(
            path, f'segment {waveform.segment} of "{last.label}" follows segment {last.segment}'
        )
    is_alike = (waveform.samples, waveform.is_plain) == (last.samples, last.is_plain)
    if not is_alike or not math.isclose(waveform.interval, last.interval, rel_tol=1e-6):
        raise damaged(path, f'segment {waveform.segment} of "{last.label}" is unlike the others')


def _waveforms(path: Path, file: IO[bytes]) -> Iterator[_Waveform]:
    size = size_of(file)
    maker, version = read_at(path, file, 0, 2), read_at(path, file, 2, 2)
    length = "Q" if version == b"03" else "I"
    file_header, buffer_header = struct.Struct(f"<4x{length}I"), struct.Struct(f"<IHH{length}")
    _, count = file_header.unpack(read_at(path, file, 0, file_header.size))
    position = file_header.size
    for number in range(1, count + 1):
        fields = _WAVEFORM.unpack(read_at(path, file, position, _WAVEFORM.size))
        header_size, kind, buffers, samples, interval, start, x_unit, y_unit, label, segment = (
            fields
        )
        if header_size < _WAVEFORM.size or not buffers:
            raise damaged(path, f"there is no waveform at byte {position:,}")
        position += header_size
        for _ in range(buffers):
            header = read_at(path, file, position, buffer_header.size)
            header_size, buffer_kind, sample_size, buffer_size = buffer_header.unpack(header)
            if header_size < buffer_header.size:
                raise damaged(path, f"there are no samples at byte {position:,}")
            offset = position + header_size
            position = offset + buffer_size
            check_size(path, size, position, spare=size)
        is_plain = (
            kind in (_UNKNOWN, _NORMAL)
            and x_unit in (_UNKNOWN, _SECONDS)
            and (buffers, buffer_kind, sample_size) == (1, _NORMAL, _SAMPLE.itemsize)
        )
        if is_plain and buffer_size != samples * sample_size:
            raise damaged(path, f"a waveform of {samples} samples has {buffer_size} bytes")
        name = text_of(label)
        if maker == b"RG":
            # Rigol gives the time before the trigger, in its first version with either sign.
            start = -start if version == b"03" else -abs(start)
            name = name or f"waveform {number}"
        yield _Waveform(name, segment, samples, interval, start, y_unit == _VOLTS, is_plain, offset)
    check_size(path, size, position, spare=16)
