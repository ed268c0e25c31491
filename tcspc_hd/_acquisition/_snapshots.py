"""What a run shows of itself while it is being taken."""

from __future__ import annotations

from dataclasses import dataclass

from tcspc_hd._acquisition._control import LaserState, ShutterState
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import Ending


@dataclass(frozen=True, kw_only=True, repr=False)
class Progress:
    """How far a run has come, and the state of the bench.

    Attributes
    ----------
    shots, vacuum_shots : int
        The signal shots and the vacuum shots taken so far.
    elapsed : float
        Seconds of acquisition, less any spent paused or waiting for a person.
    fraction : float or None
        Of the way to the nearest limit, from 0 to 1; None while that cannot be told.
    duty_cycle : float
        The share of the elapsed time in which shots, vacuum ones too, were being fired.
    faults : int
        Batches that were dropped and taken again; the run file lists their causes.
    paused : bool
        Whether the run has been asked to pause.
    laser : {"stopped", "firing", "free-running", "unknown"}
        It is "unknown" if the state cannot be confirmed.
    shutter : {"closed", "open", "absent", "unknown"}
        The state of the shutter in the signal's path.

    Examples
    --------
    >>> import tcspc_hd
    >>> snapshots = []
    >>> result = tcspc_hd.acquire("first.h5", shots=2000, on_snapshot=snapshots.append)
    >>> progress = snapshots[-1].progress
    >>> progress.shots, progress.laser
    (2000, 'stopped')
    """

    shots: int
    vacuum_shots: int
    elapsed: float
    fraction: float | None
    duty_cycle: float
    faults: int
    paused: bool
    laser: LaserState
    shutter: ShutterState

    def __repr__(self) -> str:
        return f"<Progress of {self.shots:,} shots in {self.elapsed:.1f} s, laser {self.laser}>"

    @property
    def rate(self) -> float:
        """Signal shots per second."""
        return self.shots / self.elapsed if self.elapsed else 0.0

    @property
    def time_left(self) -> float | None:
        """Seconds until the nearest limit, or None while that cannot be told."""
        return self.elapsed * (1 / self.fraction - 1) if self.fraction else None


@dataclass(frozen=True, kw_only=True, repr=False)
class Snapshot:
    """A run at one moment, as `acquire` and `Acquisition` hand it over.

    Attributes
    ----------
    result : Result
        The analysis of the shots so far.
    progress : Progress
        How far the run has come.
    ending : {"shots", "duration", "target width", "stopped", "failed"} or None
        Why the run ended, in its last snapshot; None in all the others.

    Examples
    --------
    >>> import tcspc_hd
    >>> snapshots = []
    >>> result = tcspc_hd.acquire("first.h5", shots=2000, on_snapshot=snapshots.append)
    >>> snapshots[-1]
    <Snapshot of 2,000 shots, ending 'shots'>
    """

    result: Result
    progress: Progress
    ending: Ending | None

    def __repr__(self) -> str:
        ending = f", ending {self.ending!r}" if self.ending else ""
        return f"<Snapshot of {self.result.shots:,} shots{ending}>"
