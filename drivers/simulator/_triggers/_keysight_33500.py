"""A simulated Keysight 33522B. Switching an output off hides a burst, but does not end it."""

import math
from collections.abc import Callable
from functools import partial

from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply
from tcspc_hd.drivers.simulator._triggers._base import Cables, Output, Train

_IDENTITY = "Agilent Technologies,33522B,SIMULATED,2.09-1.19-2.00-52-00"
_TRIGGER_IGNORED = (-211, "Trigger ignored")
_OUT_OF_RANGE = (-222, "Data out of range")
_SHORTEST_PULSE = 16e-9
_OPEN_CIRCUIT = 9.9e37

# Name: header with # for the channel, parser, value at power-on.
_WORDS: dict[str, tuple[str, Callable[[str], str], str]] = {
    "on": (":OUTPut#[:STATe]", scpi.switch, "0"),
    "polarity": (":OUTPut#:POLarity", scpi.keyword("NORMal", "INVerted"), "NORM"),
    "function": (":SOURce#:FUNCtion", scpi.keyword("SINusoid", "SQUare", "PULSe", "DC"), "SIN"),
    "hold": (":SOURce#:FUNCtion:PULSe:HOLD", scpi.keyword("WIDTh", "DCYCle"), "DCYC"),
    "burst": (":SOURce#:BURSt:STATe", scpi.switch, "0"),
    "burst mode": (":SOURce#:BURSt:MODE", scpi.keyword("TRIGgered", "GATed"), "GAT"),
    "source": (":TRIGger#:SOURce", scpi.keyword("IMMediate", "EXTernal", "TIMer", "BUS"), "IMM"),
}
# Name: header, lowest, highest, step, value at power-on.
_NUMBERS = {
    "load": (":OUTPut#:LOAD", 1, _OPEN_CIRCUIT, 1, 50),
    "frequency": (":SOURce#:FREQuency", 1e-6, 30e6, 1e-6, 1e3),
    "width": (":SOURce#:FUNCtion:PULSe:WIDTh", _SHORTEST_PULSE, 1e6, 1e-10, 1e-4),
    "edge": (":SOURce#:FUNCtion:PULSe:TRANsition[:BOTH]", 8.4e-9, 1e-6, 1e-10, 1e-8),
    "high": (":SOURce#:VOLTage:HIGH", -10, 10, 1e-3, 0.05),
    "low": (":SOURce#:VOLTage:LOW", -10, 10, 1e-3, -0.05),
    "offset": (":SOURce#:VOLTage:OFFSet", -10, 10, 1e-3, 0),
    "cycles": (":SOURce#:BURSt:NCYCles", 1, 1e8, 1, 1),
    "phase": (":SOURce#:BURSt:PHASe", -360, 360, 0.1, 0),
    "delay": (":TRIGger#:DELay", 0, 1000, 4e-9, 0),
}


class _Channel:
    def __init__(self) -> None:
        self.words = {name: row[-1] for name, row in _WORDS.items()}
        self.numbers: dict[str, float] = {name: row[-1] for name, row in _NUMBERS.items()}
        self.burst: Train | None = None
        self.free_run: Train | None = None

    @property
    def waits_for_trigger(self) -> bool:
        words = self.words
        by_itself = words["burst mode"] == "TRIG" and words["source"] in ("IMM", "TIM")
        return words["function"] == "DC" or (words["burst"] == "1" and not by_itself)

    @property
    def gain(self) -> float:
        """The load setting only rescales the numbers, and every simulated input is open."""
        return 1 + 50 / self.numbers["load"]

    def set_word(self, name: str, text: str) -> None:
        self.words[name] = _WORDS[name][1](text)
        if self.words["function"] == "DC" and self.words["burst"] == "1":
            self.words["burst"] = "0"
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        self._fit_width()

    def set_number(self, name: str, text: str) -> None:
        numbers, (_, lowest, highest, step, _) = self.numbers, _NUMBERS[name]
        infinite = name == "load" and text in ("INF", "INFINITY")
        asked = highest if infinite else scpi.number(text, -math.inf, math.inf)
        gain = self.gain
        numbers[name] = round(min(max(asked, lowest), highest) / step) * step
        for level in ("high", "low", "offset"):
            numbers[level] *= gain / self.gain
        if not lowest <= asked <= highest:
            raise scpi.Refusal(_OUT_OF_RANGE)
        if numbers["high"] <= numbers["low"]:
            other, margin = ("low", -step) if name == "high" else ("high", step)
            numbers[other] = numbers[name] + margin
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        self._fit_width()

    def _fit_width(self) -> None:
        longest = 1 / self.numbers["frequency"] - _SHORTEST_PULSE
        if self.words["function"] == "PULS" and self.numbers["width"] > longest:
            self.numbers["width"] = longest
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)


class Keysight33500Twin:
    def __init__(self, paced: bool, cables: Cables) -> None:
        self._paced = paced
        self._cables = cables
        self._channels = {"CH1": _Channel(), "CH2": _Channel()}
        self._scpi = commands = scpi.Interpreter()
        # A header without a channel's number means the first.
        for suffix, output in (("", "CH1"), ("1", "CH1"), ("2", "CH2")):
            for name, row in (_WORDS | _NUMBERS).items():
                header = row[0].replace("#", suffix).replace(":SOURce:", "[:SOURce]:")
                commands.add(header, partial(self._set, output, name), 1)
                commands.add(f"{header}?", partial(self._get, output, name))
        commands.add("*IDN?", lambda: _IDENTITY)
        # The worst case: neither of these waits for a burst to end.
        commands.add("*OPC?", lambda: "1")
        commands.add("*WAI", lambda: None)
        commands.add("*CLS", commands.errors.clear)
        commands.add("*TRG", self._trigger)
        commands.add(":SYSTem:ERRor?", self._next_error)

    def is_running(self, output: str) -> bool:
        channel = self._channels[output]
        return bool(channel.burst or channel.free_run)

    def output(self, name: str) -> Output:
        channel = self._channels[name]
        words, numbers = channel.words, channel.numbers
        if words["on"] == "0":
            return Output(0, 0, 0, 0)
        if words["function"] == "DC":
            return Output(channel.gain * numbers["offset"], 0, 0, 0)
        low, high = channel.gain * numbers["low"], channel.gain * numbers["high"]
        resting, pulse = (low, high) if words["polarity"] == "NORM" else (high, low)
        width = numbers["width"] if words["function"] == "PULS" else 0.5 / numbers["frequency"]
        return Output(resting, pulse, numbers["delay"], width)

    def catch_up(self) -> None:
        for channel in self._channels.values():
            for train in filter(None, (channel.free_run, channel.burst)):
                train.run_due(self._cables.on_cycles)
            if channel.burst and channel.burst.finished:
                channel.burst = None

    def execute(self, line: str) -> Reply:
        return self._scpi.execute(line)

    def _set(self, output: str, name: str, text: str) -> None:
        channel = self._channels[output]
        try:
            (channel.set_word if name in _WORDS else channel.set_number)(name, text)
        finally:  # A conflict is reported, but takes effect too.
            endless = Train([output], 1 / channel.numbers["frequency"], math.inf, paced=True)
            channel.free_run = None if channel.waits_for_trigger else endless
            self._cables.on_change()

    def _get(self, output: str, name: str) -> str:
        channel = self._channels[output]
        return channel.words[name] if name in _WORDS else f"{channel.numbers[name]:+.15E}"

    def _trigger(self) -> None:
        ready = {
            output: channel
            for output, channel in self._channels.items()
            if [channel.words[name] for name in ("burst", "burst mode", "source")]
            == ["1", "TRIG", "BUS"]
            and channel.burst is None
        }
        if not ready:
            raise scpi.Refusal(_TRIGGER_IGNORED)
        for output, channel in ready.items():
            period = 1 / channel.numbers["frequency"]
            channel.burst = Train([output], period, channel.numbers["cycles"], self._paced)
        self.catch_up()

    def _next_error(self) -> str:
        code, text = self._scpi.errors.popleft() if self._scpi.errors else (0, "No error")
        return f'{code:+d},"{text}"'
