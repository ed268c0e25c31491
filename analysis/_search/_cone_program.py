"""Finding good witnesses. Nothing here affects validity, only width."""

import math

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._fock_response import poisson, thermal
from tcspc_hd.analysis._search._conditions import (
    Conditions,
)

GUESS_SHARES = {0.003: 0.2, 0.03: 0.26, 0.2: 0.2, 0.7: 0.16, 2.0: 0.12, 8.0: 0.06}
"""The mean photon numbers that bets are made for, and each one's share of the stake."""


def guessed_histogram(response: Floats, mean: float) -> Floats:
    highest = len(response) - 1
    # A trace of brighter light keeps the weights of rarely hit cells moderate.
    broad = 0.001 if mean < 5 else 0.5
    light = (1 - broad) * poisson(mean, highest) + broad * thermal(3 * mean, highest)
    light /= light.sum()
    return np.maximum(light @ response, 1e-12)


def narrowest_witness(
    wanted: Conditions, signed_target: Floats, guess: Floats, shots: float, log_inverse_risk: float
) -> Floats:
    """The g of least f.g + sqrt(2L/N) sd_f(g) + (2L/3N) range(g), where L is `log_inverse_risk`."""
    cells = len(guess)
    linear, limits = linear_conditions(wanted, signed_target)
    # Variables: g, min g, max g, sd. The cone holds sd >= |sqrt(f) (g - f.g)|.
    cone = np.zeros((cells + 1, cells + 3))
    cone[0, -1] = -1
    cone[1:, :cells] = np.sqrt(guess)[:, None] * (np.eye(cells) - guess)
    spread = 2 * log_inverse_risk / (3 * shots)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # single-threaded, so live and offline agree exactly
    solution = clarabel.DefaultSolver(
        csc_matrix((cells + 3, cells + 3)),
        np.append(guess, [-spread, spread, math.sqrt(2 * log_inverse_risk / shots)]),
        csc_matrix(np.vstack([np.pad(linear, ((0, 0), (0, 1))), cone])),
        np.append(limits, np.zeros(cells + 1)),
        [clarabel.NonnegativeConeT(len(limits)), clarabel.SecondOrderConeT(cells + 1)],
        settings,
    ).solve()
    weights: Floats = np.array(solution.x[:cells])
    return np.where(np.isfinite(weights), weights, 0.0)


def linear_conditions(wanted: Conditions, signed_target: Floats) -> tuple[Floats, Floats]:
    """A and b of A @ (g, min g, max g) <= b."""
    cells = wanted.rows.shape[1]
    identity, ones, zeros = np.eye(cells), np.ones((cells, 1)), np.zeros((cells, 1))
    share, interpolation_error = min(wanted.inside_share, 1), wanted.interpolation_error[:, None]
    matrix = np.vstack(
        [
            np.hstack([-wanted.rows, -interpolation_error, interpolation_error]),
            np.append((share - 1) * identity[-1], [-share, 0]),
            np.hstack([-identity, ones, zeros]),
            np.hstack([identity, zeros, -ones]),
        ]
    )
    floors = np.append(signed_target[wanted.photons] + wanted.margins, wanted.margins.max())
    return matrix, np.append(-floors, np.zeros(2 * cells))
