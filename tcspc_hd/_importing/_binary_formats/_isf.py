"""Tektronix's .isf files: the scope's own description of one record, then its codes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import (
    check_scales,
    check_size,
    cut_short,
    damaged,
    not_single_shots,
    size_of,
    stream_values,
)
from tcspc_hd._importing._records import Records
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd.drivers._digitisers._scaling import SATURATED_WORD
from tcspc_hd.errors import InputError

_CURVE = re.compile(rb":CURVE? ?(?:#([1-9]))?", re.IGNORECASE)
_FIELD = re.compile(r'(\w+) +("[^"]*"|[^;]*)')
# A scope may shorten each name to these letters.
_NAMES = (
    "BYT_N", "BN_F", "BYT_O", "NR_P", "WFI", "PT_F", "PT_O",
    "XUN", "XIN", "XZE", "YUN", "YMU", "YOF", "YZE",
)  # fmt: skip
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
_TYPES = ("i1", "i2", "i4", "u1", "u2", "u4", "f4")


def is_isf(head: bytes) -> bool:
    return re.match(rb"\s*:?WFM(?:P|PRE|O|OUTPRE):", head, re.IGNORECASE) is not None


def open_isf(path: Path, head: bytes) -> Records:
    if (curve := _CURVE.search(head)) is None:
        raise cut_short(path, "it has a header, but no samples")
    if curve[1] is None:
        raise InputError(f"{path} is an .isf file without binary samples; save it as binary.")
    fields = {
        short: value.strip('" ')
        for name, value in _FIELD.findall(head[: curve.start()].decode("ascii", "replace"))
        for short in _NAMES
        if name.upper().startswith(short)
    }
    description = fields.get("WFI", "")
    if fields.get("PT_F", "Y").upper() != "Y" or re.search("(?i)aver|detect|envel", description):
        raise not_single_shots(path, "an averaged or peak-detected trace")
    if fields.get("XUN", "s").lower() != "s":
        raise not_single_shots(path, "a spectrum or another trace that is not against time")
    offset = curve.end() + int(curve[1])
    try:
        size, samples = int(head[curve.end() : offset]), int(fields["NR_P"])
        interval, first, scale, level, zero = (
            float(fields[name]) for name in ("XIN", "XZE", "YMU", "YOF", "YZE")
        )
        start = first - float(fields.get("PT_O", 0)) * interval
        kind = _KINDS[fields["BN_F"].upper()] + fields["BYT_N"]
        order = {"MSB": ">", "LSB": "<"}[fields["BYT_O"].upper()]
    except (KeyError, ValueError):
        raise damaged(path, "its .isf header does not describe the samples") from None
    if kind not in _TYPES or size != samples * int(kind[1]):
        raise damaged(path, f"a record of {samples} samples has {size} bytes")
    dtype, zero = np.dtype(order + kind), zero - level * scale
    check_scales(path, steps=(interval, scale, samples), origins=(start, zero))
    with open_bytes(path) as file:
        file.seek(offset + size)
        if _CURVE.search(file.read(len(head))):
            raise InputError(f"{path} holds several channels; save each to an .isf of its own.")
        check_size(path, size_of(file), offset + size, spare=2)

    def stream() -> Iterator[NDArray[Any]]:
        with open_bytes(path) as file:
            yield from stream_values(path, file, offset, samples, dtype)

    settings: dict[str, str | float] = {"vertical scale": scale, "offset": zero}
    if channel := re.match(r"(?i)ch(\d+)", description):
        settings["channel"] = channel[1]
    if coupling := re.search(r"(\w+) coupling", description):
        settings["coupling"] = coupling[1]
    is_volts = fields.get("YUN", "V").lower() in ("v", "volts")
    limit = SATURATED_WORD - 0.5 if kind == "i2" else np.inf
    return Records(
        path=path,
        samples=samples,
        shots=1,
        stream=stream,
        channel=channel[0] if channel else None,
        sample_interval=interval,
        start_time=start,
        sample_unit="" if dtype.kind == "f" else "code",
        volts_per_unit=scale if is_volts else None,
        volts_at_zero=zero if is_volts else None,
        rails=(-limit, limit),
        settings=settings,
    )
