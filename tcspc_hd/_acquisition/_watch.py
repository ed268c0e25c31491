"""Faults that no instrument reports, seen in a batch before any of it is counted."""

import math

import numpy as np

from tcspc_hd._histogram._kernel import Records
from tcspc_hd.analysis._noise import Noise
from tcspc_hd.errors import InstrumentError
from tcspc_hd.hdf5_schemas._schema import Kind

_SIGNIFICANCE = 7.0
_LEAST_FALL = 0.2  # of the vacuum's variance; the calibration follows smaller changes
_MOST_COLUMNS, _MOST_SHOTS, _FEWEST_SHOTS = 64, 4096, 32  # which keep the checks cheap


class OscillatorWatch:
    """No phase-random light lowers the noise, so shots far below vacuum lack their oscillator."""

    def __init__(self, pilot: Records, quiet_samples: int | None) -> None:
        """`quiet_samples` is the length of a pre-trigger window, if the pilot is not all vacuum."""
        samples = quiet_samples or pilot.shape[1]
        self._columns = slice(0, samples, math.ceil(samples / _MOST_COLUMNS))
        self._every_shot_is_vacuum = quiet_samples is not None
        values = pilot[:, self._columns].astype(np.float32)
        energies = np.square(values - values.mean(axis=0)).mean(axis=1)
        self._level, self._shots = float(energies.mean()), len(pilot)
        self._scatter = float(energies.std()) / max(self._level, 1e-30)

    def check(self, kind: Kind, records: Records) -> None:
        if kind == "dark" or len(records) < _FEWEST_SHOTS:
            return
        wanted = math.ceil((_SIGNIFICANCE * self._scatter / _LEAST_FALL) ** 2)
        length = min(max(wanted, _FEWEST_SHOTS), len(records))
        values = records[:, self._columns].astype(np.float32)
        # The last stretch ends with the batch, where a loss is likeliest to have just begun.
        stretches = values[len(values) % length :].reshape(-1, length, values.shape[1])
        levels = stretches.var(axis=1, ddof=1).mean(axis=1)
        error = self._scatter * math.sqrt(1 / length + 1 / self._shots)
        if levels.min() < self._level * (1 - max(_LEAST_FALL, _SIGNIFICANCE * error)):
            raise InstrumentError(
                f"The noise fell to {levels.min() / self._level:.0%} of the vacuum's, so the local "
                "oscillator was lost. Check its laser and its beam, and the detector's cable."
            )
        if kind == "vacuum" or self._every_shot_is_vacuum:
            self._level += (float(np.median(levels)) - self._level) * min(len(records) / 1e4, 0.5)


class ShutterWatch:
    """A shutter without feedback that sticks open puts the signal's shape into the vacuum."""

    def __init__(self, pilot: Records, samples_per_bin: int) -> None:
        self._samples_per_bin = samples_per_bin
        self._signal: Noise | None = None
        # Two halves, so that the shape sought and the level compared with share no noise.
        self._vacuum = [self._shape(pilot[0::2]), self._shape(pilot[1::2])]

    def check(self, kind: Kind, records: Records) -> None:
        if kind == "dark" or len(records) < _FEWEST_SHOTS:
            return
        shape = self._shape(records[-_MOST_SHOTS:])
        if kind == "signal":
            self._signal = Noise.pooled([self._signal, shape]) if self._signal else shape
            return
        baseline, other = self._vacuum
        if self._signal:
            light = self._signal.variances - other.variances
            seen, full = float((shape.variances - baseline.variances) @ light), float(light @ light)
            error = math.sqrt(2 * full * (1 / shape.freedom + 1 / baseline.freedom))
            if seen > max(full / 2, _SIGNIFICANCE * error):
                raise InstrumentError(
                    "The vacuum shots hold the signal's light, so the shutter is stuck open. Check "
                    "its controller and cable, and shutter.settling_time."
                )
        self._vacuum = [other, Noise.pooled([baseline, shape])]

    def _shape(self, records: Records) -> Noise:
        """Each bin's variance over the mean of all, which drift does not change."""
        bins = records.shape[1] // self._samples_per_bin
        samples = records[:, : bins * self._samples_per_bin].astype(np.float32)
        sums = samples.reshape(-1, self._samples_per_bin) @ np.ones(
            self._samples_per_bin, np.float32
        )
        noise = Noise.of(sums.reshape(len(records), bins))
        return Noise(noise.variances / max(noise.level, 1e-30), noise.freedom)
