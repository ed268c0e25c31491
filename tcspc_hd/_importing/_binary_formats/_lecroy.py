"""LeCroy's .trc files: one sweep, or a sequence."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import (
    check_size,
    cut_short,
    damaged,
    not_single_shots,
    read_at,
    size_of,
    stream_values,
)
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd.drivers._digitisers._lecroy_wavedesc import DESCRIPTOR_SIZE, parse_descriptor
from tcspc_hd.drivers._digitisers._scaling import SATURATED_WORD
from tcspc_hd.errors import InputError

_LONGEST_PREFIX = 64
_COUPLINGS = {0: "DC 50 ohm", 1: "ground", 2: "DC 1 Mohm", 3: "ground", 4: "AC 1 Mohm"}


def is_lecroy(head: bytes) -> bool:
    return b"WAVEDESC" in head[:_LONGEST_PREFIX] and b"\0" in head


def open_lecroy(path: Path, choice: Choice) -> Records:
    with open_bytes(path) as file:
        origin = max(file.read(_LONGEST_PREFIX).find(b"WAVEDESC"), 0)
        head, size = read_at(path, file, 0, origin + DESCRIPTOR_SIZE), size_of(file)
    try:
        descriptor = parse_descriptor(head)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not descriptor.raw or descriptor.sparsing > 1:
        raise not_single_shots(path, "an averaged, filtered, thinned or computed trace")
    # A reply to WF? that was saved as it came ends with a line end.
    check_size(path, size, descriptor.sample_bytes.stop, spare=16)
    if not descriptor.complete:
        raise cut_short(path, f"its acquisition was stopped after {descriptor.segments} segments")
    dtype = np.dtype(f"{descriptor.byte_order}i{descriptor.bytes_per_sample}")
    count = descriptor.segments * descriptor.samples
    if not count or len(descriptor.sample_bytes) != count * dtype.itemsize:
        raise damaged(path, f"its samples do not make {descriptor.segments} equal segments")

    def stream() -> Iterator[NDArray[Any]]:
        with open_bytes(path) as file:
            yield from stream_values(path, file, descriptor.sample_bytes.start, count, dtype)

    settings: dict[str, str | float] = {
        "vertical scale": descriptor.volts_per_code,
        "offset": descriptor.volts_at_zero,
        "coupling": _COUPLINGS.get(descriptor.coupling, "unknown"),
        "bandwidth limit": "on" if descriptor.bandwidth_limited else "off",
    }
    channel = None
    if descriptor.channel is not None:
        channel = choice.among(path, [f"C{descriptor.channel}"])
        settings = {"channel": str(descriptor.channel)} | settings
    bottom, top = descriptor.grid
    is_volts = descriptor.vertical_unit in ("V", "")
    return Records(
        path=path,
        samples=descriptor.samples,
        shots=descriptor.segments,
        stream=stream,
        channel=channel,
        sample_interval=descriptor.sample_interval,
        start_time=descriptor.start_time,
        sample_unit="code",
        volts_per_unit=descriptor.volts_per_code if is_volts else None,
        volts_at_zero=descriptor.volts_at_zero if is_volts else None,
        rails=(max(bottom, -SATURATED_WORD) + 0.5, min(top, SATURATED_WORD) - 0.5),
        settings=settings,
    )
