"""A VISA connection whose every failure names the instrument and the command."""

import math
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers._block import read_block
from tcspc_hd.errors import InstrumentError

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_LONGEST_REPLY = 4096
_LONGEST_ERROR_QUEUE = 64
_RECEIVE_SIZE = 1 << 20


class Link:
    """Text commands and binary blocks. An exchange that fails or is interrupted closes the link:
    its late reply would otherwise be taken for the answer to the next question.
    """

    def __init__(
        self, model: str, address: str, *, backend: str, timeout: float, error_query: str
    ) -> None:
        self._model = model
        self._address = address
        self._backend = backend
        self._timeout = timeout
        self._error_query = error_query
        self._resource: MessageBasedResource | None = None

    def open(self) -> None:
        self.close()
        try:
            self._resource = open_resource(self._address, self._backend, self._timeout)
        except Exception as cause:  # VISA back ends raise anything, bare Exception included.
            raise self.error(
                f"cannot connect ({cause}). Check the address, the cable and the VISA back end."
            ) from cause

    def close(self) -> None:
        # The resource manager stays open: it is shared with any other VISA user in the process.
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def error(self, problem: str) -> InstrumentError:
        return InstrumentError(f"{self._model} at {self._address}: {problem}")

    def write(self, command: str) -> None:
        with self._exchange(command):
            pass

    def send(self, command: str) -> None:
        """Write a command, and raise if the instrument refuses it."""
        self.write(command)
        self.check_errors(command)

    def query(self, command: str) -> str:
        with self._exchange(command) as resource:
            reply = resource.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            if len(reply) == _LONGEST_REPLY:
                raise ValueError("the reply does not end")
            return reply.decode("ascii", "replace").strip()

    def query_number(self, command: str) -> float:
        return self.number(self.query(command), command)

    def query_block(self, command: str, size: int) -> NDArray[np.uint8]:
        with self._exchange(command) as resource:
            # Otherwise every 0x0A among the samples ends a low-level read.
            resource.read_termination = None
            payload = read_block(lambda count: resource.read_bytes(count, _RECEIVE_SIZE), size)
            resource.read_termination = "\n"
            return payload

    def number(self, reply: str, command: str) -> float:
        with suppress(ValueError):
            if math.isfinite(value := float(reply)):
                return value
        raise self.error(
            f"{command!r} gave {reply!r} in place of a number. "
            "Check that no other program is using the instrument."
        )

    def drain_errors(self) -> list[str]:
        errors: list[str] = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            reply = self.query(self._error_query)
            if self.number(reply.partition(",")[0], self._error_query) == 0:
                break
            errors.append(reply)
        return errors

    def check_errors(self, command: str) -> None:
        if errors := self.drain_errors():
            raise self.error(
                f"{command!r} was refused with error {'; '.join(errors)}. "
                "Check the setting against the instrument's manual."
            )

    @contextmanager
    def _exchange(self, command: str) -> Iterator["MessageBasedResource"]:
        if self._resource is None:
            raise self.error(f"cannot send {command!r}, as the link is closed. Connect again.")
        try:
            self._resource.write_raw(command.encode("ascii") + b"\n")
            yield self._resource
        except BaseException as cause:
            self.close()
            if not isinstance(cause, Exception):
                raise
            raise self.error(
                f"{command!r} failed ({cause}). Check the address and the cable, and that the "
                "instrument is on and no other program is using it."
            ) from cause


def open_resource(address: str, backend: str, timeout: float) -> "MessageBasedResource":
    import pyvisa

    milliseconds = math.ceil(1000 * timeout)
    resource = pyvisa.ResourceManager(backend).open_resource(address, open_timeout=milliseconds)
    if not isinstance(resource, pyvisa.resources.MessageBasedResource):
        resource.close()
        raise ValueError("this kind of resource takes no text commands")
    resource.timeout = milliseconds
    resource.read_termination = "\n"
    _speed_up_socket(resource)
    return resource


def _speed_up_socket(resource: "MessageBasedResource") -> None:
    """Tune a raw socket of pyvisa-py, which has no public way to. Others are left alone."""
    session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    if isinstance(connection, socket.socket) and hasattr(session, "max_recv_size"):
        # Each receive, of 4096 bytes by default, has to win the GIL back from other threads.
        session.max_recv_size = _RECEIVE_SIZE
        # Nagle's algorithm holds a query back for 40 ms when it follows a command with no reply.
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
