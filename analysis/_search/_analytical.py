"""The analytical method of Lavie et al., written as witnesses.

Its weights beta solve R beta = c for the first m0 + 1 photon numbers. The rest, of total
probability q~, leave a residual of at most v q~. So every linear bound on q~ gives a witness.
"""

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._search._conditions import Conditions


def analytical_witnesses(wanted: Conditions, signed_target: Floats) -> Floats:
    """(cells, 3): with q~ bounded by 1, by the overflow cell, and by the paper's iteration."""
    cells = wanted.rows.shape[1]
    solved = min(cells - 1, 30)
    photons = np.array(wanted.photons)
    system = wanted.rows[:solved, :-1]
    higher = photons >= solved

    def solve(values: Floats) -> Floats:
        return np.append(np.linalg.lstsq(system, values, rcond=1e-13)[0], 0.0)

    def residual(weights: Floats, floors: Floats) -> float:
        checked = (floors - wanted.rows @ weights)[higher].max()
        return float(max(checked, -wanted.inside_share * weights.min(), 0))

    beta = solve(signed_target[:solved])
    overflow = np.eye(cells)[-1]
    # The iteration on q~ tends to the bound from 1 - q~, the sum of all the solved q_m.
    unsolved = 1 - solve(np.ones(solved))
    candidates = [beta]
    for tail in (overflow, unsolved):
        beyond = wanted.inside_share * tail.min() + (1 - wanted.inside_share) * tail[-1]
        least = (wanted.rows @ tail)[higher].min()
        least = min(least, beyond) if beyond > 0 else least
        candidates.append(beta + residual(beta, signed_target[photons]) / max(least, 1e-9) * tail)
    return np.column_stack(
        [_with_margins(weights, wanted, signed_target) for weights in candidates]
    )


def _with_margins(weights: Floats, wanted: Conditions, signed_target: Floats) -> Floats:
    """Add as much of x^2 as an uncertain calibration needs: dim light hardly pays for it."""
    if not wanted.margins.any():
        return weights
    energy = (np.arange(len(weights)) + 0.5) ** 2
    energy -= wanted.rows[0] @ energy
    needed = (
        signed_target[wanted.photons]
        + wanted.margins
        + wanted.interpolation_error * np.ptp(weights)
    )
    ratios = (needed - wanted.rows @ weights)[1:] / (wanted.rows @ energy)[1:]
    return weights + max(float(ratios.max()), 0) * energy
