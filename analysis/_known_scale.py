"""Bounds from histograms whose calibration is known exactly."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tcspc_hd.analysis._analytical import analytical_witnesses
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._betting import BettingMethod, Plan, Rung, build_bank, refuted_above
from tcspc_hd.analysis._cells import Cells
from tcspc_hd.analysis._certificate import Box, shortfall
from tcspc_hd.analysis._design import conditions
from tcspc_hd.analysis._linear_program import dual_solutions
from tcspc_hd.analysis._response import checked_photons
from tcspc_hd.analysis._sequences import share_limits
from tcspc_hd.analysis._targets import Targets

Method = Literal["witness", "analytical", "lp"]

# Even computed frequencies are not exact to the last bit, and weights magnify the difference.
_FREQUENCY_ERROR = 1e-9


@dataclass(frozen=True)
class KnownScale:
    """Each method gives (rows, sides): an upper bound on every side of the targets."""

    cells: Cells
    targets: Targets
    efficiency: float

    def exact(self, method: Method, frequencies: Floats) -> Floats:
        if method != "analytical":  # without noise, the best witness is the program's dual
            return self._programs(
                [(np.maximum(f - _FREQUENCY_ERROR, 0), f + _FREQUENCY_ERROR) for f in frequencies]
            )
        wanted = conditions(self.cells, self.efficiency, None)
        bounds = []
        for side in self._sides().T:
            weights = analytical_witnesses(wanted, side)
            weights += self._shortfall(weights, side[:, None])
            slack = _FREQUENCY_ERROR * np.abs(weights).sum(axis=0)
            bounds.append((frequencies @ weights + slack).min(axis=1))
        return np.column_stack(bounds)

    def finite(
        self, method: Method, counts: Floats, unknown: Floats, plan: Plan, risk: float
    ) -> Floats:
        """Each target's interval is wrong with at most `risk`. `unknown` shots are in no cell."""
        shots = counts.sum(axis=1) + unknown
        bounds = np.full((len(counts), 2 * len(self.targets)), np.inf)
        rows = np.flatnonzero(shots)
        if method == "lp":
            cell_risk = risk / (2 * len(self.cells))
            bounds[rows] = self._programs(
                [
                    share_limits(counts[i], unknown[i], shots[i], cell_risk, fixed=plan.fixed)
                    for i in rows
                ]
            )
            return bounds
        groups: dict[tuple[Rung, ...], list[int]] = defaultdict(list)
        for row in rows.tolist():
            groups[tuple(plan.rungs(shots[row]))].append(row)
        for rungs, group in groups.items():
            bounds[group] = self._bets(method, rungs, counts[group], unknown[group], risk / 2)
        return bounds

    def _bets(
        self,
        method: BettingMethod,
        rungs: tuple[Rung, ...],
        counts: Floats,
        unknown: Floats,
        side_risk: float,
    ) -> Floats:
        results = []
        for rung in rungs:
            bank = build_bank(
                method, self.cells, self.targets, self.efficiency, rung, side_risk, None
            )
            logs = bank.log_payoffs(bank.weights + self._shortfall(bank.weights, bank.sides))
            results.append((bank, counts @ logs + unknown[:, None] * logs.min(axis=0)))
        return refuted_above(results, counts.sum(axis=1) + unknown, side_risk)

    def _programs(self, limits: list[tuple[Floats, Floats]]) -> Floats:
        wanted, sides = conditions(self.cells, self.efficiency, None), self._sides()
        bounds = np.empty((len(limits), sides.shape[1]))
        for row, (lower, upper) in enumerate(limits):
            weights, most = dual_solutions(wanted, sides, lower, upper)
            bounds[row] = most + self._shortfall(weights, sides)
        return bounds

    def _sides(self) -> Floats:
        return self.targets.sides(checked_photons(self.efficiency))

    def _shortfall(self, weights: Floats, sides: Floats) -> Floats:
        box = Box((self.efficiency, self.efficiency))
        return shortfall(self.cells.spread(weights), sides, np.array(self.cells.edges), box)
