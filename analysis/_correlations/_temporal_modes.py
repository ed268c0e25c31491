"""The temporal modes in which the signal is noisier than the vacuum.

Each solves (signal covariance) w = root (vacuum covariance) w, and holds (root - 1) / 2 detected
photons. docs/modes.md explains which of them count as light.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, toeplitz

from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._chance_roots import ChanceRoots
from tcspc_hd.analysis._correlations._covariances import Covariances
from tcspc_hd.analysis._correlations._lags import lag_means
from tcspc_hd.analysis._correlations._projections import Comparison, Projections
from tcspc_hd.analysis._correlations._vacuum_lines import baseline_noise, line_noise
from tcspc_hd.analysis._warning import Caution

FALSE_MODE_RISK = 1e-3
# Keeps a vacuum that has no noise at all in some direction from being divided by.
_NOISE_FLOOR = 1e-7
# With fewer bins, light may fill most of the modes, so the median root does not show the scale.
_BINS_FOR_MEDIAN = 16
# A baseline moves only a few times in a run, so the signal may see many times the vacuum's share.
_BASELINE_FACTOR = 10
# Pick-up at one phase has twice its mean variance, and the spectrum may show only half of a line.
_LINE_FACTOR = 4
# The share of the vacuum that may be unsteady noise without showing as a line.
_HIDDEN_NOISE = 0.2
_UNSTEADY_SIGMAS = 5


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
    apparent_photons: Floats
    """What every root would mean if it were taken at face value, largest first."""
    counted: tuple[int, ...]
    """Which of those are the `modes`."""
    chance_photons: float
    """The most that chance gives, on the same scale."""
    set_aside: int
    """How many roots exceed that, and yet may be noise."""


def modes_of(comparison: Comparison, *, time_bins: int) -> TemporalModes:
    covariances, drift = comparison.covariances, comparison.drift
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
    if comparison.has_vacuum_records:
        doubts = _baseline_excess(covariances, roots, vectors)
    else:
        doubts = level * _steady_excess(covariances.signal, vectors)

    candidates = np.flatnonzero(roots - doubts > level)
    measured = Projections.of(comparison, vectors[candidates, None, :])
    doubts[candidates] += _pick_up_excess(comparison, vectors[candidates], measured)
    true_roots, growth = chance.unbiased(roots[candidates])
    photons, errors = measured.photons(true_roots, growth, drift)
    whole = _whole_light(comparison.baseline, vectors)[candidates]
    photons, errors = whole * photons, whole * errors
    found = {
        index: TemporalMode(
            weights=_on_time_bins(vectors[index], covariances.span, time_bins),
            shape=_on_time_bins(shapes[index], covariances.span, time_bins),
            mean_photons=float(photons[row]),
            mean_photons_error=float(errors[row]),
        )
        for row, index in enumerate(candidates.tolist())
        if roots[index] - doubts[index] > level
    }
    counted = sorted(found, key=lambda index: -found[index].mean_photons)
    return TemporalModes(
        modes=tuple(found[index] for index in counted),
        apparent_photons=(roots - 1) / (2 * covariances.efficiency),
        counted=tuple(counted),
        chance_photons=(level - 1) / (2 * covariances.efficiency),
        set_aside=int((roots > level).sum()) - len(counted),
    )


def mode_warnings(comparison: Comparison, found: TemporalModes) -> list[Caution]:
    if not comparison.has_vacuum_records:
        message = (
            "This run has no whole records of vacuum, so the noise that distant time bins share "
            "is not known. Only modes that rise and fall within the record are counted. Hum or a "
            "slow detector may still shift their photon numbers and the line shape by more than "
            "the errors. Record the vacuum with the signal blocked."
        )
        return [Caution("no-vacuum-records", message)]
    warnings = []
    if found.set_aside:
        message = (
            f"Modes that exceed the level of chance but are not counted: {found.set_aside}. They "
            "are flat like a wandering baseline, or come and go like pick-up, so they may be "
            "noise of which the signal saw more than the vacuum. Remove hum at its source, or "
            "alternate signal and vacuum in shorter blocks."
        )
        warnings.append(Caution("unsteady-noise", message))
    for mode in found.modes[:1]:
        overlap = float(_flat_overlaps(mode.shape[None])[0])
        photons = comparison.baseline * overlap / comparison.covariances.efficiency
        if photons / 10 > mode.mean_photons_error:
            message = (
                f"Hum or a wandering baseline adds as much noise to the brightest mode as "
                f"{photons:.2g} photons would. It has been taken out. But if the signal saw a "
                "tenth more or less of it than the vacuum, the mode's photon number is wrong by "
                "more than its error. Remove the hum at its source."
            )
            warnings.append(Caution("noisy-baseline", message))
    return warnings


def _steady_excess(signal: Floats, vectors: Floats) -> Floats:
    """How much of each root is the same all through the record.

    Without whole records of vacuum, that part may be noise of a colour that was not measured.
    """
    steady = toeplitz(lag_means(signal))
    return np.asarray(np.maximum(((vectors @ steady) * vectors).sum(axis=1) - 1, 0))


def _baseline_excess(covariances: Covariances, roots: Floats, vectors: Floats) -> Floats:
    """How much of each root may be hum or wander, which shift all the bins of a shot alike."""
    seen, error = baseline_noise(covariances.vacuum, covariances.vacuum_shots)
    overlaps = _flat_overlaps(vectors)
    # Of what the brighter modes have left of a flat line, the share that lies in each mode.
    shares = overlaps / np.maximum(np.cumsum(overlaps[::-1])[::-1], 1e-300)
    most = _BASELINE_FACTOR * max(seen - 2 * error, 0) * overlaps
    return np.asarray(np.minimum(most, shares * np.maximum(roots - 1, 0)))


def _pick_up_excess(comparison: Comparison, vectors: Floats, measured: Projections) -> Floats:
    """How much of each root may be pick-up that beats slowly with the trigger.

    It shows twice: as a line in the vacuum, and as a signal that comes and goes. Blinking light
    shows only the second. A slow beat need not average out over the groups of shots.
    """
    vacuum = comparison.covariances.vacuum
    lines = _LINE_FACTOR * line_noise(vacuum - comparison.baseline / len(vacuum), vectors)
    unsteady = _UNSTEADY_SIGMAS * np.sqrt(measured.unsteady_variance)
    if measured.degrees >= FEWEST_DEGREES:
        lines = np.minimum(lines, unsteady * np.sqrt(measured.degrees + 1))
    return np.asarray(np.maximum(lines, np.minimum(unsteady, _HIDDEN_NOISE)))


def _whole_light(baseline: float, vectors: Floats) -> Floats:
    """The light in each mode's shape over that in its weights, which avoid a noisy baseline."""
    shares = baseline * _flat_overlaps(vectors)
    return np.asarray((1 - shares) * (1 + shares / max(1 - shares.sum(), 1e-6)))


def _flat_overlaps(vectors: Floats) -> Floats:
    """Squared, with a flat line of unit norm."""
    return np.asarray(vectors.sum(axis=1) ** 2 / vectors.shape[1])


def _on_time_bins(vector: Floats, span: int, time_bins: int) -> Floats:
    """With unit norm. Time bins that are in no covariance bin get 0."""
    values = np.pad(np.repeat(vector, span), (0, time_bins - span * len(vector)))
    return np.asarray(values / np.linalg.norm(values))
