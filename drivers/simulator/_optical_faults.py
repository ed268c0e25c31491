"""What can go wrong on the optical table, and during which captures."""

import math
from typing import Literal, get_args

from tcspc_hd.errors import InputError

OpticalFault = Literal[
    "shutter-stuck-open", "shutter-stuck-closed", "local-oscillator-lost", "trigger-disconnect"
]
OPTICAL_FAULTS: tuple[str, ...] = get_args(OpticalFault)
STUCK_OPEN, STUCK_CLOSED = "shutter-stuck-open", "shutter-stuck-closed"
OSCILLATOR_LOST, DISCONNECT = "local-oscillator-lost", "trigger-disconnect"


class OpticalFaults:
    """Each lasts from the end of the last sound capture to the end of the last spoilt one."""

    def __init__(self) -> None:
        self.capturing = False
        self._finished = 0
        self._spans: list[tuple[str, int, float]] = []

    def __contains__(self, fault: str) -> bool:
        return any(
            name == fault and first <= self._finished < end for name, first, end in self._spans
        )

    def add(self, fault: str, after: int, times: int | None) -> None:
        if after < 0 or (times is not None and times < 1):
            raise InputError(f"Cannot inject {times} times after {after}; count from 1 and from 0.")
        first = self._finished + self.capturing + after
        self._spans.append((fault, first, first + (times or math.inf)))

    def end_capture(self) -> None:
        self._finished += self.capturing
        self.capturing = False
