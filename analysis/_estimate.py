"""Point estimates that are linear in the counts, and so may be negative."""

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._response import poisson, thermal
from tcspc_hd.analysis._targets import Targets

_BRIGHTNESS = (0.01, 0.1, 0.4, 1.5, 5.0)
_EXACT = 1e9


def estimated_photons(targets: Targets) -> int:
    """How many rows of the response `linear_estimate` wants, less one."""
    return targets.highest + 22


def linear_estimate(
    counts: Floats, response: Floats, targets: Targets, shots: float
) -> tuple[Floats, Floats]:
    """Estimates and their variances, (rows, targets). `response` is (rows or 1, m, cells).

    The weights are unbiased up to one photon past the targets, and further up for as long as the
    bias that light this bright could leave outweighs the noise of removing it with `shots`.
    """
    highest = response.shape[-2] - 1
    lights = np.array(
        [0.99 * poisson(n, highest) + 0.01 * thermal(n, highest) for n in _BRIGHTNESS]
    )
    guesses = np.maximum(lights @ response, 0) + 1e-7
    choice = (np.log(guesses) @ counts[:, :, None])[:, :, 0].argmax(axis=1)
    guess = np.take_along_axis(guesses, choice[:, None, None], axis=1)

    importance = shots * np.array([thermal(2 * n, highest) for n in _BRIGHTNESS]) ** 2
    importance[:, : targets.highest + 2] = _EXACT
    ridge = np.eye(highest + 1) / np.clip(importance, 1e-12, _EXACT)[choice][:, None, :]
    scaled = np.swapaxes(response / guess, -1, -2)
    columns = np.broadcast_to(targets.columns(highest), (len(counts), highest + 1, len(targets)))
    weights = scaled @ np.linalg.solve(response @ scaled + ridge, columns) * targets.scales

    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    frequencies = (counts / totals)[:, :, None]
    estimate = (frequencies * weights).sum(axis=1)
    variance = (frequencies * (weights - estimate[:, None]) ** 2).sum(axis=1) / totals
    return estimate, variance
