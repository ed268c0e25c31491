"""One acquisition in a simulated scope's memory."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._physics._filters import Floats
from tcspc_hd.drivers.simulator._physics._homodyne import Converter, Homodyne, ShotSeries

_ROUNDING = 1e-6  # Of a period: a trigger just as the dead time ends is caught.


@dataclass
class Capture:
    homodyne: Homodyne
    converter: Converter
    wanted: int
    segments: int = 0
    triggered: bool = False
    """Whether any pulse has come by the cable."""
    fault: str | None = None
    _stretches: list[ShotSeries] = field(default_factory=list)
    _times: list[Floats] = field(default_factory=list)
    _records: Codes | None = None

    def store(self, shots: ShotSeries, dead_time: float) -> None:
        """Keep the shots that find the scope ready, and for which there is room."""
        skipped, stride = 0, 1
        if dead_time > 0 and shots.period > 0:
            stride = max(1, math.ceil(dead_time / shots.period - _ROUNDING))
            if self._times:
                wait = self._times[-1][-1] + dead_time - shots.time
                skipped = max(0, math.ceil(wait / shots.period - _ROUNDING))
        count = min(len(range(skipped, shots.count, stride)), self.wanted - self.segments)
        if count == 0:
            return
        time, period = shots.time + skipped * shots.period, stride * shots.period
        self.segments += count
        self._times.append(time + period * np.arange(count, dtype=np.float64))
        # Stretches are joined, so that the codes do not depend on when the driver polled.
        last = self._stretches[-1] if self._stretches else None
        if last is not None and (last.conditions, last.period) == (shots.conditions, period):
            self._stretches[-1] = replace(last, count=last.count + count)
        else:
            first = shots.first + skipped
            self._stretches.append(ShotSeries(first, count, time, period, shots.conditions))

    def records(self) -> Codes:
        """(segments, samples), made when first asked for."""
        if self._records is None:
            parts = [self.homodyne.record(each, self.converter) for each in self._stretches]
            self._records = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self._records

    def time_stamps(self) -> Floats:
        """Seconds since the first trigger."""
        times = np.concatenate(self._times)
        return np.asarray(times - times[0])
