"""What a run shows of itself while it is being taken."""

from dataclasses import dataclass

from tcspc_hd._acquisition._control import LaserState, ShutterState
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import Ending


@dataclass(frozen=True, kw_only=True)
class Progress:
    shots: int
    """Signal shots taken."""
    vacuum_shots: int
    elapsed: float
    """Seconds of acquisition, less any spent paused or waiting for a person."""
    fraction: float | None
    """Of the way to the nearest limit; None while that cannot be told."""
    duty_cycle: float
    """The share of that time in which shots, vacuum ones too, were being fired."""
    faults: int
    """Batches that were dropped and taken again; the run file lists their causes."""
    paused: bool
    laser: LaserState
    """Is "stopped", "firing", "free-running" or, if that cannot be confirmed, "unknown"."""
    shutter: ShutterState

    @property
    def rate(self) -> float:
        """Signal shots per second."""
        return self.shots / self.elapsed if self.elapsed else 0.0

    @property
    def time_left(self) -> float | None:
        return self.elapsed * (1 / self.fraction - 1) if self.fraction else None


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    result: Result
    progress: Progress
    ending: Ending | None
    """Why the run ended, in its last snapshot; None in all the others."""
