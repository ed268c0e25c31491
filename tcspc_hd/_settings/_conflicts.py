"""Checks between keys, made before any instrument is touched."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

from tcspc_hd._input._units import format_quantity, quantity_text
from tcspc_hd._limits import MOST_BINS, MOST_SAMPLES_PER_BIN
from tcspc_hd._settings._all_sections import AllSections
from tcspc_hd._settings._keys import keys_of
from tcspc_hd._settings._problems import SettingProblem
from tcspc_hd._settings._wiring import Conflict, wiring_conflicts
from tcspc_hd.drivers.simulator._config import MOST_DEPHASED_PHOTONS

# Lets a time such as 3.333333 ns count as a whole number of samples.
_TOLERANCE = 1e-6


def conflicts_in(settings: AllSections) -> Iterator[SettingProblem]:
    for check in (wiring_conflicts, _limits, _timing, _binning, _vacuum, _light, _detector):
        for names, remedy in check(settings):
            path, *related = (tuple(name.split(".")) for name in names.split())
            value: Any = reduce(getattr, path, settings)
            key = dict(keys_of(type(settings)))[path]
            if key.has_unit and value is not None:
                value = key.format(value)
            yield SettingProblem(path, value, remedy, tuple(related))


def _limits(settings: AllSections) -> Iterator[Conflict]:
    for name, limit_name, unit in (
        ("repetition_rate", "repetition_rate", "Hz"),
        ("level", "trigger_level", "V"),
    ):
        if getattr(settings.trigger, name) > (limit := getattr(settings.limits, limit_name)):
            yield (
                f"trigger.{name} limits.{limit_name}",
                f"is above the {format_quantity(limit, unit)} that protects the laser; lower it, "
                f"or raise [limits] {limit_name} if the laser allows",
            )


def _timing(settings: AllSections) -> Iterator[Conflict]:
    digitiser, trigger = settings.digitiser, settings.trigger
    period = 1 / trigger.repetition_rate
    too_long = f"but shots are {_time(period)} apart; shorten it or lower [trigger] repetition_rate"
    record = max(digitiser.record_start, 0) + digitiser.record_length
    if _exceeds(record, period):
        yield (
            "digitiser.record_length digitiser.record_start trigger.repetition_rate",
            f"the record takes until {_time(record)}, {too_long}",
        )
    if trigger.driver != "none" and not _exceeds(period, pulse := trigger.delay + trigger.width):
        yield (
            "trigger.width trigger.delay trigger.repetition_rate",
            f"with its delay the pulse takes until {_time(pulse)}, {too_long}",
        )


def _binning(settings: AllSections) -> Iterator[Conflict]:
    width, mode = settings.acquisition.bin_width, settings.acquisition.mode
    rate, record = settings.digitiser.sample_rate, settings.digitiser.record_length
    samples = width * rate
    sampling = "acquisition.bin_width digitiser.sample_rate"
    holds = f"is {samples:.7g} samples at {format_quantity(rate, 'Sa/s')}"
    if _exceeds(samples, MOST_SAMPLES_PER_BIN):
        yield (
            sampling,
            f"{holds}, more than {MOST_SAMPLES_PER_BIN}; "
            f"use at most {_time(MOST_SAMPLES_PER_BIN / rate)} or lower [digitiser] sample_rate",
        )
    elif not math.isclose(samples, round(samples), rel_tol=_TOLERANCE):
        nearest = sorted({max(math.floor(samples), 1), math.ceil(samples)})
        widths = " or ".join(_time(count / rate) for count in nearest)
        yield sampling, f"{holds}, not a whole number; use {widths}"
    elif mode is not None and len(mode) != settings.samples_per_bin:
        yield (
            f"acquisition.mode {sampling}",
            f"a bin {holds}, so give {settings.samples_per_bin} weights, not {len(mode)}",
        )

    binning = "acquisition.bin_width digitiser.record_length"
    if _exceeds(width, record):
        yield (
            binning,
            f"is longer than the record of {_time(record)}; "
            "shorten it or raise [digitiser] record_length",
        )
    elif not _exceeds(MOST_BINS + 1, record / width):
        yield (
            binning,
            f"cuts the record of {_time(record)} into more than {MOST_BINS} bins; "
            "widen it or lower [digitiser] record_length",
        )


def _vacuum(settings: AllSections) -> Iterator[Conflict]:
    source, window = settings.vacuum.source, settings.vacuum.pretrigger_window
    if source == "shutter" and settings.shutter.driver == "none":
        yield (
            "vacuum.source shutter.driver",
            'needs a shutter, but [shutter] driver is "none"; use "manual" or "pretrigger"',
        )
    if source != "pretrigger":
        return
    keys = "vacuum.pretrigger_window vacuum.source"
    width, record = settings.acquisition.bin_width, settings.digitiser.record_length
    if window is None:
        yield keys, 'source "pretrigger" needs it; give the light-free time that starts a record'
    elif _exceeds(width, window):
        yield f"{keys} acquisition.bin_width", f"must be at least one time bin, {_time(width)}"
    elif not _exceeds(record, window):
        yield f"{keys} digitiser.record_length", f"must be less than the record, {_time(record)}"


def _light(settings: AllSections) -> Iterator[Conflict]:
    light = settings.simulation.light
    if light.statistics == "single-emitter" and light.photons > 1:
        yield (
            "simulation.light.photons simulation.light.statistics",
            "must be at most 1 for a single emitter",
        )
    if (light.dephasing_time or light.spectral_jitter) and light.photons > MOST_DEPHASED_PHOTONS:
        yield (
            "simulation.light.photons simulation.light.dephasing_time "
            "simulation.light.spectral_jitter",
            f"must be at most {MOST_DEPHASED_PHOTONS} with dephasing or spectral jitter",
        )
    several = light.independent_emitters and len(light.lifetimes) > 1
    is_locked = settings.simulation.detector.phase == "locked"
    if several and is_locked and light.statistics in ("coherent", "squeezed"):
        yield (
            "simulation.detector.phase simulation.light.independent_emitters",
            'independent emitters have no common phase to lock; use "random" or "slow"',
        )
    if light.shares is not None and len(light.shares) != len(light.lifetimes):
        yield (
            "simulation.light.shares simulation.light.lifetimes",
            f"give as many shares as lifetimes ({len(light.lifetimes)}), or leave it out",
        )


def _detector(settings: AllSections) -> Iterator[Conflict]:
    detector = settings.simulation.detector
    if detector.ac_coupling and detector.bandwidth and detector.ac_coupling >= detector.bandwidth:
        yield (
            "simulation.detector.ac_coupling simulation.detector.bandwidth",
            f"must be below the bandwidth, {format_quantity(detector.bandwidth, 'Hz')}",
        )


def _exceeds(value: float, limit: float) -> bool:
    return value > limit * (1 + _TOLERANCE)


def _time(seconds: float) -> str:
    return quantity_text(seconds, "s", 7)
