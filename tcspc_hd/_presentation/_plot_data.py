"""What to draw of a result, for the saved figures and the window alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tcspc_hd._results._bounds import Result
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._estimates._drift import DriftEstimate

if TYPE_CHECKING:
    from tcspc_hd._results._g2 import G2


def bin_edges(result: Result) -> Floats:
    """In seconds. A bin of unknown width is drawn 1 ns wide."""
    return np.append(result.time, result.time[-1] + (result.bin_width or 1e-9))


def bounds_view(curves: Sequence[Bounds], logarithmic: bool) -> tuple[float, float]:
    """An axis range that shows the bounds, and the estimates as far as that leaves them legible."""
    uppers = np.concatenate([np.maximum(curve.upper, curve.lower) for curve in curves])
    top = max(float(uppers.max()), 1e-9)
    if logarithmic:  # a band whose lower bound is 0 runs off the bottom
        return max(float(np.percentile(uppers, 5)) / 20, top * 1e-6), 1.5 * top
    estimates = np.concatenate([np.nan_to_num(curve.estimate) for curve in curves])
    lowest, highest = np.clip([estimates.min(), estimates.max()], -0.6 * top, 1.2 * top).tolist()
    return min(lowest, 0) - 0.04 * top, max(highest, top) + 0.04 * top


def by_photon_number(result: Result) -> tuple[Floats, Bounds]:
    """Of a run with one time bin: edges between the photon numbers, and the bounds on each."""
    bounds = Bounds(*np.array([[q.estimate[0], q.lower[0], q.upper[0]] for q in result.q]).T)
    return np.arange(-0.5, len(result.q), dtype=np.float64), bounds


def drift_series(found: DriftEstimate) -> list[tuple[Floats, Floats]]:
    """Values and errors: the light, the change of the vacuum's variance in %, and its offset."""
    return [
        (found.photons, found.photons_error),
        (100 * (found.vacuum_variance - 1), 100 * found.vacuum_variance_error),
        (found.vacuum_offset, found.vacuum_offset_error),
    ]


_LARGEST_G2_ERROR = 1.5


def precise_g2_bins(found: "G2") -> Ints:
    """Those whose g2 says anything: the errors of dimmer ones would leave it unreadable."""
    return np.flatnonzero(found.errors < _LARGEST_G2_ERROR)
