"""What the simulated bench needs of whatever fires its laser."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Protocol

from tcspc_hd.drivers.simulator._transport._server import Reply


@dataclass(frozen=True)
class Output:
    resting_volts: float
    pulse_volts: float
    delay: float
    width: float
    """0 if it does not pulse."""


@dataclass(frozen=True)
class Cycles:
    """Consecutive periods, in each of which some outputs may pulse."""

    outputs: Collection[str]
    count: int
    period: float
    start: float
    """By the wall clock."""
    paced: bool
    """If not, all of them happen at `start`."""
    train_length: float
    """Of the whole burst that they belong to; infinite if there is no end."""

    def after(self, count: int) -> "Cycles":
        start = self.start + self.paced * count * self.period
        return replace(self, count=self.count - count, start=start)


class Train:
    """Cycles at a steady rate, from now. One without end always takes real time."""

    def __init__(self, outputs: Collection[str], period: float, length: float, paced: bool) -> None:
        paced = paced or length == math.inf
        self._first = Cycles(outputs, 0, period, time.monotonic(), paced, length)
        self._done = 0

    @property
    def finished(self) -> bool:
        return self._done == self._first.train_length

    def run_due(self, on_cycles: Callable[[Cycles], None]) -> bool:
        """Pass on the cycles that have fallen due, and return whether there were any."""
        first, done = self._first, self._done
        elapsed = (time.monotonic() - first.start) / first.period if first.paced else math.inf
        self._done = math.floor(min(elapsed + 1, first.train_length))
        if self._done > done:
            on_cycles(replace(first, count=self._done).after(done))
        return self._done > done


@dataclass(frozen=True)
class Cables:
    """What a generator's outputs lead to."""

    on_cycles: Callable[[Cycles], None]
    on_change: Callable[[], None]
    """Called after each setting, as any may move a resting level."""


class Generator(Protocol):
    def is_running(self, output: str) -> bool:
        """Whether more cycles will reach an output if nobody does anything."""

    def output(self, name: str) -> Output: ...

    def catch_up(self) -> None:
        """Run the cycles that have fallen due. Call it before anything is changed or observed."""


class Instrument(Generator, Protocol):
    def execute(self, line: str) -> Reply: ...
