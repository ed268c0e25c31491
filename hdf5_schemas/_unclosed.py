"""Files that their writer has not closed, and how to show them to HDF5 as if it had.

HDF5's own way in, `swmr=True`, will not do: at damaged metadata, such as a power cut leaves, it
retries with doubling pauses for ever, and h5py cannot limit that. The writer's SWMR mode keeps the
file consistent at every moment whichever way it is read.
"""

import io
import os
import struct

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_VERSION_3 = _SIGNATURE + bytes([3, 8, 8])  # with 8-byte addresses and lengths
_FLAGS = 11
_OPEN_FOR_SWMR_WRITING = 0b101
_END_ADDRESS = slice(28, 36)
_SUPERBLOCK_BYTES = 48
_ENDLESS = 1 << 62  # the file may grow while it is read


def as_if_closed(file: io.FileIO) -> io.RawIOBase:
    """`file` itself, unless its superblock says that it is open for writing."""
    superblock = _superblock(file)
    if superblock is None or not superblock[_FLAGS]:
        return file
    superblock[_FLAGS] = 0
    superblock[_END_ADDRESS] = _ENDLESS.to_bytes(8, "little")
    return _Overlay(file, _with_checksum(superblock))


def mark_unclosed(file: io.FileIO) -> None:
    """Make a file look as a kill would have left it."""
    if superblock := _superblock(file):
        superblock[_FLAGS] = _OPEN_FOR_SWMR_WRITING
        file.seek(0)
        file.write(_with_checksum(superblock))


def _superblock(file: io.FileIO) -> bytearray | None:
    file.seek(0)
    start = file.read(_SUPERBLOCK_BYTES)
    is_ours = len(start) == _SUPERBLOCK_BYTES and start.startswith(_VERSION_3)
    return bytearray(start) if is_ours else None


def _with_checksum(superblock: bytearray) -> bytes:
    fields = bytes(superblock[:-4])
    return fields + _lookup3(fields).to_bytes(4, "little")


class _Overlay(io.RawIOBase):
    """A file with other first bytes, and zeros after its end."""

    def __init__(self, file: io.FileIO, first_bytes: bytes) -> None:
        self._file = file
        self._first_bytes = first_bytes
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, _ENDLESS)[whence]
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        target = memoryview(buffer).cast("B")
        self._file.seek(self._position)
        filled = self._file.readinto(target) or 0
        target[filled:] = bytes(len(target) - filled)
        overlap = self._first_bytes[self._position : self._position + len(target)]
        target[: len(overlap)] = overlap
        self._position += len(target)
        return len(target)


def _lookup3(data: bytes) -> int:
    """Bob Jenkins's lookup3 hash (public domain), the checksum of HDF5 metadata."""
    mask = 0xFFFFFFFF

    def rotated(word: int, bits: int) -> int:
        word &= mask
        return (word << bits | word >> (32 - bits)) & mask

    a = b = c = 0xDEADBEEF + len(data)
    *blocks, last = struct.iter_unpack("<3I", data + bytes(-len(data) % 12))
    for x, y, z in blocks:
        a, b, c = a + x, b + y, c + z
        for bits in (4, 6, 8, 16, 19, 4):
            a, b, c = b, c + b, (a - c) ^ rotated(c, bits)
    a, b, c = a + last[0], b + last[1], c + last[2]
    for bits in (14, 11, 25, 16, 4, 14, 24):
        a, b, c = b, (c ^ b) - rotated(b, bits), a
    return int(b & mask)
