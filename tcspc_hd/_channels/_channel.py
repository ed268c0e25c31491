"""`channel`: bounds on q(m|n), from a table of counts or from runs at several intensities."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._channels._count_table import CountTable, read_counts
from tcspc_hd._input._arguments import Numbers, Quantity, confidence_of, numbers
from tcspc_hd._input._file_kinds import is_hdf5
from tcspc_hd._offline._analyze import analyze
from tcspc_hd._offline._selection import Runs, paths_of
from tcspc_hd._results._channel import Channel
from tcspc_hd._runfile import RunHeader, RunReader
from tcspc_hd._runs._compatibility import check_same_bins
from tcspc_hd._runs._run_data import file_name
from tcspc_hd.analysis import (
    Caution,
    Detector,
    HomodyneDetector,
    Laser,
    ThresholdDetector,
    channel_bounds,
)
from tcspc_hd.analysis._channels import _quantities
from tcspc_hd.analysis._channels._bounds import bounds_within, checked_method
from tcspc_hd.analysis._channels._detectors import PhotonCounter
from tcspc_hd.analysis._channels._statistics import EventLimits
from tcspc_hd.errors import InputError

_NO_DARK_COUNTS = "A homodyne detector has no dark counts; leave out `dark_count`."
Quantities = Iterable[_quantities.Quantity] | None


def channel(
    source: Runs,
    quantities: Quantities = None,
    *,
    intensities: Numbers | None = None,
    efficiency: Numbers | None = None,
    dark_count: Numbers | None = None,
    confidence: Quantity = 0.95,
    method: Literal["best", "analytical", "lp"] = "best",
) -> Channel:
    r"""Bound q(m|n), the probability that m photons come out of a channel when n go in.

    Parameters
    ----------
    source : path or list of paths
        A table of settings and counts, or one run file for each of the `intensities`.
    quantities : list, optional
        What to bound, such as ["1|1", "0|1 + 1|1"], as for `analysis.channel_bounds`. By default,
        the first few q(m|n).
    intensities : sequence of float, optional
        For run files, the mean photon number of the pulse that each sent in.
    efficiency : float or sequence of float, optional
        One value, or one for each detector. By default it is 1, or each run's own.
    dark_count : float or sequence of float, optional
        The probability that a threshold detector clicks in an empty gate: one value, or one for
        each detector. By default it is 0.
    confidence : float or str
        The probability that all the intervals hold together, in any one time bin.
    method : {"best", "analytical", "lp"}
        As for `analysis.channel_bounds`.

    Returns
    -------
    Channel
        A lower and an upper bound on each quantity.

    Raises
    ------
    InputError
        If the table cannot be read, or no channel could have given its counts.

    Examples
    --------
    >>> import tcspc_hd
    >>> from pathlib import Path
    >>> rows = ["intensity,transmission,clicks,trials", "0,1,0,100000", "0.1,1,4877,100000"]
    >>> size = Path("fibre.csv").write_text("\n".join([*rows, "0.5,1,22120,100000"]))
    >>> fibre = tcspc_hd.channel("fibre.csv", ["0|1"])  # it loses half of the photons
    >>> print(fibre.lower[0] < 0.5 < fibre.upper[0])
    True
    """
    paths = paths_of(source, "the path of a table, or a list of run files")
    level = confidence_of(confidence)
    if is_hdf5(paths[0]):
        if dark_count is not None:
            raise InputError(_NO_DARK_COUNTS)
        return _of_runs(paths, quantities, intensities, efficiency, level, method)
    if len(paths) > 1 or intensities is not None:
        raise InputError("Give one table, which lists its own intensities, or else run files.")
    table = read_counts(paths[0])
    return _of_table(table, quantities, detectors_of(table, efficiency, dark_count), level, method)


def detectors_of(
    table: CountTable, efficiency: Numbers | None, dark_count: Numbers | None
) -> list[Detector]:
    modes = len(table.edges)
    if dark_count is not None and all(each is None for each in table.transmissions):
        raise InputError(_NO_DARK_COUNTS)
    efficiencies = _for_each("efficiency", efficiency, 1.0, modes)
    darks = _for_each("dark_count", dark_count, 0.0, modes)
    return [
        HomodyneDetector(edges, efficiency=own)
        if transmissions is None and edges is not None
        else ThresholdDetector(np.asarray(transmissions), efficiency=own, dark_count=dark)
        for transmissions, edges, own, dark in zip(
            table.transmissions, table.edges, efficiencies, darks, strict=True
        )
    ]


def refuse_impossible(path: Path, warnings: Iterable[Caution]) -> None:
    for warning in warnings:
        if warning.code == "no-such-channel":
            raise InputError(f"{path}: {warning}")


def _for_each(name: str, given: Numbers | None, default: float, modes: int) -> list[float]:
    values = [default] if given is None else numbers(name, given, fractions=True)
    if len(values) not in (1, modes):
        raise InputError(
            f"`{name}` has {len(values)} values. Give one, or one for each of {modes}."
        )
    return values * (modes // len(values))


def _first_few(outputs: int, settings: list[int]) -> list[_quantities.Element]:
    """With several input modes, what becomes of one photon in each."""
    sent = (
        [(n,) for n in range(min(settings[0], 3))] if len(settings) == 1 else [(1,) * len(settings)]
    )
    most = 2 if outputs == 1 else max(map(sum, sent))
    seen = [m for m in itertools.product(range(min(most, 2) + 1), repeat=outputs) if sum(m) <= most]
    return [(m, n) for n in sent for m in seen]


def _of_table(
    table: CountTable, quantities: Quantities, detectors: list[Detector], level: float, method: str
) -> Channel:
    lasers = [Laser(each) for each in table.intensities]
    confidence = level if table.rounding is None else None
    with one_blas_thread():
        bounds = channel_bounds(
            table.values,
            lasers,
            detectors,
            _first_few(len(detectors), [*map(len, lasers)]) if quantities is None else quantities,
            confidence=confidence,
            method=checked_method(method),
            rounding=0 if table.rounding is None else table.rounding,
        )
    refuse_impossible(table.path, bounds.warnings)
    settings = {
        "method": method,
        "intensities": table.intensities,
        "transmissions": table.transmissions,
        "efficiency": [getattr(each, "efficiency", None) for each in detectors],
        "dark_count": [getattr(each, "dark_count", None) for each in detectors],
    }
    return Channel(
        **vars(bounds),
        time=None,
        bin_width=None,
        peak=0,
        confidence=confidence,
        simulated=False,
        _provenance={"sources": [{"file": file_name(table.path)}], "settings": settings},
    )


def _of_runs(
    paths: list[Path],
    quantities: Quantities,
    intensities: Numbers | None,
    efficiency: Numbers | None,
    level: float,
    method: str,
) -> Channel:
    """Each run's own bounds on q_m, calibration included, are those of a photon counter."""
    values = [] if intensities is None else numbers("intensities", intensities)
    if len(values) != len(paths):
        raise InputError(
            f"The runs number {len(paths)}, the intensities {len(values)}. Give `intensities` "
            "with the mean photon number that each run sent in, in their order, such as 0,0.1,0.5."
        )
    laser, chosen = Laser(values), checked_method(method)
    terms = _quantities.parse_quantities(
        _first_few(1, [len(paths)]) if quantities is None else quantities, 1, 1
    )
    highest = max(2, *(m for each in terms for (m,), _ in each))
    _check_runs(paths)
    options: dict[str, Any] = {
        "confidence": 1 - max((1 - level) / (len(paths) * (highest + 1)), 1e-9),
        "efficiency": efficiency and _for_each("efficiency", efficiency, 1.0, 1)[0],
    }
    results = [analyze(path, **options, simultaneous=False, max_photons=highest) for path in paths]
    first, certain = results[0], np.ones(len(results[0].time))
    lower = np.array([[certain, *(q.lower for q in run.q)] for run in results]).transpose(2, 0, 1)
    upper = np.array([[certain, *(q.upper for q in run.q)] for run in results]).transpose(2, 0, 1)
    limits = EventLimits(
        lower, np.maximum(lower, upper), np.asarray((lower > upper).any(axis=(1, 2))), certain.shape
    )
    with one_blas_thread():
        bounds = bounds_within(limits, [laser], [PhotonCounter(highest)], terms, chosen)
    inherited = [
        Caution(warning.code, f"{file_name(path)}: {warning}")
        for path, run in zip(paths, results, strict=True)
        for warning in run.warnings
    ]
    return Channel(
        **vars(replace(bounds, warnings=(*bounds.warnings, *inherited))),
        time=first.time,
        bin_width=first.bin_width,
        peak=int(np.nan_to_num(np.sum([run.mean_photons for run in results], axis=0)).argmax()),
        confidence=level,
        simulated=any(run.simulated for run in results),
        _provenance={
            "sources": [run.to_dict()["sources"][0] for run in results],
            "settings": {"method": method, "intensities": values},
        },
    )


def _check_runs(paths: list[Path]) -> None:
    headers: list[RunHeader] = []
    for path in paths:
        with RunReader(path) as run:
            if any(run.header.started == other.started for other in headers):
                raise InputError(
                    f"{path} is given twice, or is a copy. Each intensity needs its own run."
                )
            headers.append(run.header)
        check_same_bins(path, headers[-1], paths[0], headers[0])
