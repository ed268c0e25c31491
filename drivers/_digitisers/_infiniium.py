"""Keysight Infiniium oscilloscopes, in segmented mode."""

import math
import re

import numpy as np

from tcspc_hd.drivers._digitisers._config_checks import FEWEST_SEGMENTS
from tcspc_hd.drivers._digitisers._keysight_base import (
    DATA,
    PREAMBLE,
    KeysightScope,
    keysight_model,
)
from tcspc_hd.drivers._digitisers._scaling import INFINIIUM_MARKERS
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat

# The 9000 and 90000 series; the S, V and Z series; and those named by their letters.
_MODELS = re.compile(r"(DSO|MSO|DSA)(X?9\d{3,4}|[SVZ]\d{3})|[MEU]XR\d{3}")

_LOWEST_WORD = -32_768


class Infiniium(KeysightScope):
    _SWEEP = (":TRIGger:SWEep AUTO", ":TRIGger:SWEep TRIGgered")
    _ASK_TRIGGER = (("sweep", ":TRIGger:SWEep?"), ("trigger_source", ":TRIGger:EDGE:SOURce?"))
    _AUXILIARY = "AUX"
    _ERROR_QUERY = ":SYSTem:ERRor? STRing"
    _WORD_FORMAT = 2
    _PROCESSED_TYPES = (2, 6, 10)  # Averaged, interpolated, peak-detected.
    _WORD_AT_ZERO = 0

    @staticmethod
    def recognises(identity: str) -> bool:
        return _MODELS.match(keysight_model(identity)) is not None

    def is_done(self) -> bool:
        return self._link.query_number(":PDER?") == 1

    def _set_up(self) -> tuple[RecordFormat, ReadBack]:
        link = self._link
        self._send(":SYSTem:HEADer OFF", ":STOP")
        self._set_up_inputs()
        self._set_up_record()
        self._record_without_laser()
        scaling, _ = self._parse_preamble(link.query(PREAMBLE))
        self._require_triggers()
        self._send(":ACQuire:MODE SEGMented")
        self._set_segments(FEWEST_SEGMENTS)

        samples = round(self._query_positive(":ACQuire:POINts?"))
        full_scale = link.query_number(f":{self._channel}:RANGe?")
        offset = link.query_number(f":{self._channel}:OFFSet?")
        self._send(":WAVeform:SEGMented:ALL ON")
        max_shots = self._find_segment_limit(
            samples,
            lambda: link.query_number(":ACQuire:POINts?") == samples,
            f":ACQuire:POINts:ANALog {samples}",
        )
        limits = scaling.screen(full_scale, offset), (_LOWEST_WORD, INFINIIUM_MARKERS)
        return scaling.format(samples, max_shots, *limits), {
            "full_scale": full_scale,
            "offset": offset,
            "sample_rate": link.query_number(":ACQuire:SRATe?"),
            "input": self._confirm(f":{self._channel}:INPut?", "DC50"),
            "mode": self._confirm(":ACQuire:MODE?", "SEGM"),
            "sweep": self._confirm(":TRIGger:SWEep?", "TRIG"),
            "trigger_source": link.query(":TRIGger:EDGE:SOURce?"),
            "trigger_level": link.query_number(f":TRIGger:LEVel? {self._source}"),
        }

    def _set_up_inputs(self) -> None:
        self._send(
            f":{self._channel}:DISPlay ON",
            f":{self._channel}:INPut DC50",
            f":{self._channel}:RANGe {self._config.full_scale:.9g}",
            f":{self._channel}:OFFSet {self._config.offset:.9g}",
            ":TRIGger:MODE EDGE",
            f":TRIGger:EDGE:SOURce {self._source}",
            ":TRIGger:EDGE:SLOPe POSitive",
            f":TRIGger:LEVel {self._source},{self._config.trigger_level:.9g}",
        )

    def _set_up_record(self) -> None:
        self._send(
            ":ACQuire:MODE RTIMe",
            ":ACQuire:AVERage OFF",
            ":ACQuire:INTerpolate 0",
            ":ACQuire:SRATe:ANALog:AUTO OFF",
            f":ACQuire:SRATe:ANALog {self._config.sample_rate:.9g}",
        )
        rate = self._query_positive(":ACQuire:SRATe?")
        samples = self._samples_at(rate)
        self._send(
            ":ACQuire:POINts:AUTO OFF",
            f":ACQuire:POINts:ANALog {samples}",
            ":TIMebase:REFerence LEFT",
            f":TIMebase:RANGe {samples / rate:.9g}",
            f":TIMebase:POSition {self._config.record_start:.9g}",
            f":WAVeform:SOURce {self._channel}",
            ":WAVeform:FORMat WORD",
            ":WAVeform:BYTeorder LSBFirst",
            ":WAVeform:STReaming OFF",
        )

    def _start(self) -> None:
        # Reading the event registers clears what an earlier acquisition left in them.
        self._link.query(":STOP;*OPC?;:ADER?;:PDER?;:AER?")
        self._link.write(":SINGle")

    def _transfer(self, shape: tuple[int, int]) -> Codes:
        scaling, _ = self._describe_capture()  # Its points may count one segment or all.
        self._require_unchanged(scaling)
        payload = self._link.query_block(DATA, 2 * math.prod(shape))
        self._link.check_errors(DATA)
        return payload.view("<i2").astype(np.int16, copy=False).reshape(shape)
