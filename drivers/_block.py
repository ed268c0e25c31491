"""IEEE 488.2 binary blocks: `#`, a digit d, d digits of length, the data; or `#0`, the data."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_LONGEST_PREFIX = 64
_CHUNK = 1 << 20


class BlockError(Exception):
    """The reply is not the block that was expected."""


def read_block(read: Callable[[int], bytes], size: int) -> NDArray[np.uint8]:
    """Read a block of `size` bytes and the line feed after it. `read(n)` gives exactly n bytes.

    The size comes from the caller because `#0` states none, and a stated one may be garbled.
    """
    # Some instruments repeat the command before the block.
    if not any(read(1) == b"#" for _ in range(_LONGEST_PREFIX)):
        raise BlockError(f"no block starts in the first {_LONGEST_PREFIX} bytes")
    digits = _read_number(read, 1)
    if digits and (stated := _read_number(read, digits)) != size:
        raise BlockError(f"the block holds {stated} bytes where {size} were expected")

    payload = np.empty(size, np.uint8)
    for start in range(0, size, _CHUNK):
        chunk = payload[start : start + _CHUNK]
        chunk[:] = np.frombuffer(read(chunk.size), np.uint8)
    if read(1) != b"\n":
        raise BlockError(f"the block does not end after the {size} bytes expected")
    return payload


def _read_number(read: Callable[[int], bytes], digits: int) -> int:
    text = read(digits)
    if not text.isdigit():
        raise BlockError(f"the block's header has {text!r} in place of a number")
    return int(text)
