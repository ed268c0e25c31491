"""The analytical method of Lavie et al., for every subset of the settings at once.

Weights alpha on the source and beta on the detector give Lambda = sum q(m|n) u_n v_m, in which
u and v pick out the wanted photon numbers from among the first few. The residuals are the rest.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._certificate import ROUNDING, ChannelProblem
from tcspc_hd.analysis._channels._device_matrix import DeviceMatrix, kronecker, share_of
from tcspc_hd.analysis._channels._quantities import Photons, Terms, inputs_of

_MOST_CHOICES = 300
_MOST_ITERATIONS = 200
_BLOCK = 2**22


@dataclass(frozen=True, eq=False)
class _SourceSide:
    """For one n*. Every array runs over the choices of settings."""

    alpha: Floats
    excess: Floats
    """The sum of u_n - delta(n, n*) where that is positive ..."""
    deficit: Floats
    """... and minus its sum where it is negative."""


@dataclass(frozen=True, eq=False)
class _DetectorSide:
    """For one set of coefficients c_m. Every array runs over the choices of settings."""

    beta: Floats
    least: Floats
    """Of v_m over every m."""
    most: Floats
    steps: Floats
    """[choice, s]: how much larger c_m - v_m can get once a mode has s photons or more."""


class Analytical:
    def __init__(self, problem: ChannelProblem, highest: int) -> None:
        """No quantity has more than `highest` photons in an output mode."""
        self._problem, outputs = problem, problem.outputs
        solved = max(choice.solved for device in outputs for choice in device.choices)
        self._levels = min(solved, 1 + min(device.cut_off for device in outputs))
        self._photons = max(self._levels, highest + 1)
        self._betas = _solutions(outputs, self._photons)
        level = np.minimum(problem.output_photons.max(axis=1), self._levels)
        self._up_to = [level <= s for s in range(self._levels + 1)]
        self._middles = (problem.upper + problem.lower) / 2
        self._radii = (problem.upper - problem.lower) / 2 + ROUNDING
        self._cubes = [self._detector_side(-self._cube(s)) for s in range(1, self._levels + 1)]
        self._known: dict[Photons, tuple[_SourceSide, Floats]] = {}

    def upper_bound(self, terms: Terms) -> Floats:
        """For each row."""
        total = np.zeros(len(self._middles))
        for sent in inputs_of(terms):
            if sent not in self._known:
                source = self._source_side(sent)
                self._known[sent] = source, self._tails(source)
            source, tails = self._known[sent]
            wanted = np.zeros((self._photons,) * len(self._betas))
            for (m, n), weight in terms.items():
                wanted[m] += weight * (n == sent)
            detector = self._detector_side(wanted)
            total += (self._without_tail(source, detector) + tails @ detector.steps.T).min(axis=1)
        return total

    def _tails(self, source: _SourceSide) -> Floats:
        """[row, s]: the paper's q-tilde, the most probability of s photons or more in some mode.

        Each is 1 less a lower bound on all fewer photons, which itself improves as they shrink.
        """
        fixed = [self._without_tail(source, cube) for cube in self._cubes]
        tails = np.ones((len(self._middles), self._levels + 1))
        for _ in range(_MOST_ITERATIONS):
            before = tails.copy()
            for s, (part, cube) in enumerate(zip(fixed, self._cubes, strict=True), 1):
                found = 1 + (part + tails @ cube.steps.T).min(axis=1)
                tails[:, s] = np.clip(found, 0, tails[:, s - 1 : s + 1].min(axis=1))
            if np.allclose(tails, before, rtol=1e-6, atol=1e-15):
                break
        return tails

    def _without_tail(self, source: _SourceSide, detector: _DetectorSide) -> Floats:
        """[row, detector's choice]: Lambda and the two residuals of other n, for the best alpha."""
        residuals = np.outer(source.deficit, detector.most) - np.outer(
            source.excess, detector.least
        )
        sizes, parts = (np.abs(source.alpha), np.abs(detector.beta).T), []
        rows = max(_BLOCK // residuals.size, 1)
        for first in range(0, len(self._middles), rows):
            middles, radii = self._middles[first : first + rows], self._radii[first : first + rows]
            means = source.alpha @ middles @ detector.beta.T + sizes[0] @ radii @ sizes[1]
            parts.append((means + residuals).min(axis=1))
        return np.concatenate(parts)

    def _source_side(self, sent: Photons) -> _SourceSide:
        devices = self._problem.inputs
        solutions = _solutions(devices, max(sent) + 1)
        alpha = kronecker([each[:, :, n] for each, n in zip(solutions, sent, strict=True)])
        strays = alpha @ self._problem.sent.T - (self._problem.input_photons == sent).all(axis=1)
        return _SourceSide(alpha, strays.clip(min=0).sum(axis=1), -strays.clip(max=0).sum(axis=1))

    def _detector_side(self, wanted: Floats) -> _DetectorSide:
        """`wanted` is c, with an axis for each mode."""
        devices = self._problem.outputs
        beta = _applied(self._betas, wanted)
        # From the weights as they were rounded, which is what the allowance for rounding covers.
        v = beta.reshape(len(beta), *(device.rows.shape[1] for device in devices))
        for device in devices:
            v = np.tensordot(v, device.rows, (1, 1))
        v = v.reshape(len(beta), -1)
        picks = [
            1.0 * (device.photons[:, None] == np.arange(self._photons))[None] for device in devices
        ]
        misses = _applied(picks, wanted) - v
        worst = np.column_stack(
            [misses.max(1, where=up_to, initial=-np.inf) for up_to in self._up_to]
        )
        return _DetectorSide(beta, v.min(axis=1), v.max(axis=1), np.diff(worst, axis=1, prepend=0))

    def _cube(self, size: int) -> Floats:
        """1 where every mode has fewer than `size` photons."""
        return np.asarray(
            reduce(np.multiply.outer, [1.0 * (np.arange(self._photons) < size)] * len(self._betas))
        )


def _solutions(devices: list[DeviceMatrix], photons: int) -> list[Floats]:
    return [device.solutions(photons, share_of(_MOST_CHOICES, len(devices))) for device in devices]


def _applied(matrices: list[Floats], tensor: Floats) -> Floats:
    """Each [choice, row, k] on its axis of `tensor`: (choices of all, rows of all)."""
    for matrix in matrices:
        tensor = np.tensordot(tensor, matrix, (0, 2))
    choices, rows = range(0, tensor.ndim, 2), range(1, tensor.ndim, 2)
    return tensor.transpose(*choices, *rows).reshape(np.prod(tensor.shape[::2]), -1)
