"""The header of a run, from its settings and what the bench reports."""

import math
from datetime import datetime

import numpy as np

from tcspc_hd._acquisition._connection import Connection
from tcspc_hd._histogram._grid import grid_from_vacuum
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._runfile import RunHeader
from tcspc_hd._settings import InvalidSettingsError, Settings
from tcspc_hd._units import format_quantity
from tcspc_hd._version import VERSION
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._tally import Grid
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.drivers.simulator import true_photon_probabilities
from tcspc_hd.errors import SettingsError

_TRUE_PHOTONS = 13


def as_sampled(settings: Settings, records: RecordFormat) -> Settings:
    """The settings with the sample rate that the digitiser chose, if the time bins still fit it."""
    rate = float(f"{1 / records.sample_interval:.6g}")
    try:
        sampled = settings.replace(digitiser={"sample_rate": rate})
    except InvalidSettingsError as error:
        remedies = "; ".join(f"{'.'.join(each.path)} {each.remedy}" for each in error.problems)
        raise SettingsError(
            f"The digitiser cannot sample at the rate asked for, and chose "
            f"{format_quantity(rate, 'Sa/s')}. Set digitiser.sample_rate to that. Then {remedies}."
        ) from None
    time_bins(sampled, records)
    return sampled


def time_bins(settings: Settings, records: RecordFormat) -> int:
    """How many whole bins a record holds."""
    wanted = _whole_bins(settings.digitiser.record_length, settings)
    bins = min(wanted, records.samples // settings.samples_per_bin)
    if bins <= (window_bins(settings) or 0):
        raise SettingsError(
            f"The digitiser records only {records.samples} samples a shot, too few for these time "
            "bins. Change digitiser.record_length or acquisition.bin_width."
        )
    return bins


def temporal_mode(settings: Settings) -> Floats:
    return np.array(settings.acquisition.mode or np.ones(settings.samples_per_bin))


def valid_codes(records: RecordFormat) -> tuple[float, float]:
    return records.lowest_code, records.highest_code


def recorded_valid_codes(header: RunHeader) -> tuple[float, float]:
    digitiser = header.instruments["digitiser"]
    return digitiser["lowest_code"], digitiser["highest_code"]


def simulated_truth(settings: Settings, start: float, sample_interval: float, grid: Grid) -> Floats:
    return true_photon_probabilities(
        settings.simulation_config(),
        start_time=start - settings.trigger.delay,
        sample_interval=sample_interval,
        weights=grid.weights,
        bins=len(grid.origin),
        photons=_TRUE_PHOTONS,
    )


def plan_run(settings: Settings, connection: Connection, pilot: Records) -> RunHeader:
    records, instruments = connection.bench.format, connection.bench.snapshot
    bins, window = time_bins(settings, records), window_bins(settings)
    grid = grid_from_vacuum(
        pilot, temporal_mode(settings), valid_codes(records), bins, window=window
    )
    bin_width = settings.acquisition.bin_width
    truth = None
    if connection.simulator:
        truth = simulated_truth(settings, records.start_time, records.sample_interval, grid)
    codes = {"lowest_code": records.lowest_code, "highest_code": records.highest_code}
    return RunHeader(
        sample=settings.sample.name,
        notes=settings.sample.notes,
        started=datetime.now().astimezone(),
        software_version=VERSION,
        settings=settings.to_dict(),
        instruments={**instruments, "digitiser": {**instruments["digitiser"], **codes}},
        # A bench that `tcspc-hd simulate` serves has real addresses, but says what it is.
        simulated="simulated" in str(instruments["digitiser"]["identity"]).lower(),
        time=records.start_time + bin_width * np.arange(bins),
        bin_width=bin_width,
        grid=grid,
        sample_unit="code",
        volts_per_unit=records.volts_per_code,
        volts_at_zero=records.volts_at_zero,
        vacuum_source=settings.vacuum_source,
        vacuum_bins=window or bins,
        vacuum_variance=None,
        planned_shots=settings.acquisition.shot_limit,
        fixed_shots=False,
        truth=truth,
    )


def window_bins(settings: Settings) -> int | None:
    window = settings.vacuum.pretrigger_window
    if window is None or settings.vacuum_source != "pretrigger":
        return None
    return _whole_bins(window, settings)


def _whole_bins(length: float, settings: Settings) -> int:
    return math.floor(length / settings.acquisition.bin_width + 1e-6)
