"""Analysing a run file."""

import os
from functools import reduce

from tcspc_hd._result import Result, empty_ledger, result_of
from tcspc_hd._runfile import RunReader
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis._ledger import Ledger


def analyze(
    path: str | os.PathLike[str],
    *,
    method: str | None = None,
    confidence: float | str | None = None,
    efficiency: float | str | None = None,
    simultaneous: bool | None = None,
    scale: str | None = None,
    max_photons: int | None = None,
) -> Result:
    """Analyse a run file: finished, interrupted or still being written.

    The options are the keys of ``[analysis]`` in the settings. Each defaults to what the run was
    taken with, and the result is then exactly the run's final live one. Choosing a method after
    seeing its result voids the stated confidence.
    """
    options = {
        "method": method,
        "confidence": confidence,
        "efficiency": efficiency,
        "simultaneous": simultaneous,
        "scale": scale,
        "max_photons": max_photons,
    }
    with RunReader(path) as run:
        settings = AnalysisSettings.from_dict(run.header.settings.get("analysis", {})).replace(
            **{name: value for name, value in options.items() if value is not None}
        )
        ledger = reduce(Ledger.add, run.slices(), empty_ledger(run.header))
        return result_of(run.header, ledger, settings)
