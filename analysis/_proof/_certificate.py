"""The proof step: by how much weights fall short of being a witness.

Weights g are a witness for c if E[g] >= c_m for every photon number m. However g was found, adding
its shortfall makes it one, so no bound rests on a solver or on a guess.
"""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._fock_response import after_loss, curvatures, fock_cells, inside_share

# The spacing of the calibrations at which E[g] is computed. Any spacing is valid, since what lies
# between them is paid for. These make that payment small beside the noise of any real run.
SCALE_STEP = 0.002
OFFSET_STEP = 0.012
_EFFICIENCY_STEP = 0.002
# Along one axis, for speed. A wider box gets longer steps, and pays more for them.
_MAX_NODES = 16
# Hundreds of times the rounding error of the response, which tests compare with 50 digits.
_ROUNDING = 1e-12

Interval = tuple[float, float]


@dataclass(frozen=True)
class Box:
    """Calibrations to allow for: vacuum lies at `offset` and is exp(`log_scale`) times wider."""

    efficiency: Interval
    log_scale: Interval = (0.0, 0.0)
    offset: Interval = (0.0, 0.0)


def shortfall(weights: Floats, signed_targets: Floats, edges: Floats, box: Box) -> Floats:
    """The largest c_m - E[g] over every photon number and every calibration in the box.

    `weights` is (len(edges) + 1, witnesses), with equal first and last rows; `signed_targets` is
    (checked photon numbers, witnesses), and c_m is 0 beyond.
    """
    highest = len(signed_targets) - 1
    log_scales, scale_step = _nodes(box.log_scale, SCALE_STEP)
    offsets, offset_step = _nodes(box.offset, OFFSET_STEP, fewest=2)
    efficiencies, efficiency_step = _nodes(box.efficiency, _EFFICIENCY_STEP)
    shrink = np.exp(-log_scales)
    moved = (edges - offsets[:, None, None]) * shrink[:, None]
    moved = moved.reshape(len(offsets) * len(shrink), len(edges))
    ends = np.full((len(moved), 1), np.inf)
    means = (fock_cells(np.hstack([-ends, moved, ends]), highest) @ weights).min(axis=0)

    # Between nodes, a function lies at most step^2 / 8 times its curvature below its chord.
    squeeze, shift = curvatures(highest)
    interpolation_error = (scale_step**2 * squeeze + (offset_step * shrink.max()) ** 2 * shift) / 8
    means -= interpolation_error[:, None] * np.ptp(weights, axis=0)
    least = np.min([after_loss(means, float(e)) for e in efficiencies], axis=0)
    if efficiency_step:
        m = np.arange(highest + 1.0)[:, None]
        bend = np.abs(np.diff(means, 2, axis=0)).max(axis=0)
        least -= efficiency_step**2 / 8 * m * (m - 1) * bend

    # Of any higher photon number, at most `share` lies in the finite cells.
    floor = weights.min(axis=0)
    share = inside_share(float(np.abs(moved).max(initial=0)), box.efficiency[0], highest)
    beyond = share * floor + (1 - share) * weights[-1]
    worst = np.maximum((signed_targets - np.maximum(least, floor)).max(axis=0), -beyond)
    return np.asarray(worst + _ROUNDING * (1 + np.abs(weights).max(axis=0)))


def _nodes(interval: Interval, step: float, fewest: int = 1) -> tuple[Floats, float]:
    low, high = interval
    if high <= low:
        return np.array([low]), high - low
    steps = min(max(math.ceil((high - low) / step), fewest), _MAX_NODES)
    return np.linspace(low, high, steps + 1), (high - low) / steps
