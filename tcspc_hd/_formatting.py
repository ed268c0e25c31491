"""Numbers and users' text, as people read them."""

import math
from datetime import datetime
from typing import Any

from tcspc_hd._result import Result
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd._units import time_text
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


def confidence_text(settings: AnalysisSettings) -> str:
    return f"{100 * settings.confidence:.10g} %{' simultaneous' * settings.simultaneous}"


def joint_confidence_text(confidence: float | None, *, by_bin: bool = False) -> str:
    if confidence is None:
        return "Bounds from exact probabilities; wrong if those are measured frequencies"
    where = " in each time bin" * by_bin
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


def ending_text(run: dict[str, Any]) -> str:
    killed = "its process was killed (`tcspc-hd recover` lets other programs open the file)"
    ending = run["ending"] or ("still being written" if run["being_written"] else killed)
    return printable(": ".join(filter(None, [ending, run["ending_detail"]])))


def _moment(stamp: str) -> str:
    return datetime.fromisoformat(stamp).strftime("%Y-%m-%d %H:%M:%S %z")


def _some_of(names: list[str]) -> str:
    return " ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more files"


def file_facts(run: dict[str, Any]) -> dict[str, str]:
    """What `describe` found, by heading."""
    width = f" of {time_text(run['bin_width_s'])}" if run["bin_width_s"] else ""
    rows = {
        "Sample": run["sample"],
        "Notes": run["notes"],
        "Simulated": "yes" * run["simulated"],
        "Started": _moment(run["started"]),
        "Ended": run["ended"] and _moment(run["ended"]),
        "Ending": ending_text(run),
        "Duration": run["duration_s"] and time_text(run["duration_s"]),
        "Shots": ", ".join(f"{n:,} {kind}" for kind, n in run["shots"].items()),
        "Missed shots": run["missed_shots"] and f"{run['missed_shots']:,}",
        "Time bins": f"{run['bins']}{width}",
        "Slices": str(run["slices"]),
        "Vacuum from": run["vacuum_source"],
        "Raw records": "kept" if run["raw_kept"] else "not kept",
        **{
            role.capitalize(): _some_of(facts.get("files", []))
            or f"{facts.get('identity', facts.get('driver'))} at {facts['address']}"
            for role, facts in run["instruments"].items()
            if facts.get("files") or "address" in facts
        },
        "File": f"format {run['format_version']}, {run['size_bytes'] / 1e6:.1f} MB, "
        f"written by tcspc-hd {run['software_version']}",
    }
    return {name: text for name, text in rows.items() if text}
