"""Point estimates: weighted sums of the counts, which noise can make negative."""

from collections.abc import Callable

import numpy as np

from tcspc_hd.analysis._arrays import Flags, Floats, Ints
from tcspc_hd.analysis._proof._fock_response import checked_photons, thermal
from tcspc_hd.analysis._proof._targets import Targets

_DIM, _BRIGHT = (0.02, 0.15, 0.6), (2.0, 6.0, 20.0, 60.0)
_EXACT = 1e9

Response = Callable[[Ints, int], Floats]
"""For some rows of counts and a highest photon number: (those rows or 1, m, cells)."""


def linear_estimate(
    counts: Floats, response: Response, efficiency: float, targets: Targets, shots: float
) -> tuple[Floats, Floats]:
    """Estimates and their variances, (rows, targets).

    In dim light, the weights are unbiased up to one photon past the targets. Otherwise they trade
    the bias that light this bright could leave against the noise of removing it with `shots`.
    """
    weights = np.zeros((*counts.shape, len(targets)))
    rows = np.arange(len(counts))
    # Dim light needs few photon numbers, which is far quicker.
    for means, highest in ((_DIM, targets.highest + 22), (_BRIGHT, checked_photons(efficiency))):
        if len(rows):
            weights[rows], fits = _weights(
                counts[rows], response(rows, highest), means, targets, shots
            )
            rows = rows[~fits]
    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    frequencies = (counts / totals)[:, :, None]
    estimate = (frequencies * weights).sum(axis=1)
    variance = (frequencies * (weights - estimate[:, None]) ** 2).sum(axis=1) / totals
    return estimate, variance


def _weights(
    counts: Floats, response: Floats, means: tuple[float, ...], targets: Targets, shots: float
) -> tuple[Floats, Flags]:
    """Weights for the dimmest of `means` that explains each row's tails, and whether one does."""
    highest = response.shape[-2] - 1
    lights = np.array([thermal(mean, highest) for mean in means])
    lights[:, -1] += 1 - lights.sum(axis=1)
    guesses = np.maximum(lights @ response, 0)
    expected = guesses * counts.sum(axis=1)[:, None, None]
    in_tail = guesses > response[:, :1]
    fits = ~(in_tail & (counts[:, None] > 3 * expected + 5)).any(axis=2)
    choice = np.where(fits.any(axis=1), fits.argmax(axis=1), len(means) - 1)
    guess = np.take_along_axis(guesses, choice[:, None, None], axis=1) + 1e-7

    # High photon numbers look like their neighbours, so a few stand for them all.
    every = targets.highest + 22
    photons = np.unique([*range(every), *np.geomspace(every, highest, 24).round().astype(int)])
    likely = np.array([(2 * mean / (1 + 2 * mean)) ** photons for mean in means])
    importance = shots * likely**2 * np.gradient(photons)
    if means is _DIM:
        importance[:, : targets.highest + 2] = _EXACT
    ridge = np.eye(len(photons)) / np.clip(importance, 1e-12, _EXACT)[choice][:, None, :]
    rows = response[:, photons]
    scaled = np.swapaxes(rows / guess, -1, -2)
    multipliers = np.linalg.solve(rows @ scaled + ridge, targets.columns(highest)[None, photons])
    return scaled @ multipliers * targets.scales, fits.any(axis=1)
