"""The covariance between time bins that an analysis of the simulated bench should recover."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._physics._bins import Bins
from tcspc_hd.drivers.simulator._physics._filters import Floats


class TrueCovariance(NamedTuple):
    """Each is (bins, bins), in units in which the shot noise of a bin has a variance of 1/2.

    With a random phase and no drift, shots have the covariance
    `vacuum + efficiency * light + electronics`, apart from rounding and clipping.
    """

    light: Floats
    """Re G of the decay and the background, through the filters and before loss."""
    vacuum: Floats
    """Shot noise, through the filters."""
    electronics: Floats
    """Electronic noise, hum and wander."""


def true_covariance(
    simulation: Simulation,
    *,
    start_time: float,
    sample_interval: float,
    weights: ArrayLike,
    bins: int,
) -> TrueCovariance:
    """The arguments are those of `true_photon_probabilities`. Exact for every kind of light."""
    from scipy.linalg import matmul_toeplitz

    row = Bins.of(simulation, start_time, sample_interval, weights, bins)
    modes, detector, shapes = row.modes, simulation.detector, row.shapes()

    steady = row.overlaps(modes.background)
    light = np.outer(steady, steady)
    for envelope in modes.envelopes:
        seen = shapes * envelope
        coherent = matmul_toeplitz(modes.coherence(envelope.size), seen.T)
        light += simulation.light.photons * seen @ coherent

    past_modes = modes.filters.past_modes
    past = row.overlaps(np.eye(past_modes, past_modes + modes.samples))
    present = shapes[:, modes.past :]
    vacuum = (past.T @ past + present @ present.T) / 2

    angles = math.tau * detector.hum_frequency * sample_interval * np.arange(modes.samples)
    hum = np.stack([np.cos(angles), np.sin(angles)]).reshape(2, bins, -1) @ row.weights
    square_volts = (
        detector.electronic_noise**2 * (row.weights @ row.weights) * np.eye(bins)
        + detector.hum**2 / 2 * hum.T @ hum
        + (detector.wander * row.weights.sum()) ** 2
    )
    return TrueCovariance(light, vacuum, square_volts / (2 * detector.vacuum_noise**2))
