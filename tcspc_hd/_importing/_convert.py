"""`import_records`: histogram saved records as an acquisition would have."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._histogram._grid import with_covariance
from tcspc_hd._histogram._pulse_mode import given_mode, learn_from_records
from tcspc_hd._histogram._slicer import Batch, Slicer
from tcspc_hd._importing._agreement import check_distinct, check_settings
from tcspc_hd._importing._binary_formats._raw import raw_format
from tcspc_hd._importing._choice import plain_name
from tcspc_hd._importing._files import Paths, expand
from tcspc_hd._importing._given_mode import ModeLike, read_mode
from tcspc_hd._importing._levels import Levels, in_volts, survey
from tcspc_hd._importing._read_ahead import read_ahead
from tcspc_hd._importing._records import Records
from tcspc_hd._importing._sources import open_records
from tcspc_hd._importing._timing import Timing, agreed_interval
from tcspc_hd._input._arguments import advises_units, positive, quantity
from tcspc_hd._runfile import RunHeader, RunWriter, check_destination
from tcspc_hd._runfile._destination import locked_atomic_write
from tcspc_hd._version import VERSION
from tcspc_hd.analysis._accumulation._tally import PulseMode
from tcspc_hd.errors import InputError
from tcspc_hd.hdf5_schemas._schema import Kind

_MOST_SAMPLES_TO_COUNT = 20_000_000


@advises_units("sample_interval", "bin_width", "period", "start", "length")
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
    raw_type: str | None = None,
    record_length: int | str | None = None,
    raw_channels: int | str | None = None,
    raw_interleave: str | None = None,
    raw_header: int | str | None = None,
    period: float | str | None = None,
    start: float | str | None = None,
    length: float | str | None = None,
    covariance: bool = True,
    pulse_mode: ModeLike | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], object] | None = None,
) -> None:
    """Make a run file from saved records: scope files, arrays or text.

    Give either `vacuum` or `vacuum_variance`. Times are numbers in seconds, or text with a unit,
    such as "5 ns". A failed import leaves nothing behind.

    Parameters
    ----------
    files : path or list of paths
        The signal, as files, folders or wildcards. An array has the shape (shots, samples), or
        (shots,) for one quadrature in each shot.
    path : path
        The run file to make.
    vacuum : path or list of paths, optional
        Files of the same form, recorded with the signal blocked.
    vacuum_variance : float or str, optional
        The variance of one sample of vacuum, rounding included, which is taken as exact and centred
        on 0. It is in volts squared for a scope's file, and otherwise as stored.
    sample_interval : float or str, optional
        The time between samples, for files that do not give it.
    bin_width : float or str, optional
        The length of a time bin: a whole number of samples, and one by default.
    column : int, optional
        Take only this column, counted from 1, as one quadrature in each shot.
    channel : int or str, optional
        A channel's number or name, or the name of an array, if a file holds several.
    vacuum_channel : int or str, optional
        The name of the vacuum's array, if that differs.
    transpose : bool
        Read arrays as (samples, shots).
    raw_type : str, optional
        Read the files as bare samples of this type, such as "int16", "uint8" or "float32". Add
        "-be" if the most significant byte comes first.
    record_length : int, optional
        The samples of one channel in each record of a raw file. With `period`, it may be left out
        if the file is one long record.
    raw_channels : int, optional
        How many channels a raw file holds; one by default. `channel` picks one, counting from 1.
    raw_interleave : {"samples", "records"}, optional
        Whether the channels take turns after each sample, as by default, or after each record.
    raw_header : int, optional
        The bytes to pass over at the start of each raw file.
    period : float or str, optional
        Cut long records into shots this far apart, each from the sample nearest to its time.
    start, length : float or str, optional
        When a shot begins after the trigger, and how long it lasts. Both also work without a
        period.
    covariance : bool
        Whether to keep the covariance between time bins, which gives more precise lifetimes and the
        temporal modes.
    pulse_mode : str, path or sequence of float, optional
        The mode of the whole pulse: a formula such as "(t > 50ns) * exp(-t / 200ns)", a window such
        as "50ns:400ns", a weight for each time bin, a file of them, or another run. It must not
        come from these shots. By default it is learnt from the first of them, which then do not
        count for the pulse.
    overwrite : bool
        Whether to replace a file that already exists.
    on_progress : callable, optional
        Called with the shots read, and the number in all or None. An exception from it stops the
        import.

    Raises
    ------
    InputError
        If a file cannot be read, or the files do not agree with each other or with the options.
    RunFileError
        If the run file cannot be made.

    Examples
    --------
    >>> import tcspc_hd
    >>> import numpy as np
    >>> np.save("quadratures.npy", np.random.default_rng(0).normal(scale=0.8, size=10_000))
    >>> tcspc_hd.import_records("quadratures.npy", "imported.h5", vacuum_variance=0.5)
    >>> tcspc_hd.analyze("imported.h5").shots
    10000
    """
    path, report = Path(path), on_progress or (lambda done, total: None)
    variance = positive("vacuum_variance", vacuum_variance, "")
    interval = positive("sample_interval", sample_interval, "s")
    times = {
        "bin_width": positive("bin_width", bin_width, "s"),
        "period": positive("period", period, "s"),
        "start": None if start is None else quantity("start", start, "s"),
        "length": positive("length", length, "s"),
    }
    raw = raw_format(raw_type, record_length, raw_channels, raw_interleave, raw_header)
    signal_paths, vacuum_paths = expand(files), expand(vacuum)
    if not signal_paths:
        raise InputError("There is nothing to import; name at least one file of signal.")
    if bool(vacuum_paths) == (variance is not None):
        raise InputError(
            "Give exactly one calibration: `vacuum`, recorded with the signal blocked, or "
            "`vacuum_variance` (0.5 for normalised quadratures)."
        )

    def opened(paths: list[Path], channel: int | str | None) -> list[Records]:
        name, found = None if channel is None else str(channel), []
        for file in paths:
            report(0, None)
            found.append(
                open_records(
                    file,
                    column=column,
                    channel=name,
                    transpose=transpose,
                    is_cut=period is not None,
                    raw=raw,
                )
            )
        return found

    sources: dict[Kind, list[Records]] = {
        "vacuum": opened(vacuum_paths, channel if vacuum_channel is None else vacuum_channel),
        "signal": opened(signal_paths, channel),
    }
    everything = [*sources["signal"], *sources["vacuum"]]
    _check_channel_was_used("channel", channel, everything)
    _check_channel_was_used("vacuum_channel", vacuum_channel, sources["vacuum"])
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
    time = _start_time(everything) + np.arange(bins, dtype=np.float64) * (width or 0.0)
    given = None if pulse_mode is None else read_mode(pulse_mode, time, width)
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
        time=time,
        bin_width=width,
        grid=with_covariance(levels.grid(variance, per_bin, bins), covariance),
        sample_unit=scale.sample_unit,
        volts_per_unit=scale.volts_per_unit,
        volts_at_zero=scale.volts_at_zero,
        vacuum_source="file" if variance is None else "variance",
        vacuum_bins=bins,
        vacuum_variance=variance,
        planned_shots=None,
        fixed_shots=True,
        truth=None,
        keeps_pulse=bins > 1,
    )
    if given:
        given.check_independent_of(header)
        mode: PulseMode | None = given_mode(header, levels.pilot, given.shape, given.source)
    else:
        mode = _learnt_mode(header, levels, sources, lambda: report(0, None))
    sizes = [records.shots or 0 for records in everything]
    expected = {kind: sum(each.shots or 0 for each in files) for kind, files in sources.items()}
    done, total = 0, sum(sizes) if all(sizes) else None
    with (
        locked_atomic_write(path, overwrite=overwrite) as draft,
        RunWriter(draft, header) as writer,
    ):
        slicer = Slicer(
            header, levels.valid, writer.commit, expected=expected, spare_cores=0, pulse=mode
        )
        for kind, all_records in sources.items():
            for batch in read_ahead(levels.batches(all_records)):
                slicer.add(Batch(kind, batch))
                done += len(batch)
                report(done, total)
        slicer.flush()
        writer.finish("imported")


def _learnt_mode(
    header: RunHeader,
    levels: Levels,
    sources: dict[Kind, list[Records]],
    on_batch: Callable[[], object],
) -> PulseMode | None:
    """The start of the files is read twice, so that the slices need not be in another order."""
    if not header.grid.covariance_span:
        return None

    def batches(files: list[Records]) -> Iterator[NDArray[Any]]:
        for batch in levels.batches(files):
            on_batch()
            yield batch

    shots = dict.fromkeys(sources, 0)
    for kind, files in sources.items():
        if all(records.shots for records in files):
            shots[kind] = sum(records.shots or 0 for records in files)
            continue
        for batch in batches(files):  # a text file does not say how many it holds
            shots[kind] += len(batch)
            if shots[kind] * batch.shape[1] > _MOST_SAMPLES_TO_COUNT:
                break
    starts = {kind: batches(files) for kind, files in sources.items()}
    return learn_from_records(header, levels.pilot, levels.valid, starts, shots)


def _check_channel_was_used(argument: str, channel: int | str | None, files: list[Records]) -> None:
    if channel is None or not files or any(records.channel is not None for records in files):
        return
    if plain_name(str(channel)) != "1":
        raise InputError(
            f"{files[0].path} does not name its channels, so `{argument}={channel}` cannot be "
            "found in it. Leave it out; a column of a table is picked with `column`."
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
