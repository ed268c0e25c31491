"""Numbers and users' text, as people read them."""

import math

import numpy as np

from tcspc_hd._settings import AnalysisSettings
from tcspc_hd._units import format_quantity
from tcspc_hd.analysis import Bounds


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


def bounds_view(bounds: Bounds) -> tuple[float, float]:
    """An axis range that shows the bounds, and the estimates as far as that leaves them legible."""
    top = max(float(bounds.upper.max()), float(bounds.lower.max()), 1e-9)
    estimates = np.clip(np.nan_to_num(bounds.estimate), -0.6 * top, 1.2 * top)
    return min(float(estimates.min()), 0) - 0.04 * top, max(
        float(estimates.max()), top
    ) + 0.04 * top


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
