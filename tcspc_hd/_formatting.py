"""Numbers and users' text, as people read them."""

import math
from collections.abc import Sequence

import numpy as np

from tcspc_hd._result import Result
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd._units import format_quantity
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats


def time_text(seconds: float) -> str:
    return format_quantity(float(f"{round(seconds, 15):.5g}"), "s")


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def confidence_text(settings: AnalysisSettings) -> str:
    return f"{100 * settings.confidence:.10g} %{' simultaneous' * settings.simultaneous}"


def interval_text(bounds: Bounds, index: int) -> str:
    """Rounded outwards, so that what is printed is still a bound."""
    lower, upper = math.floor(bounds.lower[index] * 1e5), math.ceil(bounds.upper[index] * 1e5)
    return f"[{lower / 1e5:.5f}, {upper / 1e5:.5f}]"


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


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
