"""A simulated Keysight Infiniium."""

from typing import ClassVar

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._digitisers._base import WORDS, Settings, as_bytes, word_scale
from tcspc_hd.drivers.simulator._digitisers._keysight_base import (
    CHANNELS,
    COMMON_SETTINGS,
    WORDS_ONLY,
    KeysightTwin,
)
from tcspc_hd.drivers.simulator._physics._homodyne import Converter
from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply

_MEMORY = 1 << 25
_MOST_SEGMENTS = 65_536
_HOLE = 31_232

_parse_input = scpi.keyword("AUX", *CHANNELS.values())
_parse_rate = scpi.ladder((1, 1.25, 2, 2.5, 4, 5, 8), 1e3, 20e9)


class InfiniiumTwin(KeysightTwin):
    _IDENTITY = "KEYSIGHT TECHNOLOGIES,DSOS254A,SIMULATED,06.60.00902"
    _REFERENCES: ClassVar = {"LEFT": 0, "CENT": 0.5, "RIGH": 1}
    _SETTINGS: ClassVar[Settings] = {
        **COMMON_SETTINGS,
        "sweep": (":TRIGger:SWEep", scpi.keyword("AUTO", "TRIGgered"), "AUTO"),
        "trigger source": (":TRIGger:EDGE:SOURce", _parse_input, "CHAN1"),
        "slope": (":TRIGger:EDGE:SLOPe", scpi.keyword("POSitive"), "POS"),
        "average": (":ACQuire:AVERage", scpi.switch, "0"),
        "interpolate": (":ACQuire:INTerpolate", scpi.switch, "1"),
        "segments": (":ACQuire:SEGMented:COUNt", scpi.whole(2, _MOST_SEGMENTS), "2"),
        "automatic rate": (":ACQuire:SRATe[:ANALog]:AUTO", scpi.switch, "1"),
        "rate": (":ACQuire:SRATe[:ANALog]", _parse_rate, "2.0E+10"),
        "automatic points": (":ACQuire:POINts:AUTO", scpi.switch, "1"),
        "points": (":ACQuire:POINts[:ANALog]", scpi.whole(16, _MEMORY // 2), "1000"),
        "streaming": (":WAVeform:STReaming", scpi.switch, "1"),
        **{
            f"{name} input": (f":{channel}:INPut", scpi.keyword("DC", "AC", "DC50"), "DC")
            for name, channel in CHANNELS.items()
        },
    }

    def _add_commands(self, commands: scpi.Interpreter) -> None:
        super()._add_commands(commands)
        commands.echo_headers = True
        commands.add(":ADER?", lambda: str(int(self._read_event("acquired"))))
        commands.add(":PDER?", lambda: str(int(self._read_event("processed"))))
        commands.add(":SYSTem:HEADer", self._set_headers, 1)
        commands.add(":SYSTem:ERRor?", self._next_error, 0, 1)
        commands.add(":TRIGger:LEVel", self._set_level, 2)
        commands.add(":TRIGger:LEVel?", self._report_level, 1)
        commands.add(":WAVeform:SEGMented:XLISt?", self._time_tags, 1)

    def _mark_clipping(self, words: Codes) -> Codes:
        """Both marks are large and positive."""
        clipped_high, clipped_low = (32_256, 31_744) if words.size <= 256 else (32_736, 32_704)
        words[words >= _HOLE] = clipped_high
        words[0], words[-1] = clipped_low, clipped_high
        return words

    def _set(self, name: str, text: str) -> None:
        super()._set(name, text)
        room = _MEMORY // int(self._settings["points"])
        self._settings["segments"] = str(min(int(self._settings["segments"]), room))

    def _set_level(self, source: str, volts: str) -> None:
        self._set_trigger_level(_parse_input(source), volts)

    def _report_level(self, source: str) -> str:
        return f"{self._trigger_levels.get(_parse_input(source), 0):.2E}"

    def _next_error(self, form: str = "NUMB") -> str:
        with_text = scpi.keyword("NUMBer", "STRing")(form) == "STR"
        code, text = self._pop_error()
        return f'{code},"{text}"' if with_text else str(code)

    def _converter(self) -> Converter:
        return self._sampling_at(self._number("rate"), int(self._settings["points"]))

    def _preamble(self) -> str:
        converter = self._finished(WORDS_ONLY).converter
        kind = 6 if self._is_on("interpolate") else 2 if self._is_on("average") else 1
        step, middle = word_scale(converter)
        return (
            f"2,{kind},{converter.samples},1,{converter.interval:.11E},{converter.start:.11E},0,"
            f"{step:.11E},{middle:.11E},0,2,{self._settings['span']},"
            f'{converter.start:.5E},{step * WORDS:.5E},{middle:.5E},"1 JAN 2000","00:00:00:00",'
            '"DSOS254A:SIMULATED",0,100,2,1,2.5E+09,0.0E+00'
        )

    def _data(self) -> Reply:
        little_endian = self._settings["byte order"] == "LSBF"
        payload = as_bytes(self._selected_records(), little_endian=little_endian)
        return [b"#0" if self._is_on("streaming") else scpi.block_header(len(payload)), payload]
