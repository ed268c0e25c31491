"""The detector's AC corner and bandwidth, from the spectrum of its vacuum noise.

Shot noise is white, so a one-pole high-pass leaves f² / (f² + corner²) of it. To that we add noise
that did not pass the filter: a flat floor (electronics, rounding, aliasing), and noise that rises
towards low frequencies. For a given corner the model is a sum of shapes with weights that are not
negative, and we find them by maximum likelihood (Whittle's, for averaged periodograms).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._noise_spectrum import Bands, Spectrum

_FITTED_SPAN = 20  # A corner is fitted up to this multiple of itself, clear of the roll-off.
_FEWEST_BANDS = 15
_RIPPLE = 0.003  # No real detector is smoother than this from band to band.
# Changes of deviance, which is minus twice the log-likelihood: squares of standard errors.
_DETECTED, _EXCLUDED, _WORTH_A_TERM, _OUTLIER = 25, 9, 9, 16
_MAINS_HARMONICS = 3e3  # Below this many Hz they are too close together to be told apart.
_VAGUE = 0.2  # With a larger relative error, the error itself is only a rough guide.
_CLEAR_DEPTH, _ASSUMED_DEPTH = 0.5, 0.75
_SHELF_DEPTH, _SHELF_FREQUENCY = 0.3, 1e6  # A shallower, faster dip is overshoot or ringing.
_PLAIN_TO_SEE = 200e3  # If a corner here is excluded, a higher one could not have been missed.

Doubt = Literal["shape", "vague", "shallow"]
Shapes = list[Floats]
Extra = Callable[[Floats, float], Shapes]
"""More shapes for the model, given the frequencies and the corner."""


@dataclass(frozen=True, eq=False)
class Corner:
    frequency: float
    error: float
    depth: float
    """The share of the flat noise above the corner that the high-pass takes away."""
    doubt: Doubt | None
    fitted_frequency: Floats
    fitted_density: Floats


@dataclass(frozen=True, eq=False)
class DetectorSpectrum:
    spectrum: Spectrum
    corner: Corner | None
    none_above: float | None
    """Without a corner: any above this is excluded, if 3/4 of the flat noise is shot noise."""
    bandwidth: float | None
    """Where the noise has fallen to half its power, if it does."""


def describe_detector(spectrum: Spectrum) -> DetectorSpectrum:
    every = spectrum.bands
    bands = Bands(every.frequency, every.density, 1 / (1 / every.counts + _RIPPLE**2))
    bands = _without_bumps(bands.where(bands.frequency <= spectrum.sample_rate / 8))
    if len(bands.frequency) < _FEWEST_BANDS:
        return DetectorSpectrum(spectrum, None, None, None)
    corner = _find_corner(bands)
    bandwidth = _bandwidth(every, corner)
    flat = bands.where(bands.frequency < (bandwidth or math.inf) / 2)
    limit = None if corner or len(flat.frequency) < _FEWEST_BANDS else _exclusion_limit(flat)
    return DetectorSpectrum(spectrum, corner, limit, bandwidth)


@dataclass(frozen=True, eq=False)
class _Fit:
    weights: Floats
    density: Floats
    deviances: Floats

    @property
    def deviance(self) -> float:
        return float(self.deviances.sum())


def _fit(bands: Bands, shapes: Shapes) -> _Fit:
    from scipy.optimize import nnls

    matrix, model = np.column_stack(shapes), bands.density
    root = np.sqrt(bands.counts)
    for _ in range(4):  # Least squares, weighted by its own last result, maximises the likelihood.
        weighted = matrix * (root / model)[:, np.newaxis]
        norms = np.linalg.norm(weighted, axis=0)
        weights = nnls(weighted / norms, root * bands.density / model, maxiter=10_000)[0] / norms
        model = np.maximum(matrix @ weights, 1e-3 * bands.density)
    ratio = bands.density / model
    return _Fit(weights, model, 2 * bands.counts * (ratio - 1 - np.log(ratio)))


def _high_pass(f: Floats, corner: float) -> Floats:
    return f**2 / (f**2 + corner**2)


def _low_pass(f: Floats, corner: float) -> Floats:
    return corner**2 / (f**2 + corner**2)


def _slow_noise(f: Floats) -> Shapes:
    """Flicker noise, wander, and what leaks from hum that is slower than the record."""
    return [1 / f, 1 / f**2, 1 / f**6]


def _shapes(f: Floats, corner: float) -> Shapes:
    """The shot noise, the floor, a bend either way as the bandwidth nears, and slow noise."""
    shot = _high_pass(f, corner)
    return [shot, np.ones_like(f), shot * f**2, -shot * f**2, *_slow_noise(f)]


def _grid(low: float, high: float, per_decade: int) -> list[float]:
    count = max(math.ceil(per_decade * math.log10(high / low)), 1) + 1
    return [float(value) for value in np.geomspace(low, high, count)]


def _around(bands: Bands, corner: float) -> Bands:
    top = max(_FITTED_SPAN * corner, bands.frequency[_FEWEST_BANDS - 1])
    return bands.where(bands.frequency <= top)


def _without_bumps(bands: Bands) -> Bands:
    """Drop bands that stand above any smooth curve: weak or broad lines, and mains harmonics."""
    while len(f := bands.frequency) >= _FEWEST_BANDS:
        shapes = [np.ones_like(f), *_slow_noise(f)]
        for knee in _grid(f[0], 3 * f[-1], 4):
            shapes += [_high_pass(f, knee), _high_pass(f, knee) ** 2, _low_pass(f, knee)]
        # A steep roll-off is no bump.
        shapes += [-(f**2), -(f**4)]
        fit = _fit(bands, shapes)
        excess = fit.deviances * (bands.density > fit.density)
        if excess.max() < _OUTLIER:
            break
        worst = f[excess.argmax()]
        bands = bands.where(f > worst if worst < _MAINS_HARMONICS else f != worst)
    return bands


def _find_corner(bands: Bands) -> Corner | None:
    """The lowest that is well determined, or else the best of those that are not."""
    lowest, highest = bands.frequency[0] / 2, bands.frequency[-1] / 2
    vague = []
    for trial in _grid(lowest, highest, 4):
        if _rises(bands, trial) and (corner := _fit_corner(bands, trial, lowest, highest)):
            if corner.error <= _VAGUE * corner.frequency:
                return corner
            vague.append(corner)
    return min(vague, key=lambda corner: corner.error / corner.frequency, default=None)


def _fit_corner(bands: Bands, frequency: float, lowest: float, highest: float) -> Corner | None:
    for _ in range(8):  # The bands to fit depend on the corner.
        near, before = _around(bands, frequency), frequency
        span = max(before / 4, lowest), min(4 * before, highest)
        frequency, fit = _best_corner(near, span, _no_extra)
        if abs(math.log(frequency / before)) < 0.2:
            break

    span = max(frequency / 4, lowest), min(4 * frequency, highest)
    extra: Extra = _no_extra
    slopes: Extra = _no_extra
    least = fit.deviance - _WORTH_A_TERM
    for trial_extra, trial_slopes in _extras(near.frequency, frequency):
        trial, trial_fit = _best_corner(near, span, trial_extra)
        if trial_fit.deviance < least:
            frequency, fit, least = trial, trial_fit, trial_fit.deviance
            extra, slopes = trial_extra, trial_slopes

    f = near.frequency
    free = [*_shapes(f, frequency), *extra(f, frequency), *slopes(f, frequency)]
    at_edge = not 1.05 * lowest < frequency < highest / 1.05
    return _judge(near, frequency, fit, free, at_edge)


def _judge(near: Bands, frequency: float, fit: _Fit, free: Shapes, at_edge: bool) -> Corner | None:
    from scipy.special import chdtri

    f, (shot, floor) = near.frequency, fit.weights[:2]
    is_slight = floor > (1 - _SHELF_DEPTH) * fit.density[f > frequency].max(initial=0)
    if not shot or (is_slight and frequency > _SHELF_FREQUENCY):
        return None
    depth = float(shot / (shot + floor))
    freedom = max(len(f) - int(np.count_nonzero(fit.weights)) - 1, 1)
    scatter = max(fit.deviance / freedom, 1)
    slope = 2 * shot * _high_pass(f, frequency) * _low_pass(f, frequency) / frequency
    error = _standard_error(slope, free, np.sqrt(near.counts) / fit.density) * math.sqrt(scatter)
    doubt: Doubt | None = None
    if fit.deviance > chdtri(freedom, 1e-5):
        doubt = "shape"
    elif at_edge or error > _VAGUE * frequency:
        doubt = "vague"
    elif depth < _CLEAR_DEPTH:
        doubt = "shallow"
    return Corner(frequency, error, depth, doubt, f, fit.density)


def _standard_error(slope: Floats, free: Shapes, weights: Floats) -> float:
    """From the part of the corner's effect that no other shape can mimic, even one fitted as 0."""
    others = np.column_stack(free) * weights[:, np.newaxis]
    others /= np.linalg.norm(others, axis=0)
    mimicked = others @ np.linalg.lstsq(others, slope * weights, rcond=1e-10)[0]
    return float(1 / np.linalg.norm(slope * weights - mimicked))


def _rises(bands: Bands, corner: float) -> bool:
    """Whether this high-pass fits clearly better than any noise that only falls."""
    near = _around(bands, corner)
    f = near.frequency
    falling = [np.ones_like(f), -(f**2), *_slow_noise(f)]
    falling += [_low_pass(f, knee) for knee in _grid(f[0], f[-1], 3)]
    with_corner = _fit(near, [*falling, _high_pass(f, corner)])
    return _fit(near, falling).deviance - with_corner.deviance > _DETECTED


def _best_corner(near: Bands, span: tuple[float, float], extra: Extra) -> tuple[float, _Fit]:
    from scipy.optimize import minimize_scalar

    def fit_at(corner: float) -> _Fit:
        return _fit(near, _shapes(near.frequency, corner) + extra(near.frequency, corner))

    best = minimize_scalar(
        lambda logarithm: fit_at(math.exp(logarithm)).deviance,
        bounds=(math.log(span[0]), math.log(span[1])),
        method="bounded",
        options={"xatol": 3e-4},
    )
    return math.exp(best.x), fit_at(math.exp(best.x))


def _no_extra(f: Floats, corner: float) -> Shapes:
    return []


def _extras(frequencies: Floats, corner: float) -> list[tuple[Extra, Extra]]:
    """What else a detector may show, each with the shape by which a shift of its knee acts."""

    def laser_flicker(f: Floats, corner: float) -> Shapes:
        return [_high_pass(f, corner) / f]

    def with_knee(knee: float) -> tuple[Extra, Extra]:
        def shapes(f: Floats, corner: float) -> Shapes:
            if is_wander:
                return [_low_pass(f, knee)]
            creep = _high_pass(f, corner) * _high_pass(f, knee)
            return [creep, -creep]

        def slopes(f: Floats, corner: float) -> Shapes:
            shift = _low_pass(f, knee) * _high_pass(f, knee)
            return [shift if is_wander else shift * _high_pass(f, corner)]

        is_wander = knee < 3 * corner
        return shapes, slopes

    knees = _grid(frequencies[0], frequencies[-1], 5)
    return [(laser_flicker, _no_extra), *map(with_knee, knees)]


def _exclusion_limit(bands: Bands) -> float | None:
    """Go down in frequency until a corner could be hiding. None if even the first could."""
    limit = None
    highest = min(bands.frequency[-1] / _FITTED_SPAN, _PLAIN_TO_SEE)
    highest = max(highest, bands.frequency[_FEWEST_BANDS - 1])
    for corner in reversed(_grid(bands.frequency[0], highest, 10)):
        near = _around(bands, corner)
        f = near.frequency
        flat, others = np.ones_like(f), [f**2, -(f**2), *_slow_noise(f)]
        without = _fit(near, [flat, *others]).deviance
        knees = _grid(f[0], f[-1], 5)
        with_knee = [_fit(near, [flat, *others, _low_pass(f, knee)]).deviance for knee in knees]
        if min(with_knee) < without - _WORTH_A_TERM:
            without = min(with_knee)
            # A knee far above the corner is the detector's own, and cannot fill the dip.
            knee = knees[int(np.argmin(with_knee))]
            passed = _high_pass(f, corner) if knee > 3 * corner else flat
            others.append(passed * _low_pass(f, knee))
        shot = _high_pass(f, corner)
        shallowest = _ASSUMED_DEPTH * shot + 1 - _ASSUMED_DEPTH
        if _fit(near, [shot, shallowest, *others]).deviance - without < _EXCLUDED:
            break
        limit = corner
    return limit


def _bandwidth(bands: Bands, corner: Corner | None) -> float | None:
    start = max(3 * corner.frequency if corner else 0, 5e5, bands.frequency[0])
    above = bands.where(bands.frequency >= start)
    f, level = above.frequency, above.density
    if len(f) < _FEWEST_BANDS:
        return None
    if corner:
        level = level / (1 - corner.depth * _low_pass(f, corner.frequency))
    level = level / np.median(level[f <= 2 * f[0]])
    last = np.flatnonzero(level >= 0.5)[-1]
    if last == len(f) - 1:
        return None
    return float(np.interp(0.5, level[[last + 1, last]], f[[last + 1, last]]))
