"""The linear program of Lavie et al., solved in its dual form so that the answer can be checked."""

import numpy as np
from scipy.optimize import linprog

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._design import Conditions, linear_conditions

# Keeps the dual bounded when no light could have given the data.
_LARGEST_WEIGHT = 1e3
# Of equally good solutions, the one with small weights suffers least from the solver's tolerance.
_RANGE_COST = 1e-7


def dual_solutions(
    wanted: Conditions, sides: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Weights (cells, sides), yet to be certified, and the most that each one's mean can be.

    `lower` and `upper` limit the probability of each cell.
    """
    cells = len(lower)
    # Variables: g, min g, max g, a level t, and the most that each cell adds above that level.
    gains = np.vstack(
        [
            np.hstack([np.diag(p), np.zeros((cells, 2)), -p[:, None], -np.eye(cells)])
            for p in (lower, upper)
        ]
    )
    cost = np.concatenate([np.zeros(cells), [-_RANGE_COST, _RANGE_COST], np.ones(cells + 1)])
    weights, levels = np.zeros((cells, sides.shape[1])), np.zeros(sides.shape[1])
    for index, side in enumerate(sides.T):
        matrix, limits = linear_conditions(wanted, side)
        solution = linprog(
            cost,
            A_ub=np.vstack([np.pad(matrix, ((0, 0), (0, cells + 1))), gains]),
            b_ub=np.append(limits, np.zeros(2 * cells)),
            bounds=(-_LARGEST_WEIGHT, _LARGEST_WEIGHT),
            options={"presolve": False},
        ).x
        if solution is not None:  # otherwise zero weights certify to the bound that needs no data
            weights[:, index], levels[index] = solution[:cells], solution[cells + 2]
    above = weights - levels
    return weights, levels + np.maximum(lower[:, None] * above, upper[:, None] * above).sum(axis=0)
