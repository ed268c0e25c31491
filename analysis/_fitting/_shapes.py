"""What one decay of unit area puts in each time bin."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import gammaincc, ndtr

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._irf import MeasuredIrf

_EARLIER_PULSES = 200  # the light of all before them is taken as steady
_DIRECT_CONVOLUTION = 100


@dataclass(frozen=True)
class Decay:
    """exp(-(t / lifetime)^beta)."""

    lifetime: float
    beta: float = 1.0

    def survival(self, times: Floats) -> Floats:
        """The share of the light that is still to come."""
        scaled = np.maximum(times, 0) / self.lifetime
        if self.beta == 1:
            return np.exp(-scaled)
        return np.asarray(gammaincc(1 / self.beta, scaled**self.beta), float)

    def periodic_survival(self, times: Floats, period: float) -> Floats:
        """Likewise for pulses without end, up to a constant: it falls by 1 each period."""
        pulses, since = np.divmod(times, period)
        total = self.survival(since) - pulses
        earlier = period * np.arange(1.0, _EARLIER_PULSES + 1)
        left = self.survival(earlier)
        if left[0] > 1e-12:
            nodes = np.linspace(0, period, 257)
            tails = self.survival(nodes + earlier[:-1, None][left[:-1] > 1e-12]).sum(axis=0)
            total += np.interp(since, nodes, tails) - left[-1] * since / period
        return total

    @property
    def height(self) -> float:
        """At the onset."""
        return 1 / (self.lifetime * math.gamma(1 + 1 / self.beta))

    @property
    def mean_delay(self) -> float:
        """Of a photon."""
        return self.lifetime * math.gamma(2 / self.beta) / math.gamma(1 / self.beta)

    def transform(self, frequency: float) -> complex:
        """The mean of exp(2 pi i f t) over its photons."""
        omega = math.tau * frequency
        if self.beta == 1:
            return 1 / complex(1, -omega * self.lifetime)
        edges = self.lifetime * np.append(0, np.geomspace(1e-6, 40 ** (1 / self.beta), 4000))
        phases = np.exp(0.5j * omega * (edges[1:] + edges[:-1]))
        phases *= np.sinc(frequency * np.diff(edges))
        return complex(-np.diff(self.survival(edges)) @ phases)


@dataclass(frozen=True)
class Excitation:
    """When the decays begin: a Gaussian about `onset`, or a measured IRF moved by it."""

    onset: float
    width: float = 0.0
    """The Gaussian's standard deviation."""
    measured: MeasuredIrf | None = None
    period: float | None = None

    def curve(self, decay: Decay, bins: int) -> Floats:
        if self.measured is None and not self.width:
            return -np.diff(self._survival(decay, np.arange(bins + 1.0) - self.onset))
        steps = _steps_per_bin(bins)
        first, masses = self._masses(steps)
        lags = np.arange(-(first + len(masses) - 1), bins * steps - first + 1) / steps
        survival = self._survival(decay, lags)
        return _convolved(survival[:-steps] - survival[steps:], masses)[::steps]

    def transform(self, frequency: float, bins: int) -> complex:
        steps = _steps_per_bin(bins)
        first, masses = self._masses(steps)
        times = (first + np.arange(len(masses))) / steps
        return complex(masses @ np.exp(1j * math.tau * frequency * times))

    def _survival(self, decay: Decay, times: Floats) -> Floats:
        return decay.periodic_survival(times, self.period) if self.period else decay.survival(times)

    def _masses(self, steps: int) -> tuple[int, Floats]:
        """The excitation as masses at every step from some first one."""
        if self.measured:
            low, high = self.measured.edges[[0, -1]] + self.onset
        else:
            low, high = self.onset - 6 * self.width, self.onset + 6 * self.width
        first = math.floor(low * steps) - 1
        nodes = np.arange(first - 1, math.ceil(high * steps) + 3) / steps - self.onset
        if self.measured:
            return first, np.diff(self.measured.cumulative((nodes[:-1] + nodes[1:]) / 2))
        # Shared out linearly between neighbours, so that the curve moves smoothly with the onset.
        width = max(self.width, 1e-9)
        z = nodes / width
        twice_integrated = nodes * ndtr(z) + width * np.exp(-z * z / 2) / math.sqrt(math.tau)
        return first, np.diff(twice_integrated, 2) * steps


def _steps_per_bin(bins: int) -> int:
    return min(max(4096 // bins, 2), 16)


def _convolved(long: Floats, short: Floats) -> Floats:
    """Where the two overlap wholly."""
    if len(short) <= _DIRECT_CONVOLUTION:
        return np.convolve(long, short, "valid")
    size = next_fast_len(len(long), real=True)
    return np.asarray(irfft(rfft(long, size) * rfft(short, size), size)[len(short) - 1 : len(long)])
