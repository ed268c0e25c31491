"""A server for instruments that insist on their own line ending."""

from collections.abc import Callable, Iterator
from typing import BinaryIO

from tcspc_hd.drivers.simulator._transport._server import LONGEST_LINE, HangUp, Reply, Server


class LineServer(Server):
    def __init__(self, respond: Callable[[str], Reply], port: int, ending: bytes) -> None:
        self._ending = ending
        super().__init__(respond, port)

    def _converse(self, incoming: BinaryIO) -> Iterator[bytes]:
        line = b""
        while len(line) < LONGEST_LINE and (byte := incoming.read(1)):
            line += byte
            if line.endswith(self._ending):
                command, line = line.removesuffix(self._ending).decode("ascii", "replace"), b""
                try:
                    yield b"".join(self._respond(command))
                except HangUp:
                    return
