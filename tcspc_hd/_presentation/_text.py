"""Numbers and users' text, as people read them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tcspc_hd._input._units import time_text

if TYPE_CHECKING:  # slow to import, and `import` and `info` have no need of them
    from tcspc_hd._results._bounds import Result
    from tcspc_hd._settings import AnalysisSettings
    from tcspc_hd.analysis import Bounds

ENDINGS = {
    "shots": "All shots taken",
    "duration": "Time is up",
    "target width": "Target width reached",
    "stopped": "Stopped",
    "failed": "Failed",
}


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def bins_text(bins: int, width: float | None) -> str:
    count = "1 time bin" if bins == 1 else f"{bins} time bins"
    return f"{count} of {time_text(width)}" if width else count


def confidence_text(settings: AnalysisSettings) -> str:
    level = f"{100 * settings.confidence:.10g} %"
    return f"{level} simultaneous" if settings.simultaneous else level


def joint_confidence_text(confidence: float | None, *, by_bin: bool = False) -> str:
    if confidence is None:
        return "Bounds from exact probabilities; wrong if those are measured frequencies"
    where = " in each time bin" if by_bin else ""
    return f"Bounds that hold together{where} at {100 * confidence:.10g} % confidence"


def bounds_text(lower: float, upper: float) -> str:
    """Rounded outwards, so that what is printed is still a bound."""
    return f"[{math.floor(lower * 1e5) / 1e5:.5f}, {math.ceil(upper * 1e5) / 1e5:.5f}]"


def interval_text(bounds: Bounds, index: int) -> str:
    return bounds_text(bounds.lower[index], bounds.upper[index])


def analysis_line(result: Result) -> str:
    return (
        f"{confidence_text(result.settings)} bounds by the {result.settings.method} method, "
        f"at efficiency {result.efficiency:.4g}"
    )


def peak_lines(result: Result) -> list[str]:
    peak = result.peak
    lines = [f"Brightest bin, at {time_text(result.time[peak])}:"] if len(result.time) > 1 else []
    for m, q in enumerate(result.q):
        truth = "" if result.truth is None else f"   emitted {result.truth[peak, m]:.5f}"
        lines.append(f"  q{m:<2} {q.estimate[peak]: .5f}   {interval_text(q, peak)}{truth}")
    error = result.mean_photons_error[peak]
    return [*lines, f"  mean photon number {result.mean_photons[peak]:.5f} +/- {error:.5f}"]


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)
