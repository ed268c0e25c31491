"""What weights must meet if the certificate is to add little to them."""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._certificate import OFFSET_STEP, SCALE_STEP
from tcspc_hd.analysis._proof._coarse_cells import Cells
from tcspc_hd.analysis._proof._fock_response import curvatures

# Only these are made safe against an error of calibration one by one; margins cover the rest.
_ROBUST_PHOTONS = 10
_FAINT_PHOTONS = 3


@dataclass(frozen=True)
class Tolerance:
    """How far the calibration may differ from the one that a witness is designed for."""

    log_scale: float
    efficiency: float
    offset: float = math.inf
    """If it is left out, the certificate is expected to take its longest steps."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """What g should meet: rows @ g >= c[photons] + margins + interpolation_error range(g)."""

    rows: Floats
    photons: list[int]
    margins: Floats
    interpolation_error: Floats
    inside_share: float
    """For the photon numbers beyond the rows."""


def conditions(
    cells: Cells,
    efficiency: float,
    tolerance: Tolerance | None,
    *,
    log_scale: float = 0,
    offset: float = 0,
) -> Conditions:
    nominal = cells.response(efficiency, log_scale=log_scale, offset=offset)
    highest = len(nominal) - 1
    # Loss smooths the rows, so neighbours say nearly the same.
    photons = [*range(40), *range(40, highest, max(1, int(1.3 / efficiency))), highest]
    rows = [nominal[photons]]
    share = cells.inside_share(efficiency)
    if tolerance is None:
        return Conditions(rows[0], photons, np.zeros(len(photons)), np.zeros(len(photons)), share)

    for sign in (-1, 1):
        # What moves every photon number alike costs nothing extra, so vacuum's move is taken out.
        moved_scale = log_scale + sign * tolerance.log_scale
        moved = cells.response(efficiency, log_scale=moved_scale, offset=offset)[:_ROBUST_PHOTONS]
        moved += nominal[0] - moved[0]
        m = np.arange(1, _ROBUST_PHOTONS)[:, None]
        by_efficiency = m * np.diff(nominal[:_ROBUST_PHOTONS], axis=0) / efficiency
        for change in {-tolerance.efficiency, tolerance.efficiency}:
            rows.append(moved[1:] + change * by_efficiency)
            photons += range(1, _ROBUST_PHOTONS)
    squeeze, shift = curvatures(highest)
    scale_step = min(SCALE_STEP, 2 * tolerance.log_scale)
    # Dim light pays for the margins of the lowest photon numbers, so those get no more than needed.
    offset_steps = np.full(highest + 1, OFFSET_STEP)
    offset_steps[:_FAINT_PHOTONS] = min(OFFSET_STEP, 1.2 * tolerance.offset)
    interpolation_error = (scale_step**2 * squeeze + offset_steps**2 * shift) / 8
    detected = np.ceil(efficiency * np.array(photons)).astype(int)
    margins = allowed_error(highest, efficiency)[photons]
    return Conditions(
        np.vstack(rows),
        photons,
        margins,
        interpolation_error[detected] - interpolation_error[0],
        share + 0.02,
    )


def allowed_error(highest: int, efficiency: float) -> Floats:
    """Room, by photon number, for the error of moving a witness to other cells."""
    detected = efficiency * np.arange(highest + 1.0)
    return np.asarray(np.minimum(5e-4 * np.maximum(detected - 2, 0) ** 2, 0.15))
