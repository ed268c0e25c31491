"""`drift`: how the light and the vacuum changed during a run."""

from __future__ import annotations

from tcspc_hd._offline._selection import AnyPath, paths_of
from tcspc_hd._results._drift import Drift
from tcspc_hd._runfile import RunReader
from tcspc_hd._runs._run_data import file_name
from tcspc_hd._runs._saved_run import last_settings
from tcspc_hd.analysis._estimates._drift import estimate_drift
from tcspc_hd.errors import InputError


def drift(path: AnyPath) -> Drift:
    """Follow the light in a shot, and the vacuum's noise and offset, through a run.

    This shows bleaching, blinking and disturbances, and the slices in which they lie.

    Parameters
    ----------
    path : path
        One run file.

    Returns
    -------
    Drift
        One value of each quantity for each stretch of the run.

    Raises
    ------
    InputError
        If the run has no shots yet.
    RunFileError
        If a run file cannot be read.

    Examples
    --------
    >>> import tcspc_hd
    >>> drift = tcspc_hd.drift("run.h5")
    >>> drift.save_figure("drift.png")
    """
    path, *others = paths_of(path)
    if others:
        raise InputError("Drift is of one run at a time; name one file.")
    with RunReader(path) as run:
        header, efficiency = run.header, last_settings(path, run).efficiency
        if not run.slice_count:
            raise InputError(f"{path} has no shots yet. Try again when it has some.")
        weights, stated = header.grid.weights, header.vacuum_variance
        found = estimate_drift(
            run.slices(),
            run.shots("signal") + run.shots("vacuum"),
            source=header.vacuum_source,
            efficiency=efficiency,
            stated_variance=stated and stated * float(weights @ weights),
        )
    source = {"file": file_name(path), "started": header.started.isoformat()}
    return Drift(
        **vars(found),
        sample=header.sample,
        simulated=header.simulated,
        _provenance={"sources": [source], "settings": {"efficiency": efficiency}},
    )
