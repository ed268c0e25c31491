"""What a phase-randomised homodyne detector shows of each photon number.

Quadratures are scaled so that vacuum has variance 1/2. docs/bounds.md derives the inequalities.
"""

import math
from functools import lru_cache

import numba
import numpy as np
from scipy.special import gammaln, ndtr, xlogy

from tcspc_hd.analysis._arrays import Floats

VACUUM_SIGMA = math.sqrt(0.5)
# exp(-x^2 / 2) underflows beyond this, where no photon number that is ever checked has weight.
_FAR = 38.0


def checked_photons(efficiency: float) -> int:
    """The largest photon number that is checked one by one; an envelope covers the rest."""
    # About 120 of them are detected, and most of such a state lies outside the finite cells.
    return min(20 * round(6 / efficiency), 600)


def fock_cells(edges: Floats, highest: int) -> Floats:
    """Probability of each cell for 0 ... `highest` photons: (..., cells + 1) -> (..., k, cells)."""
    x = np.clip(edges, -_FAR, _FAR).reshape(-1, edges.shape[-1])
    cells = _hermite_cells(x, ndtr(x / VACUUM_SIGMA), highest)
    return cells.reshape(*edges.shape[:-1], *cells.shape[1:])


# Compiled less for speed than to leave the interpreter to the instruments and the window.
@numba.njit(cache=True, nogil=True)
def _hermite_cells(edges: Floats, vacuum_below: Floats, highest: int) -> Floats:
    sets, size = edges.shape
    cells = np.empty((sets, highest + 1, size - 1))
    below, before, hermite = np.empty(size), np.empty(size), np.empty(size)
    for row in range(sets):
        for j in range(size):
            below[j], before[j] = vacuum_below[row, j], 0.0
            hermite[j] = math.pi**-0.25 * math.exp(-0.5 * edges[row, j] ** 2)
        for k in range(1, highest + 2):
            for j in range(size - 1):
                cells[row, k - 1, j] = below[j + 1] - below[j]
            up, down, norm = math.sqrt(2 / k), math.sqrt(1 - 1 / k), 1 / math.sqrt(2 * k)
            for j in range(size):
                before[j], hermite[j] = (
                    hermite[j],
                    up * edges[row, j] * hermite[j] - down * before[j],
                )
                # d(a_k a_(k-1))/dx = sqrt(2k) (a_(k-1)^2 - a_k^2), so no quadrature rule is needed.
                below[j] -= norm * hermite[j] * before[j]
    return cells


@lru_cache(maxsize=8)
def _log_choices(highest: int) -> Floats:
    """ln (m choose k), as [m, k]."""
    k = np.arange(highest + 1.0)
    m = k[:, None]
    return np.asarray(gammaln(m + 1) - gammaln(k + 1) - gammaln(m - k + 1))


def _survival(efficiency: float, highest: int, rows: slice) -> Floats:
    """[m, k]: the probability that k of m photons survive."""
    k = np.arange(highest + 1.0)
    m = k[rows, None]
    if efficiency in (0, 1):
        return np.asarray(k == m * efficiency, dtype=float)
    logs = k * math.log(efficiency) + (m - k) * math.log1p(-efficiency)
    return np.asarray(np.exp(logs + _log_choices(highest)[rows]))


@lru_cache(maxsize=40)
def _loss_matrix(efficiency: float, highest: int) -> Floats:
    return _survival(efficiency, highest, slice(None))


def after_loss(values: Floats, efficiency: float) -> Floats:
    """Turn rows by detected photon number into rows by incident photon number."""
    if efficiency == 1:
        return values
    return _loss_matrix(efficiency, values.shape[-2] - 1) @ values


def response(edges: Floats, efficiency: float, highest: int) -> Floats:
    """R[m, j]: the probability of cell j given m incident photons."""
    return after_loss(fock_cells(edges, highest), efficiency)


def inside_share(reach: float, efficiency: float, highest: int) -> float:
    """Most of any state of more than `highest` photons that can lie within |x| < `reach`."""
    k = np.arange(highest + 2.0)
    turning_point = np.sqrt(2 * k + 1)
    valid = (k >= 1) & (turning_point > reach)
    k, ratio = k[valid], reach / turning_point[valid]
    shares = np.ones(highest + 2)
    shares[valid] = np.minimum(8 / np.pi * k / np.sqrt(4 * k * k - 1) * np.arctanh(ratio), 1)
    # The shares fall with k and more photons sent means more detected: the first m is the worst.
    return min(float(_survival(efficiency, highest + 1, slice(-1, None))[0] @ shares), 1)


def beyond_rows(cells: int, share: float) -> Floats:
    """Light with at most `share` in the finite cells acts as some mixture of these histograms."""
    return share * np.eye(cells) + (1 - share) * np.eye(1, cells, cells - 1)


def curvatures(highest: int) -> tuple[Floats, Floats]:
    """Limits on |d^2 E[g] / ds^2| / range(g) for k photons: s is ln(scale), and s is the offset."""
    k = np.arange(highest + 1.0)
    # |A^2 psi| + |A psi|^2 for the generators A = (xp + px) / 2 and A = p.
    two_up, two_down = (k + 1) * (k + 2), k * (k - 1)
    four_up, four_down = two_up * (k + 3) * (k + 4), two_down * (k - 2) * (k - 3)
    squeeze = np.sqrt(four_up + four_down + (two_up + two_down) ** 2) / 4 + (two_up + two_down) / 4
    shift = np.sqrt(two_up + two_down + (2 * k + 1) ** 2) / 2 + k + 0.5
    return squeeze, shift


def poisson(mean: float, highest: int) -> Floats:
    m = np.arange(highest + 1.0)
    return np.asarray(np.exp(xlogy(m, mean) - mean - gammaln(m + 1)))


def thermal(mean: float, highest: int) -> Floats:
    return np.asarray((mean / (1 + mean)) ** np.arange(highest + 1.0) / (1 + mean))
