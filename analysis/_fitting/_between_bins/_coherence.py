"""The coherence time and the detuning, from the light's fitted height at each lag.

The lifetimes do not rest on this step, which alone assumes a line shape: a Lorentzian, as from
dephasing, or a Gaussian, as from spectral jitter, whichever fits better.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import least_squares
from scipy.special import ndtri

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._between_bins._errors import excess_variance
from tcspc_hd.analysis._fitting._between_bins._heights import matrix_of
from tcspc_hd.analysis._fitting._between_bins._selection import Selection
from tcspc_hd.analysis._fitting._uncertainty import Estimate

# In chi-square. Noise gains about 12 from the search over frequencies and widths.
_LEAST_GAIN = 30.0
# What a Gaussian line, and a detuning, must gain over the plain Lorentzian to be taken.
_GAUSSIAN_GAIN, _DETUNING_GAIN = 4.0, 9.0


@dataclass(frozen=True, eq=False)
class _Line:
    """height exp(-rate lag^power) cos(2 pi frequency lag)."""

    power: int
    parameters: Floats
    """The height, the rate and, if it is not 0, the frequency."""
    cost: float

    @property
    def is_detuned(self) -> bool:
        return len(self.parameters) > 2

    @property
    def score(self) -> float:
        penalty = _GAUSSIAN_GAIN if self.power == 2 else 0.0
        return self.cost + penalty + (_DETUNING_GAIN if self.is_detuned else 0.0)


def coherence(
    selection: Selection, unit: float, confidence: float
) -> tuple[Estimate | None, Estimate | None]:
    """Of the brightest line, in seconds and Hz; None if the bins are not coherent at all.

    `unit` is the length of a covariance bin.
    """
    fit = selection.fit
    lines = fit.hypothesis.lines(len(fit.data.matrix), fit.data.covariances.span)
    light = [fit.heights[1 + k, 0] * np.square(line).sum() for k, line in enumerate(lines)]
    family = 1 + int(np.argmax(light))
    # Lag 0 is left out: what varies within a bin lowers the other lags against it.
    rows = family * fit.heights.shape[1] + np.arange(1, len(fit.hypothesis.tail))
    lags = np.linspace(0, 1, len(rows) + 1)[1:]  # so that rates and frequencies are of order 1
    following = fit.slopes[1].reshape(len(fit.slopes[1]), -1)[:, rows]
    errors = fit.linear.covariance()[np.ix_(rows, rows)]
    errors += following.T @ selection.covariance @ following
    factor = cholesky(errors + 1e-10 * np.diag(errors.diagonal()), lower=True)
    whitening = solve_triangular(factor, np.eye(len(lags)), lower=True)
    measured = whitening @ fit.heights.ravel()[rows]
    found = [_fit_line(lags, whitening, measured, p, d) for p in (1, 2) for d in (False, True)]
    line = min(found, key=lambda each: each.score)
    if measured @ measured - line.cost < _LEAST_GAIN:
        return None, None

    slopes = whitening @ _slopes(lags, line.power, line.parameters)
    # Without a detuning, the last slope is that of its square, and serves only for its own limit.
    influences = np.linalg.pinv(slopes[:, : len(line.parameters)])[1], np.linalg.pinv(slopes)[2]
    spreads = []
    for weights in influences:
        by_height = np.zeros(fit.heights.size)
        by_height[rows] = weights @ whitening
        heights = fit.linear.solve(by_height.reshape(fit.heights.shape))
        excess = excess_variance(fit, matrix_of(fit.families, heights))
        # A line of another shape is described less well than the noise alone would allow.
        spreads.append(math.sqrt((weights @ weights + excess) * max(line.cost / len(lags), 1)))
    sigmas, length = float(ndtri((1 + confidence) / 2)), unit * len(lags)
    return (
        _coherence_time(line, spreads[0], sigmas, length),
        _detuning(line, spreads[1], sigmas, length, 0.5 / unit),
    )


def _shape(lags: Floats, power: int, parameters: Floats) -> Floats:
    height, rate, *frequency = parameters
    return np.asarray(
        height * np.exp(-rate * lags**power) * np.cos(math.tau * sum(frequency) * lags)
    )


def _slopes(lags: Floats, power: int, parameters: Floats) -> Floats:
    height, rate, *frequency = parameters
    envelope, phases = np.exp(-rate * lags**power), math.tau * sum(frequency) * lags
    last = -math.tau * lags * np.sin(phases) if frequency else -((math.tau * lags) ** 2) / 2
    columns = np.cos(phases), -height * lags**power * np.cos(phases), height * last
    return np.asarray(np.column_stack(columns) * envelope[:, None])


def _fit_line(
    lags: Floats, whitening: Floats, measured: Floats, power: int, detuned: bool
) -> _Line:
    count = len(lags)
    rates = np.geomspace(0.5, count, 7) ** power
    frequencies = np.arange(0.125, count / 2, 0.25) if detuned else np.zeros(1)
    waves = np.cos(math.tau * np.outer(frequencies, lags))
    trials = (np.exp(-np.outer(rates, lags**power))[:, None] * waves).reshape(-1, count)
    trials = trials @ whitening.T
    norms = np.maximum(np.square(trials).sum(axis=1), 1e-300)
    overlaps = trials @ measured
    best = int((overlaps / np.sqrt(norms)).argmax())
    rate, frequency = np.unravel_index(best, (len(rates), len(frequencies)))
    free = 3 if detuned else 2
    start = [max(overlaps[best] / norms[best], 1e-12), rates[rate], frequencies[frequency]]
    # The rate may be negative, so that noise cannot only shorten a long coherence time.
    limits = [0.0, -3.0, 0.0][:free], [np.inf, (3.0 * count) ** power, count / 2][:free]

    def residuals(parameters: Floats) -> Floats:
        return whitening @ _shape(lags, power, parameters) - measured

    def jacobian(parameters: Floats) -> Floats:
        return whitening @ _slopes(lags, power, parameters)[:, :free]

    solution = least_squares(
        residuals,
        np.array(start[:free]),
        jacobian,
        bounds=limits,
        x_scale="jac",
        ftol=1e-5,
        max_nfev=30,
    )
    return _Line(power, solution.x, 2 * solution.cost)


def _coherence_time(line: _Line, error: float, sigmas: float, length: float) -> Estimate:
    """Where the envelope has fallen to 1/e."""

    def time(rate: float) -> float:
        return float(length * rate ** (-1 / line.power)) if rate > 0 else math.inf

    rate = float(line.parameters[1])
    lower, upper = time(max(rate, 0) + sigmas * error), time(rate - sigmas * error)
    if rate < 3 * error:
        return Estimate(time(rate), math.inf, lower, upper, determined=False)
    return Estimate(time(rate), time(rate) * error / rate / line.power, lower, upper)


def _detuning(line: _Line, error: float, sigmas: float, length: float, highest: float) -> Estimate:
    """One detector cannot tell its sign."""
    if not line.is_detuned:
        # One that was just too small to be taken would lie this far out.
        upper = min(math.sqrt((sigmas + math.sqrt(_DETUNING_GAIN)) * error) / length, highest)
        return Estimate(0.0, upper / sigmas, 0.0, upper, determined=False)
    value, error = float(line.parameters[2]) / length, error / length
    return Estimate(value, error, max(value - sigmas * error, 0), value + sigmas * error)
