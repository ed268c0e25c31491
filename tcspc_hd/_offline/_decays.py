"""The decay and the instrument response that a fit is given: runs, text files or arrays."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._importing._text_formats._decay import CountedDecay, read_decay
from tcspc_hd._input._arguments import named
from tcspc_hd._input._file_kinds import is_hdf5
from tcspc_hd._input._text_files import NotTextError
from tcspc_hd._input._units import parse_count
from tcspc_hd._offline._selection import paths_of, run_data_of
from tcspc_hd._results._bounds import Result
from tcspc_hd._runs._run_data import RunData, file_name
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._fitting._data import CountedData, Data, HomodyneData
from tcspc_hd.analysis._fitting._request import IrfRecord
from tcspc_hd.errors import InputError

_MOST_CHANNELS = 65_536


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedDecay:
    data: Data
    start: float
    bin_width: float
    provenance: dict[str, Any]
    warnings: tuple[Caution, ...]
    known_period: float | None = None
    ac_coupling: float | None = None
    """As the run's settings state it."""

    @property
    def is_counted(self) -> bool:
        return isinstance(self.data, CountedData)

    @property
    def record(self) -> tuple[float, float]:
        return self.start, self.start + self.bin_width * len(self.data.values)

    def as_irf(self) -> IrfRecord:
        errors = None if self.is_counted else self.data.errors
        return IrfRecord(self.start, self.bin_width, self.data.values, errors)


def load_decay(
    source: Any, channel_width: float | None, curve: int | None = None, **choices: Any
) -> LoadedDecay:
    """`choices` are the options of `select`."""
    if (runs := _as_runs(source)) is not None:
        _refuse_curve("curve", curve)
        return homodyne_decay(run_data_of(runs, **choices))
    name, decay = _read(source, channel_width, curve, "curve")
    if given := [option for option, value in choices.items() if value is not None]:
        raise InputError(f"{name} is a photon-counting decay, which has no {' or '.join(given)}.")
    if decay.counts.min(initial=0) < 0:
        raise InputError(
            f"{name} has negative counts, which cannot be Poisson. Give the raw counts: the fit "
            "finds the background itself."
        )
    return _counted_decay(name, decay, curve)


def load_irf(source: Any, channel_width: float | None, curve: int | None = None) -> LoadedDecay:
    """One that states its own channel width keeps it."""
    if isinstance(source, str) and source.lower().startswith("gauss") and not Path(source).exists():
        raise InputError(f"There is no file {source}. For a Gaussian response, write gaussian.")
    if (runs := _as_runs(source)) is not None:
        _refuse_curve("irf_curve", curve)
        loaded = homodyne_decay(run_data_of(runs))
    else:
        name, decay = _read(source, None, curve, "irf_curve")
        if not decay.channel_width:
            name, decay = _read(source, channel_width, curve, "irf_curve")
        loaded = _counted_decay(name, decay, curve)
    # A pulse is as short as the detector allows, so it says nothing new that this is slow.
    told = (each for each in loaded.warnings if each.code != "correlated-bins")
    return replace(loaded, warnings=tuple(Caution(w.code, f"The response: {w}") for w in told))


def _as_runs(source: Any) -> Result | RunData | list[Path] | None:
    if isinstance(source, Result | RunData | np.ndarray):
        return None if isinstance(source, np.ndarray) else source
    paths = paths_of(
        source, "a run file or a list of them, a text decay, or one NumPy array of counts"
    )
    if len(paths) > 1 and not all(map(is_hdf5, paths)):
        raise InputError(
            "Only run files can be merged. Fit a text decay alone, with its response as `irf`."
        )
    return paths if is_hdf5(paths[0]) else None


def _refuse_curve(argument: str, curve: int | None) -> None:
    if curve is not None:
        raise InputError(f"Only a text file can hold several curves; leave out `{argument}`.")


def _read(
    source: Any, channel_width: float | None, curve: int | None, argument: str
) -> tuple[str, CountedDecay]:
    if isinstance(source, np.ndarray):
        _refuse_curve(argument, curve)
        return "The array", CountedDecay(
            counts=_counts(source), channel_width=channel_width, start=0
        )
    (path,) = paths_of(source)
    with named(f"`{argument}`"):
        number = None if curve is None else parse_count(curve)
    try:
        decay = read_decay(path, channel_width, number, argument)
    except NotTextError:
        raise InputError(
            f"{path} is neither a run file nor a decay in text. If it holds a detector's records, "
            "make a run of them first, with `tcspc-hd import`."
        ) from None
    return str(path), decay


def homodyne_decay(data: RunData) -> LoadedDecay:
    header = data.header
    if header.bin_width is None:
        raise InputError(
            f"{data.sources[0].path} has one quadrature a shot and no time axis, so it holds no "
            "decay. Import whole records, with `sample_interval`."
        )
    rate = header.settings.get("trigger", {}).get("repetition_rate")
    return LoadedDecay(
        data=HomodyneData(data.mean_photons),
        start=float(header.time[0]),
        bin_width=header.bin_width,
        provenance=data.provenance(),
        warnings=data.bench_warnings,
        known_period=1 / rate if rate else None,
        ac_coupling=data.settings.ac_coupling,
    )


def _counts(array: np.ndarray) -> np.ndarray:
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError("An array to fit must be one row of finite counts, one for each channel.")
    return array.astype(float)


def _counted_decay(name: str, decay: CountedDecay, curve: int | None) -> LoadedDecay:
    counts, warnings = decay.counts, []
    if decay.channel_width is None:
        raise InputError(
            f"{name} does not say how long a channel is. Give `channel_width`, such as 25ps."
        )
    if len(counts) > _MOST_CHANNELS:
        raise InputError(
            f"{name} has {len(counts)} channels, and the limit is {_MOST_CHANNELS}. Add "
            "neighbouring channels together."
        )
    if not len(counts) or not 0 < counts.max() < 1e15:
        raise InputError(f"{name} holds no counts of ordinary size. Check the file.")
    if (counts % 1).any():
        warnings.append(
            Caution(
                "not-counts",
                "The values are not whole numbers, so they were scaled or smoothed. The "
                "weights, errors and chi-square assume raw counts, and are wrong for these.",
            )
        )
    sample = file_name(Path(name))
    source = {"file": sample} if curve is None else {"file": sample, "curve": curve}
    return LoadedDecay(
        data=CountedData(counts),
        start=decay.start,
        bin_width=decay.channel_width,
        provenance={"sample": sample, "simulated": False, "sources": [source]},
        warnings=tuple(warnings),
    )
