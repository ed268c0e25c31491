"""Finding good witnesses. Nothing here affects validity, only width."""

import math
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._cells import Cells
from tcspc_hd.analysis._certificate import OFFSET_STEP, SCALE_STEP
from tcspc_hd.analysis._response import curvatures, poisson, thermal

GUESS_SHARES = {0.003: 0.2, 0.03: 0.26, 0.2: 0.2, 0.7: 0.16, 2.0: 0.12, 8.0: 0.06}
"""The mean photon numbers that bets are made for, and each one's share of the stake."""
_ROBUST_PHOTONS = 10


@dataclass(frozen=True)
class Tolerance:
    """How far the calibration may differ from the one that a witness is designed for."""

    log_scale: float
    efficiency: float


@dataclass(frozen=True, eq=False)
class Conditions:
    """A witness g should have rows @ g >= c[photons] + margins + sag * range(g)."""

    rows: Floats
    photons: list[int]
    margins: Floats
    sag: Floats
    inside_share: float
    """For the photon numbers beyond the rows."""


def conditions(
    cells: Cells,
    efficiency: float,
    tolerance: Tolerance | None,
    *,
    log_scale: float = 0,
    offset: float = 0,
) -> Conditions:
    nominal = cells.response(efficiency, log_scale=log_scale, offset=offset)
    highest = len(nominal) - 1
    # Loss smooths the rows, so neighbours say nearly the same.
    photons = [*range(40), *range(40, highest, max(1, int(1.3 / efficiency))), highest]
    rows = [nominal[photons]]
    share = cells.inside_share(efficiency)
    if tolerance is None:
        return Conditions(rows[0], photons, np.zeros(len(photons)), np.zeros(len(photons)), share)

    for sign in (-1, 1):
        # What moves every photon number alike costs nothing extra, so vacuum's move is taken out.
        moved_scale = log_scale + sign * tolerance.log_scale
        moved = cells.response(efficiency, log_scale=moved_scale, offset=offset)[:_ROBUST_PHOTONS]
        moved += nominal[0] - moved[0]
        m = np.arange(1, _ROBUST_PHOTONS)[:, None]
        by_efficiency = m * np.diff(nominal[:_ROBUST_PHOTONS], axis=0) / efficiency
        for change in {-tolerance.efficiency, tolerance.efficiency}:
            rows.append(moved[1:] + change * by_efficiency)
            photons += range(1, _ROBUST_PHOTONS)
    squeeze, shift = curvatures(highest)
    scale_step = min(SCALE_STEP, 2 * tolerance.log_scale)
    sag = (scale_step**2 * squeeze + OFFSET_STEP**2 * shift) / 8
    detected = np.ceil(efficiency * np.array(photons)).astype(int)
    margins = allowed_error(highest, efficiency)[photons]
    return Conditions(np.vstack(rows), photons, margins, sag[detected] - sag[0], share + 0.02)


def allowed_error(highest: int, efficiency: float) -> Floats:
    """Room, by photon number, for the error of moving a witness to other cells."""
    detected = efficiency * np.arange(highest + 1.0)
    return np.asarray(np.minimum(5e-4 * np.maximum(detected - 2, 0) ** 2, 0.15))


def guessed_histogram(response: Floats, mean: float) -> Floats:
    highest = len(response) - 1
    # A trace of brighter light keeps the weights of rarely hit cells moderate.
    broad = 0.001 if mean < 5 else 0.5
    light = (1 - broad) * poisson(mean, highest) + broad * thermal(3 * mean, highest)
    light /= light.sum()
    return np.maximum(light @ response, 1e-12)


def narrowest_witness(
    wanted: Conditions, side: Floats, guess: Floats, shots: float, surprise: float
) -> Floats:
    """The g of least f.g + sqrt(2L/N) sd_f(g) + (2L/3N) range(g), where L is `surprise`."""
    cells = len(guess)
    linear, limits = linear_conditions(wanted, side)
    # Variables: g, min g, max g, sd. The cone holds sd >= |sqrt(f) (g - f.g)|.
    cone = np.zeros((cells + 1, cells + 3))
    cone[0, -1] = -1
    cone[1:, :cells] = np.sqrt(guess)[:, None] * (np.eye(cells) - guess)
    spread = 2 * surprise / (3 * shots)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # single-threaded, so live and offline agree exactly
    solution = clarabel.DefaultSolver(
        csc_matrix((cells + 3, cells + 3)),
        np.append(guess, [-spread, spread, math.sqrt(2 * surprise / shots)]),
        csc_matrix(np.vstack([np.pad(linear, ((0, 0), (0, 1))), cone])),
        np.append(limits, np.zeros(cells + 1)),
        [clarabel.NonnegativeConeT(len(limits)), clarabel.SecondOrderConeT(cells + 1)],
        settings,
    ).solve()
    weights: Floats = np.array(solution.x[:cells])
    return np.where(np.isfinite(weights), weights, 0.0)


def linear_conditions(wanted: Conditions, side: Floats) -> tuple[Floats, Floats]:
    """A and b of A @ (g, min g, max g) <= b."""
    cells = wanted.rows.shape[1]
    identity, ones, zeros = np.eye(cells), np.ones((cells, 1)), np.zeros((cells, 1))
    share, sag = min(wanted.inside_share, 1), wanted.sag[:, None]
    matrix = np.vstack(
        [
            np.hstack([-wanted.rows, -sag, sag]),
            np.append((share - 1) * identity[-1], [-share, 0]),
            np.hstack([-identity, ones, zeros]),
            np.hstack([identity, zeros, -ones]),
        ]
    )
    floors = np.append(side[wanted.photons] + wanted.margins, wanted.margins.max())
    return matrix, np.append(-floors, np.zeros(2 * cells))
