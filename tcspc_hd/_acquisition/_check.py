"""The first-day check of a bench, as lines of a report."""

import platform
import time
from collections.abc import Generator, Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

from tcspc_hd._acquisition._batch_taker import batch_limit
from tcspc_hd._acquisition._connection import connect, visa_backend
from tcspc_hd._acquisition._control import Control
from tcspc_hd._acquisition._header import as_sampled
from tcspc_hd._acquisition._terminal_prompt import ask_on_terminal
from tcspc_hd._acquisition._vacuum_spectrum import VacuumSpectrum, measure_spectrum
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._lattice import Lattice
from tcspc_hd._input._units import quantity_text
from tcspc_hd._presentation import _spectrum_text as words
from tcspc_hd._presentation._text import printable
from tcspc_hd._saving._safe_files import FIGURE, check_output
from tcspc_hd._settings import Settings
from tcspc_hd._version import VERSION
from tcspc_hd.drivers import Bench, RecordFormat
from tcspc_hd.errors import InstrumentError

_UNFIRED_SHOTS = 32
_SIGMAS_IN_RANGE = 16


def check_report(
    settings: Settings, *, fire: bool, figure: Path | None = None, overwrite: bool = False
) -> Generator[str, None, None]:
    """Lines come as they are found, so that those before a failure can be reported with it."""
    if figure:
        check_output(figure, FIGURE, overwrite=overwrite)
    yield f"tcspc-hd {VERSION}, Python {platform.python_version()}, {platform.platform()}"
    yield ", ".join(f"{name} {version(name)}" for name in ("pyvisa", "pyvisa-py", "numpy", "h5py"))
    yield f"VISA back end: {_backend_name(settings)}"
    control = Control()
    with connect(settings, control) as connection:
        bench = connection.bench
        for role, facts in bench.snapshot.items():
            yield f"\n{role.capitalize()}: {printable(str(facts['identity']))}"
            for name, value in facts.items():
                if name != "identity" and value != "":
                    yield printable(f"  {name:<18} {value}")
        as_sampled(settings, bench.format)
        if fire and not bench.has_shutter and not settings.simulated:
            ask_on_terminal("Block the signal beam: the laser is about to fire.")
        yield from _capture(bench, settings, fire)
        yield "\nNoise spectrum, from long records of vacuum (this can take half a minute)"
        measured = measure_spectrum(bench, settings)
        yield from _spectrum(measured, settings)
    yield f"\nLaser {control.laser}, shutter {control.shutter}."
    if figure:
        _save_spectrum(measured, settings, figure, overwrite)
        yield f"Saved {figure}"


def _spectrum(measured: VacuumSpectrum, settings: Settings) -> Iterator[str]:
    found = measured.found
    if found:
        yield f"  taken              {words.records_text(found.spectrum)}"
        yield f"  AC corner          {words.corner_text(found)}"
        yield f"  bandwidth          {words.bandwidth_text(found)}"
        yield f"  interference       {words.lines_text(found.spectrum)}"
    for remark in measured.remarks:
        yield f"  {remark}"
    if found and (advice := words.advice(found, settings.analysis.ac_coupling)):
        yield f"  ADVICE: {advice}"
    elif found and found.corner:
        yield "  analysis.ac_coupling agrees with this corner."


def _save_spectrum(
    measured: VacuumSpectrum, settings: Settings, path: Path, overwrite: bool
) -> None:
    from tcspc_hd._figures._noise_spectrum import draw
    from tcspc_hd._saving._figure_files import save_figure

    if measured.found is None:
        raise InstrumentError(" ".join([f"{path} was not saved.", *measured.remarks]))
    save_figure(draw(measured.found, settings.simulated), path, overwrite=overwrite)


def _backend_name(settings: Settings) -> str:
    import pyvisa

    try:
        library = pyvisa.ResourceManager(visa_backend(settings)).visalib
    except (OSError, ValueError) as error:
        return f"none could be loaded ({error})"
    return "pyvisa-py" if library.library_path == "py" else str(library.library_path)


def _capture(bench: Bench, settings: Settings, fire: bool) -> Iterator[str]:
    triggered = fire or not bench.controls_laser
    shots = batch_limit(settings, bench.format) if triggered else _UNFIRED_SHOTS
    began = time.perf_counter()
    records = bench.capture(shots) if triggered else bench.capture_without_laser(shots)
    seconds = time.perf_counter() - began
    if records is None:
        yield "\nThis digitiser cannot trigger itself. `tcspc-hd check --fire` captures vacuum."
        return
    source = "with the laser firing" if triggered else "that the digitiser triggered itself"
    yield f"\nVacuum: {len(records):,} shots {source}"
    if not bench.has_shutter:
        yield "  There is no shutter, so this is vacuum only if you blocked the signal."
    yield from _levels(records, bench.format)
    yield f"  transfer           {records.nbytes / 1e6 / bench.transfer_time:.3g} MB/s"
    if not triggered:
        yield "  So small a transfer understates the link; `tcspc-hd check --fire` times a batch."
        return
    duty = len(records) / seconds / settings.trigger.repetition_rate
    yield f"  shots a second     {len(records) / seconds:,.0f}, a duty cycle of {min(duty, 1):.0%}"
    missed = bench.missed_shots
    yield f"  missed shots       {'unknown' if missed is None else missed}"
    if missed:
        yield "  ADVICE: the digitiser re-arms too slowly. Lower trigger.repetition_rate."


def _levels(records: Records, form: RecordFormat) -> Iterator[str]:
    def volts(value: float) -> str:
        return quantity_text(value, "V", 3)

    valid = (form.lowest_code <= records) & (records <= form.highest_code)
    clipped = 1 - valid.mean()
    low, high = (
        form.volts_at_zero + form.volts_per_code * c for c in (form.lowest_code, form.highest_code)
    )
    yield f"  range              {volts(low)} to {volts(high)}"
    yield f"  clipped            {100 * clipped:.3g} % of samples"
    if clipped > 0.01:
        yield (
            "  ADVICE: too much clips to judge the noise. Double digitiser.full_scale, and check "
            "that digitiser.offset is the detector's own."
        )
        return
    codes = np.ma.masked_array(records, ~valid)
    mean = form.volts_at_zero + form.volts_per_code * float(codes.mean())
    sigma = float(np.sqrt(codes.var(axis=0, ddof=1).mean()))
    step = Lattice.of(records[valid]).step
    steps, noise = sigma / step if step else 0.0, sigma * form.volts_per_code
    yield f"  mean               {volts(mean)}"
    yield f"  noise              {volts(noise)} rms, {steps:.1f} codes per sigma"
    headroom = min(high - mean, mean - low) / noise if noise else np.inf
    if steps < 0.5:
        yield "  ADVICE: there is hardly any noise. Check the local oscillator and the cable."
    elif steps < 8 or headroom < 6 or clipped:
        yield (
            f"  ADVICE: set digitiser.full_scale to about {volts(_SIGMAS_IN_RANGE * noise)}, and "
            f"digitiser.offset to {volts(mean)}."
        )
    else:
        yield "  The range suits the noise."
