"""Faults that no instrument reports, seen in a batch before any of it is counted."""

import math

import numba
import numpy as np

from tcspc_hd._histogram._kernel import Records, tally
from tcspc_hd.analysis._accumulation._moments import variances
from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._estimates._detector_noise import Noise
from tcspc_hd.errors import InstrumentError
from tcspc_hd.hdf5_schemas._schema import Kind

_SIGNIFICANCE = 7.0
_LEAST_FALL = 0.2  # of the vacuum's variance; the calibration follows smaller changes
_MOST_COLUMNS, _MOST_SHOTS, _MOST_SAMPLES = 64, 4096, 2**21  # which keep the checks cheap
_FEWEST_SHOTS = 32


class _Recent:
    """Lengthens the short batches of a slow laser with the shots just before them."""

    def __init__(self) -> None:
        self._sound: dict[Kind, Records] = {}

    def lengthened(self, kind: Kind, records: Records) -> Records:
        if len(records) >= _FEWEST_SHOTS or kind not in self._sound:
            return records
        return np.concatenate([self._sound[kind], records])[-_FEWEST_SHOTS:]

    def passed(self, kind: Kind, records: Records) -> None:
        self._sound[kind] = records[-_FEWEST_SHOTS:].copy()


class OscillatorWatch:
    """No phase-random light lowers the noise, so shots far below vacuum lack their oscillator."""

    def __init__(self, pilot: Records, quiet_samples: int | None) -> None:
        """`quiet_samples` is the length of a pre-trigger window, if the pilot is not all vacuum."""
        samples = quiet_samples or pilot.shape[1]
        self._columns = slice(0, samples, math.ceil(samples / _MOST_COLUMNS))
        self._every_shot_is_vacuum = quiet_samples is not None
        # Differences between shots, like short stretches, are blind to hum and a wandering offset.
        energies = (
            np.square(np.diff(pilot[:, self._columns].astype(np.float32), axis=0)).mean(axis=1) / 2
        )
        self._level, self._shots = float(energies.mean()), len(pilot)
        self._scatter = float(energies.std()) / max(self._level, 1e-30)
        self._recent = _Recent()

    def check(self, kind: Kind, records: Records) -> None:
        if kind == "dark":
            return
        values = self._recent.lengthened(kind, records[:, self._columns])
        if len(values) >= _FEWEST_SHOTS:
            level = self._check(values)
            if kind == "vacuum" or self._every_shot_is_vacuum:
                self._level += (level - self._level) * min(len(records) / 1e4, 0.5)
        self._recent.passed(kind, values)

    def _check(self, values: Records) -> float:
        wanted = math.ceil((_SIGNIFICANCE * self._scatter / _LEAST_FALL) ** 2)
        length = min(max(wanted, _FEWEST_SHOTS), len(values))
        # The last stretch ends with the batch, where a loss is likeliest to have just begun.
        starts = np.append(0, np.arange(len(values) % length, len(values), length))
        levels = _stretch_variances(values, starts, length)
        error = self._scatter * math.sqrt(1 / length + 1.5 / self._shots)
        if levels.min() < self._level * (1 - max(_LEAST_FALL, _SIGNIFICANCE * error)):
            raise InstrumentError(
                f"The noise fell to {levels.min() / self._level:.0%} of the vacuum's, so the local "
                "oscillator was lost. Check its laser and its beam, and the detector's cable."
            )
        return float(np.median(levels))


@numba.njit(cache=True, nogil=True)
def _stretch_variances(values: Records, starts: Ints, length: int) -> Floats:
    """Of the `length` shots from each start, averaged over the columns."""
    levels = np.empty(len(starts))
    for index, start in enumerate(starts):
        sums, squares = np.zeros(values.shape[1]), np.zeros(values.shape[1])
        for shot in range(start, start + length):
            for column in range(len(sums)):
                code = float(values[shot, column])
                sums[column] += code
                squares[column] += code * code
        levels[index] = (squares - sums**2 / length).mean() / (length - 1)
    return levels


class ShutterWatch:
    """A shutter without feedback that sticks open puts the signal's shape into the vacuum."""

    def __init__(self, pilot: Records, samples_per_bin: int) -> None:
        origin = np.zeros(pilot.shape[1] // samples_per_bin)
        # Only the sums are wanted, so two cells will do.
        self._grid = Grid(np.ones(samples_per_bin), origin, np.arange(3.0), 0.0, 1.0)
        self._most_shots = min(_MOST_SHOTS, max(_MOST_SAMPLES // pilot.shape[1], _FEWEST_SHOTS))
        self._signal: Noise | None = None
        # A slow detector's bins repeat one another, which enlarges the error of any sum over them.
        values = pilot[:, ::samples_per_bin].astype(np.float32)
        squares = np.square(values - values.mean(axis=0))
        independent = max(float(squares.var(axis=0).sum()), 1e-30)
        self._repeats = 1.5 * max(float(squares.sum(axis=1).var()) / independent, 1)
        # Two halves, so that the shape sought and the level compared with share no noise.
        self._vacuum = [self._shape(pilot[0::2]), self._shape(pilot[1::2])]

    def check(self, kind: Kind, records: Records) -> None:
        if kind == "dark" or len(records) < 2:
            return
        shape = self._shape(records[-self._most_shots :])
        if kind == "signal":
            self._signal = Noise.pooled([self._signal, shape]) if self._signal else shape
            return
        baseline, other = self._vacuum
        if self._signal:
            light = self._signal.variances - other.variances
            seen, full = float((shape.variances - baseline.variances) @ light), float(light @ light)
            error = math.sqrt(2 * self._repeats * full * (1 / shape.freedom + 1 / baseline.freedom))
            if seen > max(full / 2, _SIGNIFICANCE * error):
                raise InstrumentError(
                    "The vacuum shots hold the signal's light, so the shutter is stuck open. Check "
                    "its controller and cable, and shutter.settling_time."
                )
        self._vacuum = [other, Noise.pooled([baseline, shape])]

    def _shape(self, records: Records) -> Noise:
        """Each bin's variance over the mean of all, which drift does not change."""
        sums = tally(records, self._grid, (-math.inf, math.inf))
        noise = Noise(variances(sums), len(records) - 1)
        return Noise(noise.variances / max(noise.level, 1e-30), noise.freedom)
