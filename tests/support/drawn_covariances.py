"""Covariances of long runs, drawn from Wishart's law in place of shot by shot.

Fast noise and light are Gaussian. Slow noise follows its own course in time, so that the signal
and the vacuum see different amounts of it.
"""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from tcspc_hd.analysis._accumulation._covariance_sums import CovarianceSums
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._projections import Comparison

BIN, PERIOD = 5e-9, 1e-5
_SLOW_SAMPLES = 20_000  # of the slow noise in a run; each stands for several shots


def decay_mode(bins=110):
    """The paper's example: a 100 ns decay that starts in the eleventh bin."""
    amplitude = np.where(np.arange(bins) < 10, 0, np.exp(-np.arange(bins) * BIN / 200e-9))
    return amplitude / np.linalg.norm(amplitude)


def coloured(bins, neighbour_correlation):
    return toeplitz(neighbour_correlation ** np.arange(bins)) / 2


def hum(sigmas, frequency=50.0):
    """A sine wave of this rms, in units of the vacuum's noise."""

    def course(rng, times, bins):
        phase = 2 * np.pi * frequency * times + rng.uniform(0, 2 * np.pi)
        within = 2 * np.pi * frequency * BIN * np.arange(bins)
        amounts = sigmas * np.column_stack([np.cos(phase), np.sin(phase)])
        return amounts, np.array([np.cos(within), -np.sin(within)])

    return course


def wander(sigmas, memory):
    """A baseline of this rms that forgets its past in `memory` seconds."""

    def course(rng, times, bins):
        keep = np.exp(-(times[1] - times[0]) / memory)
        steps = rng.normal(size=len(times)) * np.sqrt(1 - keep**2)
        steps[0] = rng.normal()
        return sigmas / np.sqrt(2) * lfilter([1], [1, -keep], steps)[:, None], np.ones((1, bins))

    return course


def draw(rng, shots, vacuum, light=0.0, *, slow=(), groups=20, interleaved=True, gain=1.0):
    """As many vacuum shots as signal shots. `gain` multiplies the signal's variance unnoticed."""
    bins = len(vacuum)
    times = np.arange(_SLOW_SAMPLES) * (2 * shots // _SLOW_SAMPLES) * PERIOD
    parts = [course(rng, times, bins) for course in slow or [wander(0, 1)]]
    amounts, shapes = np.hstack([a for a, _ in parts]), np.vstack([s for _, s in parts])
    order = np.arange(_SLOW_SAMPLES)
    is_signal = order < _SLOW_SAMPLES // 2
    if interleaved:  # each block of signal lies between two half blocks of vacuum
        ends = np.cumsum(np.append(0, rng.uniform(0.5, 1.5, groups)))
        cycles = np.interp(order, ends / ends[-1] * _SLOW_SAMPLES, np.arange(groups + 1))
        is_signal = abs(cycles % 1 - 0.5) < 0.25
    root = np.linalg.cholesky(gain * (vacuum + light))
    blocks = [
        _sums(rng, shots // groups, root, each, shapes)
        for each in np.array_split(amounts[is_signal], groups)
    ]
    signal = sum(blocks[1:], blocks[0])
    without_light = _sums(rng, shots, np.linalg.cholesky(vacuum), amounts[~is_signal], shapes)
    calibration = SimpleNamespace(
        signal=SimpleNamespace(covariance=signal),
        groups=[SimpleNamespace(covariance=block) for block in blocks],
    )
    covariances = Covariances(
        signal=signal.covariance(),
        vacuum=without_light.covariance(),
        dark=None,
        shots=shots,
        vacuum_shots=shots,
        span=1,
        efficiency=1.0,
        _epochs=[(SimpleNamespace(calibration=calibration), 1 / shots)],
    )
    return Comparison(covariances)


def _sums(rng, shots, root, amounts, shapes):
    """Turned so that the mean and the slow noise lie in a few rows; Bartlett gives the rest."""
    bins = len(root)
    columns = np.column_stack([np.ones(len(amounts)), amounts]) * np.sqrt(shots / len(amounts))
    turned = np.linalg.qr(columns, mode="r")
    first = turned[:, 1:] @ shapes + rng.normal(size=(len(turned), bins)) @ root.T
    rest = np.triu(rng.normal(size=(bins, bins)), 1)
    rest += np.diag(np.sqrt(rng.chisquare(shots - len(turned) - np.arange(bins))))
    rows = np.vstack([first, rest @ root.T])
    return CovarianceSums.of(shots, turned[0, 0] * first[0], rows.T @ rows)
