"""Teledyne LeCroy X-Stream and MAUI oscilloscopes, in sequence mode."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tcspc_hd.drivers._config import DigitiserConfig
from tcspc_hd.drivers._digitisers._base import Scope, Times
from tcspc_hd.drivers._digitisers._lecroy_wavedesc import (
    BYTES_PER_TRIGGER,
    Descriptor,
    parse_descriptor,
    parse_waveform,
)
from tcspc_hd.drivers._digitisers._scaling import SATURATED_WORD, Scaling
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat
from tcspc_hd.drivers._transport._binary_block import read_block_up_to
from tcspc_hd.drivers._transport._link import Link
from tcspc_hd.errors import InputError, SettingsError

Parsed = TypeVar("Parsed")

# WaveAce, WaveJet and T3DSO models speak other languages.
_MODELS = re.compile(r"(\*IDN )?(TELEDYNE )?LECROY, *(?! |WA\d|WAVEACE|WJ|WAVEJET|T3)", re.I)

_VERTICAL_DIVISIONS, _HORIZONTAL_DIVISIONS = 8, 10
_ACQUIRED, _READY = 1, 8192  # Bits of INR?.
_LONGEST_HEAD = 4096  # Room for the descriptor and any user text.
_HORIZONTAL = "app.Acquisition.Horizontal"
_ASK_RATE = f"VBS? 'return = {_HORIZONTAL}.SamplingRate'"

_ERROR_REGISTERS = {
    "CMR?": {
        1: "unknown command",
        2: "no such channel",
        3: "bad number",
        4: "bad suffix",
        5: "unknown keyword",
        6: "bad string",
    },
    "EXR?": {
        21: "not allowed in local mode",
        22: "not possible in this state",
        23: "option not installed",
        25: "too many parameters",
        26: "not implemented",
        27: "parameter missing",
    },
}


class _LeCroyLink(Link):
    def drain_errors(self) -> list[str]:
        """There is no queue: two registers hold the latest error of their kind."""
        return [
            f"{code} from {query} ({meanings.get(code, 'see the remote control manual')})"
            for query, meanings in _ERROR_REGISTERS.items()
            if (code := round(self.query_number(query)))
        ]


class LeCroy(Scope):
    _MAKERS = ("LECROY",)
    _CHANNEL = "C"
    _ASK_TRIGGER = (("trigger_source", "TRSE?"),)
    _AUXILIARY = "EX"
    _FORCE = "FRTR"
    _SET_SEGMENTS = "SEQ ON,{}"
    _ASK_SEGMENTS = f"VBS? 'return = {_HORIZONTAL}.NumSegments'"
    _LINK = _LeCroyLink
    _ERROR_QUERY = "CMR?"

    def __init__(self, config: DigitiserConfig, backend: str) -> None:
        super().__init__(config, backend)
        if config.address.upper().endswith("::SOCKET"):
            raise SettingsError(
                "digitiser.address is a raw socket, which a LeCroy does not offer; "
                "use VICP::host::INSTR, or TCPIP::host::INSTR if its remote setting is LXI."
            )
        self._events = 0
        self._trigger_times: Times = np.empty(0)

    @staticmethod
    def recognises(identity: str) -> bool:
        return _MODELS.match(identity) is not None

    def is_armed(self) -> bool:
        return bool(self._read_events() & (_READY | _ACQUIRED))

    def is_done(self) -> bool:
        return bool(self._read_events() & _ACQUIRED)

    def abort(self) -> int:
        self._link.write("TRMD STOP")
        # With no new acquisition, the descriptor would be that of the one before.
        return self._read_descriptor().segments if self.is_done() else 0

    def _set_up(self) -> tuple[RecordFormat, ReadBack]:
        link, channel = self._link, self._channel
        self._send("CHDR OFF", "TRMD STOP", "CFMT DEF9,WORD,BIN", "CORD LO")
        self._send("WFSU SP,0,NP,0,FP,0,SN,0", "SEQ OFF")
        self._set_up_inputs()
        self._set_up_record()
        self._record_without_laser()
        descriptor = self._read_descriptor()
        scaling, samples = self._scaling(descriptor), descriptor.samples
        rate = self._query_positive(_ASK_RATE)
        self._require_real_samples(scaling, rate)

        # With a time-out, a sequence would end early whenever the triggers paused.
        self._send(f"VBS '{_HORIZONTAL}.SequenceTimeoutEnable = false'")
        max_shots = self._find_segment_limit(
            samples,
            lambda: link.query_number(_ASK_RATE) == rate,
            f"VBS '{_HORIZONTAL}.SampleRate = {rate:.9g}'",
        )
        limits = descriptor.grid, (-SATURATED_WORD, SATURATED_WORD)
        return scaling.format(samples, max_shots, *limits), {
            "full_scale": _VERTICAL_DIVISIONS * link.query_number(f"{channel}:VDIV?"),
            "offset": 0.0 - link.query_number(f"{channel}:OFST?"),
            "sample_rate": rate,
            "input": self._confirm(f"{channel}:COUPLING?", "D50"),
            "mode": link.query(f"VBS? 'return = {_HORIZONTAL}.SampleMode'"),
            "trigger_source": self._confirm("TRSE?", f"EDGE,SR,{self._source}"),
            "trigger_level": link.query_number(f"{self._source}:TRLV?"),
        }

    def _set_up_inputs(self) -> None:
        channel, source, config = self._channel, self._source, self._config
        self._send(
            f"{channel}:TRACE ON",
            f"{channel}:COUPLING D50",
            f"{channel}:VDIV {config.full_scale / _VERTICAL_DIVISIONS:.9g}",
            f"{channel}:OFST {0.0 - config.offset:.9g}",
            f"BWL {channel},OFF",
            f"TRSE EDGE,SR,{source},HT,OFF",
            f"{source}:TRLV {config.trigger_level:.9g}",
            f"{source}:TRSL POS",
        )

    def _set_up_record(self) -> None:
        self._send(
            f"TDIV {_next_time_base(self._config.record_length / _HORIZONTAL_DIVISIONS):.9g}",
            f"VBS '{_HORIZONTAL}.Maximize = \"FixedSampleRate\"'",
            f"VBS '{_HORIZONTAL}.SampleRate = {self._config.sample_rate:.9g}'",
        )
        half_record = _HORIZONTAL_DIVISIONS / 2 * self._query_positive("TDIV?")
        self._send(f"TRDL {-self._config.record_start - half_record:.9g}")

    def _start(self) -> None:
        self._link.write("TRMD STOP")
        self._link.query("INR?")
        self._events = 0
        if self.is_done():  # Then an old sequence could be taken for a new one.
            raise self._link.error(
                "'INR?' still reports an acquisition after it was stopped and read. "
                "Check that no other program is using the instrument."
            )
        self._events = 0
        self._link.write("TRMD SINGLE")

    def _read_events(self) -> int:
        """Reading clears the register, and one reply can hold several events."""
        self._events |= self._query_count("INR?")
        return self._events

    def _transfer(self, shape: tuple[int, int]) -> Codes:
        segments, samples = shape
        size = segments * (BYTES_PER_TRIGGER + 2 * samples)
        waveform = self._query_waveform("ALL", size, parse_waveform)
        self._require_every_segment(waveform.descriptor.segments)
        self._require_unchanged(self._scaling(waveform.descriptor), waveform.descriptor.samples)
        self._trigger_times = waveform.trigger_times
        return waveform.codes

    def _read_time_stamps(self) -> Times:
        return self._trigger_times

    def _read_descriptor(self) -> Descriptor:
        return self._query_waveform("DESC", 0, parse_descriptor)

    def _query_waveform(
        self, part: str, size: int, parse: Callable[[memoryview], Parsed]
    ) -> Parsed:
        command = f"{self._channel}:WF? {part}"
        payload = self._link.query_binary(
            command, lambda read: read_block_up_to(read, _LONGEST_HEAD + size)
        )
        self._link.check_errors(command)
        try:
            return parse(payload.data)
        except InputError as cause:
            raise self._link.error(f"{command!r} gave a bad reply. {cause}") from cause

    def _scaling(self, descriptor: Descriptor) -> Scaling:
        if not (descriptor.raw and descriptor.bytes_per_sample == 2 and descriptor.samples):
            raise self._not_raw(f"{self._channel}:WF?", "a waveform")
        if not descriptor.dc_50_ohms:
            raise self._link.error(
                f"{self._channel} was recorded without DC coupling at 50 ohms. "
                "Remove any probe from it, and leave the front panel alone."
            )
        return Scaling(
            descriptor.sample_interval,
            descriptor.start_time,
            descriptor.volts_per_code,
            descriptor.volts_at_zero,
        )


def _next_time_base(seconds: float) -> float:
    """The scope would round to the nearest of 1, 2 and 5, which may cut the record short."""
    decade = 10.0 ** math.floor(math.log10(seconds))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= seconds * (1 - 1e-9))
