"""The converter's rails and levels, as the start of the files shows them, and the cells on them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tcspc_hd._histogram._grid import grid_from_vacuum, grid_from_variance
from tcspc_hd._histogram._lattice import Lattice
from tcspc_hd._importing._records import Batch, Records, joined
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import Kind

_LARGEST_VALUE = 1e30  # its fourth power must still be a number
_FEWEST_VACUUM_SHOTS, _FEWEST_LEVELS = 10, 8
_PILOT_SAMPLES, _PILOT_SHOTS = 500_000, 500


@dataclass(frozen=True, kw_only=True, eq=False)
class Levels:
    reference: Records
    valid: tuple[float, float]
    lattice: Lattice
    pilot: Batch
    """The first shots of vacuum, or of signal if there is no vacuum."""

    def grid(self, variance: float | None, per_bin: int, bins: int) -> Grid:
        if variance is not None:
            return grid_from_variance(variance, self.lattice, per_bin, bins)
        if len(self.pilot) < _FEWEST_VACUUM_SHOTS:
            raise InputError(
                f"There are too few shots of vacuum ({len(self.pilot)}) in {self.reference.path} "
                "and any other `vacuum` files: the bounds need thousands. If a record holds many "
                "laser pulses, give their `period`."
            )
        return grid_from_vacuum(self.pilot, np.ones(per_bin), self.valid, bins)

    def batches(self, files: list[Records]) -> Iterator[Batch]:
        """All shots, with those of small files joined."""
        return joined(batch for records in files for batch in self._checked(records))

    def _checked(self, records: Records) -> Iterator[Batch]:
        for index, batch in enumerate(records.batches()):
            if index == 0 and not self.lattice.holds(_within(batch, self.valid)):
                raise _other_levels(records, self.reference)
            yield batch


def survey(sources: Mapping[Kind, list[Records]], on_file: Callable[[], object]) -> Levels:
    """Read the start of every file. Small files are pooled, since one shot shows nothing."""
    groups = [files for files in (sources["vacuum"], sources["signal"]) if files]
    reference = groups[0][0]
    types: set[np.dtype[Any]] = set()

    def starts(files: list[Records]) -> Iterator[Batch]:
        for records in files:
            on_file()
            batch = next(joined(records.batches(), _FEWEST_VACUUM_SHOTS))
            types.add(batch.dtype)
            if len(types) > 1:
                raise _other_levels(records, reference)
            yield batch

    limits = [(-_LARGEST_VALUE, _LARGEST_VALUE), *(r.rails for files in groups for r in files)]
    pilots: list[Batch] = []
    for files in groups:
        for index, batch in enumerate(joined(starts(files), _FEWEST_VACUUM_SHOTS)):
            limits += _rails(batch)
            if index == 0:
                pilots.append(batch[: max(_PILOT_SAMPLES // batch.shape[1], _PILOT_SHOTS)])
    valid = max(low for low, _ in limits), min(high for _, high in limits)
    lattice = Lattice.of(_within(pilots[0], valid))
    # Every level of a coarser vertical scale may also be one of the finer.
    signal = _within(pilots[-1], valid)
    is_coarser = lattice.step and Lattice.of(signal).step > 1.5 * lattice.step
    if is_coarser and len(np.unique(signal)) >= _FEWEST_LEVELS and signal.size >= 1000:
        raise _other_levels(groups[-1][0], reference)
    return Levels(reference=reference, valid=valid, lattice=lattice, pilot=pilots[0])


def in_volts(records: Records) -> Records:
    """A variance that a user states is in the scope's volts, and centred on 0 V."""
    scale, zero = records.volts_per_unit, records.volts_at_zero
    if scale is None or zero is None or records.sample_unit == "V":
        return records
    low, high = records.rails
    for low_code, high_code in _type_limits(next(records.stream())):
        low, high = max(low, low_code), min(high, high_code)
    return replace(
        records,
        stream=lambda: (
            zero + scale * part
            for piece in records.stream()
            for part in np.array_split(piece, 8 // piece.itemsize)
        ),
        sample_unit="V",
        volts_per_unit=1.0,
        volts_at_zero=0.0,
        rails=(zero + scale * low, zero + scale * high),
    )


def _within(batch: Batch, valid: tuple[float, float]) -> Batch:
    return np.asarray(batch[(valid[0] <= batch) & (batch <= valid[1])])


def _type_limits(batch: Batch) -> list[tuple[float, float]]:
    if batch.dtype.kind == "f":
        return []
    codes = np.iinfo(batch.dtype)
    return [(codes.min + 0.5, codes.max - 0.5)]


def _rails(batch: Batch) -> list[tuple[float, float]]:
    limits = _type_limits(batch)
    levels, counts = _levels(batch)
    if len(levels) >= _FEWEST_LEVELS:
        if _piles_up(*counts[:2]):
            limits.append((float(levels[:2].mean()), math.inf))
        if _piles_up(*counts[:-3:-1]):
            limits.append((-math.inf, float(levels[-2:].mean())))
    return limits


def _levels(batch: Batch) -> tuple[Batch, Batch]:
    """The values that occur, and how often. Counting codes is far quicker than sorting them."""
    if batch.dtype.kind == "f":
        return np.unique(batch, return_counts=True)
    counts = np.bincount(batch.ravel().view(f"u{batch.itemsize}"))
    codes = np.flatnonzero(counts)
    levels = codes.astype(f"u{batch.itemsize}").view(batch.dtype)
    return np.sort(levels), counts[codes[np.argsort(levels)]]


def _piles_up(outermost: int, neighbour: int) -> bool:
    """Noise thins out towards its extremes, unless it was clipped there."""
    return outermost - neighbour > 3 * math.sqrt(outermost + neighbour)


def _other_levels(records: Records, reference: Records) -> InputError:
    return InputError(
        f"{records.path} does not have the same converter levels as {reference.path}, so their "
        "vertical scale, offset or type of number differs. Import only records that were taken, "
        "and saved, with the same settings."
    )
