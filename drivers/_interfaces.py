"""What the bench needs of each instrument.

A driver's constructor checks its settings and touches nothing. No method may wait without a
limit, and each reports an instrument's failure as `InstrumentError`.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int16]
ReadBack = dict[str, str | int | float]
"""Settings as the instrument reports them, fit for JSON."""


@dataclass(frozen=True)
class RecordFormat:
    """What a record's samples mean, as read back from the digitiser."""

    sample_interval: float
    samples: int
    start_time: float
    """Seconds from the digitiser's trigger to the first sample."""
    volts_per_code: float
    volts_at_zero: float
    lowest_code: int
    highest_code: int
    """A sample outside `lowest_code` to `highest_code`, inclusive, is clipped or missing."""
    max_shots: int
    """The most that one capture can hold."""


class Digitiser(Protocol):
    """Records one segment for each trigger."""

    @property
    def format(self) -> RecordFormat:
        """Valid after `configure`."""

    def connect(self) -> str:
        """Open the link, afresh if it was open, and return the instrument's identity."""

    def configure(self) -> ReadBack:
        """Apply every setting, again after a fault. It must not need a trigger."""

    def arm(self, shots: int) -> int:
        """Start waiting for triggers, and return how many it needs: `shots` or a few more."""

    def is_armed(self) -> bool:
        """Whether a trigger would be recorded. Not asked again once true."""

    def is_done(self) -> bool:
        """Whether every segment is full. Not asked again once true."""

    def fetch(self) -> Codes:
        """Return (segments, samples); raise if they are not in `format`."""

    def time_stamps(self) -> NDArray[np.float64] | None:
        """Seconds from the first trigger of the last fetch to each; None if there are none."""

    def abort(self) -> int:
        """Stop waiting for triggers, and return how many came."""

    def close(self) -> None:
        """Close the link. Never raises."""


class Line(Protocol):
    """A spare output of a trigger generator, held at a steady level."""

    def configure(self) -> ReadBack:
        """Set the two levels, and keep pulses off the output."""

    def hold(self, high: bool) -> None:
        """Go to a level and confirm it. Works before `configure` too."""


class Trigger(Protocol):
    """Fires the laser and triggers the digitiser, in counted bursts only."""

    def connect(self) -> str:
        """Open the link, afresh if it was open, and return the instrument's identity."""

    def stop(self) -> None:
        """Return only once no more pulses can come. Works before `configure` too."""

    def configure(self) -> ReadBack:
        """Apply the settings without making an edge on the laser's output."""

    def fire(self, shots: int) -> None:
        """Start a burst and return at once."""

    def finish(self) -> None:
        """Wait for the burst to end; raise if the generator left out any of its pulses."""

    def park(self) -> None:
        """After `stop`, for a longer wait: switch off whatever a stray key could fire."""

    def spare_line(self, output: str | None, volts: float) -> Line:
        """Set an output aside for steady levels. Touches nothing."""

    def close(self) -> None:
        """Close the link. Never raises."""


class Shutter(Protocol):
    """Blocks the signal path, leaving the local oscillator."""

    def connect(self) -> str:
        """Open its own link, if it has one, and return its identity."""

    def close(self) -> None:
        """Close that link. Never raises."""

    def configure(self) -> ReadBack:
        """Apply the settings, ending closed and settled."""

    def move(self, open: bool) -> None:
        """Open or close, and wait until settled. Works before `configure` too."""

    def confirm(self, open: bool) -> None:
        """Raise if it can tell that it is no longer where it was put."""
