"""Results and run files as plain text."""

import math
import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tcspc_hd._cli._flags import with_flags
from tcspc_hd._input._units import time_text
from tcspc_hd._presentation._file_text import file_facts
from tcspc_hd._presentation._fit_text import g2_line, with_error
from tcspc_hd._presentation._modes_text import modes_lines
from tcspc_hd._presentation._plot_data import drift_series, precise_g2_bins
from tcspc_hd._presentation._pulse_text import claim_lines, pulse_lines
from tcspc_hd._presentation._text import (
    analysis_line,
    bins_text,
    bounds_text,
    interval_text,
    peak_lines,
    printable,
)
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._pulse import with_those_of_pulse
from tcspc_hd.analysis import Caution

if TYPE_CHECKING:
    from tcspc_hd import G2, Drift, Modes

_MOST_ROWS = 8


def summary(result: Result) -> str:
    bins = len(result.time)
    lines = [
        *title_lines(result.sample, result.simulated),
        _shots_line(result),
        analysis_line(result),
        *textwrap.wrap(str(result.guarantee), 100),
        "",
        *peak_lines(result),
    ]
    if any(not 0 <= q.estimate[result.peak] <= 1 for q in result.q):
        lines.append("Noise can take an estimate outside 0 to 1. The bounds are in brackets.")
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
    lines += ["", *whole_pulse_lines(result)]
    return "\n".join([*lines, *warning_lines(all_warnings(result))])


def whole_pulse_lines(result: Result) -> list[str]:
    if result.pulse is None:
        return _no_pulse_lines(result.why_no_pulse)
    # A single time bin is the whole pulse, and its bounds have been shown already.
    return pulse_lines(result.pulse) if len(result.time) > 1 else claim_lines(result.pulse)


def _no_pulse_lines(reason: str | None) -> list[str]:
    return textwrap.wrap(f"Whole pulse: no bounds. {with_flags(reason)}", 100)


def all_warnings(result: Result) -> list[Caution]:
    """Of the time bins, and then those that only the pulse has."""
    return [*with_those_of_pulse(result.warnings, result.pulse)]


def _shots_line(result: "Result | Modes") -> str:
    bins = bins_text(len(result.time), result.bin_width)
    return f"{result.shots:,} signal and {result.vacuum_shots:,} vacuum shots in {bins}"


def title_lines(sample: str, simulated: bool) -> list[str]:
    title = printable(sample)
    if simulated:
        return [f"SIMULATED: {title}" if title else "SIMULATED"]
    return [title] if title else []


def warning_lines(warnings: Sequence[Caution]) -> list[str]:
    columns = min(shutil.get_terminal_size((100, 0)).columns, 100)
    texts = [f"WARNING ({each.code}): {with_flags(each)}" for each in warnings]
    return ["\n" + textwrap.fill(text, columns) for text in texts]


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


def g2_summary(found: "G2") -> list[str]:
    lit = precise_g2_bins(found)
    shown = lit[:: max(-(-len(lit) // _MOST_ROWS), 1)]
    rows = [
        f"{time_text(found.time[row]):>10}   {with_error(found.values[row], found.errors[row])}"
        for row in shown
    ]
    return [
        *title_lines(found.sample, found.simulated),
        g2_line(found),
        *([f"\n{'time':>10}   g2(0)", *rows] if rows and len(found.time) > 1 else []),
        "Errors are one standard error. Coherent light has 1, thermal 2, a single emitter 0.",
        *warning_lines(found.warnings),
    ]


def modes_summary(found: "Modes") -> list[str]:
    return [
        *title_lines(found.sample, found.simulated),
        _shots_line(found),
        "",
        *modes_lines(found),
        "",
        *(pulse_lines(found.pulse) if found.pulse else _no_pulse_lines(found.why_no_pulse)),
        *warning_lines(found.warnings),
    ]


def drift_summary(found: "Drift") -> list[str]:
    headings = ("photons in a shot", "vacuum variance, %", "offset, sigma")
    series = dict(zip(headings, drift_series(found), strict=True))
    has_clock = found.time.max() > 0
    starts = [f"{t:.1f}" for t in found.time[:, 0]] if has_clock else found.shots.tolist()
    return [
        *title_lines(found.sample, found.simulated),
        f"{'slices':>13}{'from, s' if has_clock else 'shots':>10}"
        + "".join(f"{name:>22}" for name in series),
        *(
            f"{f'{first}:{stop}':>13}{starts[row]:>10}"
            + "".join(
                f"{_cell(values[row], errors[row]):>22}" for values, errors in series.values()
            )
            for row, (first, stop) in enumerate(found.slices)
        ),
    ]


def table_summary(rows: list[dict[str, Any]]) -> list[str]:
    width = max(4, *(len(row["file"]) for row in rows))
    lines = [
        f"{'file':<{width}}{'shots':>13}{'q1 at the peak':>21}{'lifetime, ns':>20}{'g2(0)':>18}"
    ]
    for row in rows:
        q1 = bounds_text(row["q1_lower"], row["q1_upper"])
        mean, error = (
            1e9 * (row[f"mean_lifetime_{name}"] or math.nan) for name in ("s", "error_s")
        )
        notes = f"SIMULATED {row['warnings']}" if row["simulated"] else row["warnings"]
        lines.append(
            f"{printable(row['file']):<{width}}{row['shots']:>13,}{q1:>21}{_cell(mean, error):>20}"
            f"{_cell(row['g2'], row['g2_error']):>18}  {notes}".rstrip()
        )
    return lines


def _cell(value: float | None, error: float) -> str:
    return "-" if value is None or math.isnan(value) else with_error(value, error)


def file_summary(run: dict[str, Any]) -> str:
    events = [f"{e['time_s']:>10.1f} s  {e['kind']}: {e['text']}" for e in run["events"]]
    lines = [f"{name:<12} {text}" for name, text in file_facts(run).items()]
    return "\n".join(map(printable, [*lines, *events]))
