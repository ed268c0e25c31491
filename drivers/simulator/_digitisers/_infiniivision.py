"""A simulated Keysight InfiniiVision. It chooses its own sample rate and record length."""

from typing import ClassVar

import numpy as np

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

_MEMORY = 4_000_000
_FASTEST_RATE = 5e9
_MEASUREMENT_RECORD = 62_500
_RUNNING, _WAITING, _POWERED = 8, 32, 4096  # Bits of the operation register.
_TYPES = ("NORM", "PEAK", "AVER", "HRES")

_parse_input = scpi.keyword("EXTernal", *CHANNELS.values())
_parse_type = scpi.keyword("NORMal", "PEAK", "AVERage", "HRESolution")


def _parse_points(text: str) -> str:
    return str(_MEMORY) if text in ("MAX", "MAXIMUM") else scpi.whole(100, _MEMORY)(text)


class InfiniiVisionTwin(KeysightTwin):
    _IDENTITY = "KEYSIGHT TECHNOLOGIES,DSO-X 4034A,SIMULATED,07.50.2021102830"
    _REFERENCES: ClassVar = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}
    _SETTINGS: ClassVar[Settings] = {
        **COMMON_SETTINGS,
        "sweep": (":TRIGger:SWEep", scpi.keyword("AUTO", "NORMal"), "AUTO"),
        "trigger source": (":TRIGger[:EDGE]:SOURce", _parse_input, "CHAN1"),
        "slope": (":TRIGger[:EDGE]:SLOPe", scpi.keyword("POSitive"), "POS"),
        "time mode": (":TIMebase:MODE", scpi.keyword("MAIN"), "MAIN"),
        "type": (":ACQuire:TYPE", _parse_type, "HRES"),
        "segments": (":ACQuire:SEGMented:COUNt", scpi.whole(2, 1000), "2"),
        "unsigned": (":WAVeform:UNSigned", scpi.switch, "1"),
        "points mode": (":WAVeform:POINts:MODE", scpi.keyword("NORMal", "MAXimum", "RAW"), "NORM"),
        "points": (":WAVeform:POINts", _parse_points, "1000"),
        **{
            f"{name} impedance": (f":{channel}:IMPedance", scpi.keyword("ONEMeg", "FIFTy"), "ONEM")
            for name, channel in CHANNELS.items()
        },
        **{
            f"{name} coupling": (f":{channel}:COUPling", scpi.keyword("AC", "DC"), "AC")
            for name, channel in CHANNELS.items()
        },
    }

    def _add_commands(self, commands: scpi.Interpreter) -> None:
        super()._add_commands(commands)
        commands.add(":SYSTem:ERRor?", lambda: '{:+d},"{}"'.format(*self._pop_error()))
        commands.add(":OPERegister:CONDition?", self._report_condition)
        commands.add(":TRIGger[:EDGE]:LEVel", self._set_level, 1, 2)
        commands.add(":TRIGger[:EDGE]:LEVel?", self._report_level, 0, 1)
        commands.add(":TRIGger:FORCe", self._force)
        commands.add(":ACQuire:SRATe?", lambda: f"{1 / self._converter().interval:+.5E}")
        commands.add(":ACQuire:POINts?", lambda: f"{self._converter().samples:+d}")
        commands.add(":WAVeform:SEGMented:XLISt?", self._time_tag_block, 1)

    def _mark_clipping(self, words: Codes) -> Codes:
        """As unsigned words, these are 1 and 0xFFFF."""
        words[0], words[-1] = 1 - WORDS // 2, WORDS // 2 - 1
        return words

    def _report_condition(self) -> str:
        return f"{_POWERED + self.armed * (_RUNNING + _WAITING):+d}"

    def _set_level(self, volts: str, source: str = "") -> None:
        self._set_trigger_level(_parse_input(source or self._settings["trigger source"]), volts)

    def _report_level(self, source: str = "") -> str:
        name = _parse_input(source or self._settings["trigger source"])
        return f"{self._trigger_levels.get(name, 0):+.2E}"

    def _converter(self) -> Converter:
        rate, span = _FASTEST_RATE, self._number("span")
        while round(span * rate) * self._segments_wanted() > _MEMORY:
            rate /= 2
        return self._sampling_at(rate, max(1, round(span * rate)))

    def _thinning(self, samples: int) -> int:
        most = _MEASUREMENT_RECORD if self._settings["points mode"] == "NORM" else _MEMORY
        return -(-samples // min(most, int(self._settings["points"])))

    def _preamble(self) -> str:
        converter = self._finished(WORDS_ONLY).converter
        thinning = self._thinning(converter.samples)
        step, middle = word_scale(converter)
        return (
            f"+1,{_TYPES.index(self._settings['type']):+d},{-(-converter.samples // thinning):+d},"
            f"+1,{thinning * converter.interval:+.8E},{converter.start:+.8E},+0,"
            f"{step:+.8E},{middle:+.8E},{self._is_on('unsigned') * WORDS // 2:+d}"
        )

    def _data(self) -> Reply:
        words = self._selected_records()
        words = words[:, :: self._thinning(words.shape[1])]
        if self._is_on("unsigned"):
            words = words ^ np.int16(-WORDS // 2)
        payload = as_bytes(words, little_endian=self._settings["byte order"] == "LSBF")
        return [scpi.block_header(len(payload), 8), payload]

    def _time_tag_block(self, kind: str) -> Reply:
        text = self._time_tags(kind).encode()
        return [scpi.block_header(len(text), 8), text]
