"""What a run file holds, in words."""

from datetime import datetime
from typing import Any

from tcspc_hd._input._units import time_text
from tcspc_hd._presentation._text import printable


def ending_text(run: dict[str, Any]) -> str:
    killed = "its process was killed (`tcspc-hd recover` lets other programs open the file)"
    ending = run["ending"] or ("still being written" if run["being_written"] else killed)
    return printable(": ".join(filter(None, [ending, run["ending_detail"]])))


def _moment(stamp: str) -> str:
    return datetime.fromisoformat(stamp).strftime("%Y-%m-%d %H:%M:%S %z")


def _some_of(names: list[str]) -> str:
    return " ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more files"


def _covariance_text(run: dict[str, Any]) -> str:
    if not (bins := run["covariance_bins"]):
        return "not kept"
    return "kept" if bins == run["bins"] else f"kept, between {bins} wider bins"


def file_facts(run: dict[str, Any]) -> dict[str, str]:
    """What `describe` found, by heading."""
    width = f" of {time_text(run['bin_width_s'])}" if run["bin_width_s"] else ""
    rows = {
        "Sample": run["sample"],
        "Notes": run["notes"],
        "Simulated": "yes" if run["simulated"] else "",
        "Started": _moment(run["started"]),
        "Ended": run["ended"] and _moment(run["ended"]),
        "Ending": ending_text(run),
        "Duration": run["duration_s"] and time_text(run["duration_s"]),
        "Shots": ", ".join(f"{n:,} {kind}" for kind, n in run["shots"].items()),
        "Missed shots": run["missed_shots"] and f"{run['missed_shots']:,}",
        "Time bins": f"{run['bins']}{width}",
        "Covariance": _covariance_text(run),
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
