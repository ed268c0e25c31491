"""The vacuum and the light from one stretch of a run to the next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._moments import NoiseLevel
from tcspc_hd.analysis._accumulation._tally import Slice, Tally, VacuumSource
from tcspc_hd.analysis._arrays import Floats, Ints

_STRETCHES = 60
_FEWEST_SHOTS = 30


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DriftEstimate:
    """One value for each stretch of a run. `tcspc_hd.Drift` explains the fields."""

    slices: Ints
    time: Floats
    shots: Ints
    vacuum_shots: Ints
    photons: Floats
    photons_error: Floats
    vacuum_variance: Floats
    vacuum_variance_error: Floats
    vacuum_offset: Floats
    vacuum_offset_error: Floats


def estimate_drift(
    slices: Iterable[Slice],
    shots: int,
    *,
    source: VacuumSource,
    efficiency: float,
    stated_variance: float | None,
) -> DriftEstimate:
    """`shots` of signal and vacuum are in the slices. `stated_variance` is that of a bin."""
    rows, bins = [], 0
    for first, stop, stretch in _stretches(slices, shots, source == "shutter"):
        signal, vacuum, bins = stretch.signal, stretch.vacuum, len(stretch.signal.sum)
        counts = first, stop, signal.shots, vacuum.shots
        rows.append([*counts, stretch.start, stretch.end, *_level(signal)[:2], *_level(vacuum)])
    table = np.array(rows).reshape(-1, 12)
    whole = table[:, :4].astype(np.int64)
    lit, lit_error, variance, variance_error, offset, offset_error = table[:, 6:].T
    known = np.isfinite(variance)
    if known.any():
        mean, centre = (
            np.average(each[known], weights=whole[known, 3]) for each in (variance, offset)
        )
        dark, dark_error = _reference(variance, variance_error, whole[:, 3], source)
    else:
        mean, centre = stated_variance or math.nan, 0.0
        dark, dark_error = np.full(len(table), mean), np.zeros(len(table))
    mean, dark = max(mean, 1e-300), np.maximum(dark, 1e-300)
    per_ratio = bins / (2 * efficiency)
    return DriftEstimate(
        slices=whole[:, :2],
        time=table[:, 4:6],
        shots=whole[:, 2],
        vacuum_shots=whole[:, 3],
        photons=per_ratio * (lit / dark - 1),
        photons_error=per_ratio * np.hypot(lit_error, lit / dark * dark_error) / dark,
        vacuum_variance=variance / mean,
        vacuum_variance_error=variance_error / mean,
        vacuum_offset=(offset - centre) / math.sqrt(mean),
        vacuum_offset_error=offset_error / math.sqrt(mean),
    )


def _reference(
    variance: Floats, error: Floats, shots: Ints, source: VacuumSource
) -> tuple[Floats, Floats]:
    """The vacuum for each stretch: its own, or else what lies between its neighbours'."""
    known = np.isfinite(variance)
    rows = np.flatnonzero(known & (shots >= np.median(shots[known]) / 4))
    in_blocks = source in ("manual", "file")  # each counts as a whole
    starts = np.flatnonzero(np.diff(rows, prepend=-2) > in_blocks)
    weights = shots[rows] * 1.0
    total, place, level, spread = (
        np.add.reduceat(weights * each, starts)
        for each in (1, rows, variance[rows], weights * error[rows] ** 2)
    )
    every = np.arange(len(shots))
    level, spread = (np.interp(every, place / total, y / total) for y in (level, np.sqrt(spread)))
    return level, spread


def _level(tally: Tally) -> list[float]:
    if tally.shots < _FEWEST_SHOTS:
        return [math.nan] * 4
    level = NoiseLevel.of(tally)
    return [level.variance, level.variance_error, level.offset, level.offset_error]


def _stretches(
    slices: Iterable[Slice], shots: int, in_cycles: bool
) -> Iterator[tuple[int, int, Slice]]:
    """Where it can be done, each ends with a cycle, so that its own vacuum cancels its drift."""
    first, index, joined = 0, 0, None
    least = max(shots / _STRETCHES, 10 * _FEWEST_SHOTS)
    for index, piece in enumerate(slices, 1):
        if joined:
            signal, vacuum = joined.signal + piece.signal, joined.vacuum + piece.vacuum
            piece = Slice(joined.start, piece.end, signal, vacuum, piece.dark, piece.closes_cycle)
        joined, size = piece, piece.signal.shots + piece.vacuum.shots
        if size >= (least if piece.closes_cycle or not in_cycles else 6 * least):
            yield first, index, joined
            first, joined = index, None
    if joined:
        yield first, index, joined
