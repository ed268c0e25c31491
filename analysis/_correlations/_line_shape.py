"""The spectrum of the light, against its detuning from the local oscillator."""

from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._projections import Comparison, Projections

# A record resolves 1 / (its length). Closer points add nothing new, but draw a narrow line well.
_POINTS_PER_RESOLUTION = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class LineShape:
    """The spectrum of the light. One homodyne detector cannot tell the sign of a detuning.

    Attributes
    ----------
    detuning : numpy.ndarray
        From the local oscillator, in Hz, from 0 up to the most that the time bins can show.
    density : numpy.ndarray
        Photons in a shot per Hz, with both signs of the detuning added, so that the area under
        the curve is the mean photon number. It is corrected for the efficiency.
    error : numpy.ndarray
        One standard error. Points that lie closer than `resolution` have much the same error.
    resolution : float
        One over the length of the record, in Hz. No line looks narrower than about this.

    Examples
    --------
    >>> import tcspc_hd
    >>> line = tcspc_hd.modes("run.h5").line_shape
    >>> print(line.detuning[line.density.argmax()] < line.resolution)  # on resonance
    True
    """

    detuning: Floats
    density: Floats
    error: Floats
    resolution: float


def line_shape(comparison: Comparison, bin_width: float) -> LineShape:
    """Dividing by the vacuum's spectrum takes out the detector's response."""
    covariances = comparison.covariances
    bins = len(covariances.signal)
    length = bins * covariances.span * bin_width
    cycles = np.arange(_POINTS_PER_RESOLUTION * bins // 2 + 1) / _POINTS_PER_RESOLUTION
    phases = 2 * np.pi * np.outer(cycles, np.arange(bins) / bins)
    waves = Projections.of(comparison, np.stack([np.cos(phases), np.sin(phases)], axis=1))
    photons, errors = waves.photons(waves.ratio, 1.0, comparison.drift)
    return LineShape(
        detuning=cycles / length,
        density=2 * length * photons,
        error=2 * length * errors,
        resolution=1 / length,
    )
