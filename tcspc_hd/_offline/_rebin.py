"""`rebin`: histogram a run's raw records again, in other time bins or another temporal mode."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tcspc_hd._histogram._grid import grid_from_vacuum, with_covariance
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._pulse_mode import given_mode, learn_from_records
from tcspc_hd._histogram._slicer import tallies_of, with_pulse
from tcspc_hd._importing._given_mode import ModeLike, read_mode, resampled
from tcspc_hd._input._arguments import Numbers, Quantity, advises_units, numbers, positive
from tcspc_hd._input._units import time_text
from tcspc_hd._limits import MOST_BINS, MOST_SAMPLES_PER_BIN
from tcspc_hd._offline._selection import AnyPath
from tcspc_hd._runfile import RunHeader, RunReader, RunWriter, check_destination
from tcspc_hd._runfile._destination import locked_atomic_write
from tcspc_hd._runs._run_data import file_name
from tcspc_hd._settings import Settings
from tcspc_hd._settings._simulated_truth import simulated_truth
from tcspc_hd._version import VERSION
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice, Tally
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError, RunFileError
from tcspc_hd.hdf5_schemas._schema import KINDS

_PILOT_SHOTS, _FEWEST_PILOT_SHOTS = 2000, 10
_ORIGIN = "Re-binned from"


@advises_units("bin_width")
def rebin(
    path: AnyPath,
    output: AnyPath,
    *,
    bin_width: Quantity | None = None,
    mode: Numbers | None = None,
    covariance: bool = True,
    pulse_mode: ModeLike | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int], object] | None = None,
) -> None:
    """Histogram a run's raw records again, with other time bins or another temporal mode.

    Parameters
    ----------
    path : path
        A run that was taken with the setting ``acquisition.keep_raw``. It is not changed.
    output : path
        The run file to make. It has the same slices.
    bin_width : float or str, optional
        In seconds, or text such as "20 ns". It must be a whole number of samples.
    mode : sequence of float, optional
        The temporal mode: a weight for each sample of a bin. By default it is flat.
    covariance : bool
        Whether to keep the covariance between time bins, which gives more precise lifetimes and the
        temporal modes.
    pulse_mode : str, path or sequence of float, optional
        The mode of the whole pulse: a formula such as "(t > 50ns) * exp(-t / 200ns)", a window such
        as "50ns:400ns", a weight for each time bin, a file of them, or another run. It must not
        come from these shots. By default a mode that was given is kept, and one that was learnt is
        learnt again.
    overwrite : bool
        Whether to replace an earlier re-binned run. A measured one is never replaced.
    on_progress : callable, optional
        Called with the number of slices done, and the number in all.

    Raises
    ------
    InputError
        If the run has no raw records, or none of `bin_width`, `mode` and `pulse_mode` is given.

    Examples
    --------
    >>> import tcspc_hd
    >>> settings = tcspc_hd.Settings().replace(acquisition={"keep_raw": True})
    >>> result = tcspc_hd.acquire("raw.h5", settings, shots=2000)
    >>> tcspc_hd.rebin("raw.h5", "wide.h5", bin_width="10 ns")
    >>> tcspc_hd.analyze("wide.h5").bin_width
    1e-08
    """
    path, output = Path(path), Path(output)
    with RunReader(path) as run:
        if not run.keeps_raw:
            raise InputError(
                f"{path} has no raw records, and adding histograms does not make a longer bin. "
                "Take the run with acquisition.keep_raw = true, or import its files again."
            )
        if output.exists() and output.samefile(path):
            raise InputError(f"{output} is the run itself. Choose another name for the new one.")
        check_destination(output, overwrite=overwrite)
        if output.exists() and not _is_rebinned(output):
            raise InputError(
                f"{output} is not a re-binned run, so it is kept. Choose another name."
            )
        if bin_width is None and mode is None and pulse_mode is not None:
            weights = run.header.grid.weights
        else:
            weights = _weights(run.header, bin_width, mode)
        header, pilot = _new_header(path, run, weights, covariance)
        frozen = _pulse_mode(run, header, pilot, pulse_mode)
        missed = run.missed_shots
        with (
            locked_atomic_write(output, overwrite=overwrite) as draft,
            RunWriter(draft, header) as writer,
        ):
            for event in run.events:
                writer.log(*event)
            for done, piece in enumerate(_new_slices(run, header, frozen), 1):
                writer.commit(piece, missed if done == 1 else 0)
                if on_progress:
                    on_progress(done, run.slice_count)
            writer.finish("imported", f"{_ORIGIN} {file_name(path)}.")


def _is_rebinned(path: Path) -> bool:
    try:
        with RunReader(path) as run:
            return run.ending_detail.startswith(_ORIGIN)
    except RunFileError:
        return False


def _sample_interval(header: RunHeader) -> float:
    assert header.bin_width  # only an import can lack it, and keeps no raw records
    return header.bin_width / len(header.grid.weights)


def _valid_codes(header: RunHeader) -> tuple[float, float]:
    digitiser = header.instruments["digitiser"]
    return digitiser["lowest_code"], digitiser["highest_code"]


def _weights(header: RunHeader, bin_width: Quantity | None, mode: Numbers | None) -> Floats:
    interval, width = _sample_interval(header), positive("bin_width", bin_width, "s")
    given = None if mode is None else np.array(numbers("mode", mode))
    if mode is None and width is None:
        raise InputError("Give what is to change: `bin_width`, `mode` or `pulse_mode`.")
    samples = width / interval if width else np.size(given if given is not None else ())
    most = min(len(header.time) * len(header.grid.weights), MOST_SAMPLES_PER_BIN)
    if not 1 <= round(samples) <= most or not math.isclose(samples, round(samples), rel_tol=1e-4):
        raise InputError(
            f"Such a bin is {samples:g} samples of {time_text(interval)}. Make it a whole number "
            f"of them, from 1 to {most}."
        )
    weights = np.ones(round(samples)) if given is None else given
    if len(weights) != round(samples) or not weights.any():
        raise InputError(
            f"The mode needs a weight for each of a bin's {round(samples)} samples, not all 0."
        )
    return weights


def _new_header(
    path: Path, run: RunReader, mode: Floats, covariance: bool
) -> tuple[RunHeader, Records]:
    """And the records that placed its cells."""
    old, is_windowed = run.header, run.header.vacuum_source == "pretrigger"
    bins, vacuum_bins = (
        count * len(old.grid.weights) // len(mode) for count in (len(old.time), old.vacuum_bins)
    )
    if bins > MOST_BINS:
        raise InputError(f"That makes {bins} time bins, and the limit is {MOST_BINS}. Widen them.")
    if not vacuum_bins:
        raise InputError("Such a bin is longer than the pre-trigger window. Make it shorter.")
    pilot = _first_records(run.raw("signal" if is_windowed else "vacuum"))
    if len(pilot) < _FEWEST_PILOT_SHOTS:
        raise InputError(f"{path} has too few shots of vacuum to be re-binned.")
    window = vacuum_bins if is_windowed else None
    grid = grid_from_vacuum(pilot, mode, _valid_codes(old), bins, window=window)
    interval = _sample_interval(old)
    width = float(f"{interval * len(mode):.12g}")
    changes = {"bin_width": width, "mode": mode.tolist(), "keep_raw": False}
    changes["keep_covariance"] = bool(covariance)
    truth = None
    if old.truth is not None:
        settings = Settings.from_dict(old.settings)
        truth = simulated_truth(settings, float(old.time[0]), interval, grid)
    header = replace(
        old,
        software_version=VERSION,
        settings={**old.settings, "acquisition": old.settings["acquisition"] | changes},
        time=old.time[0] + width * np.arange(bins),
        bin_width=width,
        grid=with_covariance(grid, covariance),
        vacuum_bins=vacuum_bins,
        truth=truth,
        keeps_pulse=bins > 1 and not is_windowed,
    )
    return header, pilot


def _pulse_mode(
    run: RunReader, header: RunHeader, pilot: Records, wanted: ModeLike | None
) -> PulseMode | None:
    old, old_mode = run.header, run.pulse_mode
    if wanted is not None:
        if header.vacuum_source == "pretrigger":
            raise InputError(
                "A pre-trigger window cannot calibrate the whole pulse. Leave out `pulse_mode`."
            )
        given = read_mode(wanted, header.time, header.bin_width)
        given.check_independent_of(old)
        return given_mode(header, pilot, given.shape, given.source)
    if not header.keeps_pulse:
        return None
    if old_mode and not old_mode.learning_shots and old.bin_width and header.bin_width:
        start = float(old.time[0])
        shape = resampled(old_mode.weights, start, old.bin_width, header.time, header.bin_width)
        if shape.any():
            return given_mode(header, pilot, shape, old_mode.source)
    batches, shots = {k: run.raw(k) for k in KINDS}, {k: run.shots(k) for k in KINDS}
    return learn_from_records(header, pilot, _valid_codes(header), batches, shots)


def _first_records(batches: Iterator[Records]) -> Records:
    taken: list[Records] = []
    while sum(map(len, taken)) < _PILOT_SHOTS and (batch := next(batches, None)) is not None:
        taken.append(batch)
    return np.concatenate(taken)[:_PILOT_SHOTS] if taken else np.zeros((0, 0))


def _new_slices(run: RunReader, header: RunHeader, mode: PulseMode | None) -> Iterator[Slice]:
    valid, cells = _valid_codes(header), len(header.grid.edges) - 1
    is_windowed = header.vacuum_source == "pretrigger"
    raw = {kind: run.raw(kind) for kind in KINDS if not (is_windowed and kind == "vacuum")}
    done = dict.fromkeys(KINDS, 0)
    for piece in run.slices():
        tallies = dict.fromkeys(KINDS, Tally.empty(len(header.time), cells))
        tallies["vacuum"] = Tally.empty(header.vacuum_bins, cells)
        for kind, batches in raw.items():
            while tallies[kind].shots < getattr(piece, kind).shots:
                records = next(batches)
                new = tallies_of(header, kind, records, valid)
                new[kind] = with_pulse(new[kind], mode, kind, records, valid, done[kind])
                done[kind] += len(records)
                for part, each in new.items():
                    tallies[part] += each
        yield replace(
            piece,
            signal=tallies["signal"],
            vacuum=tallies["vacuum"],
            dark=tallies["dark"],
            pulse_mode=mode,
        ).as_stored()
