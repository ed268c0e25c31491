"""True photon numbers where several emitters add up, or an emitter's mode changes with each shot.

Sources with independent, uniform phases multiply their normally ordered characteristic functions
chi(u), and q_n is the integral of chi(u) exp(-u) L_n(u) over u, with L_n a Laguerre polynomial.
An emitter's chi depends only on its overlap with the measured mode, and is averaged over shots.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from tcspc_hd.drivers.simulator._config import Light
from tcspc_hd.drivers.simulator._physics._bins import Bins
from tcspc_hd.drivers.simulator._physics._filters import Floats
from tcspc_hd.drivers.simulator._physics._modes import has_random_shape

_MOST_PATHS, _FEWEST_PATHS = 1 << 15, 1 << 9
_MOST_PHASES = 1 << 24  # Paths times intervals, which sets the cost.
_PHASES_AT_ONCE = 1 << 17
_JITTER_REACH = 7.5  # Standard deviations.
_ROUNDING = 1e-13
_PANEL = legendre.leggauss(16)


class _Overlaps(NamedTuple):
    """A rule for averaging over the size of one emitter's overlap with one bin's mode."""

    sizes: Floats
    weights: Floats


def mixed_probabilities(bins: Bins, background: Floats, photons: int) -> Floats:
    """Return (bins, photons). `background` holds each bin's mean photon number."""
    emitters = [_overlaps(bins, envelope) for envelope in bins.modes.envelopes]
    rows = [
        _probabilities(bins.modes.light, overlaps, steady, photons)
        for steady, *overlaps in zip(background, *emitters, strict=True)
    ]
    return np.where(np.array(rows) < _ROUNDING, 0, np.minimum(rows, 1))


def _overlaps(bins: Bins, envelope: Floats) -> list[_Overlaps]:
    light = bins.modes.light
    means = _mean_square_overlaps(bins, envelope)
    # A single photon's chi is linear in the squared overlap, so only the mean matters.
    if light.statistics == "single-emitter" or not has_random_shape(light):
        return [_Overlaps(np.sqrt([mean]), np.ones(1)) for mean in means]
    squares, weights = _follow_paths(bins, envelope)
    return [
        _condense(np.sqrt(each), _match_mean(each, weights, mean), light.photons)
        for each, mean in zip(squares, means, strict=True)
    ]


def _mean_square_overlaps(bins: Bins, envelope: Floats) -> Floats:
    from scipy.signal import correlate

    coherence, means = bins.modes.coherence(envelope.size), np.zeros(bins.count)
    for index, shape in enumerate(bins.shapes()):
        seen = np.trim_zeros(shape * envelope)
        if seen.size:
            pairs = correlate(seen, seen)[seen.size - 1 :]
            means[index] = max(2 * pairs @ coherence[: seen.size] - pairs[0], 0)
    return means


def _follow_paths(bins: Bins, envelope: Floats) -> tuple[Floats, Floats]:
    """Squared overlaps (bins, paths) for many courses of the phase, and the weight of each."""
    modes, light = bins.modes, bins.modes.light
    paths = min(max(_MOST_PHASES // envelope.size, _FEWEST_PATHS), _MOST_PATHS)
    # Jitter alone is one Gaussian number. A grid that resolves the line integrates over it.
    turns = light.spectral_jitter * modes.interval * envelope.size
    steps = math.ceil(_JITTER_REACH * (2 + turns * (8 + 4 * math.sqrt(light.photons))))
    on_grid = light.dephasing_time is None and 2 * steps < paths
    grid = np.linspace(-_JITTER_REACH, _JITTER_REACH, 2 * steps + 1 if on_grid else paths)
    weights = np.exp(-(grid**2) / 2) if on_grid else np.ones(paths)

    random, squares = np.random.default_rng(0), np.empty((bins.count, grid.size))
    at_once = max(_PHASES_AT_ONCE // envelope.size, 1)
    for first in range(0, grid.size, at_once):
        part = grid[first : first + at_once]
        if on_grid:
            phases = modes.phases(light.spectral_jitter * part)
        else:
            phases = modes.draw_phases(random, part.size)
        real, imaginary = (
            bins.overlaps(modes.project(envelope * wave(phases))) for wave in (np.cos, np.sin)
        )
        squares[:, first : first + at_once] = (real**2 + imaginary**2).T
    return squares, weights / weights.sum()


def _match_mean(values: Floats, weights: Floats, mean: float) -> Floats:
    """Tilt the weights to give the exact mean, which removes most of the sampling error."""
    found = weights @ values
    variance = weights @ (values - found) ** 2
    if variance <= (1e-9 * found) ** 2 + _ROUNDING**2:
        return weights
    return np.asarray(weights * (1 + (mean - found) * (values - found) / variance))


def _condense(sizes: Floats, weights: Floats, photons: float) -> _Overlaps:
    """A rule with few points that averages smooth functions as the given one does."""
    middle, reach = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2
    if reach < _ROUNDING:
        return _Overlaps(np.array([middle]), np.ones(1))
    degree = 16 + math.ceil(24 * reach * math.sqrt(photons + 1))
    moments = weights @ chebyshev.chebvander((sizes - middle) / reach, degree)
    points = chebyshev.chebpts1(degree + 1)
    condensed = np.linalg.solve(chebyshev.chebvander(points, degree).T, moments)
    return _Overlaps(middle + reach * points, np.asarray(condensed, dtype=np.float64))


def _probabilities(light: Light, emitters: list[_Overlaps], steady: float, photons: int) -> Floats:
    from scipy.special import eval_laguerre, j0

    # In the root of u, the integrand oscillates evenly and has died away by `end`.
    end = math.sqrt(4 * photons + 100)
    amplitude = math.sqrt(light.photons) * sum(each.sizes.max() for each in emitters)
    panels = math.ceil(end * (2 + math.sqrt(photons) + amplitude + math.sqrt(steady)) / 3)
    points, weights = _PANEL
    root = (np.arange(panels)[:, np.newaxis] + (points + 1) / 2).ravel() * end / panels
    u = root**2

    integrand = np.tile(weights, panels) * end / panels * root * j0(2 * root * math.sqrt(steady))
    integrand *= np.exp(-u / 2)
    for each in emitters:
        integrand *= each.weights @ _characteristic(light, np.outer(each.sizes**2, u))
    laguerre = eval_laguerre(np.arange(photons)[:, np.newaxis], u) * np.exp(-u / 2)
    return np.asarray(laguerre @ integrand)


def _characteristic(light: Light, u: Floats) -> Floats:
    """Of one emitter in its own mode, averaged over its phase."""
    from scipy.special import i0e, j0

    mean = light.photons
    match light.statistics:
        case "coherent":
            return np.asarray(j0(2 * np.sqrt(mean * u)))
        case "thermal":
            return np.exp(-mean * u)
        case "single-emitter":
            return 1 - mean * u
        case "squeezed":
            pairs = math.sqrt(mean * (mean + 1))
            return np.asarray(np.exp((pairs - mean) * u) * i0e(pairs * u))
