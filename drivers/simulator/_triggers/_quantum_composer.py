"""A simulated Quantum Composers 9528. It echoes, and starts with its outputs at 20 V."""

import math
import re
from typing import NamedTuple

from tcspc_hd.drivers.simulator._transport._server import Reply
from tcspc_hd.drivers.simulator._triggers._base import Cables, Output, Train

_IDENTITY = "9528-SIMULATED-2.4.3"
_OUTPUTS = tuple("ABCDEFGH")
_TTL_VOLTS = 4.0
_NO_PREFIX, _NO_KEYWORD, _BAD_KEYWORD, _NO_PARAMETER, _BAD_PARAMETER = "?1", "?2", "?3", "?4", "?5"
_QUERY_ONLY, _NO_QUERY, _NOT_NOW = "?6", "?7", "?8"


class _Range(NamedTuple):
    default: float
    lowest: float
    highest: float
    step: float
    decimals: int = 9


# In a spelling, the capitals are the short form. The first of several words is the default.
_Setting = _Range | list[str]
_TIMER: dict[str, _Setting] = {
    "STATe": ["0", "1"],
    "PERiod": _Range(1e-3, 100e-9, 5000, 10e-9),
    "MODe": ["NORMal", "SINGle", "BURSt", "DCYCle"],
    "BCOunter": _Range(10, 1, 9_999_999, 1, 0),
    "TRIGger:MODe": ["TRIGger", "DISabled"],
}
_CHANNEL: dict[str, _Setting] = {
    "STATe": ["0", "1"],
    "CMODe": ["SINGle", "NORMal"],
    "SYNC": ["T0", *(f"CH{name}" for name in _OUTPUTS)],
    "DELay": _Range(1e-6, 0, 1000, 250e-12, 11),
    "WIDTh": _Range(2e-4, 10e-9, 1000, 250e-12, 11),
    "POLarity": ["NORMal", "INVerted"],
    "OUTPut:MODe": ["TTL", "ADJustable"],
    "OUTPut:AMPLitude": _Range(20, 2, 20, 0.01, 2),
}


class QuantumComposerTwin:
    def __init__(self, paced: bool, cables: Cables) -> None:
        self._paced = paced
        self._cables = cables
        self._timer = _defaults(_TIMER)
        self._channels = {name: _defaults(_CHANNEL) for name in _OUTPUTS}
        self._train: Train | None = None

    def is_running(self, output: str) -> bool:
        return self._train is not None

    def output(self, name: str) -> Output:
        channel = self._channels[name]
        high = _TTL_VOLTS if channel["OUTPut:MODe"] == "TTL" else float(channel["OUTPut:AMPLitude"])
        resting, pulse = (0.0, high) if channel["POLarity"] == "NORM" else (high, 0.0)
        # Only an output that follows every cycle of the timer is simulated.
        pulses = (channel["STATe"], channel["CMODe"], channel["SYNC"]) == ("1", "NORM", "T0")
        return Output(resting, pulse, float(channel["DELay"]), pulses * float(channel["WIDTh"]))

    def catch_up(self) -> None:
        if self._train is not None:
            self._train.run_due(self._cables.on_cycles)
            if self._train.finished:
                self._train = None

    def execute(self, line: str) -> Reply:
        answer = self._run(line.upper())
        self.catch_up()
        return [f"{line}\r\n{answer}\r\n".encode("ascii", "replace")]

    def _run(self, command: str) -> str:
        if not command.startswith((":", "*")):
            return _NO_PREFIX
        if command == "*TRG":
            if (self._timer["STATe"], self._timer["TRIGger:MODe"]) != ("1", "TRIG"):
                return _NOT_NOW
            self._train = self._train or self._new_train()
            return "ok"
        if command.startswith("*"):
            answers = {"*IDN?": _IDENTITY, "*IDN": _QUERY_ONLY, "*TRG?": _NO_QUERY}
            return answers.get(command, _BAD_KEYWORD)
        if not (parts := re.fullmatch(r":PULSE([0-8]):?([A-Z:]*)(?:(\?)| +(.*))?", command)):
            return _BAD_KEYWORD
        number, header, is_query, parameter = parts.groups()
        table = _TIMER if number == "0" else _CHANNEL
        values = self._timer if number == "0" else self._channels[_OUTPUTS[int(number) - 1]]
        if (name := _match(header, list(table))) is None:
            return _BAD_KEYWORD if header else _NO_KEYWORD
        if is_query:
            return values[name]
        if not parameter:
            return _NO_PARAMETER
        if (value := _parse(parameter, table[name])) is None:
            return _BAD_PARAMETER
        was, values[name] = values[name], value
        if values is self._timer and name == "STATe" and value != was:
            starts = value == "1" and values["TRIGger:MODe"] == "DIS"
            self._train = self._new_train() if starts else None
        self._cables.on_change()
        return "ok"

    def _new_train(self) -> Train:
        length = {"SING": 1, "BURS": int(self._timer["BCOunter"])}.get(
            self._timer["MODe"], math.inf
        )
        return Train(_OUTPUTS, float(self._timer["PERiod"]), length, self._paced)


def _defaults(table: dict[str, _Setting]) -> dict[str, str]:
    return {
        name: f"{kind.default:.{kind.decimals}f}" if isinstance(kind, _Range) else _short(kind[0])
        for name, kind in table.items()
    }


def _parse(text: str, kind: _Setting) -> str | None:
    if not isinstance(kind, _Range):
        word = _match({"OFF": "0", "ON": "1"}.get(text, text), kind)
        return word and _short(word)
    try:
        value = float(text)
    except ValueError:
        return None
    if not kind.lowest <= value <= kind.highest:
        return None
    return f"{round(value / kind.step) * kind.step:.{kind.decimals}f}"


def _match(text: str, spellings: list[str]) -> str | None:
    for spelling in spellings:
        pattern = ":".join(f"({_short(node)}|{node.upper()})" for node in spelling.split(":"))
        if re.fullmatch(pattern, text):
            return spelling
    return None


def _short(spelling: str) -> str:
    return re.sub("[a-z]", "", spelling)
