"""A raw socket on loopback that passes lines to a simulated instrument."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

from tcspc_hd.errors import InstrumentError

Reply = list[bytes | memoryview]
"""In pieces, so that megabytes of samples need not be copied to put a header before them."""

_HOST = "127.0.0.1"
LONGEST_LINE = 4096
_ACCEPT_PAUSE = 0.05  # Only Linux wakes a blocked accept when its socket is shut down.


class HangUp(Exception):
    """Raised in place of a reply: send this much of it, then drop the connection."""

    def __init__(self, beginning: bytes) -> None:
        self.beginning = beginning


class Server:
    """Serves from construction until `close`. `respond` gives a line's whole reply, maybe empty."""

    def __init__(self, respond: Callable[[str], Reply], port: int) -> None:
        try:
            self._listener, self.address = self._listen(port)
        except (OSError, OverflowError) as cause:
            raise InstrumentError(
                f"The simulated bench cannot listen on port {port} ({cause}). "
                "Choose another, or 0 for any free one."
            ) from cause
        self._listener.settimeout(_ACCEPT_PAUSE)
        self._respond = respond
        self._closing = threading.Event()
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, name=self.address, daemon=True)
        self._acceptor.start()

    def drop_connections(self) -> None:
        for connection, thread in self._clients.copy().items():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join()

    def close(self) -> None:
        self._closing.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.drop_connections()

    def _listen(self, port: int) -> tuple[socket.socket, str]:
        listener = socket.create_server((_HOST, port))
        return listener, f"TCPIP::{_HOST}::{listener.getsockname()[1]}::SOCKET"

    def _accept(self) -> None:
        while not self._closing.is_set():
            with suppress(OSError):
                connection, _ = self._listener.accept()
                thread = threading.Thread(
                    target=self._serve, args=(connection,), name=self.address, daemon=True
                )
                self._clients[connection] = thread
                thread.start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            with suppress(OSError), connection, connection.makefile("rb") as incoming:
                connection.settimeout(None)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for piece in self._converse(incoming):
                    connection.sendall(piece)
        finally:
            del self._clients[connection]

    def _converse(self, incoming: BinaryIO) -> Iterator[bytes | memoryview]:
        """Yield what is to be sent, for as long as the connection should last."""
        while (line := incoming.readline(LONGEST_LINE)).endswith(b"\n"):
            try:
                reply = self._respond(line.decode("ascii", "replace").strip())
            except HangUp as hang_up:
                yield hang_up.beginning
                return
            is_text = all(isinstance(piece, bytes) for piece in reply)
            yield from [b"".join(reply)] if reply and is_text else reply
