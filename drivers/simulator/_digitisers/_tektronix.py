"""A simulated Tektronix 5 Series MSO, with FastFrame."""

from datetime import datetime, timedelta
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
from tcspc_hd.drivers.simulator._physics._homodyne import Converter
from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply

_CHANNELS = ("CH1", "CH2", "CH3", "CH4")
_MEMORY = 62_500_000
_SHORTEST_RECORD = 1000
_CODES_PER_DIVISION = 6400
_COMMAND_ERROR, _EXECUTION_ERROR = 32, 16  # Bits of *ESR?.
_FIRST_TRIGGER = datetime(1999, 12, 31, 23, 59, 59)  # Every field of a stamp soon rolls over.
_FIRST_PICOSECOND = 999_900_000_000
_PICOSECONDS = 10**12

# No other way to acquire or to send is simulated.
_NEEDS = {"acquisition": "SAM", "fast": "0", "summary": "0", "width": "2", "resample": "1"}

_parse_rate = scpi.ladder((1, 1.25, 2.5, 3.125, 5, 6.25), 1e3, 6.25e9)
_parse_index = scpi.whole(1, _MEMORY)


def _parse_termination(text: str) -> str:
    return "50.0000" if scpi.number(text, 50, 1e6) < 1e3 else "1.0000E+6"


def _parse_bandwidth(text: str) -> str:
    return scpi.rounded(2e7, 1e9, 2)("1E9" if text in ("FUL", "FULL") else text)


def _channel_settings(name: str) -> Settings:
    return {
        f"{name} display": (f"DISplay:GLObal:{name}:STATE", scpi.switch, "0"),
        f"{name} termination": (f"{name}:TERmination", _parse_termination, "1.0000E+6"),
        f"{name} coupling": (f"{name}:COUPling", scpi.keyword("AC", "DC"), "AC"),
        f"{name} range": (f"{name}:SCAle", scpi.rounded(5e-4, 1, 3), "1.00E-01"),
        f"{name} position": (f"{name}:POSition", scpi.rounded(-5, 5, 3), "2.00E+00"),
        f"{name} offset": (f"{name}:OFFSet", scpi.rounded(-10, 10, 3), "0.00E+00"),
        f"{name} bandwidth": (f"{name}:BANdwidth", _parse_bandwidth, "2.0E+07"),
        f"{name} level": (f"TRIGger:A:LEVel:{name}", scpi.rounded(-5, 5, 3), "0.00E+00"),
    }


class TektronixTwin(ScopeTwin):
    _IDENTITY = "TEKTRONIX,MSO54B,SIMULATED,CF:91.1CT FV:2.0.3.950"
    _SETTINGS: ClassVar[Settings] = {
        "verbose": ("VERBose", scpi.switch, "1"),
        "acquisition": ("ACQuire:MODe", scpi.keyword("SAMple", "HIRes", "AVErage"), "HIR"),
        "fast": ("ACQuire:FASTAcq:STATE", scpi.switch, "0"),
        "stop after": ("ACQuire:STOPAfter", scpi.keyword("RUNSTop", "SEQuence"), "RUNST"),
        "sequences": ("ACQuire:SEQuence:NUMSEQuence", scpi.whole(1, 1), "1"),
        "horizontal": ("HORizontal:MODe", scpi.keyword("AUTO", "MANual"), "AUTO"),
        "adjusts": (
            "HORizontal:MODe:MANual:CONFIGure",
            scpi.keyword("HORIZontalscale", "RECORDLength"),
            "HORIZ",
        ),
        "rate": ("HORizontal[:MODe]:SAMPLERate", _parse_rate, "6.25E+09"),
        "points": ("HORizontal[:MODe]:RECOrdlength", scpi.whole(_SHORTEST_RECORD, _MEMORY), "2500"),
        "delayed": ("HORizontal:DELay:MODe", scpi.switch, "1"),
        "delay": ("HORizontal:DELay:TIMe", scpi.rounded(-1, 1, 9), "1.0E-06"),
        "position": ("HORizontal:POSition", scpi.rounded(0, 100, 4), "5.000E+01"),
        "fast frame": ("HORizontal:FASTframe:STATE", scpi.switch, "0"),
        "frames": ("HORizontal:FASTframe:COUNt", _parse_index, "2"),
        "summary": ("HORizontal:FASTframe:SUMFrame:STATE", scpi.switch, "1"),
        "trigger type": ("TRIGger:A:TYPe", scpi.keyword("EDGE"), "EDGE"),
        "trigger mode": ("TRIGger:A:MODe", scpi.keyword("AUTO", "NORMal"), "AUTO"),
        "trigger source": ("TRIGger:A:EDGE:SOUrce", scpi.keyword("AUXiliary", *_CHANNELS), "CH1"),
        "trigger coupling": ("TRIGger:A:EDGE:COUPling", scpi.keyword("DC"), "DC"),
        "slope": ("TRIGger:A:EDGE:SLOpe", scpi.keyword("RISe"), "RIS"),
        "AUX level": ("TRIGger:AUXLevel", scpi.rounded(-5, 5, 3), "0.00E+00"),
        "source": ("DATa:SOUrce", scpi.keyword(*_CHANNELS), "CH1"),
        "encoding": ("DATa:ENCdg", scpi.keyword("RIBinary", "SRIbinary"), "RIB"),
        "width": ("DATa:WIDth", scpi.whole(1, 2), "1"),
        "resample": ("DATa:RESample", _parse_index, "1"),
        "first point": ("DATa:STARt", _parse_index, "1"),
        "last point": ("DATa:STOP", _parse_index, "100"),
        "first frame": ("DATa:FRAMESTARt", _parse_index, "1"),
        "last frame": ("DATa:FRAMESTOP", _parse_index, "1"),
        **{
            name: each for channel in _CHANNELS for name, each in _channel_settings(channel).items()
        },
    }

    def _add_commands(self, commands: scpi.Interpreter) -> None:
        self._released: list[tuple[int, str]] = []
        commands.echo_headers = True
        commands.add("HEADer", self._set_headers, 1)
        commands.add("*ESR?", self._release_events)
        commands.add("ALLEv?", self._list_events)
        commands.add("ACQuire:STATE", self._set_state, 1)
        commands.add("ACQuire:STATE?", lambda: str(int(self.armed)))
        commands.add("BUSY?", lambda: str(int(self.armed)))
        commands.add("ACQuire:NUMFRAMESACQuired?", lambda: str(self._segments_so_far()))
        commands.add("TRIGger", self._force_trigger, 1)
        commands.add("TRIGger:STATE?", self._report_trigger_state)
        commands.add("HORizontal:FASTframe:MAXFRames?", lambda: str(self._most_frames()))
        commands.add("HORizontal:FASTframe:TIMEStamp:ALL?", self._time_stamps)
        commands.add("CURVe?", self._curve)
        for channel in _CHANNELS:
            commands.add(f"SELect:{channel}", partial(self._set, f"{channel} display"), 1)
        for field in ("XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro"):
            commands.add(f"WFMOutpre:{field}?", partial(self._describe, field))

    def _set(self, name: str, text: str) -> None:
        if name == "points" and self._settings["horizontal"] == "AUTO":
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        super()._set(name, text)
        self._settings["frames"] = str(min(int(self._settings["frames"]), self._most_frames()))

    def _most_frames(self) -> int:
        return _MEMORY // int(self._settings["points"])

    def _release_events(self) -> str:
        self._released = list(self._scpi.errors)
        self._scpi.errors.clear()
        bits = {_COMMAND_ERROR if code > -200 else _EXECUTION_ERROR for code, _ in self._released}
        return str(sum(bits))

    def _list_events(self) -> str:
        events, self._released = self._released, []
        if events:
            return ",".join(f'{-code},"{text}"' for code, text in events)
        if self._scpi.errors:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    def _set_state(self, text: str) -> None:
        if scpi.switch({"RUN": "ON", "STOP": "OFF"}.get(text, text)) == "0":
            self._stop()
        elif self._settings["stop after"] != "SEQ":  # Running freely is not simulated.
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        else:
            frames = int(self._settings["frames"]) if self._is_on("fast frame") else 1
            self._arm(frames, automatic=self._settings["trigger mode"] == "AUTO")

    def _force_trigger(self, text: str) -> None:
        scpi.keyword("FORCe")(text)
        self._force()

    def _report_trigger_state(self) -> str:
        state = "READY" if self.armed else "SAVE"
        return state if self._is_on("verbose") else state[:3]

    def _trigger_level(self) -> float | None:
        source = self._settings["trigger source"]
        return None if source == self._settings["source"] else self._number(f"{source} level")

    def _converter(self) -> Converter:
        source, rate = self._settings["source"], self._number("rate")
        points, scale = int(self._settings["points"]), self._number(f"{source} range")
        before = round(self._number("position") / 100 * points)
        return self._sampling(
            self._is_on("delayed") * self._number("delay") - before / rate,
            rate,
            points,
            middle=self._number(f"{source} offset") - scale * self._number(f"{source} position"),
            span=scale * WORDS / _CODES_PER_DIVISION,
        )

    def _describe(self, field: str) -> str:
        converter = self._finished(_NEEDS).converter
        step, middle = word_scale(converter)
        start = converter.start + (self._number("first point") - 1) * converter.interval
        before = max(0, round(-start / converter.interval))
        fields = {
            "XINcr": converter.interval,
            "XZEro": start + before * converter.interval,
            "YMUlt": step,
            "YOFf": 0,
            "YZEro": middle,
        }
        return str(before) if field == "PT_Off" else f"{fields[field]:.9E}"

    def _curve(self) -> Reply:
        first_frame, last_frame, first_point, last_point = (
            int(self._settings[name])
            for name in ("first frame", "last frame", "first point", "last point")
        )
        records = self._send_records(self._finished(_NEEDS))
        words = records[first_frame - 1 : last_frame, first_point - 1 : last_point]
        if not words.size:
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        payload = as_bytes(words, little_endian=self._settings["encoding"] == "SRI")
        header = np.frombuffer(scpi.block_header(words[0].nbytes), np.uint8)
        blocks = np.empty((len(words), header.size + words[0].nbytes + 1), np.uint8)
        blocks[:, : header.size] = header
        blocks[:, header.size : -1] = np.frombuffer(payload, np.uint8).reshape(len(words), -1)
        blocks[:, -1] = ord(";")
        return [blocks.ravel()[:-1].data]

    def _time_stamps(self) -> str:
        stamps, dates = [], {}
        for frame, time in enumerate(self._finished({}).time_stamps().tolist(), 1):
            seconds, fraction = divmod(_FIRST_PICOSECOND + round(time * _PICOSECONDS), _PICOSECONDS)
            if seconds not in dates:
                dates[seconds] = f"{_FIRST_TRIGGER + timedelta(seconds=seconds):%d.%m.%Y.%H:%M:%S}"
            stamps.append(f"{frame}: {dates[seconds]}.{fraction:012}")
        return f'"{",".join(stamps)}"'
