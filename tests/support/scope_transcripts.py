"""Pieces of transcripts, and LeCroy waveforms laid out from the published template."""

import struct

import numpy as np


def asks(query, reply):
    return query, f"{reply}\n".encode()


def each_followed_by(*check):
    """Makes a function that puts the check for errors after each of its commands."""
    return lambda *commands: [each for command in commands for each in (command, *check)]


WAVEDESC_FIELDS = {
    "COMM_TYPE": (32, "h"),
    "COMM_ORDER": (34, "h"),
    "WAVE_DESCRIPTOR": (36, "i"),
    "USER_TEXT": (40, "i"),
    "TRIGTIME_ARRAY": (48, "i"),
    "RIS_TIME_ARRAY": (52, "i"),
    "WAVE_ARRAY_1": (60, "i"),
    "WAVE_ARRAY_COUNT": (116, "i"),
    "LAST_VALID_PNT": (128, "i"),
    "SUBARRAY_COUNT": (144, "i"),
    "SWEEPS_PER_ACQ": (148, "i"),
    "VERTICAL_GAIN": (156, "f"),
    "VERTICAL_OFFSET": (160, "f"),
    "MAX_VALUE": (164, "f"),
    "MIN_VALUE": (168, "f"),
    "NOM_SUBARRAY_COUNT": (174, "h"),
    "HORIZ_INTERVAL": (176, "f"),
    "HORIZ_OFFSET": (180, "d"),
    "RECORD_TYPE": (316, "h"),
    "PROCESSING_DONE": (318, "h"),
    "VERT_COUPLING": (326, "h"),
}


def waveform(codes, *, order="<", width=2, text=b"", **changes):
    codes = np.array(codes, f"{order}i{width}")
    times = [(1e-3 * segment, -1e-8) for segment in range(len(codes))] if len(codes) > 1 else []
    fields = {
        "COMM_TYPE": width - 1,
        "COMM_ORDER": order == "<",
        "WAVE_DESCRIPTOR": 346,
        "USER_TEXT": len(text),
        "TRIGTIME_ARRAY": 16 * len(times),
        "WAVE_ARRAY_1": codes.nbytes,
        "WAVE_ARRAY_COUNT": codes.size,
        "LAST_VALID_PNT": codes.size - 1,
        "SUBARRAY_COUNT": len(codes),
        "SWEEPS_PER_ACQ": 1,
        "VERTICAL_GAIN": 1e-5,
        "VERTICAL_OFFSET": -0.01,
        "MAX_VALUE": 31745,
        "MIN_VALUE": -32001,
        "NOM_SUBARRAY_COUNT": len(codes),
        "HORIZ_INTERVAL": 1e-9,
        "HORIZ_OFFSET": -1.04e-8,
    }
    descriptor = bytearray(b"WAVEDESC".ljust(346, b"\0"))
    for name, value in (fields | changes).items():
        offset, kind = WAVEDESC_FIELDS[name]
        struct.pack_into(order + kind, descriptor, offset, value)
    return bytes(descriptor) + text + np.array(times, f"{order}f8").tobytes() + codes.tobytes()
