"""What the two families of simulated Keysight scopes share."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._digitisers._base import ScopeTwin, Settings
from tcspc_hd.drivers.simulator._physics._homodyne import Converter
from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply

CHANNELS = {f"CHAN{number}": f"CHANnel{number}" for number in range(1, 5)}

COMMON_SETTINGS: Settings = {
    "trigger mode": (":TRIGger:MODE", scpi.keyword("EDGE"), "EDGE"),
    "mode": (":ACQuire:MODE", scpi.keyword("RTIMe", "SEGMented"), "RTIM"),
    "reference": (":TIMebase:REFerence", scpi.keyword("LEFT", "CENTer", "RIGHt"), "CENT"),
    "span": (":TIMebase:RANGe", scpi.rounded(5e-11, 200, 9), "1.0E-06"),
    "position": (":TIMebase:POSition", scpi.rounded(-1, 1, 9), "0.0E+00"),
    "source": (":WAVeform:SOURce", scpi.keyword(*CHANNELS.values()), "CHAN1"),
    "format": (":WAVeform:FORMat", scpi.keyword("ASCii", "BYTE", "WORD"), "ASC"),
    "byte order": (":WAVeform:BYTeorder", scpi.keyword("LSBFirst", "MSBFirst"), "MSBF"),
    "all segments": (":WAVeform:SEGMented:ALL", scpi.switch, "0"),
}
for _name, _channel in CHANNELS.items():
    COMMON_SETTINGS |= {
        f"{_name} display": (f":{_channel}:DISPlay", scpi.switch, "0"),
        f"{_name} range": (f":{_channel}:RANGe", scpi.rounded(8e-3, 8, 3), "8.00E+00"),
        f"{_name} offset": (f":{_channel}:OFFSet", scpi.rounded(-4, 4, 3), "0.00E+00"),
    }
WORDS_ONLY = {"format": "WORD"}  # No other format is simulated.


class KeysightTwin(ScopeTwin):
    _REFERENCES: ClassVar[dict[str, float]]
    """How far into the record each time reference lies."""

    def _add_commands(self, commands: scpi.Interpreter) -> None:
        self._trigger_levels: dict[str, float] = {}
        commands.add(":AER?", lambda: str(int(self._read_event("armed"))))
        commands.add(":SINGle", self._single)
        commands.add(":STOP", self._stop)
        commands.add(":WAVeform:SEGMented:COUNt?", self._count_segments)
        commands.add(":WAVeform:PREamble?", self._preamble)
        commands.add(":WAVeform:DATA?", self._data)

    @abstractmethod
    def _preamble(self) -> str: ...

    @abstractmethod
    def _data(self) -> Reply: ...

    def _single(self) -> None:
        self._arm(self._segments_wanted(), automatic=self._settings["sweep"] == "AUTO")

    def _segments_wanted(self) -> int:
        return int(self._settings["segments"]) if self._settings["mode"] == "SEGM" else 1

    def _count_segments(self) -> str:
        return str(self._segments_so_far() if self._settings["mode"] == "SEGM" else 0)

    def _set_trigger_level(self, source: str, volts: str) -> None:
        self._trigger_levels[source] = round(scpi.number(volts, -5, 5), 2)

    def _trigger_level(self) -> float | None:
        source = self._settings["trigger source"]
        return None if source == self._settings["source"] else self._trigger_levels.get(source, 0)

    def _sampling_at(self, rate: float, samples: int) -> Converter:
        source = self._settings["source"]
        lead = self._REFERENCES[self._settings["reference"]] * self._number("span")
        start = self._number("position") - lead
        return self._sampling(
            0.0 if math.isclose(self._number("position"), lead) else start,
            rate,
            samples,
            middle=self._number(f"{source} offset"),
            span=self._number(f"{source} range"),
        )

    def _selected_records(self) -> Codes:
        records = self._send_records(self._finished(WORDS_ONLY))
        return np.asarray(records[0 if self._is_on("all segments") else -1 :])

    def _time_tags(self, kind: str) -> str:
        scpi.keyword("TTAG")(kind)
        times = tuple(self._finished({}).time_stamps().tolist())
        return ",".join(["%.11E"] * len(times)) % times  # far quicker than one at a time

    def _pop_error(self) -> tuple[int, str]:
        return self._scpi.errors.popleft() if self._scpi.errors else (0, "No error")
