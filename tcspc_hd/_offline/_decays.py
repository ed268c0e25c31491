"""The decay and the instrument response that a fit is given: runs, text files or arrays."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._importing._decay import Decay, read_decay
from tcspc_hd._offline._selection import AnyPath, Slices, paths_of, shots_of
from tcspc_hd._outputs import is_hdf5
from tcspc_hd._result import Result
from tcspc_hd._shots import Shots, file_name
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._fitting._data import CountedData, Data, HomodyneData
from tcspc_hd.analysis._fitting._request import Response
from tcspc_hd.errors import InputError

MOST_CHANNELS = 65_536


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedDecay:
    data: Data
    start: float
    bin_width: float
    provenance: dict[str, Any]
    warnings: tuple[Caution, ...]
    known_period: float | None = None

    @property
    def is_counted(self) -> bool:
        return isinstance(self.data, CountedData)

    @property
    def record(self) -> tuple[float, float]:
        return self.start, self.start + self.bin_width * len(self.data.values)

    def as_response(self) -> Response:
        errors = None if self.is_counted else self.data.errors
        return Response(self.start, self.bin_width, self.data.values, errors)


def load_decay(
    source: Any,
    channel_width: float | None,
    slices: Slices | None = None,
    vacuum: AnyPath | None = None,
    *,
    is_response: bool = False,
) -> LoadedDecay:
    """A response that states its own channel width keeps it, whatever `channel_width` is."""
    if isinstance(source, np.ndarray):
        name, decay = (
            "The array",
            Decay(counts=_counts(source), channel_width=channel_width, start=0),
        )
    elif isinstance(source, Result | Shots):
        return homodyne_decay(shots_of(source, slices, vacuum))
    elif len(paths := paths_of(source)) > 1 or is_hdf5(paths[0]):
        return homodyne_decay(shots_of(paths, slices, vacuum))
    else:
        name, decay = str(paths[0]), read_decay(paths[0], None if is_response else channel_width)
        if decay.channel_width is None and channel_width:
            decay = read_decay(paths[0], channel_width)
    if slices is not None or vacuum is not None:
        raise InputError(f"{name} is a photon-counting decay, which has no slices and no vacuum.")
    return _counted_decay(name, decay, is_response)


def homodyne_decay(shots: Shots) -> LoadedDecay:
    header = shots.header
    if header.bin_width is None:
        raise InputError(
            f"{shots.sources[0].path} has one quadrature a shot and no time axis, so it holds no "
            "decay. Import whole records, with --sample-interval."
        )
    rate = header.settings.get("trigger", {}).get("repetition_rate")
    return LoadedDecay(
        data=HomodyneData(shots.intensity),
        start=float(header.time[0]),
        bin_width=header.bin_width,
        provenance=shots.provenance(),
        warnings=shots.bench_warnings,
        known_period=1 / rate if rate else None,
    )


def _counts(array: np.ndarray) -> np.ndarray:
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError("An array to fit must be one row of finite counts, one for each channel.")
    return array.astype(float)


def _counted_decay(name: str, decay: Decay, is_response: bool) -> LoadedDecay:
    counts, warnings = decay.counts, []
    if decay.channel_width is None:
        raise InputError(
            f"{name} does not say how long a channel is. Give --channel-width, such as 25ps."
        )
    if len(counts) > MOST_CHANNELS:
        raise InputError(
            f"{name} has {len(counts)} channels, and the limit is {MOST_CHANNELS}. Add "
            "neighbouring channels together."
        )
    if not len(counts) or not 0 < counts.max() < 1e15:
        raise InputError(f"{name} holds no counts of ordinary size. Check the file.")
    if not is_response and counts.min() < 0:
        raise InputError(
            f"{name} has negative counts, which cannot be Poisson. Give the raw counts: the fit "
            "finds the background itself."
        )
    if not is_response and (counts % 1).any():
        warnings.append(
            Caution(
                "not-counts",
                "The decay's values are not whole numbers, so they were scaled or smoothed. The "
                "weights, errors and chi-square assume raw counts, and are wrong for these.",
            )
        )
    sample = file_name(Path(name))
    return LoadedDecay(
        data=CountedData(counts),
        start=decay.start,
        bin_width=decay.channel_width,
        provenance={"sample": sample, "simulated": False, "sources": [{"file": sample}]},
        warnings=tuple(warnings),
    )
