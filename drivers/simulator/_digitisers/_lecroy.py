"""A simulated Teledyne LeCroy, with sequence mode. Its language only resembles SCPI."""

import re
import struct
from functools import partial
from typing import ClassVar

import numpy as np

from tcspc_hd.drivers.simulator._digitisers._base import (
    WORDS,
    ScopeTwin,
    Settings,
    as_bytes,
    word_scale,
)
from tcspc_hd.drivers.simulator._digitisers._capture import Capture
from tcspc_hd.drivers.simulator._physics._homodyne import Converter
from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply
from tcspc_hd.drivers.simulator._transport._vicp import VicpServer

_CHANNELS = ("C1", "C2", "C3", "C4")
_MEMORY = 16_000_000
_MOST_SEGMENTS = 15_000
_FASTEST_RATE = 10e9
_CODES_PER_DIVISION = 8000
_EXTRA_SAMPLES = 2
_DESCRIPTOR_SIZE = 346
_COUPLINGS = {"D50": 0, "GND": 1, "D1M": 2, "A1M": 4}
_ACQUIRED, _READY = 1, 8192  # Bits of INR?.

_COMMAND_ERRORS = {scpi.UNDEFINED_HEADER: 1, scpi.NOT_A_NUMBER: 3, scpi.ILLEGAL_VALUE: 5}
_EXECUTION_ERRORS = {
    scpi.SETTINGS_CONFLICT: 22,
    scpi.NO_DATA: 22,
    scpi.HARDWARE_ERROR: 22,
    scpi.WRONG_PARAMETER_COUNT: 25,
}
_LONG_HEADERS = {
    "BANDWIDTH_LIMIT": "BWL",
    "COMM_FORMAT": "CFMT",
    "COMM_HEADER": "CHDR",
    "COMM_ORDER": "CORD",
    "COUPLING": "CPL",
    "FORCE_TRIGGER": "FRTR",
    "OFFSET": "OFST",
    "SEQUENCE": "SEQ",
    "TIME_DIV": "TDIV",
    "TRACE": "TRA",
    "TRIG_DELAY": "TRDL",
    "TRIG_LEVEL": "TRLV",
    "TRIG_MODE": "TRMD",
    "TRIG_SELECT": "TRSE",
    "TRIG_SLOPE": "TRSL",
    "VOLT_DIV": "VDIV",
    "WAVEFORM": "WF",
    "WAVEFORM_SETUP": "WFSU",
}
_VBS_SETTING = re.compile(r"""'APP\.ACQUISITION\.HORIZONTAL\.(\w+) *= *"?([^"']+)"?'""")
_VBS_QUERY = re.compile(r"'RETURN *= *APP\.ACQUISITION\.HORIZONTAL\.(\w+)'")

_parse_rate = scpi.ladder((1, 2.5, 5), 1e3, _FASTEST_RATE)
_parse_segments = scpi.whole(2, _MOST_SEGMENTS)


class _Interpreter(scpi.Interpreter):
    def execute(self, line: str) -> Reply:
        return super().execute(line.replace(";", ";:").replace(":*", "*"))  # There are no branches.

    def _echo(self, header: str) -> str:
        return f"{header.removeprefix(':')} "

    def _run(self, header: str, parameters: list[str]) -> str | Reply | None:
        short = re.sub(r"\w+", lambda word: _LONG_HEADERS.get(word[0], word[0]), header)
        return super()._run(short, parameters)


def _input_settings(name: str) -> Settings:
    trigger: Settings = {
        f"{name} level": (f"{name}:TRLV", scpi.rounded(-4, 4, 3), "0.00E+00"),
        f"{name} slope": (f"{name}:TRSL", scpi.keyword("POS"), "POS"),
    }
    channel: Settings = {
        f"{name} display": (f"{name}:TRA", scpi.switch, "0"),
        f"{name} coupling": (f"{name}:CPL", scpi.keyword(*_COUPLINGS), "D1M"),
        f"{name} range": (f"{name}:VDIV", scpi.rounded(2e-3, 1, 3), "1.00E+00"),
        f"{name} offset": (f"{name}:OFST", scpi.rounded(-4, 4, 3), "0.00E+00"),
    }
    return trigger | channel if name in _CHANNELS else trigger


class LeCroyTwin(ScopeTwin):
    """The detector is on the channel that was turned on last."""

    server = VicpServer
    _IDENTITY = "LECROY,WAVERUNNER8104,SIMULATED,9.6.0"
    _INTERPRETER = _Interpreter
    _SETTINGS: ClassVar[Settings] = {
        "byte order": ("CORD", scpi.keyword("HI", "LO"), "HI"),
        "division": ("TDIV", scpi.ladder((1, 2, 5), 2e-10, 10), "5.00000E-08"),
        "delay": ("TRDL", scpi.rounded(-100, 100, 9), "0.0E+00"),
        **{key: each for name in (*_CHANNELS, "EX") for key, each in _input_settings(name).items()},
    }

    def _add_commands(self, commands: scpi.Interpreter) -> None:
        self._settings |= {"source": "C1", "trigger source": "C1", "width": "BYTE"}
        self._settings |= {"sequence": "0", "segments": "2", "thinning": "4"}
        self._settings |= {"MAXIMIZE": "SETMAXIMUMMEMORY", "SAMPLERATE": str(_FASTEST_RATE)}
        commands.echo_headers = True
        commands.add("CHDR", self._choose_headers, 1)
        commands.add("CFMT", self._set_format, 3)
        commands.add("WFSU", self._set_up_transfer, 2, 4, 6, 8)
        commands.add("BWL", self._limit_bandwidth, 2)
        commands.add("TRSE", self._select_trigger, 3, 5)
        commands.add("TRSE?", lambda: f"EDGE,SR,{self._settings['trigger source']},HT,OFF")
        commands.add("TRMD", self._set_trigger_mode, 1)
        commands.add("TRMD?", lambda: "SINGLE" if self.armed else "STOP")
        commands.add("FRTR", self._force)
        commands.add("SEQ", self._set_sequence, 1, 2, 3)
        commands.add("VBS", self._run_script, 1)
        commands.add("VBS?", self._ask_script, 1)
        commands.add("INR?", self._read_state_changes)
        commands.add("CMR?", partial(self._latest_error, _COMMAND_ERRORS))
        commands.add("EXR?", partial(self._latest_error, _EXECUTION_ERRORS))
        for channel in _CHANNELS:
            commands.add(f"{channel}:WF?", partial(self._waveform, channel), 0, 1)
            commands.add(f"{channel}:TRA?", partial(self._report_trace, channel))

    def _set(self, name: str, text: str) -> None:
        super()._set(name, re.sub(r"(?<=\d) ?[VS]$", "", text))  # A number may carry its unit.
        if name.endswith("display") and self._is_on(name):
            self._settings["source"] = name.split()[0]

    def _report_trace(self, channel: str) -> str:
        return "ON" if self._is_on(f"{channel} display") else "OFF"

    def _choose_headers(self, text: str) -> None:
        self._scpi.echo_headers = scpi.keyword("OFF", "SHORT", "LONG")(text) != "OFF"

    def _set_format(self, block: str, width: str, encoding: str) -> None:
        scpi.keyword("DEF9,BIN")(f"{block},{encoding}")
        self._settings["width"] = scpi.keyword("BYTE", "WORD")(width)

    def _set_up_transfer(self, *pairs: str) -> None:
        for key, text in zip(pairs[::2], pairs[1::2], strict=True):
            value = scpi.whole(0, _MEMORY)(text)
            if scpi.keyword("SP", "NP", "FP", "SN")(key) == "SP":
                self._settings["thinning"] = value
            elif value != "0":  # Parts of a waveform are not simulated.
                raise scpi.Refusal(scpi.SETTINGS_CONFLICT)

    def _limit_bandwidth(self, channel: str, limit: str) -> None:
        scpi.keyword(*_CHANNELS)(channel)
        scpi.keyword("OFF")(limit)

    def _select_trigger(self, kind: str, key: str, source: str, *hold_off: str) -> None:
        scpi.keyword("EDGE,SR", "EDGE,SR,HT,OFF")(",".join((kind, key, *hold_off)))
        self._settings["trigger source"] = scpi.keyword("EX", *_CHANNELS)(source)

    def _set_trigger_mode(self, text: str) -> None:
        if scpi.keyword("SINGLE", "STOP")(text) == "SINGLE":
            self._arm(self._segments_wanted())
            return
        if self.armed and self._segments_so_far():
            self._events.add("acquired")  # A sequence that is cut short counts as finished.
        self._stop()

    def _set_sequence(self, state: str, segments: str = "", _memory: str = "") -> None:
        self._settings["sequence"] = scpi.switch(state)
        self._settings["segments"] = _parse_segments(segments or self._settings["segments"])

    def _run_script(self, script: str) -> None:
        match = _VBS_SETTING.fullmatch(script)
        parsers = {
            "MAXIMIZE": scpi.keyword("FIXEDSAMPLERATE", "SETMAXIMUMMEMORY"),
            "SAMPLERATE": _parse_rate,
            "SEQUENCETIMEOUTENABLE": scpi.keyword("FALSE"),
        }
        if match is None or match[1] not in parsers:
            raise scpi.Refusal(scpi.ILLEGAL_VALUE)
        self._settings[match[1]] = parsers[match[1]](match[2])

    def _ask_script(self, script: str) -> str:
        match = _VBS_QUERY.fullmatch(script)
        answers = {
            "SAMPLINGRATE": f"{self._rate():.0f}",
            "NUMSEGMENTS": self._settings["segments"],
            "SAMPLEMODE": "Sequence" if self._is_on("sequence") else "RealTime",
        }
        return answers.get(match[1] if match else "", "Object doesn't support this property")

    def _read_state_changes(self) -> str:
        return str(_ACQUIRED * self._read_event("acquired") + _READY * self._read_event("armed"))

    def _latest_error(self, register: dict[tuple[int, str], int]) -> str:
        errors = [error for error in self._scpi.errors if error in register]
        for error in errors:
            self._scpi.errors.remove(error)
        return str(register[errors[-1]] if errors else 0)

    def _trigger_level(self) -> float | None:
        source = self._settings["trigger source"]
        return None if source == self._settings["source"] else self._number(f"{source} level")

    def _segments_wanted(self) -> int:
        return int(self._settings["segments"]) if self._is_on("sequence") else 1

    def _rate(self) -> float:
        """It gives way when the memory is too small."""
        fixed = self._settings["MAXIMIZE"] == "FIXEDSAMPLERATE"
        rate = self._number("SAMPLERATE") if fixed else _FASTEST_RATE
        while 10 * self._number("division") * rate * self._segments_wanted() > _MEMORY:
            rate /= 2
        return rate

    def _converter(self) -> Converter:
        source, division = self._settings["source"], self._number("division")
        return self._sampling(
            round(-self._number("delay") - 5 * division, 15),
            self._rate(),
            round(10 * division * self._rate()) + _EXTRA_SAMPLES,
            middle=-self._number(f"{source} offset"),
            span=self._number(f"{source} range") * WORDS / _CODES_PER_DIVISION,
        )

    def _waveform(self, channel: str, part: str = "ALL") -> Reply:
        capture = self._finished({"source": channel, "width": "WORD"})
        little_endian = self._settings["byte order"] == "LO"
        order, thinning = "<" if little_endian else ">", max(1, int(self._settings["thinning"]))
        pieces: Reply = [self._descriptor(capture, order, thinning)]
        if scpi.keyword("ALL", "DESC")(part) == "ALL":
            if capture.wanted > 1:
                starts = np.full(capture.segments, capture.converter.start)
                times = np.column_stack([capture.time_stamps(), starts])
                pieces.append(times.astype(f"{order}f8").tobytes())
            words = self._send_records(capture)[:, ::thinning]
            pieces.append(as_bytes(words, little_endian=little_endian))
        return [f"{part},".encode(), scpi.block_header(sum(map(len, pieces)), 9), *pieces]

    def _descriptor(self, capture: Capture, order: str, thinning: int) -> bytes:
        converter, source = capture.converter, self._settings["source"]
        count = capture.segments * len(range(0, converter.samples, thinning))
        gain, middle = word_scale(converter)
        descriptor = bytearray(_DESCRIPTOR_SIZE)
        for offset, layout, *values in (
            (0, "16s16s", b"WAVEDESC", b"LECROY_2_3"),
            (32, "hhi", 1, order == "<", _DESCRIPTOR_SIZE),
            (48, "i", 16 * capture.segments * (capture.wanted > 1)),
            (60, "i", 2 * count),
            (76, "16s", b"LECROYSIMULATED"),
            (116, "9i", count, count, 0, count - 1, 0, thinning, 0, capture.segments, 1),
            (156, "4f", gain, -middle, 31_745, -32_001),
            (172, "hh", self._words.size.bit_length() - 1, capture.wanted),
            (176, "fdd", converter.interval, converter.start, converter.start),
            (196, "48s48s", b"V", b"S"),
            (296, "d4bh", 0, 0, 0, 1, 1, 2000),
            (326, "hf", _COUPLINGS[self._settings[f"{source} coupling"]], 1),
            (344, "h", _CHANNELS.index(source)),
        ):
            struct.pack_into(f"{order}{layout}", descriptor, offset, *values)
        return bytes(descriptor)
