"""Bounds on the average of runs: which engine each needs, and its part of the risk."""

import math

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._known_scale import KnownScale, Method
from tcspc_hd.analysis._bounds._measured_scale import bounds_by_betting, bounds_by_program
from tcspc_hd.analysis._proof._calibrated_run import (
    CALIBRATION_SHARE,
    CalibratedRun,
    shot_shares,
)
from tcspc_hd.analysis._proof._coarse_cells import coarsen, merge_counts
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA
from tcspc_hd.analysis._proof._targets import Targets


def signed_upper_bounds(
    runs: list[CalibratedRun],
    targets: Targets,
    method: Method,
    risk: float,
    fine_tiles: bool = False,
) -> Floats:
    """(time bins, signed targets), for runs that were calibrated together for this `risk`."""
    stated = [run.ledger.vacuum_variance is not None for run in runs]
    measured_risk = (1 - CALIBRATION_SHARE) * risk
    if method != "lp" and not any(stated):
        return bounds_by_betting(runs, targets, method, measured_risk, fine_tiles)
    # These cannot pool their evidence, so each run is bounded alone with its part of the risk.
    total = np.zeros((len(runs[0].ledger.grid.origin), 2 * len(targets)))
    for run, share, is_stated in zip(runs, shot_shares(runs), stated, strict=True):
        if is_stated:
            total += share * _stated_scale_bounds(run, targets, method, risk / len(runs))
        elif method == "lp":
            total += share * bounds_by_program(run, targets, measured_risk / len(runs))
        else:
            total += share * bounds_by_betting(
                [run], targets, method, measured_risk / len(runs), fine_tiles
            )
    return total


def _stated_scale_bounds(
    run: CalibratedRun, targets: Targets, method: Method, risk: float
) -> Floats:
    calibration, ledger = run.calibrations[0], run.ledger
    signal = calibration.signal
    unit = VACUUM_SIGMA / math.sqrt(calibration.variance.estimate[0])
    edges = (ledger.grid.edges - calibration.offset.estimate[0]) * unit
    cells, coarse = coarsen(edges, targets.highest)
    counts = merge_counts(signal.counts, coarse, cells)
    engine = KnownScale(cells, targets, run.detection.optical)
    return engine.finite(method, counts, signal.clipped.astype(float), ledger.stopping_rule, risk)
