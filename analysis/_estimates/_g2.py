"""g2(0) = <n (n - 1)> / <n>^2 from the fourth moment of the quadrature. Loss does not change it."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._moments import cell_centres, cell_shares
from tcspc_hd.analysis._accumulation._shot_groups import FEWEST_DEGREES, GroupErrors
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._estimates._mean_photons import EpochScale, MeanPhotons
from tcspc_hd.analysis._proof._calibrated_run import shot_shares
from tcspc_hd.analysis._warning import Caution

# Light must stand this many standard errors above nothing to be divided by.
_SIGNIFICANCE = 5.0
_FEWEST_SHOTS = 500  # for a fourth moment to have anything like a normal error


@dataclass(frozen=True, eq=False, kw_only=True)
class G2Estimate:
    """NaN where there is too little light."""

    values: Floats
    errors: Floats
    window_value: float
    window_error: float
    warnings: tuple[Caution, ...]


def bright_bins(mean_photons: MeanPhotons) -> slice:
    """The stretch of bins whose light, taken together, gives g2 most precisely."""
    # Chosen by the second moment, which in dim light is independent of what g2 rests on.
    squares = np.append(
        0, np.cumsum(np.maximum(mean_photons.values, 0) ** 2 - mean_photons.errors**2)
    )
    best = (-math.inf, 0, 1)
    for length in np.unique(np.geomspace(1, len(squares) - 1, 60).round().astype(int)).tolist():
        merits = (squares[length:] - squares[:-length]) / math.sqrt(length)
        best = max(best, (float(merits.max()), int(merits.argmax()), length))
    return slice(best[1], best[1] + best[2])


def estimate_g2(mean_photons: MeanPhotons, window: slice) -> G2Estimate:
    """Over the window, it is the mean of each bin's g2 weighted by its squared light."""
    light, light_errors = mean_photons.values, mean_photons.errors
    pairs = np.sum([e.share * _pairs(e) / e.efficiency**2 for e in mean_photons.epochs], axis=0)
    squares = light**2 - light_errors**2
    is_enough = sum(run.shots for run in mean_photons.runs) >= _FEWEST_SHOTS
    lit = is_enough & (light > _SIGNIFICANCE * light_errors)
    values = np.divide(pairs, squares, out=np.full(len(light), np.nan), where=lit)
    noise = _Noise(mean_photons, pairs, np.nan_to_num(values))
    errors = np.sqrt(noise.own + np.square(noise.shared).sum(axis=0))
    errors = np.divide(errors, squares, out=np.full(len(light), np.nan), where=lit)

    inside = np.zeros(len(light))
    inside[window] = 1
    total, value, error, warnings = float(squares @ inside), math.nan, math.nan, []
    doubt = 2 * math.sqrt(mean_photons.covariance(light).variance(light * inside))
    if is_enough and total - 2 * np.minimum(light, 0) ** 2 @ inside > _SIGNIFICANCE * doubt:
        value = float(pairs @ inside) / total
        error = math.sqrt(_Noise(mean_photons, pairs, value * inside).variance(inside)) / total
    else:
        warnings.append(
            Caution(
                "too-dim",
                "The window has too little light to divide by, so g2 has no value there. Take more "
                "shots, or choose a window with more light.",
            )
        )
    lost = np.sum([e.share * _lost_pairs(e) / e.efficiency**2 for e in mean_photons.epochs], axis=0)
    if (lost > errors * squares / 3).any() or lost @ inside > error * total / 3:
        warnings.append(
            Caution(
                "tails-cut",
                "Quadratures beyond the digitiser's range or the histogram's make g2 read too low. "
                "Increase the full scale, or attenuate the light, which does not change g2.",
            )
        )
    return G2Estimate(
        values=values, errors=errors, window_value=value, window_error=error, warnings=(*warnings,)
    )


def _squares(epoch: EpochScale) -> Floats:
    """x^2 at the centre of each cell: (time bins, cells)."""
    deviations = cell_centres(epoch.run.ledger.grid) - epoch.calibration.offset.estimate[:, None]
    return deviations**2 / (2 * epoch.variance[:, None])


def _pairs(epoch: EpochScale) -> Floats:
    """<n (n - 1)> of the detected light, which is (2/3) <x^4> - 2 <x^2> + 1/2."""
    edges, squares = epoch.run.ledger.grid.edges, _squares(epoch)
    shares, width = cell_shares(epoch.calibration.signal), (edges[2] - edges[1]) ** 2
    width = width / (2 * epoch.variance)  # of a cell in x, squared, for Sheppard's corrections
    second, fourth = (shares * squares).sum(axis=1), (shares * squares**2).sum(axis=1)
    fourth += 7 / 240 * width**2 - second * width / 2
    return np.asarray(2 / 3 * fourth - 2 * (second - width / 12) + 0.5)


def _lost_pairs(epoch: EpochScale) -> Floats:
    """Roughly what clipped shots and those in the outermost cells would have added."""
    signal, squares = epoch.calibration.signal, _squares(epoch)
    farthest = np.where(signal.counts > 0, squares, 0).max(axis=1)
    beyond = signal.clipped + signal.counts[:, [0, -1]].sum(axis=1) / 3
    return np.asarray(2 / 3 * farthest**2 * beyond / signal.shots)


class _Noise:
    """The errors of <n (n - 1)> - g2 <n>^2 in each time bin."""

    def __init__(self, mean_photons: MeanPhotons, pairs: Floats, g2: Floats) -> None:
        light, bins = mean_photons.values, len(pairs)
        self.own, parts = np.zeros(bins), []
        for epoch in mean_photons.epochs:
            fourth = epoch.share * 2 / 3 / epoch.efficiency**2
            second = -3 * fourth - 2 * epoch.share * g2 * light / epoch.efficiency
            squares, shares = _squares(epoch), cell_shares(epoch.calibration.signal)
            effects = squares * (fourth * squares + second[:, None])
            effects -= (shares * effects).sum(axis=1, keepdims=True)
            # Few shots seldom reach the tails, where most of a fourth moment's variance lies.
            of_vacuum = 1.5 * fourth**2
            self.own += np.maximum((shares * effects**2).sum(axis=1), of_vacuum) / epoch.kept
            coefficients = fourth * _squared(epoch.square) + second * epoch.square
            parts.append((epoch.calibration.groups, coefficients))
        self._signal, self._groups = self.own.copy(), GroupErrors.of(parts, bins)
        shared = []
        for run, share in zip(mean_photons.runs, shot_shares(mean_photons.runs), strict=True):
            by_scale = (g2 - 2) * light / run.efficiency + 2 * (g2 * light**2 - pairs)
            self.own += (share * by_scale) ** 2 * run.own_scale_variance
            shared.append(share * by_scale * math.sqrt(run.shared_scale_variance))
        self.shared = np.array(shared)

    def variance(self, weights: Floats) -> float:
        """Of a weighted sum over the bins."""
        independent = float(self._signal @ weights**2)
        if self._groups.degrees >= FEWEST_DEGREES:
            signal = max(self._groups.variance(weights), independent)
        else:  # the worst case: the bins of a shot all err alike
            signal = float(np.sqrt(self._signal) @ weights) ** 2
        scale = self.own @ weights**2 - independent + np.square(self.shared @ weights).sum()
        return signal + float(scale)


def _squared(quadratic: Floats) -> Floats:
    a, b, c = quadratic[:3]
    return np.array([a * a, 2 * a * b, b * b + 2 * a * c, 2 * b * c, c * c])
