"""LeCroy's waveform format, as sent by `WF? ALL` and as saved in .trc files. Bytes in, arrays out.

Every length is checked against the bytes at hand before anything is sized by it.
"""

import math
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.errors import InputError

DESCRIPTOR_SIZE = 346
BYTES_PER_TRIGGER = 16
_LONGEST_PREFIX = 64


@dataclass(frozen=True, kw_only=True)
class Descriptor:
    instrument: str
    segments: int
    """Those acquired; 1 outside sequence mode."""
    samples: int
    """In each segment."""
    complete: bool
    """False if a sequence was cut short."""
    raw: bool
    """False if the samples were averaged, filtered, interleaved or are no voltages at all."""
    dc_50_ohms: bool
    coupling: int
    bandwidth_limited: bool
    channel: int | None
    """Counted from 1; None for a trace that is no input channel."""
    vertical_unit: str
    sparsing: int
    """Above 1 if only every so many samples were sent."""
    sample_interval: float
    start_time: float
    """From the first trigger to the first sample."""
    volts_per_code: float
    volts_at_zero: float
    grid: tuple[int, int]
    """The codes at the bottom and the top of the screen."""
    byte_order: str
    bytes_per_sample: int
    trigger_bytes: range
    sample_bytes: range
    """Where the trigger times and the samples lie in the data given."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveform:
    descriptor: Descriptor
    codes: Codes
    """(segments, samples)."""
    trigger_times: NDArray[np.float64]
    """Seconds since the first trigger; empty outside sequence mode."""
    start_times: NDArray[np.float64]
    """From each trigger to its first sample; empty outside sequence mode."""


def parse_descriptor(data: bytes | memoryview) -> Descriptor:
    """Read the WAVEDESC that starts `data`, after any block header. Raises `InputError`."""
    origin = bytes(data[:_LONGEST_PREFIX]).find(b"WAVEDESC")
    if origin < 0 or len(data) < origin + DESCRIPTOR_SIZE:
        raise _damaged("it has no whole WAVEDESC descriptor")
    head = bytes(data[origin : origin + DESCRIPTOR_SIZE])
    order = {b"\x01\x00": "<", b"\x00\x00": ">"}.get(head[34:36])
    if order is None:
        raise _damaged("its byte order is neither of the two")

    def integers(offset: int, layout: str) -> tuple[int, ...]:
        return struct.unpack_from(order + layout, head, offset)

    def single(offset: int) -> float:
        # The shortest decimal that gives the same bits: 1e-9, and not 9.9999997e-10.
        return float(str(np.frombuffer(head, f"{order}f4", 1, offset)[0]))

    (word_samples,) = integers(32, "h")
    # Descriptor, user text, reserved, trigger times, interleave times, reserved, samples.
    sizes = integers(36, "7i")
    count, _, first_valid, last_valid, _, sparsing, _, segments, sweeps = integers(116, "9i")
    if word_samples not in (0, 1) or min(*sizes, count, segments) < 0 or sizes[0] < DESCRIPTOR_SIZE:
        raise _damaged("its descriptor has an impossible length or sample size")
    gain, offset, top, bottom, interval = map(single, (156, 160, 164, 168, 176))
    (start_time,) = struct.unpack_from(f"{order}d", head, 180)
    numbers = (gain, offset, top, bottom, interval, start_time)
    if not all(map(math.isfinite, numbers)) or min(gain, interval, top - bottom) <= 0:
        raise _damaged("its descriptor has an impossible scale")

    (requested,) = integers(174, "H")
    record_type, processing, _, _, _, coupling = integers(316, "6h")
    (bandwidth_limit,), (source,) = integers(334, "h"), integers(344, "h")
    triggers_at, samples_at = origin + sum(sizes[:3]), origin + sum(sizes[:6])
    return Descriptor(
        instrument=head[76:92].partition(b"\0")[0].decode("ascii", "replace"),
        segments=segments,
        samples=count // max(segments, 1),
        complete=segments >= max(requested, 1) and (first_valid, last_valid) == (0, count - 1),
        raw=record_type == processing == 0 and sweeps <= 1,
        dc_50_ohms=coupling == 0,
        coupling=coupling,
        bandwidth_limited=bandwidth_limit != 0,
        channel=source + 1 if 0 <= source < 8 else None,
        vertical_unit=head[196:244].partition(b"\0")[0].decode("ascii", "replace"),
        sparsing=sparsing,
        sample_interval=interval,
        start_time=start_time,
        volts_per_code=gain,
        volts_at_zero=0.0 - offset,
        grid=(round(bottom), round(top)),
        byte_order=order,
        bytes_per_sample=1 + word_samples,
        trigger_bytes=range(triggers_at, triggers_at + sizes[3]),
        sample_bytes=range(samples_at, samples_at + sizes[6]),
    )


def parse_waveform(data: bytes | memoryview) -> Waveform:
    """Read a whole waveform; its arrays may share memory with `data`. Raises `InputError`."""
    descriptor = parse_descriptor(data)
    if not descriptor.complete:
        raise _damaged(f"its acquisition was cut short, after {descriptor.segments} segments")
    triggers, samples = descriptor.trigger_bytes, descriptor.sample_bytes
    segments, order, width = descriptor.segments, descriptor.byte_order, descriptor.bytes_per_sample
    count = segments * descriptor.samples
    if not count or len(samples) != count * width:
        raise _damaged(f"its {len(samples)} bytes of samples do not make {segments} equal segments")
    if len(triggers) not in (0, BYTES_PER_TRIGGER * segments):
        raise _damaged(f"it does not have one trigger time for each of its {segments} segments")
    if samples.stop > len(data):
        raise _damaged(f"it ends after {len(data)} of {samples.stop} bytes")

    times = np.frombuffer(data, f"{order}f8", len(triggers) // 8, triggers.start)
    codes = np.frombuffer(data, f"{order}i{width}", count, samples.start)
    return Waveform(
        descriptor=descriptor,
        codes=np.require(codes, np.int16, "A").reshape(segments, -1),
        trigger_times=times[0::2].astype(np.float64),
        start_times=times[1::2].astype(np.float64),
    )


def _damaged(problem: str) -> InputError:
    return InputError(f"The LeCroy waveform cannot be used: {problem}. Acquire or save it again.")
