"""`acquire`: a whole run in one call."""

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
    """Take a run into the file `path`, and return its analysis.

    `settings` is a Settings, the path of a settings file, or None for the simulated bench. Any of
    `shots`, `duration` and `target_width` replace all the limits of the settings. `on_snapshot` is
    called in this thread, and may be slow. Ctrl-C finishes the file and is then raised as usual.
    `resume` and `prompt` are as for `Acquisition`.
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
