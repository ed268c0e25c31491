"""`analyze`: the bounds of saved runs."""

from tcspc_hd._offline._selection import AnyPath, Runs, Slices, select
from tcspc_hd._results._bounds import Result, result_of


def analyze(
    path: Runs,
    *,
    method: str | None = None,
    confidence: float | str | None = None,
    efficiency: float | str | None = None,
    simultaneous: bool | None = None,
    scale: str | None = None,
    max_photons: int | None = None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
) -> Result:
    """Analyse a run file: finished, interrupted or still being written. A list of them is merged.

    The options are the keys of ``[analysis]`` in the settings. Each defaults to what the run ended
    with, and the result is then exactly the run's final live one. `slices` is (start, stop) as in
    Python, a list of such, or text like ":40,55:". `vacuum` is another run, whose vacuum replaces
    this one's. Choosing a method, slices or runs by their result voids the stated confidence.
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
    )
    return result_of(data)
