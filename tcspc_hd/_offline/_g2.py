"""`g2`: photon statistics against time."""

from __future__ import annotations

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._input._time_window import TimeWindow, parse_window
from tcspc_hd._offline._selection import AnyPath, Runs, Slices, run_data_of
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._g2 import G2
from tcspc_hd.analysis._estimates._g2 import bright_bins, estimate_g2
from tcspc_hd.analysis._fitting._procedure import bins_before
from tcspc_hd.errors import InputError


def g2(
    source: Runs | Result,
    *,
    window: TimeWindow | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> G2:
    """Estimate g2(0) = <n (n - 1)> / <n>^2 in each time bin, and over a window.

    It is 1 for coherent light, 2 for thermal light and 0 for a single emitter, whatever the loss.

    Parameters
    ----------
    source : path, list of paths or Result
        A run file, several to merge, or their analysis.
    window : (start, end) or str, optional
        In seconds, or as text such as "50ns:150ns". By default, the brightest stretch.
    slices, vacuum : optional
        As for `analyze`. They cannot be used with a `Result`, which has its own.

    Returns
    -------
    G2
        The estimates and their standard errors.

    Raises
    ------
    InputError
        If the window holds no time bin.

    Examples
    --------
    >>> import tcspc_hd
    >>> g2 = tcspc_hd.g2("run.h5", window="50ns:150ns")
    >>> g2.values.shape
    (110,)
    """
    data = run_data_of(source, slices=slices, vacuum=vacuum)
    time, width = data.header.time, data.header.bin_width or 0.0
    start, bins = float(time[0]), len(time)
    if window is not None and not width:
        raise InputError("This run has no time axis; leave out the window.")
    begin, end = parse_window(window, (start, start + bins * width))
    with one_blas_thread():
        chosen = bright_bins(data.mean_photons)
        if window is not None:
            first = 0 if begin is None else bins_before(begin, start, width, bins)
            chosen = slice(first, bins if end is None else bins_before(end, start, width, bins))
        if chosen.start >= chosen.stop:
            raise InputError(f"The window {window!r} holds the middle of no time bin. Widen it.")
        found = estimate_g2(data.mean_photons, chosen)
    return G2(
        value=found.window_value,
        error=found.window_error,
        window=(start + chosen.start * width, start + chosen.stop * width),
        time=time,
        bin_width=data.header.bin_width,
        values=found.values,
        errors=found.errors,
        warnings=(*found.warnings, *data.bench_warnings),
        sample=data.sample,
        simulated=data.simulated,
        _provenance=data.provenance() | {"settings": {"window_s": (begin, end)}},
    )
