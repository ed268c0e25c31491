"""A solver for small, dense linear programs, by Mehrotra's predictor and corrector.

The libraries' solvers are made for sparse ones. On ours, simplex loses its way in the poor
conditioning, and a sparse interior-point method takes some twenty times as long as this.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from tcspc_hd.analysis._arrays import Floats

_MOST_STEPS, _TOLERANCE = 80, 1e-10


def minimise(costs: Floats, matrix: Floats, limits: Floats) -> Floats:
    """The x of least cost with matrix @ x <= limits, or as near as it gets: check what it gives."""
    x, slacks, duals = np.zeros(len(costs)), 1 + np.abs(limits), np.ones(len(limits))
    duals /= slacks
    for _ in range(_MOST_STEPS):
        primal, dual = matrix @ x + slacks - limits, costs + duals @ matrix
        gap, size = slacks @ duals, 1 + abs(costs @ x)
        if gap < _TOLERANCE * size and np.abs(primal / (1 + np.abs(limits))).max() < _TOLERANCE:
            break
        try:
            step = _Newton(matrix, slacks, duals, primal, dual)
        except LinAlgError:
            break
        _, slack_change, dual_change = step.towards(np.zeros(len(limits)))
        reached = (slacks + _reach(slacks, slack_change) * slack_change) @ (
            duals + _reach(duals, dual_change) * dual_change
        )
        target = (reached / gap) ** 3 * gap / len(limits)
        change, slack_change, dual_change = step.towards(target - slack_change * dual_change)
        if not np.isfinite(change).all():
            break
        length = 0.995 * _reach(slacks, slack_change)
        x, slacks = x + length * change, slacks + length * slack_change
        duals = duals + 0.995 * _reach(duals, dual_change) * dual_change
    return x


class _Newton:
    def __init__(
        self, matrix: Floats, slacks: Floats, duals: Floats, primal: Floats, dual: Floats
    ) -> None:
        self._matrix, self._slacks, self._duals = matrix, slacks, duals
        self._primal, self._dual = primal, dual
        scaled = matrix * np.sqrt(duals / slacks)[:, None]
        normal = scaled.T @ scaled
        # Near the end, rounding would leave it not quite positive definite.
        normal[np.diag_indices_from(normal)] *= 1 + 1e-14
        self._factor = cho_factor(normal + 1e-30 * np.eye(len(normal)), check_finite=False)

    def towards(self, products: Floats) -> tuple[Floats, Floats, Floats]:
        """Changes of x, slacks and duals that would give each slack times its dual this value."""
        pull = (products + self._duals * self._primal) / self._slacks - self._duals
        change = -cho_solve(self._factor, self._dual + pull @ self._matrix, check_finite=False)
        moved = self._matrix @ change
        return change, -self._primal - moved, pull + self._duals / self._slacks * moved


def _reach(values: Floats, changes: Floats) -> float:
    """How much of the changes, up to all, keeps the values positive."""
    return 1 / max(float((-changes / values).max()), 1)
