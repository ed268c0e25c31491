"""`import_records`: histogram saved records as an acquisition would have."""

import os
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._histogram._slicer import Batch, Slicer
from tcspc_hd._importing._agreement import check_distinct, check_settings
from tcspc_hd._importing._choice import plain_name
from tcspc_hd._importing._files import Paths, expand
from tcspc_hd._importing._levels import in_volts, survey
from tcspc_hd._importing._read_ahead import read_ahead
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._sources import open_records
from tcspc_hd._importing._timing import Timing, agreed_interval
from tcspc_hd._input._arguments import positive, quantity
from tcspc_hd._runfile import RunHeader, RunWriter, check_destination
from tcspc_hd._runfile._destination import locked_atomic_write
from tcspc_hd._version import VERSION
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import Kind


def import_records(
    files: Paths,
    path: str | os.PathLike[str],
    *,
    vacuum: Paths = (),
    vacuum_variance: float | str | None = None,
    sample_interval: float | str | None = None,
    bin_width: float | str | None = None,
    column: int | None = None,
    channel: int | str | None = None,
    vacuum_channel: int | str | None = None,
    transpose: bool = False,
    period: float | str | None = None,
    start: float | str | None = None,
    length: float | str | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], object] | None = None,
) -> None:
    """Make the run file `path` from scope files, arrays or text: files, folders or wildcards.

    Give either `vacuum`, files of the same form recorded with the signal blocked, or
    `vacuum_variance`, the variance of one sample of vacuum, rounding included, which is taken as
    exact and centred on 0. It is in volts squared for a scope's file, and otherwise as stored.

    `channel` is a channel's number or name, or the name of an array; `vacuum_channel` names the
    vacuum's array if that differs. `column`, counted from 1, picks one column as one quadrature per
    shot. `transpose` reads arrays as samples x shots.

    `period` cuts long records into shots, each from the sample nearest to its time. A shot begins
    `start` after the trigger and lasts `length`; both also work without a period.

    `on_progress` is given the shots read, and the number in all if that is known; an exception
    from it stops the import. A failed import leaves nothing behind.
    """
    path, report = Path(path), on_progress or (lambda done, total: None)
    variance = positive("--vacuum-variance", vacuum_variance, "")
    interval = positive("--sample-interval", sample_interval, "s")
    times = {
        "bin_width": positive("--bin-width", bin_width, "s"),
        "period": positive("--period", period, "s"),
        "start": None if start is None else quantity("--start", start, "s"),
        "length": positive("--length", length, "s"),
    }
    signal_paths, vacuum_paths = expand(files), expand(vacuum)
    if not signal_paths:
        raise InputError("There is nothing to import; name at least one file of signal.")
    if bool(vacuum_paths) == (variance is not None):
        raise InputError(
            "Give exactly one calibration: --vacuum FILE, recorded with the signal blocked, or "
            "--vacuum-variance V (0.5 for normalised quadratures)."
        )

    def opened(paths: list[Path], channel: int | str | None) -> list[Records]:
        name, found = None if channel is None else str(channel), []
        for file in paths:
            report(0, None)
            found.append(open_records(file, column=column, channel=name, transpose=transpose))
        return found

    sources: dict[Kind, list[Records]] = {
        "vacuum": opened(vacuum_paths, channel if vacuum_channel is None else vacuum_channel),
        "signal": opened(signal_paths, channel),
    }
    everything = [*sources["signal"], *sources["vacuum"]]
    _check_channel_was_used("--channel", channel, everything)
    _check_channel_was_used("--vacuum-channel", vacuum_channel, sources["vacuum"])
    check_distinct(everything, path)
    check_settings(everything, are_cut=period is not None)
    check_destination(path, overwrite=overwrite)
    timing = Timing(sample_interval=agreed_interval(everything, interval), **times)
    origin = _start_time(everything)
    for kind, whole in sources.items():
        scaled = whole if variance is None else map(in_volts, whole)
        sources[kind] = [timing.shots_of(records, origin) for records in scaled]
    everything = [*sources["signal"], *sources["vacuum"]]
    width, per_bin, bins = timing.binning(everything[0])
    levels = survey(sources, lambda: report(0, None))

    options = {"vacuum_variance": variance, "column": column, "transpose": transpose}
    scale = next((records for records in everything if records.sample_unit), everything[0])
    header = RunHeader(
        sample="",
        notes="",
        started=datetime.now().astimezone(),
        software_version=VERSION,
        settings={"import": options | asdict(timing) | {"bin_width": width}},
        instruments={kind: _provenance(records) for kind, records in sources.items()},
        simulated=False,
        time=_start_time(everything) + np.arange(bins, dtype=np.float64) * (width or 0.0),
        bin_width=width,
        grid=levels.grid(variance, per_bin, bins),
        sample_unit=scale.sample_unit,
        volts_per_unit=scale.volts_per_unit,
        volts_at_zero=scale.volts_at_zero,
        vacuum_source="file" if variance is None else "variance",
        vacuum_bins=bins,
        vacuum_variance=variance,
        planned_shots=None,
        fixed_shots=True,
        truth=None,
    )
    sizes = [records.shots or 0 for records in everything]
    expected = {kind: sum(each.shots or 0 for each in files) for kind, files in sources.items()}
    done, total = 0, sum(sizes) if all(sizes) else None
    with (
        locked_atomic_write(path, overwrite=overwrite) as draft,
        RunWriter(draft, header) as writer,
    ):
        slicer = Slicer(header, levels.valid, writer.commit, expected=expected, spare_cores=0)
        for kind, all_records in sources.items():
            for batch in read_ahead(levels.batches(all_records)):
                slicer.add(Batch(kind, batch))
                done += len(batch)
                report(done, total)
        slicer.flush()
        writer.finish("imported")


def _check_channel_was_used(option: str, channel: int | str | None, files: list[Records]) -> None:
    if channel is None or not files or any(records.channel is not None for records in files):
        return
    if plain_name(str(channel)) != "1":
        raise InputError(
            f"{files[0].path} does not name its channels, so {option} {channel} cannot be found in "
            "it. Leave the option out; a column of a table is picked with --column."
        )


def _start_time(files: list[Records]) -> float:
    return next((r.start_time for r in files if r.start_time is not None), 0.0)


def _provenance(files: list[Records]) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "files": [os.fsencode(records.path).decode(errors="replace") for records in files]
    }
    if files and files[0].channel is not None:
        facts["channel"] = files[0].channel
    if files and files[0].settings:
        facts["settings"] = dict(files[0].settings)
    return facts
