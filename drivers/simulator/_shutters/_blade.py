"""A shutter's blade, which takes time to travel and can stick."""

import math
import time


class Blade:
    def __init__(self, travel_time: float, *, open: bool) -> None:
        self._travel_time = travel_time
        self._driven_open = self._heading_open = open
        self._stuck_open: bool | None = None
        self.arrival = -math.inf
        """By the wall clock. Until then, the light is that of where it came from."""

    def is_open(self, moment: float | None = None) -> bool:
        arrived = (time.monotonic() if moment is None else moment) >= self.arrival
        return self._heading_open == arrived

    def drive(self, open: bool) -> None:
        self._driven_open = open
        if open != self._heading_open and self._heading_open != self._stuck_open:
            self._heading_open = open
            self.arrival = time.monotonic() + self._travel_time

    def stick(self, *, open: bool | None) -> None:
        """Make it stay open, or closed, once it is there. None frees it."""
        self._stuck_open = open
        self.drive(self._driven_open)
