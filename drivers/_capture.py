"""One capture: arm, fire counted bursts until the digitiser is full, fetch."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers._interfaces import Codes, ConfirmsTrigger, Digitiser, Trigger, TriggersItself
from tcspc_hd.drivers._polling import poll
from tcspc_hd.errors import InstrumentError

# Seconds. The laser fires only in bursts this short, so it falls quiet even if we are killed.
LONGEST_BURST = 1.0
_MOST_BURSTS = 4
# Seconds to wait after a burst: once the digitiser has been left short, and if it always is.
_GRACE, _SHORT_GRACE = 1.0, 0.02


class Capturer:
    def __init__(
        self,
        digitiser: Digitiser,
        trigger: Trigger,
        name: str,
        rate: float,
        timeout: float,
        *,
        counted: bool,
    ) -> None:
        """`counted` is false for a laser that runs freely."""
        self._counted, self._last_ends = counted, b""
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
        if self._counted and digitiser.is_done():
            raise InstrumentError(
                f"{self._name} was full before the laser fired. Check that only the generator "
                "triggers it, and that it is not on automatic trigger."
            )
        if not (bursts := self._fill(pulses, cancelled)):
            digitiser.abort()
            return None
        records = self._fetch()
        gaps = self._skipped_shots(digitiser.time_stamps(), bursts)
        self.missed_shots = (bursts - 1) * pulses if self._counted else gaps
        self._bursts_needed = bursts if gaps else 1
        if isinstance(digitiser, ConfirmsTrigger):
            digitiser.confirm_trigger()
        self._refuse_repeat(records)
        return records[:shots]

    def capture_without_laser(self, shots: int) -> Codes | None:
        if not isinstance(self._digitiser, TriggersItself):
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
            grace = min(_SHORT_GRACE if burst < self._bursts_needed else _GRACE, self._timeout)
            if burst == self._bursts_needed:  # it may be full and only slow to say so
                grace = self._timeout
            self._trigger.fire(pulses)
            poll(over, pulses / self._rate + grace)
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

    def _skipped_shots(self, stamps: NDArray[np.float64] | None, bursts: int) -> int | None:
        """By the time stamps; None without any that fit the repetition rate."""
        if stamps is None:
            return None
        gaps = np.sort(np.diff(stamps) * self._rate)[: max(len(stamps) - bursts, 0)]  # in a burst
        if not len(gaps):
            return 0
        # A free-running laser's rate is only the user's word, so long gaps need not be whole.
        whole = np.abs(gaps - np.maximum(gaps.round(), 1)) < (0.1 if self._counted else 0.5)
        if whole.mean() < 0.5:
            return None
        if not whole.all():  # a stray trigger would pass for a shot without light
            raise InstrumentError(
                f"{self._name} was triggered between shots, {gaps[~whole][0]:.2f} periods after "
                "the one before. Check digitiser.trigger_level and the cable."
            )
        return int((gaps.round() - 1).sum())

    def _refuse_repeat(self, records: Codes) -> None:
        ends = records[[0, -1]]
        before, self._last_ends = self._last_ends, ends.tobytes()
        if before == self._last_ends and (ends[0] != ends[1]).sum() >= 8:  # noise never repeats
            raise InstrumentError(
                f"{self._name} sent the same records twice. Leave its front panel alone, and close "
                "other programs that use it."
            )
