"""The spectrum of long records of noise, with its narrow lines set apart."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.analysis._arrays import Floats

_TAPERED_SHARE = 0.5  # of a record: lines leak little, and most of the record still counts
_FIRST_BIN = 3  # those below hold the offset and the slope
_BANDS_PER_DECADE = 30
_FALSE_LINE_RISK = 1e-3
_LINE_MARGIN = 1.5  # for the scatter of the background that a line is compared with


@dataclass(frozen=True)
class Line:
    frequency: float
    volts: float
    """Root mean square."""
    density: float
    """At its peak, in V²/Hz."""


@dataclass(frozen=True, eq=False)
class Bands:
    """The spectrum between the lines, averaged in bands that widen with frequency."""

    frequency: Floats
    density: Floats
    """One-sided, in V²/Hz."""
    counts: Floats
    """Independent values in each band: its relative variance is one over this."""

    def where(self, chosen: NDArray[np.bool_]) -> "Bands":
        return Bands(self.frequency[chosen], self.density[chosen], self.counts[chosen])


@dataclass(frozen=True, eq=False)
class Spectrum:
    bands: Bands
    lines: tuple[Line, ...]
    """The strongest first."""
    records: int
    record_length: float
    sample_rate: float

    @property
    def lowest_frequency(self) -> float:
        return _FIRST_BIN / self.record_length


class Periodogram:
    """Adds up the spectra of records, which need not follow on from one another."""

    def __init__(self, samples: int, sample_interval: float) -> None:
        self.records = 0
        self._interval = sample_interval
        size = _quick_size(samples)
        self._ramp = np.linspace(-1, 1, size, dtype=np.float32)
        from_end = np.minimum((1 - np.abs(self._ramp)) / _TAPERED_SHARE, 1)
        self._taper = np.sin(np.float32(math.pi / 2) * from_end) ** 2
        self._sum = np.zeros(size // 2)

    def add(self, volts: NDArray[np.floating]) -> None:
        from scipy.fft import rfft

        record = volts[: len(self._ramp)].astype(np.float32)
        record -= record.mean()
        record -= 3 * (record * self._ramp).mean() * self._ramp
        record *= self._taper
        self._sum += np.abs(rfft(record)[: len(self._sum)]) ** 2
        self.records += 1

    def spectrum(self) -> Spectrum:
        size, squares = len(self._taper), self._taper**2
        length, weight = size * self._interval, float(squares.mean())
        density = self._sum * (2 * self._interval / (size * weight * self.records))
        lines, between = _find_lines(density, self.records, length)
        between[:_FIRST_BIN] = False

        starts = _spaced_bins(len(density), _BANDS_PER_DECADE)[:-1]
        bins = np.add.reduceat(between, starts, dtype=float)
        filled = bins > 0

        def average(values: Floats) -> Floats:
            return np.asarray(np.add.reduceat(values * between, starts)[filled] / bins[filled])

        # The taper makes neighbouring bins alike, so that this many count as one.
        alike = float((squares**2).mean()) / weight**2
        bands = Bands(
            frequency=average(np.arange(len(density), dtype=float)) / length,
            density=average(density),
            counts=bins[filled] * self.records / alike,
        )
        return Spectrum(bands, lines, self.records, length, 1 / self._interval)


def _quick_size(samples: int) -> int:
    """Nearly all of them, but a number with small factors, which the FFT is far quicker at."""
    from scipy.fft import next_fast_len

    trial = samples
    while (size := next_fast_len(trial, real=True)) > samples:
        trial = trial * 99 // 100
    return size


def _spaced_bins(bins: int, per_decade: int) -> NDArray[np.int64]:
    count = math.ceil(per_decade * math.log10(bins / _FIRST_BIN)) + 1
    return np.unique(np.geomspace(_FIRST_BIN, bins, count).round().astype(np.int64))


def _background(density: Floats) -> Floats:
    """A running median, which follows a slope and ignores a line."""
    centres = _spaced_bins(len(density) - 1, _BANDS_PER_DECADE)
    medians = []
    for centre in centres:
        reach = min(centre - 1, max(100, centre // 25))
        stride = max(reach // 500, 1)
        medians.append(np.median(density[centre - reach : centre + reach + 1 : stride]))
    return np.interp(np.arange(len(density)), centres, medians)


def _find_lines(
    density: Floats, records: int, length: float
) -> tuple[tuple[Line, ...], NDArray[np.bool_]]:
    """The lines, and which bins are free of them."""
    from scipy.special import gammainccinv

    background = _background(density) * (records / gammainccinv(records, 0.5))
    chance = gammainccinv(records, _FALSE_LINE_RISK / len(density)) / records
    peaks = np.flatnonzero(density > _LINE_MARGIN * chance * background)
    peaks = peaks[peaks >= _FIRST_BIN]
    between = np.ones(len(density), dtype=bool)
    lines = []
    for peak in peaks[np.argsort(-density[peaks])]:
        if not between[peak]:
            continue
        # The taper's leakage falls as the sixth power of the distance.
        reach = math.ceil(3 * (density[peak] / background[peak]) ** (1 / 6))
        skirt = slice(max(peak - reach, _FIRST_BIN), peak + reach + 1)
        excess = (density[skirt] - background[skirt])[between[skirt]].sum()
        between[skirt] = False
        volts = math.sqrt(max(excess, 0) / length)
        lines.append(Line(float(peak / length), volts, float(density[peak])))
    return tuple(sorted(lines, key=lambda line: -line.volts)), between
