"""Keysight Infiniium oscilloscopes, in segmented mode."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.drivers._checks import choose, require_within
from tcspc_hd.drivers._config import DigitiserConfig
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat
from tcspc_hd.drivers._link import Link
from tcspc_hd.drivers._polling import poll
from tcspc_hd.errors import SettingsError

_CHANNELS = {str(number): f"CHANnel{number}" for number in range(1, 9)}
_TRIGGER_SOURCES = {"aux": "AUX"} | {name.lower(): name for name in _CHANNELS.values()}

_FEWEST_SEGMENTS = 2
_MOST_SEGMENTS = 65_536
_MOST_SAMPLES = 1 << 26  # In one transfer: 128 MiB.

_LOWEST_WORD = -32_768
_FIRST_MARKER = 31_232  # Words from here up mark holes and clipping, at either end of the range.
_WORD_FORMAT = 2
_PROCESSED_TYPES = (2, 6, 10)  # Averaged, interpolated, peak-detected.


@dataclass(frozen=True)
class _Scaling:
    sample_interval: float
    start_time: float
    volts_per_code: float
    volts_at_zero: float

    def matches(self, format: RecordFormat) -> bool:
        return (
            math.isclose(self.sample_interval, format.sample_interval, rel_tol=1e-6)
            and math.isclose(self.volts_per_code, format.volts_per_code, rel_tol=1e-6)
            and abs(self.volts_at_zero - format.volts_at_zero) < format.volts_per_code
            # A trigger falls anywhere between two ticks of the sample clock.
            and abs(self.start_time - format.start_time) <= format.sample_interval
        )


class Infiniium:
    format: RecordFormat

    def __init__(self, config: DigitiserConfig, backend: str) -> None:
        self._channel = choose("digitiser.channel", str(config.channel), _CHANNELS)
        self._source = choose("digitiser.trigger_source", config.trigger_source, _TRIGGER_SOURCES)
        if self._source == self._channel:
            raise SettingsError(
                "digitiser.trigger_source is the detector's channel; choose the input that the "
                "trigger generator is wired to."
            )
        require_within("digitiser.sample_rate", config.sample_rate, 1, 1e12, "Sa/s")
        longest = _MOST_SAMPLES / _FEWEST_SEGMENTS / config.sample_rate
        require_within("digitiser.record_length", config.record_length, 1e-12, longest, "s")
        require_within("digitiser.record_start", config.record_start, -1, 1, "s")
        require_within("digitiser.full_scale", config.full_scale, 1e-3, 100, "V")
        require_within("digitiser.offset", config.offset, -100, 100, "V")
        require_within("digitiser.trigger_level", config.trigger_level, -100, 100, "V")
        require_within("digitiser.timeout", config.timeout, 1e-3, 3600, "s")
        self._config = config
        self._link = Link(
            "Infiniium",
            config.address,
            backend=backend,
            timeout=config.timeout,
            error_query=":SYSTem:ERRor? STRing",
        )
        self._shots = 0
        self._segments = 0

    def connect(self) -> str:
        self._link.open()
        identity = self._link.query("*IDN?")
        if not identity.upper().startswith(("KEYSIGHT", "AGILENT")):
            self._link.close()
            raise self._link.error(f"the instrument is {identity!r}. Check digitiser.address.")
        return identity

    def configure(self) -> ReadBack:
        self._link.write("*CLS")
        self._link.send(":SYSTem:HEADer OFF")
        self._link.send(":STOP")
        self._set_up_inputs()
        self._set_up_record()
        scaling = self._measure_scaling()
        self._link.send(":TRIGger:SWEep TRIGgered")
        self._link.send(":ACQuire:MODE SEGMented")
        self._set_segments(_FEWEST_SEGMENTS)

        samples = round(self._link.query_number(":ACQuire:POINts?"))
        full_scale = self._link.query_number(f":{self._channel}:RANGe?")
        offset = self._link.query_number(f":{self._channel}:OFFSet?")
        bottom, top = (
            round((offset + side * full_scale - scaling.volts_at_zero) / scaling.volts_per_code)
            for side in (-0.5, 0.5)
        )
        self.format = RecordFormat(
            sample_interval=scaling.sample_interval,
            samples=samples,
            start_time=scaling.start_time,
            volts_per_code=scaling.volts_per_code,
            volts_at_zero=scaling.volts_at_zero,
            lowest_code=max(bottom, _LOWEST_WORD) + 1,
            highest_code=min(top, _FIRST_MARKER) - 1,
            max_shots=self._find_segment_limit(samples),
        )
        return {
            "channel": self._config.channel,
            "full_scale": full_scale,
            "offset": offset,
            "sample_rate": self._link.query_number(":ACQuire:SRATe?"),
            "samples": samples,
            "record_start": scaling.start_time,
            "input": self._confirm(f":{self._channel}:INPut?", "DC50"),
            "mode": self._confirm(":ACQuire:MODE?", "SEGM"),
            "sweep": self._confirm(":TRIGger:SWEep?", "TRIG"),
            "trigger_source": self._link.query(":TRIGger:EDGE:SOURce?"),
            "trigger_level": self._link.query_number(f":TRIGger:LEVel? {self._source}"),
        }

    def arm(self, shots: int) -> int:
        if shots != self._shots:
            self._set_segments(shots)
        self._start()
        return self._segments

    def is_armed(self) -> bool:
        return self._link.query_number(":AER?") == 1

    def is_done(self) -> bool:
        return self._link.query_number(":PDER?") == 1

    def fetch(self) -> Codes:
        command = ":WAVeform:SEGMented:COUNt?;:WAVeform:PREamble?"
        count, _, preamble = self._link.query(command).partition(";")
        if self._link.number(count, command) != self._segments:
            raise self._link.error(
                f"it stopped with {count} of {self._segments} segments. "
                "Leave its front panel alone during a run."
            )
        if not (scaling := self._parse_preamble(preamble)).matches(self.format):
            raise self._link.error(
                f"its scaling changed during the run, to {scaling.volts_per_code:g} V per code "
                f"about {scaling.volts_at_zero:g} V, every {scaling.sample_interval:g} s from "
                f"{scaling.start_time:g} s. Start a new run and leave its front panel alone."
            )
        shape = (self._segments, self.format.samples)
        payload = self._link.query_block(":WAVeform:DATA?", 2 * math.prod(shape))
        self._link.check_errors(":WAVeform:DATA?")
        return payload.view("<i2").astype(np.int16, copy=False).reshape(shape)

    def abort(self) -> int:
        self._link.query(":STOP;*OPC?")
        return round(self._link.query_number(":WAVeform:SEGMented:COUNt?"))

    def close(self) -> None:
        self._link.close()

    def _set_up_inputs(self) -> None:
        for command in (
            f":{self._channel}:DISPlay ON",
            f":{self._channel}:INPut DC50",
            f":{self._channel}:RANGe {self._config.full_scale:.9g}",
            f":{self._channel}:OFFSet {self._config.offset:.9g}",
            ":TRIGger:MODE EDGE",
            f":TRIGger:EDGE:SOURce {self._source}",
            ":TRIGger:EDGE:SLOPe POSitive",
            f":TRIGger:LEVel {self._source},{self._config.trigger_level:.9g}",
        ):
            self._link.send(command)

    def _set_up_record(self) -> None:
        for command in (
            ":ACQuire:MODE RTIMe",
            ":ACQuire:AVERage OFF",
            ":ACQuire:INTerpolate 0",
            ":ACQuire:SRATe:ANALog:AUTO OFF",
            f":ACQuire:SRATe:ANALog {self._config.sample_rate:.9g}",
        ):
            self._link.send(command)
        # The record must last as long as asked at the rate that the scope rounded to.
        rate = self._query_positive(":ACQuire:SRATe?")
        samples = max(1, math.ceil(self._config.record_length * rate - 1e-6))
        for command in (
            ":ACQuire:POINts:AUTO OFF",
            f":ACQuire:POINts:ANALog {samples}",
            ":TIMebase:REFerence LEFT",
            f":TIMebase:RANGe {samples / rate:.9g}",
            f":TIMebase:POSition {self._config.record_start:.9g}",
            f":WAVeform:SOURce {self._channel}",
            ":WAVeform:FORMat WORD",
            ":WAVeform:BYTeorder LSBFirst",
            ":WAVeform:STReaming OFF",
        ):
            self._link.send(command)

    def _measure_scaling(self) -> _Scaling:
        """A preamble describes the last record, so let the scope trigger itself for one."""
        self._link.send(":TRIGger:SWEep AUTO")
        self._start()
        if not poll(self.is_done, self._config.timeout):
            raise self._link.error(
                "':SINGle' took no record on automatic trigger. Close any dialogue on its screen, "
                "or raise digitiser.timeout."
            )
        return self._parse_preamble(self._link.query(":WAVeform:PREamble?"))

    def _find_segment_limit(self, samples: int) -> int:
        """It depends on model and memory. Asked for too many, a scope may clamp the count,
        refuse it or shorten the record.
        """
        self._link.send(":WAVeform:SEGMented:ALL ON")
        asked = min(_MOST_SEGMENTS, _MOST_SAMPLES // max(samples, 1))
        self._shots = 0
        while asked >= _FEWEST_SEGMENTS:
            self._link.write(f":ACQuire:SEGMented:COUNt {asked}")
            refused = bool(self._link.drain_errors())
            granted = round(self._link.query_number(":ACQuire:SEGMented:COUNt?"))
            if self._link.query_number(":ACQuire:POINts?") != samples:
                self._link.send(f":ACQuire:SEGMented:COUNt {_FEWEST_SEGMENTS}")
                self._link.send(f":ACQuire:POINts:ANALog {samples}")
            elif not refused or _FEWEST_SEGMENTS < granted < asked:
                return min(granted, asked)
            asked //= 2
        raise self._link.error(
            f"it cannot hold two segments of {samples} samples. Shorten digitiser.record_length."
        )

    def _set_segments(self, shots: int) -> None:
        self._shots = 0
        asked = max(shots, _FEWEST_SEGMENTS)
        while True:
            self._link.send(f":ACQuire:SEGMented:COUNt {asked}")
            self._segments = round(self._link.query_number(":ACQuire:SEGMented:COUNt?"))
            if self._segments >= shots:
                break
            if asked >= 4 * shots:
                raise self._link.error(
                    f"':ACQuire:SEGMented:COUNt {asked}' gave only {self._segments} segments. "
                    "Take fewer shots in a batch."
                )
            asked += asked - self._segments  # It rounded down: aim higher.
        self._shots = shots

    def _start(self) -> None:
        # Reading the event registers clears what an earlier acquisition left in them.
        self._link.query(":STOP;*OPC?;:ADER?;:PDER?;:AER?")
        self._link.write(":SINGle")

    def _parse_preamble(self, preamble: str) -> _Scaling:
        command = ":WAVeform:PREamble?"
        fields = [self._link.number(field, command) for field in preamble.split(",")[:10]]
        if len(fields) == 10:
            form, kind, _, _, x_step, x_origin, x_reference, y_step, y_origin, y_reference = fields
            if form == _WORD_FORMAT and kind not in _PROCESSED_TYPES and min(x_step, y_step) > 0:
                return _Scaling(
                    sample_interval=x_step,
                    start_time=x_origin - x_reference * x_step,
                    volts_per_code=y_step,
                    volts_at_zero=y_origin - y_reference * y_step,
                )
        raise self._link.error(
            f"{command!r} gave {preamble!r}, which does not describe raw 16-bit samples. "
            "Turn off averaging, interpolation and peak detection."
        )

    def _query_positive(self, command: str) -> float:
        if (value := self._link.query_number(command)) <= 0:
            raise self._link.error(f"{command!r} gave {value:g}. Restore its default set-up.")
        return value

    def _confirm(self, command: str, expected: str) -> str:
        if not (reply := self._link.query(command)).upper().startswith(expected):
            raise self._link.error(
                f"{command!r} gave {reply!r} after it was set to {expected}. "
                "Check that this model has that setting."
            )
        return reply
