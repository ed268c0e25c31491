"""The header of a run, from its settings and what the bench reports."""

import math
from datetime import datetime

import numpy as np

from tcspc_hd._acquisition._connection import Connection
from tcspc_hd._histogram._grid import grid_from_vacuum, with_covariance
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._input._units import format_quantity
from tcspc_hd._runfile import RunHeader
from tcspc_hd._settings import InvalidSettingsError, Settings
from tcspc_hd._settings._simulated_truth import simulated_truth
from tcspc_hd._version import VERSION
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.errors import SettingsError


def as_sampled(settings: Settings, form: RecordFormat) -> Settings:
    """The settings with the sample rate that the digitiser chose, if the time bins still fit it."""
    rate = float(f"{1 / form.sample_interval:.6g}")
    try:
        sampled = settings.replace(digitiser={"sample_rate": rate})
    except InvalidSettingsError as error:
        remedies = "; ".join(f"{'.'.join(each.path)} {each.remedy}" for each in error.problems)
        raise SettingsError(
            f"The digitiser cannot sample at the rate asked for, and chose "
            f"{format_quantity(rate, 'Sa/s')}. Set digitiser.sample_rate to that. Then {remedies}."
        ) from None
    time_bins(sampled, form)
    return sampled


def time_bins(settings: Settings, form: RecordFormat) -> int:
    """How many whole bins a record holds."""
    wanted = _whole_bins(settings.digitiser.record_length, settings)
    bins = min(wanted, form.samples // settings.samples_per_bin)
    if bins <= (window_bins(settings) or 0):
        raise SettingsError(
            f"The digitiser records only {form.samples} samples a shot, too few for these time "
            "bins. Change digitiser.record_length or acquisition.bin_width."
        )
    return bins


def temporal_mode(settings: Settings) -> Floats:
    return np.array(settings.acquisition.mode or np.ones(settings.samples_per_bin))


def valid_codes(form: RecordFormat) -> tuple[float, float]:
    return form.lowest_code, form.highest_code


def run_header(settings: Settings, connection: Connection, pilot: Records) -> RunHeader:
    form, instruments = connection.bench.format, connection.bench.snapshot
    bins, window = time_bins(settings, form), window_bins(settings)
    grid = grid_from_vacuum(pilot, temporal_mode(settings), valid_codes(form), bins, window=window)
    bin_width = settings.acquisition.bin_width
    truth = None
    if connection.simulator:
        truth = simulated_truth(settings, form.start_time, form.sample_interval, grid)
    codes = {"lowest_code": form.lowest_code, "highest_code": form.highest_code}
    return RunHeader(
        sample=settings.sample.name,
        notes=settings.sample.notes,
        started=datetime.now().astimezone(),
        software_version=VERSION,
        settings=settings.to_dict(),
        instruments={**instruments, "digitiser": {**instruments["digitiser"], **codes}},
        # A bench that `tcspc-hd simulate` serves has real addresses, but says what it is.
        simulated="simulated" in str(instruments["digitiser"]["identity"]).lower(),
        time=form.start_time + bin_width * np.arange(bins),
        bin_width=bin_width,
        grid=with_covariance(grid, settings.acquisition.keep_covariance),
        sample_unit="code",
        volts_per_unit=form.volts_per_code,
        volts_at_zero=form.volts_at_zero,
        vacuum_source=settings.vacuum_source,
        vacuum_bins=window or bins,
        vacuum_variance=None,
        planned_shots=settings.acquisition.shot_limit,
        fixed_shots=False,
        truth=truth,
        keeps_pulse=bins > 1 and settings.vacuum_source != "pretrigger",
    )


def window_bins(settings: Settings) -> int | None:
    window = settings.vacuum.pretrigger_window
    if window is None or settings.vacuum_source != "pretrigger":
        return None
    return _whole_bins(window, settings)


def _whole_bins(length: float, settings: Settings) -> int:
    return math.floor(length / settings.acquisition.bin_width + 1e-6)
