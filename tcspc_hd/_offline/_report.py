"""`report`: a run on one page."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from tcspc_hd._offline._analyze import analyze
from tcspc_hd._offline._drift import drift
from tcspc_hd._offline._fit import fit
from tcspc_hd._offline._g2 import g2
from tcspc_hd._offline._modes import modes
from tcspc_hd._offline._selection import AnyPath
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._fit import Fit
from tcspc_hd._results._modes import Modes
from tcspc_hd._runfile import describe
from tcspc_hd._saving._safe_files import FIGURE, check_output
from tcspc_hd.errors import InputError


def report(
    source: AnyPath | Result,
    output: AnyPath,
    *,
    lifetimes: Fit | None = None,
    overwrite: bool = False,
) -> None:
    """Save a run on one A4 page: facts, bounds, lifetimes, g2, modes, pulse and drift.

    Parameters
    ----------
    source : path or Result
        One run file, or its analysis.
    output : path
        The page, ending in .pdf, .png or .svg.
    lifetimes : Fit, optional
        A fit of the same run, to show in place of the default one.
    overwrite : bool
        Whether to replace a file that already exists.

    Raises
    ------
    InputError
        If `output` cannot be written, or `source` is of merged runs.

    Examples
    --------
    >>> import tcspc_hd
    >>> tcspc_hd.report("run.h5", "run.pdf")
    """
    from tcspc_hd._figures._report import draw
    from tcspc_hd._saving._figure_files import save_figure

    check_output(Path(output), FIGURE, overwrite=overwrite)
    result = source if isinstance(source, Result) else analyze(source)
    if len(sources := result._run_data.sources) > 1:
        raise InputError("A report is of one run. For merged runs, save the figures one by one.")
    if (
        lifetimes
        and lifetimes._provenance["sources"][0].get("started")
        != sources[0].header.started.isoformat()
    ):
        raise InputError(f"That fit is not of {sources[0].path}. Give one that is, or none.")
    statistics = g2(result)
    with suppress(InputError):  # too few time bins
        lifetimes = lifetimes or fit(result)
    temporal_modes: Modes | str
    try:
        temporal_modes = modes(result)
    except InputError as error:
        temporal_modes = str(error)
    path = sources[0].path
    page = draw(describe(path), result, lifetimes, statistics, temporal_modes, drift(path))
    save_figure(page, Path(output), overwrite=overwrite)
