"""`import_records`: histogram saved records as an acquisition would have."""

import math
import os
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path

import numpy as np

from tcspc_hd._histogram._grid import grid_from_vacuum, grid_from_variance
from tcspc_hd._histogram._lattice import Lattice
from tcspc_hd._histogram._slicer import Batch, Slicer
from tcspc_hd._importing._sources import Records, open_records
from tcspc_hd._runfile import RunHeader, RunWriter, check_destination
from tcspc_hd._runfile._destination import drafted
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd._units import format_quantity, parse_quantity
from tcspc_hd._version import VERSION
from tcspc_hd.analysis._tally import Grid
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import Kind

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_MOST_BINS, _MOST_SAMPLES_PER_BIN = 10_000, 4096
_FEWEST_VACUUM_SHOTS, _FEWEST_LEVELS = 10, 8
_LARGEST_VALUE = 1e30  # its fourth power must still be a number


def import_records(
    files: Paths,
    path: str | os.PathLike[str],
    *,
    vacuum: Paths = (),
    vacuum_variance: float | str | None = None,
    sample_interval: float | str | None = None,
    bin_width: float | str | None = None,
    column: int | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], object] | None = None,
) -> None:
    """Make the run file `path` from .npy or text files: one quadrature, or one record, per shot.

    Give either `vacuum`, files of the same form recorded with the signal blocked, or
    `vacuum_variance`, the variance of one stored sample of vacuum, rounding included, which is
    taken as exact and centred on 0.

    `column`, counted from 1, picks one column as one quadrature per shot. `on_progress` is given
    the shots read, and the number in all if that is known. A failed import leaves nothing behind.
    """
    path = Path(path)
    sources: dict[Kind, list[Records]] = {
        "vacuum": [open_records(file, column=column) for file in _paths(vacuum)],
        "signal": [open_records(file, column=column) for file in _paths(files)],
    }
    everything = [*sources["signal"], *sources["vacuum"]]
    variance = _positive("--vacuum-variance", vacuum_variance, "")
    if not sources["signal"]:
        raise InputError("There is nothing to import; name at least one file of signal.")
    if bool(sources["vacuum"]) == (variance is not None):
        raise InputError(
            "Give exactly one calibration: --vacuum FILE, recorded with the signal blocked, or "
            "--vacuum-variance V (0.5 for normalised quadratures)."
        )
    _check_sources(everything, path)
    check_destination(path, overwrite=overwrite)
    interval, width, per_bin, bins = _binning(everything[0], sample_interval, bin_width)
    valid = _valid_range(everything)
    grid = _grid(sources, valid, variance, per_bin, bins)
    options = {"vacuum_variance": variance, "sample_interval": interval, "column": column}
    header = RunHeader(
        sample="",
        notes="",
        started=datetime.now().astimezone(),
        software_version=VERSION,
        settings={
            "import": options | {"bin_width": width},
            "analysis": AnalysisSettings().to_dict(),
        },
        instruments={
            kind: {"files": [os.fsencode(r.path).decode(errors="replace") for r in records]}
            for kind, records in sources.items()
        },
        simulated=False,
        time=np.arange(bins, dtype=np.float64) * (width or 0.0),
        bin_width=width,
        grid=grid,
        sample_unit="",
        volts_per_unit=None,
        volts_at_zero=None,
        vacuum_source="file" if variance is None else "variance",
        vacuum_bins=bins,
        vacuum_variance=variance,
        planned_shots=None,
        fixed_shots=True,
        truth=None,
    )
    sizes = [records.shots or 0 for records in everything]
    done = 0
    with drafted(path, overwrite=overwrite) as draft, RunWriter(draft, header) as writer:
        slicer = Slicer(header, valid, writer.commit)
        for kind, all_records in sources.items():
            for batch in (batch for records in all_records for batch in records.batches()):
                slicer.add(Batch(kind, batch))
                done += len(batch)
                if on_progress:
                    on_progress(done, sum(sizes) if all(sizes) else None)
        slicer.flush()
        writer.finish("imported")


def _paths(files: Paths) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [*map(Path, files)]


def _positive(option: str, value: float | str | None, unit: str) -> float | None:
    try:
        number = None if value is None else parse_quantity(value, unit)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if number is not None and not 1 / _LARGEST_VALUE < number < _LARGEST_VALUE:
        raise InputError(f"{option} is {value}; give a positive number of ordinary size.")
    return number


def _check_sources(everything: list[Records], output: Path) -> None:
    first, seen = everything[0], set()
    for records in everything:
        if output.exists() and records.path.samefile(output):
            raise InputError(f"{output} is one of the files to import. Choose another output.")
        if records.path.resolve() in seen:
            raise InputError(
                f"{records.path} is given twice, which would count its shots twice. Give it once."
            )
        seen.add(records.path.resolve())
        if records.samples != first.samples:
            raise InputError(
                f"{records.path} has {records.samples} samples a shot, but {first.path} has "
                f"{first.samples}. Import only records that were taken with the same settings."
            )


def _binning(
    records: Records, sample_interval: float | str | None, bin_width: float | str | None
) -> tuple[float | None, float | None, int, int]:
    """The sample interval, the bin width, the samples in a bin and the number of bins."""
    interval = _positive("--sample-interval", sample_interval, "s") or records.sample_interval
    width = _positive("--bin-width", bin_width, "s") or interval
    if records.samples == 1 and interval is None:
        return None, width, 1, 1
    if interval is None or width is None:
        raise InputError(
            f"{records.path} has {records.samples} samples a shot. Say how far apart they are with "
            "--sample-interval (such as 1ns), or pick one column with --column."
        )
    per_bin = round(width / interval)
    most = min(records.samples, _MOST_SAMPLES_PER_BIN)
    if not 1 <= per_bin <= most or not math.isclose(per_bin * interval, width, rel_tol=1e-4):
        raise InputError(
            f"A bin of {format_quantity(width, 's')} is {width / interval:g} samples. Make "
            f"--bin-width a whole number of sample intervals, from 1 to {most}."
        )
    if (bins := records.samples // per_bin) > _MOST_BINS:
        raise InputError(
            f"That makes {bins} time bins, and the limit is {_MOST_BINS}. Increase --bin-width, "
            "and check that each row is one shot."
        )
    return interval, width, per_bin, bins


def _valid_range(everything: list[Records]) -> tuple[float, float]:
    """The values that lie between the converter's rails, as the start of each file shows them."""
    lowest, highest = -_LARGEST_VALUE, _LARGEST_VALUE
    for records in everything:
        batch = next(records.batches())
        if batch.dtype.kind != "f":
            rails = np.iinfo(batch.dtype)
            lowest, highest = max(lowest, rails.min + 0.5), min(highest, rails.max - 0.5)
        levels, counts = np.unique(batch, return_counts=True)
        if len(levels) >= _FEWEST_LEVELS:
            if _piles_up(*counts[:2]):
                lowest = max(lowest, float(levels[:2].mean()))
            if _piles_up(*counts[:-3:-1]):
                highest = min(highest, float(levels[-2:].mean()))
    return lowest, highest


def _piles_up(outermost: int, neighbour: int) -> bool:
    """Noise thins out towards its extremes, unless it was clipped there."""
    return outermost - neighbour > 3 * math.sqrt(outermost + neighbour)


def _grid(
    sources: dict[Kind, list[Records]],
    valid: tuple[float, float],
    variance: float | None,
    per_bin: int,
    bins: int,
) -> Grid:
    reference, *others = [*sources["vacuum"], *sources["signal"]]
    pilot = next(reference.batches())
    if variance is None and len(pilot) < _FEWEST_VACUUM_SHOTS:
        raise InputError(
            f"{reference.path} has too few shots of vacuum ({len(pilot)}). Put a file with more "
            "first: the bounds need thousands."
        )
    lattice = Lattice.of(pilot[(valid[0] <= pilot) & (pilot <= valid[1])])
    for records in others:
        batch = next(records.batches())
        on_lattice = lattice.holds(batch[(valid[0] <= batch) & (batch <= valid[1])])
        if batch.dtype != pilot.dtype or not on_lattice:
            raise InputError(
                f"{records.path} does not have the same converter levels as {reference.path}. "
                "Import only records that were taken, and saved, with the same settings."
            )
    if variance is not None:
        return grid_from_variance(variance, lattice, per_bin, bins)
    return grid_from_vacuum(pilot, np.ones(per_bin), valid, bins)
