"""The SCPI grammar, for simulated instruments. In a spelling, the capitals are the short form."""

import math
import re
from collections import deque
from collections.abc import Callable

from tcspc_hd.drivers.simulator._transport._server import Reply

Handler = Callable[..., str | Reply | None]
Parser = Callable[[str], str]
"""From a parameter as sent to the text that a query for it returns."""

UNDEFINED_HEADER = (-113, "Undefined header")
WRONG_PARAMETER_COUNT = (-115, "Unexpected number of parameters")
NOT_A_NUMBER = (-104, "Data type error")
SETTINGS_CONFLICT = (-221, "Settings conflict")
ILLEGAL_VALUE = (-224, "Illegal parameter value")
NO_DATA = (-230, "Data corrupt or stale")
HARDWARE_ERROR = (-240, "Hardware error")

_QUEUE_LENGTH = 30


class Refusal(Exception):
    """Goes into the error queue."""

    def __init__(self, error: tuple[int, str]) -> None:
        self.error = error


class Interpreter:
    def __init__(self) -> None:
        self.errors: deque[tuple[int, str]] = deque(maxlen=_QUEUE_LENGTH)
        self.echo_headers = False
        self._handlers: dict[str, tuple[Handler, tuple[int, ...]]] = {}

    def add(self, spelling: str, handler: Handler, *counts: int) -> None:
        """Accept a header with any of `counts` parameters, or none. Brackets mean optional."""
        mark = "?" if spelling.endswith("?") else ""
        headers = [""]
        for optional, node in re.findall(r"(\[?):?([*\w]+)", spelling):
            longer = [f"{head}:{form}" for head in headers for form in _forms(node)]
            headers = longer + headers if optional else longer
        for header in headers:
            self._handlers[header + mark] = (handler, counts or (0,))

    def execute(self, line: str) -> Reply:
        replies: Reply = []
        branch = ""
        for command in filter(None, map(str.strip, line.split(";"))):
            header, _, rest = command.upper().partition(" ")
            if header.startswith("*"):
                header = f":{header}"
            else:
                # Without a leading colon, a header continues from the branch of the one before.
                header = header if header.startswith(":") else f"{branch}:{header}"
                branch = header.rpartition(":")[0]
            try:
                reply = self._run(header, [part.strip() for part in rest.split(",") if rest])
            except Refusal as refusal:
                self.errors.append(refusal.error)
                break  # The rest of the line is lost, queries included.
            if reply is not None:
                prefix = self._echo(header.removesuffix("?")).encode() if self.echo_headers else b""
                replies += [prefix, *([reply.encode()] if isinstance(reply, str) else reply), b";"]
        return [*replies[:-1], b"\n"] if replies else []

    def _echo(self, header: str) -> str:
        return "" if header.startswith(":*") else f"{header} "

    def _run(self, header: str, parameters: list[str]) -> str | Reply | None:
        if header not in self._handlers:
            raise Refusal(UNDEFINED_HEADER)
        handler, counts = self._handlers[header]
        if len(parameters) not in counts:
            raise Refusal(WRONG_PARAMETER_COUNT)
        return handler(*parameters)


def keyword(*spellings: str) -> Parser:
    """A parser that accepts either form of each spelling, and gives the short one."""

    def parse(text: str) -> str:
        for forms in map(_forms, spellings):
            if text in forms:
                return forms[0]
        raise Refusal(ILLEGAL_VALUE)

    return parse


def switch(text: str) -> str:
    return "1" if keyword("ON", "1", "OFF", "0")(text) in ("ON", "1") else "0"


def number(text: str, lowest: float, highest: float) -> float:
    """Parse a number, and silently limit it as oscilloscopes do."""
    try:
        value = float(text)
    except ValueError:
        raise Refusal(NOT_A_NUMBER) from None
    if not math.isfinite(value):
        raise Refusal(NOT_A_NUMBER)
    return min(max(value, lowest), highest)


def rounded(lowest: float, highest: float, digits: int) -> Parser:
    return lambda text: f"{number(text, lowest, highest):.{digits - 1}E}"


def whole(lowest: int, highest: int) -> Parser:
    return lambda text: str(round(number(text, lowest, highest)))


def ladder(steps: tuple[float, ...], lowest: float, highest: float) -> Parser:
    """A parser that rounds to the nearest of `steps` times a power of ten."""

    def parse(text: str) -> str:
        asked = number(text, lowest, highest)
        decade = 10.0 ** math.floor(math.log10(asked))
        rungs = [step * decade for step in (*steps, 10 * steps[0])]
        return f"{min(rungs, key=lambda rung: abs(math.log(rung / asked))):.5E}"

    return parse


def block_header(size: int, digits: int = 1) -> bytes:
    length = f"{size:0{digits}}"
    return f"#{len(length)}{length}".encode()


def _forms(spelling: str) -> tuple[str, str]:
    return re.sub("[a-z]", "", spelling), spelling.upper()
