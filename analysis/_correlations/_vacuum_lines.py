"""Narrow lines in the spectrum of noise. Shot noise has none, so they are hum or pick-up."""

import math

import numpy as np
from scipy.linalg import toeplitz
from scipy.ndimage import median_filter

from tcspc_hd.analysis._arrays import Floats

# A line spills into about two frequencies on each side, and the median must lie beyond those.
_MEDIAN_WIDTH = 9
_FEWEST_BINS = 4


def baseline_noise(covariance: Floats, shots: float) -> tuple[float, float]:
    """What a moving baseline adds to the variance at zero frequency, and its standard error."""
    if len(covariance) < _FEWEST_BINS:
        return 0.0, 0.0
    flat, first, second = _spectrum(covariance)[:3]
    smooth = max((4 * first - second) / 3, first / 2)  # a parabola through the next two
    return float(flat - smooth), 2 * float(smooth) / math.sqrt(shots)


def line_noise(covariance: Floats, vectors: Floats) -> Floats:
    """What the lines at all frequencies add to the variance along each of these vectors."""
    spectrum = _spectrum(covariance)
    # A median would miss a line on a slope, so the detector's roll-off is divided out first.
    neighbours = np.clip(covariance.trace(1) / covariance.trace(), -0.99, 0.99)
    roll_off = _spectrum(toeplitz(neighbours ** np.arange(len(covariance))))
    smooth = roll_off * median_filter(spectrum / roll_off, _MEDIAN_WIDTH, mode="wrap")
    lines = np.maximum(spectrum - smooth, 0)
    return np.asarray(np.abs(np.fft.fft(vectors, norm="ortho")) ** 2 @ lines)


def _spectrum(covariance: Floats) -> Floats:
    """At each whole number of cycles in the record."""
    return np.asarray(np.fft.ifft(np.fft.fft(covariance, axis=0), axis=1).diagonal().real)
