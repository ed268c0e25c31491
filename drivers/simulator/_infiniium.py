"""A simulated Keysight Infiniium. It starts in a state that a careless driver would misread."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator import _scpi as scpi
from tcspc_hd.drivers.simulator._homodyne import Conditions, Converter, Homodyne, Shots
from tcspc_hd.drivers.simulator._server import Reply

_IDENTITY = "KEYSIGHT TECHNOLOGIES,DSOS254A,SIMULATED,06.60.00902"
_CHANNELS = tuple(f"CHANnel{number}" for number in range(1, 5))
_SAMPLE_RATES = [
    step * 10.0**power for power in range(3, 11) for step in (1, 1.25, 2, 2.5, 4, 5, 8)
]
_MEMORY = 1 << 25
_MOST_SEGMENTS = 65_536
_WORDS = 65_536
_HOLE = 31_232

_parse_input = scpi.keyword("AUX", *_CHANNELS)


def _rounded(lowest: float, highest: float, digits: int) -> Callable[[str], str]:
    return lambda text: f"{scpi.number(text, lowest, highest):.{digits - 1}E}"


def _whole(lowest: int, highest: int) -> Callable[[str], str]:
    return lambda text: str(round(scpi.number(text, lowest, highest)))


def _sample_rate(text: str) -> str:
    asked = scpi.number(text, 1e3, 20e9)
    return f"{min(_SAMPLE_RATES, key=lambda rate: abs(math.log(rate / asked))):.5E}"


# Name: header, parser, value at power-on. Values are kept as the text that a query returns.
_SETTINGS: dict[str, tuple[str, Callable[[str], str], str]] = {
    "trigger mode": (":TRIGger:MODE", scpi.keyword("EDGE"), "EDGE"),
    "sweep": (":TRIGger:SWEep", scpi.keyword("AUTO", "TRIGgered"), "AUTO"),
    "trigger source": (":TRIGger:EDGE:SOURce", _parse_input, "CHAN1"),
    "slope": (":TRIGger:EDGE:SLOPe", scpi.keyword("POSitive"), "POS"),
    "average": (":ACQuire:AVERage", scpi.switch, "0"),
    "interpolate": (":ACQuire:INTerpolate", scpi.switch, "1"),
    "mode": (":ACQuire:MODE", scpi.keyword("RTIMe", "SEGMented"), "RTIM"),
    "segments": (":ACQuire:SEGMented:COUNt", _whole(2, _MOST_SEGMENTS), "2"),
    "automatic rate": (":ACQuire:SRATe[:ANALog]:AUTO", scpi.switch, "1"),
    "rate": (":ACQuire:SRATe[:ANALog]", _sample_rate, "2.0E+10"),
    "automatic points": (":ACQuire:POINts:AUTO", scpi.switch, "1"),
    "points": (":ACQuire:POINts[:ANALog]", _whole(16, _MEMORY // 2), "1000"),
    "reference": (":TIMebase:REFerence", scpi.keyword("LEFT", "CENTer", "RIGHt"), "CENT"),
    "span": (":TIMebase:RANGe", _rounded(5e-11, 200, 9), "1.0E-06"),
    "position": (":TIMebase:POSition", _rounded(-1, 1, 9), "0.0E+00"),
    "source": (":WAVeform:SOURce", scpi.keyword(*_CHANNELS), "CHAN1"),
    "format": (":WAVeform:FORMat", scpi.keyword("ASCii", "BYTE", "WORD"), "ASC"),
    "byte order": (":WAVeform:BYTeorder", scpi.keyword("LSBFirst", "MSBFirst"), "MSBF"),
    "streaming": (":WAVeform:STReaming", scpi.switch, "1"),
    "all segments": (":WAVeform:SEGMented:ALL", scpi.switch, "0"),
}
for _channel in _CHANNELS:
    _name = _parse_input(_channel.upper())
    _SETTINGS |= {
        f"{_name} display": (f":{_channel}:DISPlay", scpi.switch, "0"),
        f"{_name} input": (f":{_channel}:INPut", scpi.keyword("DC", "AC", "DC50"), "DC"),
        f"{_name} range": (f":{_channel}:RANGe", _rounded(8e-3, 8, 3), "8.00E+00"),
        f"{_name} offset": (f":{_channel}:OFFSet", _rounded(-4, 4, 3), "0.00E+00"),
    }


@dataclass
class _Acquisition:
    converter: Converter
    wanted: int
    shots: list[Shots] = field(default_factory=list)
    records: Codes | None = None
    """Made when first asked for, so that the codes do not depend on when the driver polled."""

    @property
    def segments(self) -> int:
        return sum(shots.count for shots in self.shots)


class InfiniiumTwin:
    """The detector is on the channel being read, and the trigger cable on every other input."""

    def __init__(self, homodyne: Homodyne, bits: int, idle: Callable[[], Conditions]) -> None:
        self._homodyne = homodyne
        self._words = _words(bits)
        self._idle_conditions = idle
        self._settings = {name: default for name, (_, _, default) in _SETTINGS.items()}
        self._trigger_levels: dict[str, float] = {}
        self._events: set[str] = set()
        self._acquisition: _Acquisition | None = None
        self._armed = False

        self._scpi = commands = scpi.Interpreter()
        commands.echo_headers = True
        for name, (header, _, _) in _SETTINGS.items():
            commands.add(header, partial(self._set, name), 1)
            commands.add(f"{header}?", partial(self._settings.__getitem__, name))
        for register in ("AER", "ADER", "PDER"):
            commands.add(f":{register}?", partial(self._read_event, register))
        commands.add("*IDN?", lambda: _IDENTITY)
        commands.add("*OPC?", lambda: "1")
        commands.add("*CLS", self._clear_status)
        commands.add(":SYSTem:HEADer", self._set_headers, 1)
        commands.add(":SYSTem:ERRor?", self._next_error, 0, 1)
        commands.add(":TRIGger:LEVel", self._set_trigger_level, 2)
        commands.add(":TRIGger:LEVel?", lambda name: f"{self._level(_parse_input(name)):.2E}", 1)
        commands.add(":SINGle", self._arm)
        commands.add(":STOP", self._stop)
        commands.add(":WAVeform:SEGMented:COUNt?", self._count_segments)
        commands.add(":WAVeform:PREamble?", self._preamble)
        commands.add(":WAVeform:DATA?", self._data)

    def execute(self, line: str) -> Reply:
        return self._scpi.execute(line)

    def trigger(self, shots: Shots, low: float, high: float) -> None:
        """Pulses from `low` to `high` volts arrive on the trigger cable."""
        source = self._settings["trigger source"]
        if self._armed and source != self._settings["source"] and low < self._level(source) < high:
            self._store(shots)

    def _set(self, name: str, text: str) -> None:
        settings = self._settings
        settings[name] = _SETTINGS[name][1](text)
        settings["segments"] = str(
            min(int(settings["segments"]), _MEMORY // int(settings["points"]))
        )

    def _set_headers(self, text: str) -> None:
        self._scpi.echo_headers = scpi.switch(text) == "1"

    def _set_trigger_level(self, source: str, volts: str) -> None:
        self._trigger_levels[_parse_input(source)] = round(scpi.number(volts, -5, 5), 2)

    def _level(self, source: str) -> float:
        return self._trigger_levels.get(source, 0.0)

    def _read_event(self, register: str) -> str:
        happened = register in self._events
        self._events.discard(register)
        return str(int(happened))

    def _clear_status(self) -> None:
        self._events.clear()
        self._scpi.errors.clear()

    def _next_error(self, form: str = "NUMB") -> str:
        with_text = scpi.keyword("NUMBer", "STRing")(form) == "STR"
        code, text = self._scpi.errors.popleft() if self._scpi.errors else (0, "No error")
        return f'{code},"{text}"' if with_text else str(code)

    def _arm(self) -> None:
        settings = self._settings
        full_scale = float(settings[f"{settings['source']} range"])
        lead = {"LEFT": 0, "CENT": 0.5, "RIGH": 1}[settings["reference"]] * float(settings["span"])
        converter = Converter(
            start=float(settings["position"]) - lead,
            interval=1 / float(settings["rate"]),
            samples=int(settings["points"]),
            lowest_volts=float(settings[f"{settings['source']} offset"]) - full_scale / 2,
            volts_per_step=full_scale / self._words.size,
            words=self._words,
        )
        wanted = int(settings["segments"]) if settings["mode"] == "SEGM" else 1
        self._acquisition = _Acquisition(converter, wanted)
        self._armed = True
        self._events.add("AER")
        if settings["sweep"] == "AUTO":
            self._store(Shots(0, wanted, 0.0, 0.0, self._idle_conditions()))

    def _stop(self) -> None:
        self._armed = False

    def _store(self, shots: Shots) -> None:
        assert self._acquisition is not None
        stored = self._acquisition.shots
        count = min(shots.count, self._acquisition.wanted - self._acquisition.segments)
        if stored and (stored[-1].conditions, stored[-1].period) == (
            shots.conditions,
            shots.period,
        ):
            stored[-1] = replace(stored[-1], count=stored[-1].count + count)
        else:
            stored.append(replace(shots, count=count))
        if self._acquisition.segments == self._acquisition.wanted:
            self._armed = False
            self._events |= {"ADER", "PDER"}

    def _count_segments(self) -> str:
        segmented = self._settings["mode"] == "SEGM"
        return str(self._acquisition.segments if self._acquisition and segmented else 0)

    def _finished_acquisition(self) -> _Acquisition:
        if self._armed or self._acquisition is None or not self._acquisition.shots:
            raise scpi.Refusal(scpi.NO_DATA)
        displayed = self._settings[f"{self._settings['source']} display"] == "1"
        if not displayed or self._settings["format"] != "WORD":  # No other format is simulated.
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        return self._acquisition

    def _preamble(self) -> str:
        converter = self._finished_acquisition().converter
        kind = 2 if self._settings["average"] == "1" else 1
        kind = 6 if self._settings["interpolate"] == "1" else kind
        full_scale = converter.volts_per_step * converter.words.size
        middle = converter.lowest_volts + full_scale / 2
        return (
            f"2,{kind},{converter.samples},1,{converter.interval:.11E},{converter.start:.11E},0,"
            f"{full_scale / _WORDS:.11E},{middle:.11E},0,2,{self._settings['span']},"
            f'{converter.start:.5E},{full_scale:.5E},{middle:.5E},"1 JAN 2000","00:00:00:00",'
            '"DSOS254A:SIMULATED",0,100,2,1,2.5E+09,0.0E+00'
        )

    def _data(self) -> Reply:
        acquisition = self._finished_acquisition()
        if acquisition.records is None:
            parts = [
                self._homodyne.record(each, acquisition.converter) for each in acquisition.shots
            ]
            acquisition.records = parts[0] if len(parts) == 1 else np.concatenate(parts)
        records = acquisition.records[0 if self._settings["all segments"] == "1" else -1 :]
        words = records.astype(
            "<i2" if self._settings["byte order"] == "LSBF" else ">i2", copy=False
        )
        length = str(words.nbytes)
        header = "#0" if self._settings["streaming"] == "1" else f"#{len(length)}{length}"
        return [header.encode(), words.view(np.uint8).ravel().data]


def _words(bits: int) -> Codes:
    """Codes fill the top bits of a word. Both clip marks are large and positive."""
    words = np.arange(-_WORDS // 2, _WORDS // 2, _WORDS >> bits).astype(np.int16)
    clipped_high, clipped_low = (32_256, 31_744) if bits <= 8 else (32_736, 32_704)
    words[words >= _HOLE] = clipped_high
    words[0], words[-1] = clipped_low, clipped_high
    return words
