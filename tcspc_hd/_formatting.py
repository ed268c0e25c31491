"""Numbers and users' text, as people read them."""

import math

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


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
