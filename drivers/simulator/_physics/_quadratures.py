"""Exact samples of the quadratures of emitters whose modes are complex and change with each shot.

A quadrature of the vacuum has unit variance here. An emitter whose amplitudes on the record's modes
are r + i m shows its own two quadratures along the real vectors r and m.
"""

import math

import numpy as np

from tcspc_hd.drivers.simulator._physics._filters import Floats
from tcspc_hd.drivers.simulator._physics._modes import Modes


def draw_quadratures(
    random: np.random.Generator, modes: Modes, transmission: float, onset_phases: Floats
) -> Floats:
    """Return (shots, modes), vacuum included. `onset_phases` is (emitters, shots)."""
    light = modes.light
    emitters, shots = onset_phases.shape
    phases = [modes.draw_phases(random, shots) + each[:, np.newaxis] for each in onset_phases]
    envelopes = transmission * modes.envelopes

    def part(wave: np.ufunc) -> Floats:
        """(shots, emitters, modes), for one photon in all."""
        pairs = zip(envelopes, phases, strict=True)
        return np.stack([modes.project(size * wave(phase)) for size, phase in pairs], axis=1)

    real = part(np.cos)
    vacuum = random.standard_normal((shots, real.shape[2]))
    match light.statistics:
        case "coherent":
            return np.asarray(vacuum + 2 * math.sqrt(light.photons) * real.sum(axis=1))
        case "thermal":
            sizes = np.sqrt(random.exponential(light.photons, (shots, emitters)))
            return vacuum + _combine(2 * sizes, real)
        case "single-emitter":
            directions = math.sqrt(light.photons) * _choose(random, real, part(np.sin))
            photons = draw_photon_quadratures(random, (shots, emitters))
            return _take_out(vacuum, directions) + _combine(photons, directions)
        case "squeezed":
            squeezing = math.asinh(math.sqrt(light.photons))
            quiet = math.sqrt(-math.expm1(-2 * squeezing)) * part(np.sin)
            excess = random.normal(0, math.sqrt(math.expm1(2 * squeezing)), (shots, emitters))
            return _take_out(vacuum, quiet) + _combine(excess, real)


def draw_photon_quadratures(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """One photon's quadrature has the density x^2 exp(-x^2 / 2): chi, of 3 degrees."""
    size = np.sqrt(random.chisquare(3, shape))
    return np.asarray(random.choice((-1.0, 1.0), shape) * size)


def _choose(random: np.random.Generator, real: Floats, imaginary: Floats) -> Floats:
    """A photon in r + i m multiplies the vacuum's density by (r x)^2 + (m x)^2.

    So it looks like a photon along r or along m, with odds of |r|^2 to |m|^2. Each emitter keeps
    its length, and so they still need no more than the whole of any mode.
    """
    along_real, along_imaginary = (np.einsum("sem,sem->se", x, x) for x in (real, imaginary))
    total = along_real + along_imaginary
    is_real = total * random.random(total.shape) < along_real
    chosen = np.where(is_real, along_real, along_imaginary)
    stretch = np.sqrt(np.divide(total, chosen, out=np.zeros_like(total), where=chosen > 0))
    return np.asarray(np.where(is_real[..., None], real, imaginary) * stretch[..., None])


def _take_out(vacuum: Floats, directions: Floats) -> Floats:
    """Lower the covariance from 1 to 1 - sum(d d^T), as a beam splitter does to let light in."""
    overlaps, axes = np.linalg.eigh(np.einsum("sem,sfm->sef", directions, directions))
    along = np.einsum("se,sef->sf", np.einsum("sem,sm->se", directions, vacuum), axes)
    along /= 1 + np.sqrt(np.maximum(1 - overlaps, 0))
    return vacuum - _combine(np.einsum("sef,sf->se", axes, along), directions)


def _combine(factors: Floats, directions: Floats) -> Floats:
    return np.asarray(np.einsum("se,sem->sm", factors, directions))
