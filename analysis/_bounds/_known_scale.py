"""Bounds from histograms whose calibration is known exactly."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._witness_sets import BettingMethod, witness_set
from tcspc_hd.analysis._proof._betting import DesignPoint, design_points, upper_bounds
from tcspc_hd.analysis._proof._certificate import Box, shortfall
from tcspc_hd.analysis._proof._coarse_cells import Cells
from tcspc_hd.analysis._proof._confidence_sequences import share_limits
from tcspc_hd.analysis._proof._fock_response import checked_photons
from tcspc_hd.analysis._proof._targets import Targets
from tcspc_hd.analysis._search._analytical import analytical_witnesses
from tcspc_hd.analysis._search._conditions import conditions
from tcspc_hd.analysis._search._linear_program import dual_solutions

Method = Literal["witness", "analytical", "lp"]

# Even computed frequencies are not exact to the last bit, and weights magnify the difference.
_FREQUENCY_ERROR = 1e-9


@dataclass(frozen=True)
class KnownScale:
    """Each method gives upper bounds, (rows, signed targets)."""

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
        for signed_target in self._signed_targets().T:
            weights = analytical_witnesses(wanted, signed_target)
            weights += self._shortfall(weights, signed_target[:, None])
            slack = _FREQUENCY_ERROR * np.abs(weights).sum(axis=0)
            bounds.append((frequencies @ weights + slack).min(axis=1))
        return np.column_stack(bounds)

    def finite(
        self, method: Method, counts: Floats, unknown: Floats, rule: StoppingRule, risk: float
    ) -> Floats:
        """Each target's interval is wrong with at most `risk`. `unknown` shots are in no cell."""
        shots = counts.sum(axis=1) + unknown
        bounds = np.full((len(counts), 2 * len(self.targets)), np.inf)
        rows = np.flatnonzero(shots)
        if method == "lp":
            cell_risk = risk / (2 * len(self.cells))
            bounds[rows] = self._programs(
                [
                    share_limits(counts[i], unknown[i], shots[i], cell_risk, fixed=rule.fixed)
                    for i in rows
                ]
            )
            return bounds
        groups: dict[tuple[DesignPoint, ...], list[int]] = defaultdict(list)
        for row in rows.tolist():
            groups[tuple(design_points(rule, shots[row]))].append(row)
        for points, group in groups.items():
            bounds[group] = self._bets(method, points, counts[group], unknown[group], risk / 2)
        return bounds

    def _bets(
        self,
        method: BettingMethod,
        points: tuple[DesignPoint, ...],
        counts: Floats,
        unknown: Floats,
        side_risk: float,
    ) -> Floats:
        results = []
        for point in points:
            witnesses = witness_set(
                method, self.cells, self.targets, self.efficiency, point, side_risk, None
            )
            logs = witnesses.log_payoffs(
                witnesses.weights + self._shortfall(witnesses.weights, witnesses.signed_targets)
            )
            results.append((witnesses, counts @ logs + unknown[:, None] * logs.min(axis=0)))
        return upper_bounds(results, counts.sum(axis=1) + unknown, side_risk)

    def _programs(self, limits: list[tuple[Floats, Floats]]) -> Floats:
        wanted, signed_targets = (
            conditions(self.cells, self.efficiency, None),
            self._signed_targets(),
        )
        bounds = np.empty((len(limits), signed_targets.shape[1]))
        for row, (lower, upper) in enumerate(limits):
            weights, most = dual_solutions(wanted, signed_targets, lower, upper)
            bounds[row] = most + self._shortfall(weights, signed_targets)
        return bounds

    def _signed_targets(self) -> Floats:
        return self.targets.signed_targets(checked_photons(self.efficiency))

    def _shortfall(self, weights: Floats, signed_targets: Floats) -> Floats:
        box = Box((self.efficiency, self.efficiency))
        return shortfall(
            self.cells.spread(weights), signed_targets, np.array(self.cells.edges), box
        )
