"""IEEE 488.2 binary blocks: `#`, a digit d, d digits of length, the data; or `#0`, the data.

A stated length may be garbled, so the caller always says how much to expect.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Read = Callable[[int], bytes | memoryview]
"""Gives exactly as many bytes as asked for, or raises."""
Payload = NDArray[np.uint8]

_LONGEST_PREFIX = 64


class BlockError(Exception):
    """The reply is not the block that was expected."""


def read_block(read: Read, size: int) -> Payload:
    """Read a block of `size` bytes and the line feed after it."""
    _, stated = _read_header(read)
    if stated not in (None, size):
        raise BlockError(f"the block holds {stated} bytes where {size} were expected")
    return _read_to_end(read, size)


def read_block_up_to(read: Read, largest: int) -> Payload:
    """Read a block that states its own size, and the line feed after it."""
    _, stated = _read_header(read)
    if stated is None:
        raise BlockError("the block does not state its length")
    if stated > largest:
        raise BlockError(f"the block holds {stated} bytes where at most {largest} were expected")
    return _read_to_end(read, stated)


def read_frames(read: Read, frames: int, size: int) -> Payload:
    """Read blocks of `size` bytes with semicolons between, or one block that holds them all."""
    header, stated = _read_header(read)
    if stated in (None, frames * size):
        return _read_to_end(read, frames * size)
    if stated != size:
        raise BlockError(f"a frame holds {stated} bytes where {size} were expected")

    # Reading header by header would cost a round trip each, so take it all and check it after.
    joint = np.frombuffer(b";" + header, np.uint8)
    rest = _read_to_end(read, frames * (size + joint.size) - joint.size)
    rows = rest[size:].reshape(frames - 1, joint.size + size)
    if not (rows[:, : joint.size] == joint).all():
        raise BlockError("the frames do not all have the same header")
    payload = np.empty((frames, size), np.uint8)
    payload[0], payload[1:] = rest[:size], rows[:, joint.size :]
    return payload.ravel()


def _read_header(read: Read) -> tuple[bytes, int | None]:
    """The header as it came, and the length that it states."""
    # Some instruments repeat the command before the block.
    if not any(read(1) == b"#" for _ in range(_LONGEST_PREFIX)):
        raise BlockError(f"no block starts in the first {_LONGEST_PREFIX} bytes")
    digits = _read_digits(read, 1)
    if digits == b"0":
        return b"#0", None
    length = _read_digits(read, int(digits))
    return b"#" + digits + length, int(length)


def _read_digits(read: Read, count: int) -> bytes:
    text = bytes(read(count))
    if not text.isdigit():
        raise BlockError(f"the block's header has {text!r} in place of a number")
    return text


def _read_to_end(read: Read, size: int) -> Payload:
    payload = np.require(np.frombuffer(read(size), np.uint8), requirements="W")
    if read(1) != b"\n":
        raise BlockError(f"the block does not end after the {size} bytes expected")
    return payload
