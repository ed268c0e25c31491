"""One capture: arm, fire counted bursts until the digitiser is full, fetch."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers._interfaces import Codes, Digitiser, Trigger
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._scope import Scope
from tcspc_hd.errors import InstrumentError

# Seconds. The laser fires only in bursts this short, so it falls quiet even if we are killed.
LONGEST_BURST = 1.0
_MOST_BURSTS = 4
# Seconds after a burst before it is taken to have left the digitiser short; and once it has.
_GRACE, _SHORT_GRACE = 1.0, 0.02


class Capturer:
    def __init__(
        self, digitiser: Digitiser, trigger: Trigger, name: str, rate: float, timeout: float
    ) -> None:
        self._digitiser, self._trigger, self._name = digitiser, trigger, name
        self._rate, self._timeout = rate, timeout
        self._bursts_needed = 1
        self.missed_shots: int | None = None
        self.transfer_time = 0.0

    def capture(self, shots: int, cancelled: Callable[[], bool]) -> Codes | None:
        digitiser = self._digitiser
        self._trigger.stop()
        pulses = digitiser.arm(shots)
        if (duration := pulses / self._rate) > 2 * LONGEST_BURST:
            raise InstrumentError(
                f"The digitiser wants {pulses} triggers, which would keep the laser firing for "
                f"{duration:g} s. Raise trigger.repetition_rate."
            )
        if not poll(lambda: cancelled() or digitiser.is_armed(), self._timeout):
            raise InstrumentError(
                f"{self._name} did not arm within {self._timeout:g} s. Close any dialogue on its "
                "screen, or raise digitiser.timeout."
            )
        if not (bursts := self._fill(pulses, cancelled)):
            digitiser.abort()
            return None
        records = self._fetch()
        self.missed_shots = self._count_missed(digitiser.time_stamps(), bursts)
        self._bursts_needed = bursts if self.missed_shots else 1
        return records[:shots]

    def capture_without_laser(self, shots: int) -> Codes | None:
        if not isinstance(self._digitiser, Scope):
            return None
        self._digitiser.trigger_itself(shots)
        return self._fetch()[:shots]

    def _fetch(self) -> Codes:
        began = time.perf_counter()
        records = self._digitiser.fetch()
        self.transfer_time = max(time.perf_counter() - began, 1e-9)
        return records

    def _fill(self, pulses: int, cancelled: Callable[[], bool]) -> int:
        """The bursts that it took: several, if the digitiser re-arms slowly. 0 if cancelled."""
        full = False

        def over() -> bool:
            nonlocal full
            full = self._digitiser.is_done()
            return full or cancelled()

        for burst in range(1, _MOST_BURSTS + 1):
            if cancelled():
                return 0
            grace = _SHORT_GRACE if burst < self._bursts_needed else min(_GRACE, self._timeout)
            self._trigger.fire(pulses)
            poll(over, pulses / self._rate + (self._timeout if burst == _MOST_BURSTS else grace))
            self._trigger.finish()
            if full:
                return burst
        if cancelled():
            return 0
        received = self._digitiser.abort()
        remedy = (
            "It may need longer between shots: lower trigger.repetition_rate."
            if received
            else "Check the cable from the generator, digitiser.trigger_source and trigger_level."
        )
        raise InstrumentError(
            f"{self._name} recorded {received} of the {pulses} shots asked for. {remedy}"
        )

    def _count_missed(self, stamps: NDArray[np.float64] | None, bursts: int) -> int | None:
        if stamps is None or not ((gaps := np.diff(stamps) * self._rate) > 0).all():
            return None
        if (gaps < 0.5).any():  # a stray trigger would pass for a shot without light
            raise InstrumentError(
                f"{self._name} was triggered between shots, as little as {gaps.min():.2g} periods "
                "apart. Check trigger.repetition_rate, digitiser.trigger_level and the cable."
            )
        within_bursts = np.sort(gaps)[: max(len(gaps) - (bursts - 1), 0)]
        return int((within_bursts.round() - 1).clip(0).sum())
