"""Carrying witnesses over to the cells of a run's own histogram."""

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._betting import WitnessSet
from tcspc_hd.analysis._proof._fock_response import response
from tcspc_hd.analysis._search._conditions import allowed_error

# Higher photon numbers have such wide margins that they need no matching.
_MATCHED_PHOTONS = 40


def carry_over(witnesses: WitnessSet, edges: Floats, efficiency: float) -> Floats:
    """Weights on the cells between `edges`, then the overflow, that act like the given ones."""
    coarse = np.array([-np.inf, *witnesses.cells.edges, np.inf])
    overlap = np.diff(np.clip(coarse, edges[:-1, None], edges[1:, None]), axis=1)
    averages = overlap / np.diff(edges)[:, None] @ witnesses.cells.spread(witnesses.weights)
    weights = np.vstack([averages, witnesses.weights[-1:]])

    # The least change, in variance, that restores each photon number's mean as closely as needed.
    stretches = response(np.array([-np.inf, *edges, np.inf]), efficiency, _MATCHED_PHOTONS)
    rows = np.column_stack([stretches[:, 1:-1], stretches[:, 0] + stretches[:, -1]])
    freedom = rows.T / (rows[0] + 0.1 * rows[:8].mean(axis=0) + 1e-3)[:, None]
    room = (allowed_error(_MATCHED_PHOTONS, witnesses.efficiency) + 1e-5) ** 2
    error = witnesses.means[: _MATCHED_PHOTONS + 1] - rows @ weights
    weights += freedom @ np.linalg.solve(rows @ freedom + np.diag(300 * room), error)
    return np.minimum(weights, witnesses.centres + 0.95 / witnesses.stakes)
