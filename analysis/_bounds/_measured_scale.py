"""Bounds from raw histograms whose calibration was measured, with its uncertainty inside them.

Each function gives upper bounds, (time bins, signed targets). If the calibrations hold, an interval
fails with at most `risk`.
"""

import math

import numpy as np

from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._witness_sets import BettingMethod, witness_set
from tcspc_hd.analysis._proof._betting import DesignPoint, design_points, upper_bounds
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun
from tcspc_hd.analysis._proof._calibration import Calibration
from tcspc_hd.analysis._proof._calibration_tiles import TiledWitnessSet, Tiling
from tcspc_hd.analysis._proof._certificate import Box, shortfall
from tcspc_hd.analysis._proof._coarse_cells import Cells, coarsen, ideal_edges, merge_counts
from tcspc_hd.analysis._proof._confidence_sequences import share_limits
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA, checked_photons
from tcspc_hd.analysis._proof._targets import Targets
from tcspc_hd.analysis._search._conditions import Tolerance, conditions
from tcspc_hd.analysis._search._linear_program import dual_solutions
from tcspc_hd.analysis._search._other_cells import carry_over


def bounds_by_betting(
    runs: list[CalibratedRun],
    targets: Targets,
    method: BettingMethod,
    risk: float,
    fine_tiles: bool,
) -> Floats:
    """One set of witnesses is carried over to every run's cells, so that the winnings add."""
    cells, bins = Cells.folded(ideal_edges(targets.highest)), len(runs[0].ledger.grid.origin)
    # What is a witness after a heavy loss can be made one after a light loss, but not the reverse.
    lossiest = min(runs, key=_nominal_efficiency)
    efficiency, results = round(_nominal_efficiency(lossiest), 3), []
    for point in _design_points(runs, fine_tiles):
        tiling = Tiling.for_shots(point.shots, fine_tiles)
        tolerance = Tolerance(*tiling.tolerance(lossiest.ledger.grid, lossiest.detection))
        witnesses = witness_set(method, cells, targets, efficiency, point, risk / 2, tolerance)
        winnings = [
            TiledWitnessSet(
                witnesses, tiling, run.ledger.grid, run.detection, carry_over
            ).least_winnings(calibration)
            for run in runs
            for calibration in run.calibrations
        ]
        results.append((witnesses, np.sum(winnings, axis=0)))
    if not results:
        return np.full((bins, 2 * len(targets)), np.inf)
    return upper_bounds(results, np.full(bins, float(sum(run.shots for run in runs))), risk / 2)


def _nominal_efficiency(run: CalibratedRun) -> float:
    return run.detection.efficiency(run.ledger.grid.nominal_sigma**2)


def _design_points(runs: list[CalibratedRun], fine_tiles: bool) -> list[DesignPoint]:
    """Those for the shots so far or, if the vacuum is too scarce for their tiles, lower ones."""
    rule = StoppingRule.of_all([run.ledger.stopping_rule for run in runs])
    epochs = [(run.ledger.grid, calibration) for run in runs for calibration in run.calibrations]
    shots = float(sum(run.shots for run in runs))
    while shots >= 1:
        points = [
            point
            for point in design_points(rule, shots)
            if all(Tiling.for_shots(point.shots, fine_tiles).spans(*epoch) for epoch in epochs)
        ]
        if points:
            return points
        shots /= 10
    return []


def bounds_by_program(run: CalibratedRun, targets: Targets, risk: float) -> Floats:
    # The limits on the cells hold for all weights at once, so these may follow the data.
    grid, fixed = run.ledger.grid, run.ledger.stopping_rule.fixed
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
    signed_targets = targets.signed_targets(checked_photons(efficiency))
    weights, most = dual_solutions(wanted, signed_targets, lower, upper)
    spread, edges = cells.spread(weights), np.array(cells.edges)
    return most, np.array([shortfall(spread, signed_targets, edges, box) for box in boxes])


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
