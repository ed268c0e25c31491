"""Where a run that is being taken gets the mode of its pulse."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tcspc_hd._acquisition._header import time_bins
from tcspc_hd._acquisition._sequence import WIDTH_OF_ONE_SHOT
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._pulse_mode import ModeLearner, given_mode
from tcspc_hd._importing._given_mode import GivenMode, read_mode
from tcspc_hd._runfile import RunHeader, RunReader
from tcspc_hd._settings import Settings
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._tally import PulseMode
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.errors import InputError, SettingsError


def frozen_mode(path: Path) -> PulseMode | None:
    with RunReader(path) as run:
        return run.pulse_mode


def mode_in_settings(settings: Settings, form: RecordFormat) -> GivenMode | None:
    if (given := settings.acquisition.pulse_mode) is None:
        return None
    if settings.vacuum_source == "pretrigger":
        raise SettingsError(
            "A pre-trigger window cannot calibrate the whole pulse. Leave out "
            'acquisition.pulse_mode, or set vacuum.source to "shutter" or "manual".'
        )
    width = settings.acquisition.bin_width
    time = form.start_time + width * np.arange(time_bins(settings, form))
    try:
        return read_mode(given, time, width)
    except InputError as error:
        raise SettingsError(str(error).replace("`pulse_mode`", "acquisition.pulse_mode")) from None


def first_mode(
    header: RunHeader,
    given: GivenMode | None,
    pilot: Records,
    ledger: Ledger,
    settings: Settings,
    clock: Callable[[], float],
) -> PulseMode | ModeLearner | None:
    """For a file that has none yet, and holds the shots of `ledger`."""
    if not header.keeps_pulse:
        return None
    if given:
        return given_mode(header, pilot, given.shape, given.source)
    if not header.grid.covariance_span:
        return None
    learner = ModeLearner(header, pilot, lambda shots: _progress(settings, shots, clock()))
    learner.include(ledger.total.signal, ledger.total.vacuum)
    return learner


def _progress(settings: Settings, shots: int, seconds: float) -> float:
    """About what share of its signal shots the run has taken."""
    limits, shares = settings.acquisition, []
    if limits.shot_limit:
        shares.append(shots / limits.shot_limit)
    if limits.target_width:
        width = limits.target_width * settings.analysis.efficiency
        shares.append(shots * (width / WIDTH_OF_ONE_SHOT) ** 2)
    if limits.duration:
        # Manual vacuum takes its time in two blocks, before and after all the signal.
        ratio = settings.vacuum.ratio if settings.vacuum_source == "manual" else 0.0
        shares.append(seconds / limits.duration * (1 + ratio) - ratio / 2)
    return max(shares)
