"""A VISA connection whose every failure names the instrument and the command."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from tcspc_hd.drivers._transport._binary_block import Payload, Read, read_block
from tcspc_hd.drivers._transport._visa import RECEIVE_SIZE, open_resource, read_exactly
from tcspc_hd.errors import InstrumentError

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_LOG = logging.getLogger("tcspc_hd.scpi")
_LONGEST_REPLY = 4096
_LONGEST_ERROR_QUEUE = 64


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

    def query(self, command: str, longest: int = _LONGEST_REPLY) -> str:
        with self._exchange(command) as resource:
            reply = resource.read_bytes(longest, RECEIVE_SIZE, break_on_termchar=True)
            if len(reply) == longest:
                raise ValueError("the reply does not end")
            text = reply.decode("ascii", "replace").strip()
            _LOG.debug("%s < %.4096s", self._model, text)  # Lists of time stamps run to megabytes.
            return text

    def query_identity(self) -> str:
        return self.query("*IDN?").removeprefix("*IDN ")  # A LeCroy may repeat the command.

    def query_number(self, command: str) -> float:
        return self.number(self.query(command), command)

    def query_block(self, command: str, size: int) -> Payload:
        return self.query_binary(command, lambda read: read_block(read, size))

    def query_binary(self, command: str, read_reply: Callable[[Read], Payload]) -> Payload:
        with self._exchange(command) as resource:
            # Otherwise every 0x0A among the samples ends a low-level read.
            resource.read_termination = None
            payload = read_reply(partial(read_exactly, resource))
            resource.read_termination = "\n"
            _LOG.debug("%s < block of %d bytes", self._model, payload.size)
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
            _LOG.debug("%s > %s", self._model, command)
            self._resource.write_raw(command.encode("ascii") + b"\n")
            yield self._resource
        except BaseException as cause:
            self.close()
            _LOG.debug("%s ! %r", self._model, cause)
            if not isinstance(cause, Exception):
                raise
            raise self.error(
                f"{command!r} failed ({cause}). Check the address and the cable, and that the "
                "instrument is on and no other program is using it."
            ) from cause


def identify(address: str, backend: str, timeout: float) -> str:
    """Ask an instrument what it is, and nothing else: no clear, no reset, no change of setting."""
    link = Link("Instrument", address, backend=backend, timeout=timeout, error_query="")
    link.open()
    try:
        return link.query_identity()
    finally:
        link.close()
