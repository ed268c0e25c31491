"""Bounds from raw histograms whose calibration was measured, with its uncertainty inside them."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._betting import BettingMethod, Plan, Rung, build_bank, refuted_above
from tcspc_hd.analysis._calibration import Calibration
from tcspc_hd.analysis._cells import Cells, coarsen, ideal_edges, merge_counts
from tcspc_hd.analysis._certificate import Box, shortfall
from tcspc_hd.analysis._design import Tolerance, conditions
from tcspc_hd.analysis._known_scale import Method
from tcspc_hd.analysis._linear_program import dual_solutions
from tcspc_hd.analysis._response import VACUUM_SIGMA, checked_photons
from tcspc_hd.analysis._sequences import share_limits
from tcspc_hd.analysis._tally import Grid
from tcspc_hd.analysis._targets import Targets
from tcspc_hd.analysis._tiles import Detection, TiledBank, Tiling


@dataclass(frozen=True)
class MeasuredScale:
    grid: Grid
    targets: Targets
    detection: Detection
    calibrations: list[Calibration]
    plan: Plan

    def bounds(self, method: Method, risk: float) -> Floats:
        """(time bins, sides). If the calibrations hold, an interval fails with at most `risk`."""
        return self._programs(risk) if method == "lp" else self._bets(method, risk / 2)

    @property
    def _shots(self) -> int:
        return sum(calibration.signal.shots for calibration in self.calibrations)

    def _unbounded(self) -> Floats:
        return np.full((len(self.grid.origin), 2 * len(self.targets)), np.inf)

    def _bets(self, method: BettingMethod, side_risk: float) -> Floats:
        cells = Cells.folded(ideal_edges(self.targets.highest))
        efficiency = round(self.detection.efficiency(self.grid.nominal_sigma**2), 3)
        results = []
        for rung in self._rungs():
            tiling = Tiling.for_shots(rung.shots)
            tolerance = tiling.tolerance(self.grid, self.detection)
            bank = build_bank(method, cells, self.targets, efficiency, rung, side_risk, tolerance)
            tiled = TiledBank(bank, tiling, self.grid, self.detection)
            results.append((bank, np.sum([*map(tiled.least_winnings, self.calibrations)], axis=0)))
        if not results:
            return self._unbounded()
        return refuted_above(results, np.full(len(self.grid.origin), float(self._shots)), side_risk)

    def _rungs(self) -> list[Rung]:
        """The plan's rungs for the shots so far or, if the vacuum is too little, lower ones."""
        shots = float(self._shots)
        while shots >= 1:
            rungs = [
                rung
                for rung in self.plan.rungs(shots)
                if all(Tiling.for_shots(rung.shots).spans(self.grid, c) for c in self.calibrations)
            ]
            if rungs:
                return rungs
            shots /= 10
        return []

    def _programs(self, risk: float) -> Floats:
        # The limits on the cells hold for all weights at once, so these may follow the data.
        unit = VACUUM_SIGMA / self.grid.nominal_sigma
        cells, coarse = coarsen(self.grid.edges * unit, self.targets.highest)
        counts = merge_counts(
            np.sum([c.signal.counts for c in self.calibrations], 0), coarse, cells
        )
        unknown = self._shots - counts.sum(axis=1)
        bounds = self._unbounded()
        for index, hits in enumerate(counts):
            boxes = [self._box(calibration, index) for calibration in self.calibrations]
            if all(boxes):
                limits = share_limits(
                    hits,
                    unknown[index],
                    self._shots,
                    risk / (2 * len(cells)),
                    fixed=self.plan.fixed,
                )
                bounds[index] = self._program(cells, [box for box in boxes if box], *limits)
        return bounds

    def _program(self, cells: Cells, boxes: list[Box], lower: Floats, upper: Floats) -> Floats:
        corners = np.array([[box.log_scale, box.offset, box.efficiency] for box in boxes])
        lows, highs = corners[:, :, 0].min(axis=0), corners[:, :, 1].max(axis=0)
        log_scale, offset, efficiency = (lows + highs) / 2
        scale_reach, offset_reach, efficiency_reach = (highs - lows) / 2
        scale_reach += offset_reach * (2 * abs(offset) + offset_reach)
        efficiency = max(round(efficiency, 3), 0.01)
        tolerance = Tolerance(scale_reach, efficiency_reach + 5e-4)
        wanted = conditions(cells, efficiency, tolerance, log_scale=log_scale, offset=offset)
        sides = self.targets.sides(checked_photons(efficiency))
        weights, most = dual_solutions(wanted, sides, lower, upper)
        spread, edges = cells.spread(weights), np.array(cells.edges)
        shortfalls = [shortfall(spread, sides, edges, box) for box in boxes]
        shares = [calibration.signal.shots for calibration in self.calibrations]
        return np.asarray(most + np.average(shortfalls, axis=0, weights=shares))

    def _box(self, calibration: Calibration, index: int) -> Box | None:
        low, high = calibration.variance.low[index], calibration.variance.high[index]
        if low <= 0 or math.isinf(high):
            return None
        nominal, offset = self.grid.nominal_sigma, calibration.offset
        unit = VACUUM_SIGMA / nominal
        return Box(
            self.detection.limits(low, high),
            (math.log(low / nominal**2) / 2, math.log(high / nominal**2) / 2),
            (offset.low[index] * unit, offset.high[index] * unit),
        )
