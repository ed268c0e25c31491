"""Tektronix 4, 5 and 6 Series MSO oscilloscopes, with FastFrame."""

import re
from datetime import datetime
from functools import lru_cache

import numpy as np

from tcspc_hd.drivers._digitisers._base import Scope, Times
from tcspc_hd.drivers._digitisers._config_checks import FEWEST_SEGMENTS
from tcspc_hd.drivers._digitisers._scaling import SATURATED_WORD, Scaling
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat
from tcspc_hd.drivers._transport._binary_block import read_frames
from tcspc_hd.drivers._transport._link import Link

_MODELS = re.compile(r"TEKTRONIX, *(MSO[456]\d(B|LP)?|LPD64) *,", re.IGNORECASE)

_DIVISIONS = 10
_ERROR_BITS = 0x3C  # Of *ESR?, as IEEE 488.2 defines them.
_CAPTURED = "ACQuire:NUMFRAMESACQuired?"
# The fields are asked for by name, because their order in the whole preamble varies.
_SCALING = "WFMOutpre:XINcr?;XZEro?;PT_Off?;YMUlt?;YOFf?;YZEro?"
_TIME_STAMPS = "HORizontal:FASTframe:TIMEStamp:ALL?"
_LONGEST_STAMP = 64
_STAMP = re.compile(r"(\d\d?\D\d\d?\D\d{4}\D+\d\d?:\d\d:\d\d)\.(\d{3}(?:[ .]?\d{3}){3})(?!\d)")


class _TektronixLink(Link):
    def drain_errors(self) -> list[str]:
        # Events can be listed only once *ESR? has released them.
        status = round(self.query_number(self._error_query))
        return [self.query("ALLEv?")] if status & _ERROR_BITS else []


class Tektronix(Scope):
    _MAKERS = ("TEKTRONIX",)
    _CHANNEL = "CH"
    _ASK_TRIGGER = (("sweep", "TRIGger:A:MODe?"), ("trigger_source", "TRIGger:A:EDGE:SOUrce?"))
    _AUXILIARY = "AUXiliary"
    _SWEEP = ("TRIGger:A:MODe AUTO", "TRIGger:A:MODe NORMal")
    _FORCE = "TRIGger FORCe"
    _SET_SEGMENTS = "HORizontal:FASTframe:COUNt {}"
    _ASK_SEGMENTS = "HORizontal:FASTframe:COUNt?"
    _LINK = _TektronixLink
    _ERROR_QUERY = "*ESR?"

    @staticmethod
    def recognises(identity: str) -> bool:
        return _MODELS.match(identity) is not None

    def is_armed(self) -> bool:
        # A laser that runs freely may have filled every frame already.
        state = self._link.query("TRIGger:STATE?").upper()
        return state.startswith(("REA", "TRI", "AUT")) or self.is_done()

    def is_done(self) -> bool:
        # Both must agree, or the frames of the capture before could be taken for new ones.
        return not any(map(self._link.query_number, ("ACQuire:STATE?", "BUSY?")))

    def abort(self) -> int:
        self._link.write("ACQuire:STATE OFF")
        return self._query_count(_CAPTURED)

    def _set_up(self) -> tuple[RecordFormat, ReadBack]:
        link, channel = self._link, self._channel
        self._send("HEADer OFF", "VERBose OFF", "ACQuire:STATE OFF")
        self._set_up_inputs()
        rate, points = self._set_up_record()
        samples = min(points, self._samples_at(rate))  # It has a shortest record: send only part.
        self._set_up_transfer(samples)
        self._record_without_laser()
        scaling = self._read_scaling()
        self._require_real_samples(scaling, rate)
        self._require_triggers()

        room = self._query_count("HORizontal:FASTframe:MAXFRames?")
        if (max_shots := min(room, self._segments_to_try(samples))) < FEWEST_SEGMENTS:
            raise self._no_room(points)
        full_scale = _DIVISIONS * link.query_number(f"{channel}:SCAle?")
        offset = link.query_number(f"{channel}:OFFSet?")
        if (termination := link.query_number(f"{channel}:TERmination?")) != 50:
            raise link.error(f"{channel} stays at {termination:g} ohms. Remove any probe from it.")
        limits = scaling.screen(full_scale, offset), (-SATURATED_WORD, SATURATED_WORD)
        return scaling.format(samples, max_shots, *limits), {
            "full_scale": full_scale,
            "offset": offset,
            "sample_rate": rate,
            "samples_acquired": points,
            "input": termination,
            "coupling": self._confirm(f"{channel}:COUPling?", "DC"),
            "bandwidth": link.query(f"{channel}:BANdwidth?"),
            "mode": self._confirm("ACQuire:MODe?", "SAM"),
            "encoding": self._confirm("DATa:ENCdg?", "SRI"),
            "sweep": self._confirm("TRIGger:A:MODe?", "NORM"),
            "trigger_source": link.query("TRIGger:A:EDGE:SOUrce?"),
            "trigger_level": link.query_number(f"{self._level_header()}?"),
        }

    def _set_up_inputs(self) -> None:
        channel, config = self._channel, self._config
        self._send(
            f"SELect:{channel} ON",
            f"DISplay:GLObal:{channel}:STATE ON",
            f"{channel}:COUPling DC",
            f"{channel}:TERmination 50",
            f"{channel}:SCAle {config.full_scale / _DIVISIONS:.9g}",
            f"{channel}:POSition 0",
            f"{channel}:OFFSet {config.offset:.9g}",
            f"{channel}:BANdwidth FULl",
            "TRIGger:A:TYPe EDGE",
            f"TRIGger:A:EDGE:SOUrce {self._source}",
            "TRIGger:A:EDGE:COUPling DC",
            "TRIGger:A:EDGE:SLOpe RISe",
            f"{self._level_header()} {config.trigger_level:.9g}",
        )

    def _level_header(self) -> str:
        is_auxiliary = self._source == self._AUXILIARY
        return "TRIGger:AUXLevel" if is_auxiliary else f"TRIGger:A:LEVel:{self._source}"

    def _set_up_record(self) -> tuple[float, int]:
        """Return the rate and the number of points that the scope settles on."""
        self._send(
            "ACQuire:MODe SAMple",
            "ACQuire:FASTAcq:STATE OFF",
            "HORizontal:FASTframe:STATE OFF",  # Many frames would limit the record's length.
            "HORizontal:MODe MANual",
            "HORizontal:MODe:MANual:CONFIGure RECORDLength",
            f"HORizontal:MODe:SAMPLERate {self._config.sample_rate:.9g}",
        )
        rate = self._query_positive("HORizontal:MODe:SAMPLERate?")
        self._send(f"HORizontal:MODe:RECOrdlength {self._samples_at(rate)}")
        points = round(self._query_positive("HORizontal:MODe:RECOrdlength?"))

        start = self._config.record_start
        if 0 <= (per_cent := -100 * start * rate / points) <= 100:
            self._send("HORizontal:DELay:MODe OFF", f"HORizontal:POSition {abs(per_cent):.9g}")
        else:  # The trigger lies outside the record.
            self._send(
                "HORizontal:DELay:MODe ON",
                "HORizontal:POSition 0",
                f"HORizontal:DELay:TIMe {start:.9g}",
            )
        self._send("HORizontal:FASTframe:STATE ON")
        self._set_segments(FEWEST_SEGMENTS)
        self._send(
            "HORizontal:FASTframe:SUMFrame:STATE OFF",
            "ACQuire:STOPAfter SEQuence",
            "ACQuire:SEQuence:NUMSEQuence 1",
        )
        return rate, points

    def _set_up_transfer(self, samples: int) -> None:
        self._send(
            f"DATa:SOUrce {self._channel}",
            "DATa:ENCdg SRIbinary",
            "DATa:WIDth 2",
            "DATa:RESample 1",
            "DATa:STARt 1",
            f"DATa:STOP {samples}",
            "DATa:FRAMESTARt 1",
        )

    def _read_scaling(self) -> Scaling:
        reply = self._link.query(_SCALING)
        fields = [self._link.number(field, _SCALING) for field in reply.split(";")]
        if len(fields) == 6:
            x_step, x_zero, x_index, y_step, y_code, y_zero = fields
            if min(x_step, y_step) > 0:
                return Scaling(x_step, x_zero - x_index * x_step, y_step, y_zero - y_code * y_step)
        raise self._not_raw(_SCALING, repr(reply))

    def _start(self) -> None:
        # Checked, because a scope that stayed stopped would offer its old frames as new.
        self._send("ACQuire:STATE OFF", "ACQuire:STATE ON")

    def _transfer(self, shape: tuple[int, int]) -> Codes:
        frames, samples = shape
        self._require_every_segment(self._link.query_number(_CAPTURED))
        self._link.write(f"DATa:FRAMESTOP {frames}")
        self._require_unchanged(self._read_scaling())
        self._confirm("ACQuire:MODe?", "SAM")  # The scaling does not show a change of mode.
        payload = self._link.query_binary(
            "CURVe?", lambda read: read_frames(read, frames, 2 * samples)
        )
        self._link.check_errors("CURVe?")
        return payload.view("<i2").astype(np.int16, copy=False).reshape(shape)

    def _read_time_stamps(self) -> Times:
        text = self._link.query(_TIME_STAMPS, _LONGEST_STAMP * (self._segments + 1))
        self._link.check_errors(_TIME_STAMPS)
        if not (stamps := _STAMP.findall(text)):
            raise ValueError("no time stamp is in a known form")
        # One float cannot hold a date to the picosecond, so the fraction is kept apart.
        first = _whole_second(stamps[0][0])
        seconds = [(_whole_second(date) - first).total_seconds() for date, _ in stamps]
        picoseconds = np.array([int(re.sub(r"\D", "", fraction)) for _, fraction in stamps])
        return np.asarray(np.array(seconds) + 1e-12 * (picoseconds - picoseconds[0]))


@lru_cache(maxsize=4)
def _whole_second(text: str) -> datetime:
    day, month, year, hour, minute, second = map(int, re.findall(r"\d+", text))
    return datetime(year, month, day, hour, minute, second)
