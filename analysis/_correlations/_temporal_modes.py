"""The temporal modes in which the signal is noisier than the vacuum.

Each solves (signal covariance) w = root (vacuum covariance) w, and holds (root - 1) / 2 detected
photons. docs/modes.md explains which of them count as light.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct
from scipy.linalg import eigh, toeplitz

from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._chance_roots import ChanceRoots
from tcspc_hd.analysis._correlations._covariances import Covariances, lag_means
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun

FALSE_MODE_RISK = 1e-3
# Keeps a vacuum that has no noise at all in some direction from being divided by.
_NOISE_FLOOR = 1e-7
# With fewer bins, light may fill most of the modes, so the median root does not show the scale.
_BINS_FOR_MEDIAN = 16
# A baseline moves only a few times in a run, so the signal may see many times the vacuum's share.
_BASELINE_FACTOR = 10
# Three standard errors, of the difference between signal and vacuum.
_UNSTEADY_SIGMAS = 3 * math.sqrt(2)


@dataclass(frozen=True, eq=False, kw_only=True)
class TemporalMode:
    """One shape in time that the light takes, with the mean number of photons in it.

    Attributes
    ----------
    weights : numpy.ndarray
        One for each time bin. The sum of weight times quadrature over the bins of a shot is the
        mode's quadrature. Their squares add up to 1.
    shape : numpy.ndarray
        The amplitude of the light in each time bin, as the detector passes it. The squares add
        up to 1, and the largest value is positive. It equals `weights` if the vacuum's noise is
        white. Otherwise the weights avoid the frequencies at which the vacuum is noisy.
    mean_photons : float
        Corrected for the efficiency.
    mean_photons_error : float
        One standard error.

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import TemporalMode
    >>> flat = np.full(4, 0.5)
    >>> mode = TemporalMode(weights=flat, shape=flat, mean_photons=0.9, mean_photons_error=0.01)
    >>> mode.mean_photons * mode.shape**2  # the photons in each time bin
    array([0.225, 0.225, 0.225, 0.225])
    """

    weights: Floats
    shape: Floats
    mean_photons: float
    mean_photons_error: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TemporalModes:
    modes: tuple[TemporalMode, ...]
    """Those that stand out from chance, brightest first."""
    best_weights: Floats
    """Of the first of them. If there is none, of the largest root."""
    apparent_photons: Floats
    """What every root would mean if it were taken at face value, largest first."""
    counted: tuple[int, ...]
    """Which of those are the `modes`."""
    chance_photons: float
    """The most that chance gives, on the same scale."""


def temporal_modes(runs: list[CalibratedRun]) -> TemporalModes:
    """Ask `missing_covariance` first whether the runs have what this needs."""
    return modes_of(
        Covariances.of(runs),
        time_bins=len(runs[0].ledger.grid.origin),
        drift=max(run.drift_allowance for run in runs),
    )


def modes_of(covariances: Covariances, *, time_bins: int, drift: float = 0.0) -> TemporalModes:
    """`drift` is the share of its variance by which the signal's vacuum may have differed."""
    bins = len(covariances.signal)
    vacuum = covariances.vacuum + _NOISE_FLOOR * np.eye(bins)
    roots, vectors = eigh(covariances.signal, vacuum)
    roots, vectors = roots[::-1], vectors.T[::-1]
    shapes = vectors @ vacuum
    signs = np.sign(shapes[np.arange(bins), np.abs(shapes).argmax(axis=1)])[:, None]
    vectors, shapes = signs * vectors, signs * shapes

    chance = ChanceRoots(bins, covariances.shots, covariances.vacuum_shots)
    scale = max(1 + drift, float(np.median(roots)) if bins >= _BINS_FOR_MEDIAN else 1.0)
    level = scale * chance.largest(FALSE_MODE_RISK)
    if math.isinf(covariances.vacuum_shots):
        doubts = level * _steady_excess(covariances.signal, vectors)
    else:
        doubts = _baseline_excess(covariances, roots, vectors)

    found = {}
    for index in np.flatnonzero(roots - doubts > level).tolist():
        root, vector = float(roots[index]), vectors[index]
        variance, unsteady = _root_variance(covariances, root, vector)
        # Light may blink too, but noise that comes and goes is not many times the vacuum.
        if root - min(_UNSTEADY_SIGMAS * math.sqrt(unsteady), 1) <= level:
            continue
        true_root, growth = chance.unbiased(root)
        error = math.sqrt(growth * variance + (root * drift / 2) ** 2)
        per_photon = 2 * _efficiency(covariances, vector)
        found[index] = TemporalMode(
            weights=_on_time_bins(vector, covariances.span, time_bins),
            shape=_on_time_bins(shapes[index], covariances.span, time_bins),
            mean_photons=(true_root - 1) / per_photon,
            mean_photons_error=error / per_photon,
        )
    counted = sorted(found, key=lambda index: -found[index].mean_photons)
    best = vectors[counted[0] if counted else 0]
    return TemporalModes(
        modes=tuple(found[index] for index in counted),
        best_weights=_on_time_bins(best, covariances.span, time_bins),
        apparent_photons=(roots - 1) / (2 * covariances.efficiency),
        counted=tuple(counted),
        chance_photons=(level - 1) / (2 * covariances.efficiency),
    )


def _steady_excess(signal: Floats, vectors: Floats) -> Floats:
    """How much of each root is the same all through the record.

    Without whole records of vacuum, that part may be noise of a colour that was not measured.
    """
    steady = toeplitz(lag_means(signal))
    return np.asarray(np.maximum(((vectors @ steady) * vectors).sum(axis=1) - 1, 0))


def _baseline_excess(covariances: Covariances, roots: Floats, vectors: Floats) -> Floats:
    """How much of each root may be hum or wander, which shift all the bins of a shot alike."""
    bins = len(roots)
    slowest = dct(np.eye(bins), norm="ortho", axis=0)[:5]  # the first of these is flat
    flat, *others = ((slowest @ covariances.vacuum) * slowest).sum(axis=1)
    seen = flat - np.mean(others) * (1 + math.sqrt(2 / covariances.vacuum_shots))
    overlaps = (vectors @ slowest[0]) ** 2
    # Of what the brighter modes have left of a flat line, the share that lies in each mode.
    shares = overlaps / np.maximum(np.cumsum(overlaps[::-1])[::-1], 1e-300)
    most = _BASELINE_FACTOR * max(seen, 0) * overlaps
    return np.asarray(np.minimum(most, shares * np.maximum(roots - 1, 0)))


def _root_variance(covariances: Covariances, root: float, vector: Floats) -> tuple[float, float]:
    """Its variance, and the part of it that steady Gaussian noise would not have."""
    gaussian = 2 * root**2 / covariances.shots
    scatter, degrees = covariances.scatter(np.outer(vector, vector))
    signal = scatter if degrees >= FEWEST_DEGREES else max(scatter, gaussian)
    return signal + 2 * root**2 / covariances.vacuum_shots, max(scatter - gaussian, 0)


def _efficiency(covariances: Covariances, vector: Floats) -> float:
    """Electronic noise acts as a loss, and a mode may hold more or less of it than a bin does."""
    if covariances.dark is None:
        return covariances.efficiency
    in_mode = 1 - vector @ covariances.dark @ vector
    in_bin = 1 - covariances.dark.trace() / covariances.vacuum.trace()
    if min(in_mode, in_bin) < 0.05:  # too little shot noise to tell
        return covariances.efficiency
    return float(covariances.efficiency * in_mode / in_bin)


def _on_time_bins(vector: Floats, span: int, time_bins: int) -> Floats:
    """With unit norm. Time bins that are in no covariance bin get 0."""
    values = np.pad(np.repeat(vector, span), (0, time_bins - span * len(vector)))
    return np.asarray(values / np.linalg.norm(values))
