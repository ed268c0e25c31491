"""What Keysight's two families of oscilloscopes share."""

import re
from typing import ClassVar

import numpy as np

from tcspc_hd.drivers._digitisers._base import Scope, Times
from tcspc_hd.drivers._digitisers._scaling import Scaling

PREAMBLE = ":WAVeform:PREamble?"
DATA = ":WAVeform:DATA?"
_CAPTURED = ":WAVeform:SEGMented:COUNt?"
_TIME_TAGS = ":WAVeform:SEGMented:XLISt? TTAG"
_LONGEST_TAG = 32
_MAKERS = ("KEYSIGHT", "AGILENT")


def keysight_model(identity: str) -> str:
    """The model without spaces and hyphens, such as DSOX4034A; empty for any other maker's."""
    maker, _, rest = identity.upper().partition(",")
    return re.sub(r"[\s-]", "", rest.partition(",")[0]) if maker.startswith(_MAKERS) else ""


class KeysightScope(Scope):
    _MAKERS = _MAKERS
    _CHANNEL = "CHANnel"
    _SET_SEGMENTS = ":ACQuire:SEGMented:COUNt {}"
    _ASK_SEGMENTS = ":ACQuire:SEGMented:COUNt?"
    # The families number the preamble's formats and types differently.
    _WORD_FORMAT: ClassVar[int]
    _PROCESSED_TYPES: ClassVar[tuple[int, ...]]
    _WORD_AT_ZERO: ClassVar[int]
    """The word that is handed on as code 0."""

    def is_armed(self) -> bool:
        return self._link.query_number(":AER?") == 1

    def abort(self) -> int:
        self._link.query(":STOP;*OPC?")
        return self._query_count(_CAPTURED)

    def _describe_capture(self) -> tuple[Scaling, int]:
        command = f"{_CAPTURED};{PREAMBLE}"
        count, _, preamble = self._link.query(command).partition(";")
        self._require_every_segment(self._link.number(count, command))
        return self._parse_preamble(preamble)

    def _parse_preamble(self, preamble: str) -> tuple[Scaling, int]:
        """The scaling, and the field that counts points."""
        fields = [self._link.number(field, PREAMBLE) for field in preamble.split(",")[:10]]
        if len(fields) == 10:
            form, kind, points, _, x_step, x_origin, x_index, y_step, y_origin, y_code = fields
            is_raw = form == self._WORD_FORMAT and kind not in self._PROCESSED_TYPES
            if is_raw and min(x_step, y_step) > 0:
                return Scaling(
                    sample_interval=x_step,
                    start_time=x_origin - x_index * x_step,
                    volts_per_code=y_step,
                    volts_at_zero=y_origin + (self._WORD_AT_ZERO - y_code) * y_step,
                ), round(points)
        raise self._not_raw(PREAMBLE, repr(preamble))

    def _read_time_stamps(self) -> Times:
        text = self._link.query(_TIME_TAGS, _LONGEST_TAG * (self._segments + 1))
        self._link.check_errors(_TIME_TAGS)
        if text.startswith("#"):  # The list may come inside a block.
            text = text[2 + int(text[1:2]) :]
        return np.loadtxt([text.rstrip(",")], np.float64, delimiter=",", ndmin=1)
