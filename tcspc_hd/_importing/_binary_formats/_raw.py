"""Samples without a description, as digitiser cards save them. The user says how they lie."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import read_values, size_of, stream_values
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records, values_per_piece
from tcspc_hd._input._arguments import named
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd._input._units import parse_count
from tcspc_hd.errors import InputError

_TYPE = re.compile(r"(u?int(?:8|16|32)|float(?:32|64))(?:[-_ ]?(be|le))?")
_MOST_CHANNELS = 256

Count = int | str | None


@dataclass(frozen=True, kw_only=True)
class RawFormat:
    dtype: np.dtype[Any]
    record_length: int | None
    """Samples of one channel; None if each file is one record."""
    channels: int
    by_record: bool
    """Whether the channels take turns record by record, and not sample by sample."""
    header_bytes: int


def raw_format(
    raw_type: str | None,
    record_length: Count,
    channels: Count,
    interleave: str | None,
    header_bytes: Count,
) -> RawFormat | None:
    """From the arguments of `import_records`; None if the files describe themselves."""
    if raw_type is None:
        if any(each is not None for each in (record_length, channels, interleave, header_bytes)):
            raise InputError("To read raw binary files, also give `raw_type`, such as int16.")
        return None
    if not (found := _TYPE.fullmatch(str(raw_type).strip().lower())):
        raise InputError(
            f"`raw_type` is {raw_type}; give int8, uint8, int16, uint16, int32, uint32, float32 "
            "or float64. Add -be, as in int16-be, if the most significant byte comes first."
        )
    if interleave not in (None, "samples", "records"):
        raise InputError(f"`raw_interleave` is {interleave}; give samples or records.")
    if (count := _count("raw_channels", channels, 1) or 1) > _MOST_CHANNELS:
        raise InputError(f"`raw_channels` is {count}; give at most {_MOST_CHANNELS}.")
    return RawFormat(
        dtype=np.dtype(found[1]).newbyteorder(">" if found[2] == "be" else "<"),
        record_length=_count("record_length", record_length, 1),
        channels=count,
        by_record=interleave == "records",
        header_bytes=_count("raw_header", header_bytes, 0) or 0,
    )


def _count(name: str, value: Count, least: int) -> int | None:
    if value is None:
        return None
    with named(f"`{name}`"):
        count = parse_count(value)
    if count < least:
        raise InputError(f"`{name}` is {value}; give at least {least}.")
    return count


def open_raw(path: Path, raw: RawFormat, choice: Choice) -> Records:
    if raw.record_length is None and not choice.is_cut:
        raise InputError(
            f"Say how many samples one channel has in each record of {path}, with "
            "`record_length`. If the file is one long record, give `period` instead."
        )
    with open_bytes(path) as file:
        size = size_of(file) - raw.header_bytes
    dtype, channels = raw.dtype, raw.channels
    samples = raw.record_length or max(1, size // (channels * dtype.itemsize))
    shots, rest = divmod(size, record_bytes := samples * channels * dtype.itemsize)
    if rest or shots < 1:
        raise InputError(
            f"{path} has {max(size, 0):,} bytes of samples, which is not a whole number of "
            f"records of {record_bytes:,} bytes. Check `raw_type`, `record_length`, "
            "`raw_channels` and `raw_header`, and that the file is whole."
        )
    name = choice.among(path, [str(n + 1) for n in range(channels)]) if channels > 1 else None
    index = int(name or 1) - 1
    run = samples if raw.by_record else 1  # of one channel's samples, before the next channel's
    turns, turn_bytes = shots * samples // run, run * channels * dtype.itemsize

    def stream() -> Iterator[NDArray[Any]]:
        step = values_per_piece(dtype) // (run * channels)
        with open_bytes(path) as file:
            for first in range(0, turns, max(step, 1)):
                offset = raw.header_bytes + first * turn_bytes
                if step:
                    count = min(step, turns - first) * run * channels
                    values = read_values(path, file, offset, count, dtype)
                    yield values.reshape(-1, channels, run)[:, index].ravel()
                else:
                    offset += index * run * dtype.itemsize
                    yield from stream_values(path, file, offset, run, dtype)

    return Records(path=path, samples=samples, shots=shots, stream=stream, channel=name)
