"""Bounds from raw histograms whose calibration was measured, with its uncertainty inside them.

Each function gives (time bins, sides). If the calibrations hold, an interval fails with at most
`risk`.
"""

import math

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._betting import BettingMethod, Plan, Rung, build_bank, refuted_above
from tcspc_hd.analysis._calibrated_run import CalibratedRun
from tcspc_hd.analysis._calibration import Calibration
from tcspc_hd.analysis._cells import Cells, coarsen, ideal_edges, merge_counts
from tcspc_hd.analysis._certificate import Box, shortfall
from tcspc_hd.analysis._design import Tolerance, conditions
from tcspc_hd.analysis._linear_program import dual_solutions
from tcspc_hd.analysis._response import VACUUM_SIGMA, checked_photons
from tcspc_hd.analysis._sequences import share_limits
from tcspc_hd.analysis._targets import Targets
from tcspc_hd.analysis._tiles import TiledBank, Tiling


def bounds_by_betting(
    runs: list[CalibratedRun], targets: Targets, method: BettingMethod, risk: float
) -> Floats:
    """One bank is carried over to the cells of every run, so that their winnings add."""
    cells, bins = Cells.folded(ideal_edges(targets.highest)), len(runs[0].ledger.grid.origin)
    # What is a witness after a heavy loss can be made one after a light loss, but not the reverse.
    lossiest = min(runs, key=_nominal_efficiency)
    efficiency, results = round(_nominal_efficiency(lossiest), 3), []
    for rung in _rungs(runs):
        tiling = Tiling.for_shots(rung.shots)
        tolerance = tiling.tolerance(lossiest.ledger.grid, lossiest.detection)
        bank = build_bank(method, cells, targets, efficiency, rung, risk / 2, tolerance)
        winnings = [
            TiledBank(bank, tiling, run.ledger.grid, run.detection).least_winnings(calibration)
            for run in runs
            for calibration in run.calibrations
        ]
        results.append((bank, np.sum(winnings, axis=0)))
    if not results:
        return np.full((bins, 2 * len(targets)), np.inf)
    return refuted_above(results, np.full(bins, float(sum(run.shots for run in runs))), risk / 2)


def _nominal_efficiency(run: CalibratedRun) -> float:
    return run.detection.efficiency(run.ledger.grid.nominal_sigma**2)


def _rungs(runs: list[CalibratedRun]) -> list[Rung]:
    """The plan's rungs for the shots so far or, if the vacuum is too little, lower ones."""
    plan = Plan.of_all([run.ledger.plan for run in runs])
    epochs = [(run.ledger.grid, calibration) for run in runs for calibration in run.calibrations]
    shots = float(sum(run.shots for run in runs))
    while shots >= 1:
        rungs = [
            rung
            for rung in plan.rungs(shots)
            if all(Tiling.for_shots(rung.shots).spans(*epoch) for epoch in epochs)
        ]
        if rungs:
            return rungs
        shots /= 10
    return []


def bounds_by_program(run: CalibratedRun, targets: Targets, risk: float) -> Floats:
    # The limits on the cells hold for all weights at once, so these may follow the data.
    grid, fixed = run.ledger.grid, run.ledger.plan.fixed
    cells, coarse = coarsen(grid.edges * VACUUM_SIGMA / grid.nominal_sigma, targets.highest)
    counts = merge_counts(run.ledger.total.signal.counts, coarse, cells)
    unknown, cell_risk = run.shots - counts.sum(axis=1), risk / (2 * len(cells))
    shots = [calibration.signal.shots for calibration in run.calibrations]
    bounds = np.full((len(counts), 2 * len(targets)), np.inf)
    for index, hits in enumerate(counts):
        boxes = [box for c in run.calibrations if (box := _box(run, c, index))]
        if len(boxes) == len(shots):
            limits = share_limits(hits, unknown[index], run.shots, cell_risk, fixed=fixed)
            most, shortfalls = _program(cells, targets, boxes, *limits)
            bounds[index] = most + np.average(shortfalls, axis=0, weights=shots)
    return bounds


def _program(
    cells: Cells, targets: Targets, boxes: list[Box], lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """The optimum, and what it falls short by in each box."""
    corners = np.array([[box.log_scale, box.offset, box.efficiency] for box in boxes])
    lows, highs = corners[:, :, 0].min(axis=0), corners[:, :, 1].max(axis=0)
    log_scale, offset, efficiency = (lows + highs) / 2
    scale_reach, offset_reach, efficiency_reach = (highs - lows) / 2
    scale_reach += offset_reach * (2 * abs(offset) + offset_reach)
    efficiency = max(round(efficiency, 3), 0.01)
    tolerance = Tolerance(scale_reach, efficiency_reach + 5e-4)
    wanted = conditions(cells, efficiency, tolerance, log_scale=log_scale, offset=offset)
    sides = targets.sides(checked_photons(efficiency))
    weights, most = dual_solutions(wanted, sides, lower, upper)
    spread, edges = cells.spread(weights), np.array(cells.edges)
    return most, np.array([shortfall(spread, sides, edges, box) for box in boxes])


def _box(run: CalibratedRun, calibration: Calibration, index: int) -> Box | None:
    low, high = calibration.variance.low[index], calibration.variance.high[index]
    if low <= 0 or math.isinf(high):
        return None
    nominal, offset = run.ledger.grid.nominal_sigma, calibration.offset
    unit = VACUUM_SIGMA / nominal
    return Box(
        run.detection.limits(low, high),
        (math.log(low / nominal**2) / 2, math.log(high / nominal**2) / 2),
        (offset.low[index] * unit, offset.high[index] * unit),
    )
