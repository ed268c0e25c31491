"""A link to an instrument that may be on a serial port, and may not speak SCPI."""

import logging
from collections.abc import Callable

from tcspc_hd.drivers._transport._link import Link

_LOG = logging.getLogger("tcspc_hd.scpi")
_LONGEST_ANSWER = 512


class SerialLink(Link):
    """`baud_rate` is ignored where the address is not that of a serial port."""

    def __init__(
        self,
        model: str,
        address: str,
        *,
        backend: str,
        timeout: float,
        baud_rate: int,
        error_query: str = "",
    ) -> None:
        super().__init__(model, address, backend=backend, timeout=timeout, error_query=error_query)
        self._baud_rate = baud_rate

    def open(self) -> None:
        from pyvisa.resources import SerialInstrument

        super().open()
        if isinstance(self._resource, SerialInstrument):
            try:
                self._resource.baud_rate = self._baud_rate
            except Exception as cause:  # VISA back ends raise anything.
                self.close()
                raise self.error(
                    f"the port cannot run at {self._baud_rate} baud ({cause}). Check baud_rate."
                ) from cause

    def ask_line(self, command: str) -> str:
        """Send a command with CR LF, and return the line that answers it, echoed or not."""

        def answer(text: str) -> str:
            return text.strip().removeprefix(command).strip()

        return answer(
            self.converse(command, "\r\n", lambda text: text[-1] == "\n" and bool(answer(text)))
        )

    def converse(self, command: str, ending: str, is_complete: Callable[[str], bool]) -> str:
        """Send a command, and read until what has come is complete. Failure closes the link."""
        if self._resource is None:
            raise self.error(f"cannot send {command!r}, as the link is closed. Connect again.")
        text = ""
        try:
            _LOG.debug("%s > %s", self._model, command)
            self._resource.write_raw((command + ending).encode("ascii"))
            while not (text and is_complete(text)):
                if len(text) >= _LONGEST_ANSWER:
                    raise ValueError("the reply does not end")
                # Whole lines where there are any: not every bus lets a reply be read in pieces.
                size = _LONGEST_ANSWER if ending.endswith("\n") else 1
                piece = self._resource.read_bytes(size, break_on_termchar=True)
                text += piece.decode("ascii", "replace")
        except BaseException as cause:
            self.close()
            if not isinstance(cause, Exception):
                raise
            raise self.error(
                f"{command!r} failed ({cause}). Check the address, the cable and any baud_rate, "
                "and that the instrument is on and no other program is using it."
            ) from cause
        finally:
            _LOG.debug("%s < %r", self._model, text)
        return text
