"""`analyze`: the bounds of saved runs."""

from __future__ import annotations

from typing import Literal

from tcspc_hd._offline._selection import AnyPath, Runs, Slices, select
from tcspc_hd._results._bounds import Result, result_of


def analyze(
    path: Runs,
    *,
    method: Literal["witness", "analytical", "lp"] | None = None,
    confidence: float | str | None = None,
    efficiency: float | str | None = None,
    simultaneous: bool | None = None,
    scale: Literal["auto", "pooled", "per-bin"] | None = None,
    max_photons: int | None = None,
    ac_coupling: float | str | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> Result:
    """Bound the photon-number probabilities of a saved run, in each time bin.

    The run may be finished, interrupted or still being written. The options from `method` to
    `ac_coupling` default to what the run ended with, and the result is then exactly its final live
    one. Choosing a method, slices or runs by their result voids the stated confidence.

    Parameters
    ----------
    path : path or list of paths
        A run file, or several to merge.
    method : {"witness", "analytical", "lp"}, optional
        How the bounds are found. The last two are those of Lavie et al.
    confidence : float or str, optional
        The probability that an interval holds the true value, such as 0.95 or "99 %".
    efficiency : float or str, optional
        Optical efficiency times mode overlap, from 0.01 to 1. At 1, the bounds are on the detected
        light.
    simultaneous : bool, optional
        Whether the confidence holds for all intervals at once, and not just for each.
    scale : {"auto", "pooled", "per-bin"}, optional
        Whether the time bins share one level of vacuum noise, or each has its own.
    max_photons : int, optional
        The highest photon number whose probability is bounded.
    ac_coupling : float or str, optional
        The corner frequency of an AC-coupled detector, such as "100 kHz". It changes no bound, but
        a warning then says if it has moved them, and a fit of the result takes it out.
    slices : (start, stop), list of them, or str, optional
        The slices to use, counted from 0 as in Python, or text such as ":40,55:". A slice is a
        stretch of shots that was saved together; `drift` lists them.
    vacuum : path, optional
        Another run, whose vacuum replaces this one's.

    Returns
    -------
    Result
        The bounds, the decay and any warnings.

    Raises
    ------
    InputError
        If an option is out of range, or the runs cannot be merged.
    RunFileError
        If a run file cannot be read.

    Examples
    --------
    >>> import tcspc_hd
    >>> result = tcspc_hd.analyze("run.h5", efficiency=0.8, confidence="99 %")
    >>> result.q1.lower.shape
    (110,)
    """
    data = select(
        path,
        slices,
        vacuum,
        method=method,
        confidence=confidence,
        efficiency=efficiency,
        simultaneous=simultaneous,
        scale=scale,
        max_photons=max_photons,
        ac_coupling=ac_coupling,
    )
    return result_of(data)
