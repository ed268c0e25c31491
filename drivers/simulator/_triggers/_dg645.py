"""A simulated SRS DG645. It assumes the worst of the real one: no command ends a burst."""

import math
import re
from collections import deque
from typing import NamedTuple

from tcspc_hd.drivers.simulator._transport._server import Reply
from tcspc_hd.drivers.simulator._triggers._base import Cables, Output, Train

_OUTPUTS = ("T0", "AB", "CD", "EF", "GH")

_IDENTITY = "Stanford Research Systems,DG645,s/nSIMULATED,ver1.14.10E"
_INTERNAL, _SINGLE_SHOT = 0, 5
_TRIGGERED, _TOO_FAST, _END_OF_CYCLE, _END_OF_BURST = 1, 2, 4, 8
_ILLEGAL_VALUE, _ILLEGAL_LINK = 10, 13
_ILLEGAL_COMMAND, _UNDEFINED_COMMAND = 110, 111
_EXTRA_PARAMETER, _MISSING_PARAMETER, _BAD_FLOAT, _BAD_INTEGER = 115, 116, 118, 120


class _Range(NamedTuple):
    lowest: float
    highest: float
    step: float
    default: float = 0


_SETTINGS = {
    "TSRC": _Range(0, 6, 1, _SINGLE_SHOT),
    "TRAT": _Range(1e-4, 1e7, 1e-6, 1e3),
    "ADVT": _Range(0, 1, 1),
    "INHB": _Range(0, 5, 1, 1),
    "BURM": _Range(0, 1, 1),
    "BURC": _Range(1, 2**32 - 1, 1, 5),
    "BURP": _Range(100e-9, 42.9, 10e-9, 1e-4),
    "BURD": _Range(0, 2000, 5e-12),
    "BURT": _Range(0, 1, 1),
}
_OUTPUT_SETTINGS = {
    "LAMP": _Range(0.5, 5, 0.01, 2.5),
    "LOFF": _Range(-2, 2, 0.01),
    "LPOL": _Range(0, 1, 1, 1),
}
_OUTPUT, _DELAY = _Range(0, 4, 1), _Range(0, 2000, 5e-12)
_CHANNEL, _MOVABLE_CHANNEL = _Range(0, 9, 1), _Range(2, 9, 1)


class _Refusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class DG645Twin:
    def __init__(self, paced: bool, cables: Cables) -> None:
        self._paced = paced
        self._cables = cables
        self._settings = {name: limits.default for name, limits in _SETTINGS.items()}
        self._levels = {
            (name, output): limits.default
            for name, limits in _OUTPUT_SETTINGS.items()
            for output in range(len(_OUTPUTS))
        }
        # Each channel's reference and delay: every output starts as a pulse of 10 ns.
        self._delays = {c: (c - 1, 10e-9) if c % 2 else (0, 0.0) for c in range(10)}
        self._errors: deque[int] = deque(maxlen=20)
        self._status = 0
        self._burst: Train | None = None
        self._free_run: Train | None = None

    def is_running(self, output: str) -> bool:
        return self._burst is not None or self._free_run is not None

    def output(self, name: str) -> Output:
        index = _OUTPUTS.index(name)
        low = self._levels["LOFF", index]
        high = low + self._levels["LAMP", index]
        resting, pulse = (low, high) if self._levels["LPOL", index] else (high, low)
        start, end = self._time_of(2 * index), self._time_of(2 * index + 1)
        return Output(resting, pulse, start, abs(end - start))

    def catch_up(self) -> None:
        if self._free_run is not None:
            self._run_due(self._free_run)
        if self._burst is not None:
            self._run_due(self._burst)
            if self._burst.finished:
                self._status |= _END_OF_BURST if self._settings["BURM"] else 0
                self._burst = None

    def execute(self, line: str) -> Reply:
        replies = []
        for command in filter(None, line.upper().replace(" ", "").split(";")):
            self.catch_up()
            try:
                if (reply := self._run(command)) is not None:
                    replies.append(reply)
            except _Refusal as refusal:
                self._errors.append(refusal.code)
        self.catch_up()
        return [f"{';'.join(replies)}\r\n".encode()] if replies else []

    def _run(self, command: str) -> str | None:
        if not (parts := re.fullmatch(r"([*A-Z][A-Z]{3})(\??)(.*)", command)):
            raise _Refusal(_ILLEGAL_COMMAND)
        name, is_query, rest = parts.groups()
        texts = rest.split(",") if rest else []
        if is_query:
            return self._query(name, texts)
        self._set(name, texts)
        self._cables.on_change()
        return None

    def _query(self, name: str, texts: list[str]) -> str:
        if name in _OUTPUT_SETTINGS:
            return f"{self._levels[name, int(*_parse(texts, _OUTPUT))]:.12g}"
        if name == "DLAY":
            reference, delay = self._delays[int(*_parse(texts, _CHANNEL))]
            return f"{reference},{delay:+.12f}"
        if name not in (*_SETTINGS, "*IDN", "*OPC", "LERR", "INSR"):
            raise _Refusal(_UNDEFINED_COMMAND)
        _parse(texts)
        if name == "LERR":
            return str(self._errors.popleft() if self._errors else 0)
        if name == "INSR":
            status, self._status = self._status, 0
            return str(status)
        return {"*IDN": _IDENTITY, "*OPC": "1"}.get(name) or f"{self._settings[name]:.12g}"

    def _set(self, name: str, texts: list[str]) -> None:
        if name in _SETTINGS:
            (self._settings[name],) = _parse(texts, _SETTINGS[name])
            if name in ("TSRC", "TRAT"):
                internal = self._settings["TSRC"] == _INTERNAL
                train = Train(_OUTPUTS, 1 / self._settings["TRAT"], math.inf, paced=True)
                self._free_run = train if internal else None
        elif name in _OUTPUT_SETTINGS:
            output, value = _parse(texts, _OUTPUT, _OUTPUT_SETTINGS[name])
            self._levels[name, int(output)] = value
        elif name == "DLAY":
            channel, reference, delay = _parse(texts, _MOVABLE_CHANNEL, _CHANNEL, _DELAY)
            if reference == 1 or channel in self._chain(int(reference)):
                raise _Refusal(_ILLEGAL_LINK)
            self._delays[int(channel)] = (int(reference), delay)
        elif name == "*TRG":
            _parse(texts)
            self._trigger()
        elif name == "*CLS":
            _parse(texts)
            self._errors.clear()
            self._status = 0
        else:
            raise _Refusal(_UNDEFINED_COMMAND)

    def _trigger(self) -> None:
        if self._burst is not None:
            self._status |= _TOO_FAST
        elif self._settings["TSRC"] == _SINGLE_SHOT:
            self._status |= _TRIGGERED
            length = self._settings["BURC"] if self._settings["BURM"] else 1
            self._burst = Train(_OUTPUTS, self._settings["BURP"], length, self._paced)

    def _run_due(self, train: Train) -> None:
        if train.run_due(self._cables.on_cycles):
            self._status |= _END_OF_CYCLE

    def _chain(self, channel: int) -> list[int]:
        """A channel and those that it is timed from, short of T0."""
        return [channel, *self._chain(self._delays[channel][0])] if channel else []

    def _time_of(self, channel: int) -> float:
        return sum(self._delays[each][1] for each in self._chain(channel))


def _parse(texts: list[str], *ranges: _Range) -> list[float]:
    if len(texts) != len(ranges):
        raise _Refusal(_EXTRA_PARAMETER if len(texts) > len(ranges) else _MISSING_PARAMETER)
    values = []
    for text, limits in zip(texts, ranges, strict=True):
        try:
            value = int(text) if limits.step == 1 else float(text)
        except ValueError:
            raise _Refusal(_BAD_INTEGER if limits.step == 1 else _BAD_FLOAT) from None
        if not limits.lowest <= value <= limits.highest:
            raise _Refusal(_ILLEGAL_VALUE)
        values.append(round(round(value / limits.step) * limits.step, 12))
    return values
