"""Measuring the detector's noise spectrum from long records, without firing the laser."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._lattice import Lattice
from tcspc_hd._input._units import quantity_text
from tcspc_hd._settings import Settings
from tcspc_hd.analysis._estimates._ac_corner import DetectorSpectrum, describe_detector
from tcspc_hd.analysis._estimates._noise_spectrum import Periodogram
from tcspc_hd.drivers import Bench, RecordFormat
from tcspc_hd.errors import InstrumentError, InterlockError, UnsafeBenchError

# The sample rate is never lowered to make a record longer. A scope then just drops samples, which
# folds the whole band's noise into the dip, and that costs more than the length gains.
_RECORD_LENGTH = 10e-3
_FEWEST_SAMPLES, _MOST_SAMPLES = 2**10, 2**23  # in a record
_FIRST_LOOK, _MOST_RECORDS, _MOST_SECONDS = 8, 128, 30.0
# An error of 100 Hz moves a lifetime of 100 ns by only 0.025 ns.
_WANTED_SHARE, _WANTED_HERTZ = 0.01, 100.0
_MOST_CLIPPED = 0.01


@dataclass(frozen=True)
class VacuumSpectrum:
    found: DetectorSpectrum | None
    remarks: tuple[str, ...]
    """Sentences on what limited the records, or on why there is no spectrum."""


def measure_spectrum(
    bench: Bench, settings: Settings, cancelled: Callable[[], bool] = lambda: False
) -> VacuumSpectrum:
    """Afterwards the bench is safe, and set up as the settings ask."""
    rate = settings.digitiser.sample_rate
    seconds = min(_RECORD_LENGTH, _MOST_SAMPLES / rate)
    collector = _Collector(cancelled)
    try:
        if not bench.capture_long_records(seconds, collector.receive):
            return _not_measured("this digitiser cannot trigger itself.")
    except (InterlockError, UnsafeBenchError):
        raise
    except InstrumentError as error:
        bench.restore()  # If this works, the bench can still take runs.
        return _not_measured(f"the long records failed. {error}")
    if collector.problem or not collector.periodogram:
        return _not_measured(collector.problem)

    found = collector.found or describe_detector(collector.periodogram.spectrum())
    remarks = []
    if found.spectrum.record_length < 0.75 * seconds:
        remarks.append("The digitiser's memory allowed no longer records.")
    elif seconds < _RECORD_LENGTH:
        remarks.append("Longer records would be too large to transfer at this sample rate.")
    if found.spectrum.sample_rate < 0.75 * rate:
        remarks.append(
            f"The digitiser slowed to {quantity_text(found.spectrum.sample_rate, 'Sa/s', 3)}, so "
            "faster noise is folded into this spectrum (aliasing)."
        )
    if not bench.has_shutter and not bench.controls_laser:
        remarks.append("There is no shutter, so this is vacuum only if you blocked the signal.")
    return VacuumSpectrum(found, tuple(remarks))


def _not_measured(reason: str) -> VacuumSpectrum:
    return VacuumSpectrum(None, (f"The noise spectrum was not measured: {reason}",))


class _Collector:
    """Asks for records until there is clearly no corner, or it is known well enough."""

    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self.periodogram: Periodogram | None = None
        self.found: DetectorSpectrum | None = None
        """Set only while it includes every record."""
        self.problem = ""
        self._cancelled = cancelled
        self._next_look = _FIRST_LOOK
        self._deadline = time.monotonic() + _MOST_SECONDS

    def receive(self, records: Records, form: RecordFormat) -> bool:
        valid = (form.lowest_code <= records) & (records <= form.highest_code)
        self.problem = "it was stopped." if self._cancelled() else _problem(records, valid)
        if self.problem:
            return False
        self.periodogram = self.periodogram or Periodogram(form.samples, form.sample_interval)
        for codes, kept in zip(records, valid, strict=True):
            volts = codes * np.float32(form.volts_per_code)
            # A scope's mark for a clipped sample may be any code.
            volts[~kept] = volts.mean(where=kept)
            self.periodogram.add(volts)
        self.found, count = None, self.periodogram.records
        if count >= self._next_look:
            self.found = describe_detector(self.periodogram.spectrum())
            if not (corner := self.found.corner):
                return False
            excess = corner.error / max(_WANTED_SHARE * corner.frequency, _WANTED_HERTZ)
            if excess <= 1:
                return False
            self._next_look = int(count * min(1.1 * excess**2, 4)) + 1
        return count < _MOST_RECORDS and time.monotonic() < self._deadline


def _problem(records: Records, valid: np.ndarray) -> str:
    if records.shape[1] < _FEWEST_SAMPLES:
        return f"the digitiser's longest record has only {records.shape[1]} samples."
    if 1 - valid.mean() > _MOST_CLIPPED:
        return "too many samples clip. Raise digitiser.full_scale, or correct digitiser.offset."
    some = records[0, : 2**16][valid[0, : 2**16]]
    step = Lattice.of(some).step
    if not step or some.std() < step / 2:
        return "there is hardly any noise. Check the local oscillator and the cable."
    return ""
