"""The photon-number distribution that an analysis of the simulated bench should recover."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._physics._bins import Bins
from tcspc_hd.drivers.simulator._physics._filters import Floats
from tcspc_hd.drivers.simulator._physics._mixtures import mixed_probabilities
from tcspc_hd.drivers.simulator._physics._modes import is_one_real_mode
from tcspc_hd.errors import InputError


def true_photon_probabilities(
    simulation: Simulation,
    *,
    start_time: float,
    sample_interval: float,
    weights: ArrayLike,
    bins: int,
    photons: int,
) -> Floats:
    """Work out the true photon-number probabilities of each time bin of a simulated bench.

    The light is that in the mode really measured, which is the weights seen through the detector's
    filters, before optical loss and electronic noise. For a mode that spans the whole record, give
    a weight for each of its samples, and ``bins=1``.

    Parameters
    ----------
    simulation : Simulation
        The light and the detector.
    start_time : float
        Seconds from the *laser's* trigger to the first bin. The others follow without gaps.
    sample_interval : float
        Seconds from one sample to the next.
    weights : array_like, shape (samples in a bin,)
        The weight of each sample in its bin's sum.
    bins : int
        How many time bins.
    photons : int
        How many photon numbers, counted from 0.

    Returns
    -------
    ndarray, shape (bins, photons)
        q_0 to q_(photons - 1) of each time bin.

    Notes
    -----
    The result is exact, except for coherent, thermal or squeezed light with dephasing, or with a
    jitter above about 200 divided by the record's length. Those are averaged over a fixed sample of
    courses of the phase, which keeps the mean photon number exact and leaves an error of up to
    about 0.001 in a probability. The error is larger in records of more than 512 samples.

    Examples
    --------
    >>> from tcspc_hd.drivers.simulator import Simulation, true_photon_probabilities
    >>> q = true_photon_probabilities(
    ...     Simulation(), start_time=50e-9, sample_interval=5e-9, weights=[1], bins=1, photons=3
    ... )
    >>> q.round(6).tolist()
    [[0.957056, 0.042009, 0.000922]]
    """
    if bins < 1 or photons < 1:
        raise InputError("bins and photons must be at least 1.")
    row, light = Bins.of(simulation, start_time, sample_interval, weights, bins), simulation.light
    background = row.overlaps(row.modes.background) ** 2
    if light.statistics == "squeezed" or not is_one_real_mode(light):
        return mixed_probabilities(row, background, photons)
    distribution = {"coherent": _coherent, "thermal": _thermal, "single-emitter": _single_photon}
    return distribution[light.statistics](row.overlaps(row.modes.decay) ** 2, background, photons)


def _poisson(mean: Floats, photons: int) -> Floats:
    """Adds a last axis, of photon number."""
    from scipy.special import gammaln, xlogy

    n, mean = np.arange(photons), mean[..., np.newaxis]
    return np.asarray(np.exp(xlogy(n, mean) - mean - gammaln(n + 1)))


def _coherent(decay: Floats, background: Floats, photons: int) -> Floats:
    """Two coherent fields interfere, at a uniformly random phase."""
    beat = 2 * np.sqrt(decay * background)
    # The integrand is smooth and periodic, so this many midpoints reach rounding error.
    points = 16 + photons + math.ceil(8 * math.sqrt(beat.max()))
    total = np.zeros((decay.size, photons))
    for phase in np.pi * (np.arange(points) + 0.5) / points:
        total += _poisson(np.maximum(decay + background + beat * np.cos(phase), 0), photons)
    return total / points


def _thermal(decay: Floats, background: Floats, photons: int) -> Floats:
    """A displaced thermal state: its Laguerre polynomial, expanded so as to hold at 0 too."""
    from scipy.special import comb

    empty = 1 / (1 + decay[:, np.newaxis])
    poisson = _poisson(background / (1 + decay), photons)
    result = np.empty_like(poisson)
    for n in range(photons):
        k = np.arange(n + 1)
        terms = comb(n, k) * (1 - empty) ** (n - k) * empty ** (k + 1)
        result[:, n] = np.sum(terms * poisson[:, : n + 1], axis=1)
    return result


def _single_photon(decay: Floats, background: Floats, photons: int) -> Floats:
    """A mixture of the vacuum and one photon, each displaced by the background."""
    n, chance = np.arange(photons), decay[:, np.newaxis]
    poisson = np.pad(_poisson(background, photons + 1), ((0, 0), (1, 0)))
    below, vacuum, above = poisson[:, :-2], poisson[:, 1:-1], poisson[:, 2:]
    photon = np.maximum(n * below - 2 * n * vacuum + (n + 1) * above, 0)
    return np.asarray((1 - chance) * vacuum + chance * photon)
