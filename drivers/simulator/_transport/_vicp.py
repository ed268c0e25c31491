"""LeCroy's VICP framing on loopback."""

import secrets
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from tcspc_hd.drivers.simulator._transport._server import LONGEST_LINE, HangUp, Server

_PORT = 1861
_HEADER = struct.Struct(">BBBxI")  # Flags, version, sequence number, length.
_DATA, _END = 0x80, 0x01
_VERSION = 1
_LONGEST_FRAME = 1 << 18
_ADDRESSES_TRIED = 8


class VicpServer(Server):
    """A VICP resource name cannot choose a port, so port 0 means any free loopback address."""

    def _listen(self, port: int) -> tuple[socket.socket, str]:
        if port not in (0, _PORT):
            raise OSError(f"VICP is always on port {_PORT}")
        if port == 0:
            for _ in range(_ADDRESSES_TRIED):
                with suppress(OSError):
                    return _listen_at(
                        f"127.0.{secrets.randbelow(256)}.{2 + secrets.randbelow(253)}"
                    )
        return _listen_at("127.0.0.1")  # macOS has no other.

    def _converse(self, incoming: BinaryIO) -> Iterator[bytes | memoryview]:
        message = b""
        while len(header := incoming.read(_HEADER.size)) == _HEADER.size:
            flags, version, sequence, length = _HEADER.unpack(header)
            if version != _VERSION or len(message) + length > LONGEST_LINE:
                return
            message += incoming.read(length)
            if flags & _END:
                line, message = message.decode("ascii", "replace").strip(), b""
                try:
                    reply = b"".join(self._respond(line))
                except HangUp as hang_up:
                    promised = len(hang_up.beginning) + 1  # So the cut comes inside a frame.
                    yield _HEADER.pack(_DATA, _VERSION, sequence, promised) + hang_up.beginning
                    return
                yield from _frames(reply, sequence)


def _listen_at(host: str) -> tuple[socket.socket, str]:
    return socket.create_server((host, _PORT)), f"VICP::{host}::INSTR"


def _frames(reply: bytes, sequence: int) -> Iterator[bytes]:
    for start in range(0, len(reply), _LONGEST_FRAME):
        payload = reply[start : start + _LONGEST_FRAME]
        flags = _DATA | (_END if start + len(payload) == len(reply) else 0)
        yield _HEADER.pack(flags, _VERSION, sequence, len(payload)) + payload
