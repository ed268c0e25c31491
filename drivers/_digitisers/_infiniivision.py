"""Keysight InfiniiVision oscilloscopes, in segmented mode. They choose their own sample rate."""

import math
import re

import numpy as np

from tcspc_hd.drivers._digitisers._config_checks import FEWEST_SEGMENTS
from tcspc_hd.drivers._digitisers._keysight_base import DATA, KeysightScope, keysight_model
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat

_MODELS = re.compile(r"(DSO|MSO|EDU)X[1-6]\d{3}[A-Z]")

_RUNNING = 8  # A bit of the operation register.
_MIDDLE_WORD = 0x8000
_MARKERS = (0x0100 - _MIDDLE_WORD, 0xFF00 - _MIDDLE_WORD)  # Holes and clipping, from here outwards.


class InfiniiVision(KeysightScope):
    _SWEEP = (":TRIGger:SWEep AUTO", ":TRIGger:SWEep NORMal")
    _FORCE = ":TRIGger:FORCe"
    _ASK_TRIGGER = (("sweep", ":TRIGger:SWEep?"), ("trigger_source", ":TRIGger:SOURce?"))
    _AUXILIARY = "EXTernal"
    _MOST_SEGMENTS = 1000
    _ERROR_QUERY = ":SYSTem:ERRor?"
    _WORD_FORMAT = 1
    _PROCESSED_TYPES = (1, 2, 3)  # Peak-detected, averaged, smoothed.
    _WORD_AT_ZERO = _MIDDLE_WORD

    @staticmethod
    def recognises(identity: str) -> bool:
        return _MODELS.match(keysight_model(identity)) is not None

    def is_done(self) -> bool:
        return not self._query_count(":OPERegister:CONDition?") & _RUNNING

    def _set_up(self) -> tuple[RecordFormat, ReadBack]:
        link = self._link
        self._send(":STOP")
        self._set_up_inputs()
        self._set_up_record()
        self._record_without_laser()
        # Raw points can be chosen only while it is stopped with a record in memory.
        self._send(":WAVeform:POINts:MODE RAW", ":WAVeform:POINts MAX")
        scaling, samples = self._describe_capture()
        self._require_triggers()

        # More segments leave less memory for each, and the scope then samples more slowly.
        sampling = self._read_sampling()
        self._require_real_samples(scaling, sampling[0])
        max_shots = self._find_segment_limit(samples, lambda: self._read_sampling() == sampling)
        return scaling.format(samples, max_shots, _MARKERS), {
            "full_scale": link.query_number(f":{self._channel}:RANGe?"),
            "offset": link.query_number(f":{self._channel}:OFFSet?"),
            "sample_rate": sampling[0],
            "input": self._confirm(f":{self._channel}:IMPedance?", "FIFT"),
            "coupling": self._confirm(f":{self._channel}:COUPling?", "DC"),
            "mode": self._confirm(":ACQuire:MODE?", "SEGM"),
            "sweep": self._confirm(":TRIGger:SWEep?", "NORM"),
            "trigger_source": link.query(":TRIGger:SOURce?"),
            "trigger_level": link.query_number(":TRIGger:LEVel?"),
        }

    def _set_up_inputs(self) -> None:
        self._send(
            f":{self._channel}:DISPlay ON",
            f":{self._channel}:COUPling DC",  # First, as 50 ohms may be refused with AC.
            f":{self._channel}:IMPedance FIFTy",
            f":{self._channel}:RANGe {self._config.full_scale:.9g}",
            f":{self._channel}:OFFSet {self._config.offset:.9g}",
            ":TRIGger:MODE EDGE",
            f":TRIGger:SOURce {self._source}",
            ":TRIGger:EDGE:SLOPe POSitive",
            f":TRIGger:LEVel {self._config.trigger_level:.9g}",
        )

    def _set_up_record(self) -> None:
        self._send(
            ":TIMebase:MODE MAIN",
            f":TIMebase:RANGe {self._config.record_length:.9g}",
            ":TIMebase:REFerence CENTer",  # LEFT is not the edge of the record.
        )
        middle = self._config.record_start + self._query_positive(":TIMebase:RANGe?") / 2
        self._send(
            f":TIMebase:POSition {middle:.9g}", ":ACQuire:TYPE NORMal", ":ACQuire:MODE SEGMented"
        )
        self._set_segments(FEWEST_SEGMENTS)
        self._send(
            f":WAVeform:SOURce {self._channel}",
            ":WAVeform:FORMat WORD",
            ":WAVeform:BYTeorder LSBFirst",
            ":WAVeform:UNSigned 1",  # The marks for holes and clipping are documented for these.
            ":WAVeform:SEGMented:ALL ON",
        )

    def _read_sampling(self) -> tuple[float, float]:
        return self._query_positive(":ACQuire:SRATe?"), self._query_positive(":ACQuire:POINts?")

    def _start(self) -> None:
        self._link.query(":STOP;*OPC?;:AER?")  # Reading the register clears it.
        self._link.write(":SINGle")

    def _transfer(self, shape: tuple[int, int]) -> Codes:
        self._require_unchanged(*self._describe_capture())
        words = self._link.query_block(DATA, 2 * math.prod(shape)).view("<u2")
        self._link.check_errors(DATA)
        return np.asarray(words ^ np.uint16(_MIDDLE_WORD)).view(np.int16).reshape(shape)
