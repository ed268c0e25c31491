"""Results and run files as plain text."""

import shutil
import textwrap
from typing import Any

from tcspc_hd._formatting import confidence_text, file_facts, interval_text, printable, time_text
from tcspc_hd._result import Result

_MOST_ROWS = 8


def summary(result: Result) -> str:
    title = printable(" ".join(filter(None, ["SIMULATED:" * result.simulated, result.sample])))
    bins = len(result.time)
    width = f" of {time_text(result.bin_width)}" if result.bin_width else ""
    lines = [
        *filter(None, [title.removesuffix(":")]),
        f"{result.shots:,} signal and {result.vacuum_shots:,} vacuum shots in {bins} time "
        f"bin{'s' * (bins > 1)}{width}",
        f"{confidence_text(result.settings)} bounds by the {result.settings.method} method, "
        f"at efficiency {result.efficiency:.4g}",
        "",
        *peak_lines(result),
    ]
    if bins > 1:
        lines += [
            "",
            *_table(result),
            "The decay's band is approximate, unlike the bounds on q.",
        ]
    if not (result.mean_photons > 4 * result.mean_photons_error).any():
        lines.append("No time bin shows light beyond its noise.")
    if crossed := sum(int(q.contradicted.sum()) for q in result.q):
        lines.append(
            f"Lower exceeds upper in {crossed} of {bins * len(result.q)} intervals. Chance does "
            "that now and then where q is 0 or 1; more than chance gives a warning."
        )
    columns = min(shutil.get_terminal_size((100, 0)).columns, 100)
    for warning in result.warnings:
        lines += ["", textwrap.fill(f"WARNING ({warning.code}): {warning.message}", columns)]
    return "\n".join(lines)


def peak_lines(result: Result) -> list[str]:
    peak = result.peak
    lines = [f"Brightest bin, at {time_text(result.time[peak])}:"] if len(result.time) > 1 else []
    for m, q in enumerate(result.q):
        truth = "" if result.truth is None else f"   emitted {result.truth[peak, m]:.5f}"
        lines.append(f"  q{m:<2} {q.estimate[peak]: .5f}   {interval_text(q, peak)}{truth}")
    error = result.mean_photons_error[peak]
    return [*lines, f"  mean photon number {result.mean_photons[peak]:.5f} +/- {error:.5f}"]


def _table(result: Result) -> list[str]:
    step = -(-len(result.time) // _MOST_ROWS)
    curves = {"q1": result.q1, "q2": result.q2, "decay": result.decay}
    return [
        f"{'time':>10}" + "".join(f"   {name:^20}" for name in curves).rstrip(),
        *(
            f"{time_text(result.time[row]):>10}"
            + "".join(f"   {interval_text(bounds, row):>20}" for bounds in curves.values())
            for row in range(result.peak % step, len(result.time), step)
        ),
    ]


def file_summary(run: dict[str, Any]) -> str:
    events = [f"{e['time_s']:>10.1f} s  {e['kind']}: {e['text']}" for e in run["events"]]
    lines = [f"{name:<12} {text}" for name, text in file_facts(run).items()]
    return "\n".join(map(printable, [*lines, *events]))
