"""Free running, for alignment: nothing is saved, and nothing is assumed to be set up right."""

import math
import queue
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tcspc_hd._acquisition._batch_taker import BatchTaker
from tcspc_hd._acquisition._connection import Connection, connect
from tcspc_hd._acquisition._control import POLL_INTERVAL, Control
from tcspc_hd._acquisition._header import as_sampled, temporal_mode, time_bins, window_bins
from tcspc_hd._histogram._kernel import Records
from tcspc_hd._histogram._lattice import Lattice
from tcspc_hd._settings import Settings
from tcspc_hd._settings._configs import shutter_config
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._detector_noise import Noise
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.hdf5_schemas._schema import Kind

TRACES = 6
_FRAME_SECONDS, _CALIBRATION_SECONDS = 0.06, 0.6
_SIGNAL_FRAMES, _VACUUM_FRAMES = 12, 4  # in turn; as many of each are averaged, or twice that


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    sample_time: Floats
    traces: Floats
    """(a few shots, samples), in volts."""
    converter_range: tuple[float, float]
    bin_edges: Floats
    clipped: float
    """Share of all samples."""
    codes_per_sigma: float
    signal: Noise
    vacuum: Noise | None
    dark: Noise | None


class Alignment:
    """`run` takes frames until stopped. The other members are for any other thread."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.control = Control()
        self.frame: Frame | None = None
        self.dark: Noise | None = None
        self.by_power: dict[float, Noise] = {}
        """Vacuum noise by the local oscillator's share of its working power."""
        self.measured = 0
        """How many requests to measure have been met."""
        self.holding = False
        """While true, the bench is safe except when asked to measure."""
        self._requests: queue.SimpleQueue[float] = queue.SimpleQueue()
        self._signal: deque[Noise] = deque(maxlen=_SIGNAL_FRAMES)
        self._vacuum: deque[Noise] = deque(maxlen=2 * _VACUUM_FRAMES)

    def measure(self, power: float) -> None:
        """Measure the noise with the signal blocked and the local oscillator at this power."""
        self._requests.put(power)

    def run(self) -> None:
        control = self.control
        with connect(self.settings, control) as connection:
            settings = as_sampled(self.settings, connection.bench.format)
            self._bins = time_bins(settings, connection.bench.format)
            self._mode = temporal_mode(settings)
            # Whoever aligns is told what to block; only a shutter is moved.
            if _has_shutter(settings):
                settings = settings.replace(vacuum={"source": "shutter"})
            taker = BatchTaker(connection, settings, control, lambda _: None, lambda _: None)
            frames = 0
            while not control.abandoned():
                if self.holding:
                    self._hold(taker, connection)
                    frames = 0
                    continue
                if _has_shutter(settings) and frames % _SIGNAL_FRAMES == 0:
                    for _ in range(_VACUUM_FRAMES):
                        self._vacuum.extend(map(self._noise, self._take(taker, "vacuum")))
                for records in self._take(taker, "signal"):
                    self._signal.append(self._noise(records))
                    signal = Noise.pooled(self._signal)
                    self.frame = self._frame(records, taker.format, signal, self._level(signal))
                frames += 1

    def _take(self, taker: BatchTaker, kind: Kind) -> Iterable[Records]:
        if self.holding and kind == "signal":
            return []
        shots = math.ceil(_FRAME_SECONDS * self.settings.trigger.repetition_rate)
        batches = taker.take(kind, max(min(shots, taker.batch_shots), 8))
        records = [batch.records for batch in batches]
        return [] if self.control.abandoned() else [np.concatenate(records)]

    def _hold(self, taker: BatchTaker, connection: Connection) -> None:
        taker.make_safe()
        while self.holding and not self.control.abandoned():
            try:
                power = self._requests.get(timeout=POLL_INTERVAL)
            except queue.Empty:
                continue
            if connection.simulator:
                connection.simulator.set_local_oscillator_power(power)
            parts = []
            for _ in range(round(_CALIBRATION_SECONDS / _FRAME_SECONDS)):
                for records in self._take(taker, "vacuum"):
                    parts.append(self._noise(records))
                    self.frame = self._frame(records, taker.format, Noise.pooled(parts), None)
            taker.make_safe()
            if parts and power:
                self.by_power = self.by_power | {power: Noise.pooled(parts)}
            elif parts:
                self.dark, self.by_power = Noise.pooled(parts), {}
            self.measured += 1
        if connection.simulator:
            connection.simulator.set_local_oscillator_power(1)
        self._signal.clear()
        self._vacuum.clear()

    def _noise(self, records: Records) -> Noise:
        return Noise.of(records, self._mode, self._bins)

    def _level(self, signal: Noise) -> Noise | None:
        """The best vacuum to be had."""
        if window := window_bins(self.settings):
            return Noise(signal.variances[:window], signal.freedom)
        return Noise.pooled(self._vacuum) if self._vacuum else self.by_power.get(1.0)

    def _frame(
        self, records: Records, form: RecordFormat, signal: Noise, vacuum: Noise | None
    ) -> Frame:
        clipped = (records < form.lowest_code) | (records > form.highest_code)
        step = Lattice.of(records[:64][~clipped[:64]]).step
        sample_sigma = math.sqrt((vacuum or signal).level / (self._mode @ self._mode))
        low, high = form.volts_at_zero + form.volts_per_code * np.array(
            [form.lowest_code, form.highest_code]
        )
        volts = form.volts_at_zero + form.volts_per_code * records[:TRACES]
        return Frame(
            sample_time=form.start_time
            + form.sample_interval * np.arange(form.samples, dtype=float),
            traces=np.clip(volts, low, high),
            converter_range=(low, high),
            bin_edges=form.start_time
            + self.settings.acquisition.bin_width * np.arange(self._bins + 1, dtype=float),
            clipped=float(clipped.mean()),
            codes_per_sigma=sample_sigma / step if step else 0.0,
            signal=signal,
            vacuum=vacuum,
            dark=self.dark,
        )


def _has_shutter(settings: Settings) -> bool:
    return shutter_config(settings) is not None
