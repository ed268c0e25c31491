"""The pulse of saved runs in another mode than their own."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from tcspc_hd._importing._given_mode import ModeLike
from tcspc_hd._offline._rebin import rebin
from tcspc_hd._results._pulse import Pulse, pulse_of, why_no_pulse
from tcspc_hd._runfile import RunReader
from tcspc_hd._runs._run_data import RunData, RunInput
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd.errors import InputError


def pulse_in_mode(data: RunData, pulse_mode: ModeLike) -> Pulse:
    """From the raw records, which every run must have kept."""
    data = replace(data, sources=tuple(_in_mode(source, pulse_mode) for source in data.sources))
    if (pulse := pulse_of(data)) is None:
        raise InputError(str(why_no_pulse(data)))
    return pulse


def _in_mode(source: RunInput, pulse_mode: ModeLike) -> RunInput:
    if source.vacuum_path:
        raise InputError(
            "Another run's vacuum cannot calibrate the pulse. Leave out `vacuum` or `pulse_mode`."
        )
    with RunReader(source.path) as run:
        if not run.keeps_raw:
            raise InputError(
                f"{source.path} kept no raw records, so its pulse cannot be had in another mode. "
                "Give `pulse_mode` when you import its files again, or take a run with the "
                "setting acquisition.pulse_mode or acquisition.keep_raw."
            )
    with TemporaryDirectory() as folder:
        path = Path(folder, source.path.name)
        rebin(source.path, path, pulse_mode=pulse_mode, covariance=False)
        again = SavedRun(path, source.slices)
    return replace(source, header=again.header, ledger=again.ledger)
