"""The .h5 files of Keysight's Infiniium scopes: a group for a channel, a dataset for a segment."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._binary_formats._binary import (
    check_scales,
    cut_short,
    damaged,
    not_single_shots,
)
from tcspc_hd._importing._binary_formats._hdf5 import check_storage, open_hdf5, text_attribute
from tcspc_hd._importing._choice import Choice, plain_name
from tcspc_hd._importing._records import Records, values_per_piece
from tcspc_hd.drivers._digitisers._scaling import INFINIIUM_MARKERS
from tcspc_hd.errors import InputError

_PEAK_DETECT_AND_AVERAGE = (2, 3)
_DATASET = re.compile(r".*?(?:Seg(\d+))? ?Data")


def is_infiniium(file: h5py.File) -> bool:
    waveforms = file.get("Waveforms")
    return isinstance(waveforms, h5py.Group) and any(
        isinstance(group, h5py.Group) and "XInc" in group.attrs for group in waveforms.values()
    )


def open_infiniium(path: Path, file: h5py.File, choice: Choice) -> Records:
    channel = choice.among(path, list(file["Waveforms"]))
    group = file["Waveforms"][channel]
    names = _segment_names(path, group)
    first = group[names[0]]
    samples, dtype = int(_number(path, group, "NumPoints", first.size)), first.dtype
    if dtype.kind not in "iuf" or samples < 1:
        raise damaged(path, f'"{first.name}" holds no samples')
    if text_attribute(group, "XUnits") not in ("", "Second"):
        raise InputError(f'"{channel}" in {path} is no record against time; save a channel.')
    if _number(path, group, "WaveformType", 1) in _PEAK_DETECT_AND_AVERAGE:
        raise not_single_shots(path, "an averaged or peak-detected trace")
    interval, start = _number(path, group, "XInc"), _number(path, group, "XOrg")
    are_codes = dtype.kind != "f"
    scale = _number(path, group, "YInc") if are_codes else 1.0
    zero = _number(path, group, "YOrg") if are_codes else 0.0
    check_scales(path, steps=(interval, scale), origins=(start, zero))

    def stream() -> Iterator[NDArray[Any]]:
        step = values_per_piece(dtype)
        with open_hdf5(path) as file:
            group = file["Waveforms"][channel]
            for name in names:
                segment = group[name]
                if segment.shape != (samples,) or segment.dtype != dtype:
                    raise damaged(path, f'"{name}" is not a record of {samples} samples')
                check_storage(path, segment)
                for done in range(0, samples, step):
                    yield segment[done : done + step]

    unit = text_attribute(group, "YUnits") or "Volt"
    settings: dict[str, str | float] = {"channel": plain_name(channel)}
    settings |= {"vertical scale": scale, "offset": zero}
    for setting, attribute in {"vertical range": "YDispRange", "bandwidth": "MaxBandwidth"}.items():
        if attribute in group.attrs:
            settings[setting] = _number(path, group, attribute)
    stored_unit = "V" if unit == "Volt" else ""
    return Records(
        path=path,
        samples=samples,
        shots=len(names),
        stream=stream,
        channel=channel,
        sample_interval=interval,
        start_time=start,
        sample_unit="code" if are_codes else stored_unit,
        volts_per_unit=scale if unit == "Volt" else None,
        volts_at_zero=zero if unit == "Volt" else None,
        rails=(-np.inf, INFINIIUM_MARKERS - 0.5 if dtype.name == "int16" else np.inf),
        settings=settings,
    )


def _segment_names(path: Path, group: h5py.Group) -> list[str]:
    numbered = sorted((int(m[1] or 0), m[0]) for name in group if (m := _DATASET.fullmatch(name)))
    declared = max(int(_number(path, group, "NumSegments", len(numbered))), 1)
    if len(numbered) < declared:
        raise cut_short(path, f"it declares {declared} segments, and holds {len(numbered)}")
    numbers = [number - numbered[0][0] for number, _ in numbered]
    if numbers != list(range(len(numbers))):
        raise damaged(path, f'the segments of "{group.name}" are not numbered one after another')
    return [name for _, name in numbered]


def _number(path: Path, group: h5py.Group, name: str, default: float | None = None) -> float:
    if (value := group.attrs.get(name, default)) is None:
        raise damaged(path, f'"{group.name}" has no attribute {name}')
    return float(np.asarray(value).item())
