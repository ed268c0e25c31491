"""`acquire`: a whole run in one call."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from tcspc_hd._acquisition._run import Acquisition, Prompt, SettingsLike, as_settings
from tcspc_hd._acquisition._snapshots import Snapshot
from tcspc_hd._results._bounds import Result
from tcspc_hd._settings import Settings


def acquire(
    path: str | os.PathLike[str],
    settings: SettingsLike = None,
    *,
    shots: int | str | None = None,
    duration: float | str | None = None,
    target_width: float | str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    on_snapshot: Callable[[Snapshot], object] | None = None,
    prompt: Prompt | None = None,
) -> Result:
    """Take a run into a file, and return its analysis.

    Any of `shots`, `duration` and `target_width` replace all the limits of the settings, and the
    first that is reached ends the run. Ctrl-C finishes the file and is then raised as usual.

    Parameters
    ----------
    path : path
        The run file to make.
    settings : Settings or path, optional
        The settings, or the file that holds them. By default, the simulated bench.
    shots : int or str, optional
        End after this many signal shots, such as 100_000 or "100k".
    duration : float or str, optional
        End after this time: seconds, or text such as "10 min".
    target_width : float or str, optional
        End when the widest interval on q1 is this narrow.
    overwrite : bool
        Whether to replace a file that already exists.
    resume : bool
        Go on with the stopped, failed or killed run at `path`, by default with its own settings.
        The limits count the whole run.
    on_snapshot : callable, optional
        Called in this thread with the newest `Snapshot`. It may be slow: no shots are lost.
    prompt : callable, optional
        Called with what a person must do, such as block the signal, and returns once it is done. By
        default it asks on the terminal; the simulated bench needs nobody.

    Returns
    -------
    Result
        The analysis of the whole run.

    Raises
    ------
    SettingsError
        If the settings cannot be used.
    RunFileError
        If the file already exists, or cannot be written.
    InstrumentError
        If an instrument fails. An `UnsafeBenchError` says that the laser may still be firing.

    Examples
    --------
    >>> import tcspc_hd
    >>> result = tcspc_hd.acquire("first.h5", shots="2k")
    >>> result.shots, result.simulated
    (2000, True)
    """
    settings = as_settings(settings, resumed=Path(path) if resume else None)
    settings = with_limits(settings, shots, duration, target_width)
    with Acquisition(path, settings, overwrite=overwrite, resume=resume, prompt=prompt) as run:
        for snapshot in run:
            if on_snapshot:
                on_snapshot(snapshot)
        return run.wait()


def with_limits(
    settings: Settings,
    shots: int | str | None,
    duration: float | str | None,
    target_width: float | str | None,
) -> Settings:
    limits = {"shots": shots, "duration": duration, "target_width": target_width}
    given = any(limit is not None for limit in limits.values())
    return settings.replace(acquisition=limits) if given else settings
