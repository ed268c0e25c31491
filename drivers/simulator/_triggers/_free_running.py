"""A laser that fires by itself, with a sync output."""

import math
import time
from collections.abc import Callable

from tcspc_hd.drivers.simulator._triggers._base import Cables, Cycles, Output, Train

SYNC = "SYNC"
_DOUBLINGS = 17  # Enough pulses for any scope's memory, yet an end if it ignores them.


class FreeLaser:
    """Unless paced, its time passes only while `awaited()`, and then at once."""

    def __init__(
        self, paced: bool, cables: Cables, period: float, awaited: Callable[[], bool]
    ) -> None:
        self._cables = cables
        self._period = period
        self._awaited = awaited
        self._train = Train([SYNC], period, math.inf, paced) if paced else None

    def is_running(self, output: str) -> bool:
        return True

    def output(self, name: str) -> Output:
        return Output(resting_volts=0, pulse_volts=2.5, delay=0, width=10e-9)

    def catch_up(self) -> None:
        if self._train is not None:
            self._train.run_due(self._cables.on_cycles)
            return
        for doubling in range(_DOUBLINGS):
            if not self._awaited():
                break
            now = time.monotonic()
            self._cables.on_cycles(Cycles([SYNC], 2**doubling, self._period, now, False, math.inf))
