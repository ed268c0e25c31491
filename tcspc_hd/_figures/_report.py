"""A run on one page."""

import textwrap
from itertools import chain
from typing import Any

import matplotlib
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec

from tcspc_hd._figures._bounds import draw_one_bin, draw_panels
from tcspc_hd._figures._drift import draw_drift_panels
from tcspc_hd._figures._fit import draw_decay
from tcspc_hd._figures._modes import draw_shapes
from tcspc_hd._figures._pulse import draw_bars
from tcspc_hd._presentation._file_text import file_facts
from tcspc_hd._presentation._fit_text import fit_lines, g2_line
from tcspc_hd._presentation._modes_text import modes_lines
from tcspc_hd._presentation._pulse_text import claim_lines, pulse_lines
from tcspc_hd._presentation._text import analysis_line, peak_lines, printable
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._drift import Drift
from tcspc_hd._results._fit import Fit
from tcspc_hd._results._g2 import G2
from tcspc_hd._results._modes import Modes
from tcspc_hd._runs._run_data import ALL_SLICES, file_name
from tcspc_hd._saving._figure_files import ignore_missing_glyphs
from tcspc_hd.analysis import Caution

_A4 = (8.27, 11.69)
_COLUMNS, _LINES_ON_A_PAGE = 70, 100
_MOST_MODES = 3


def draw(
    facts: dict[str, Any], result: Result, fit: Fit | None, g2: G2, modes: Modes | str, drift: Drift
) -> Figure:
    """In place of `modes` there may be the reason why the run has none."""
    with matplotlib.rc_context({"font.size": 7.5}), ignore_missing_glyphs():
        figure = Figure(figsize=_A4, layout="constrained")
        figure.get_layout_engine().set(rect=(0.04, 0.03, 0.92, 0.94))  # type: ignore[union-attr,call-arg]
        found = modes if isinstance(modes, Modes) else None
        parts = filter(None, [result, g2, fit, found])
        paragraphs = [
            _about(facts, result, [warning for part in parts for warning in part.warnings]),
            [analysis_line(result), str(result.guarantee), *peak_lines(result), g2_line(g2)],
            [f"No modes. {modes}"] if isinstance(modes, str) else modes_lines(modes, _MOST_MODES),
            _pulse_lines(result),
            fit_lines(fit) if fit else [],
        ]
        texts = _two_columns(paragraphs)
        words, pictures = _stacked(figure, (max(map(len, texts)) + 1) / _LINES_ON_A_PAGE)
        for axes, lines in zip(words.subplots(1, 2), texts, strict=True):
            axes.set_axis_off()
            text = axes.text(0, 1, "\n".join(lines), va="top", family="monospace", fontsize=6.2)
            text.set(parse_math=False, in_layout=False)
        if found and len(result.time) > 1:
            pictures, below = _stacked(pictures, 0.76)
            _draw_modes_and_pulse(below, found)
        bounds, others = map(pictures.add_subfigure, _halves(pictures))
        if len(result.time) > 1:
            draw_panels(bounds.subplots(3, sharex=True), result, {}, logarithmic=False)
        else:
            draw_one_bin(bounds.subplots(), result, {})
        if fit:
            above, others = _stacked(others, 0.52)
            decay, residuals = above.subplots(2, height_ratios=(3, 1))
            draw_decay(decay, residuals, fit)
        draw_drift_panels(others.subplots(2, sharex=True), drift)
        name = printable(file_name(result._run_data.sources[0].path))[:70]
        title = f"SIMULATED: {name}" if result.simulated else name
        figure.suptitle(title, fontsize=13, x=0.05, y=0.985, ha="left", parse_math=False)
        figure.draw_without_rendering()  # makes the ticks while the small type is in force
    return figure


def _draw_modes_and_pulse(figure: SubFigure, found: Modes) -> None:
    left, right = map(figure.add_subfigure, _halves(figure))
    if len(found.apparent_photons):
        draw_shapes(left.subplots(), found)
    if found.pulse:
        draw_bars(right.subplots(), found.pulse)


def _pulse_lines(result: Result) -> list[str]:
    if result.pulse is None:
        return [f"Whole pulse: no bounds. {result.why_no_pulse}"]
    return pulse_lines(result.pulse) if len(result.time) > 1 else claim_lines(result.pulse)


def _halves(figure: SubFigure) -> list[SubplotSpec]:
    grid = figure.add_gridspec(1, 2)
    return [grid[0], grid[1]]


def _stacked(figure: Figure | SubFigure, upper_share: float) -> tuple[SubFigure, SubFigure]:
    grid = figure.add_gridspec(2, height_ratios=(upper_share, 1 - upper_share))
    return figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])


def _about(facts: dict[str, Any], result: Result, cautions: list[Caution]) -> list[str]:
    rows, source = file_facts(facts), result._run_data.sources[0]
    if source.slices != ALL_SLICES:
        used = ", ".join(f"{start}:{'' if stop is None else stop}" for start, stop in source.slices)
        rows["Slices"] += f", of which {used} are used"
    if source.vacuum_path:
        rows["Vacuum from"] = file_name(source.vacuum_path)
    codes = ", ".join(dict.fromkeys(warning.code for warning in cautions))
    lines = [f"{name:<12} {printable(text)[:110]}" for name, text in rows.items()]
    return _wrapped([f"{'Warnings':<12} {codes or 'none'}", *lines], indent=13)


def _two_columns(paragraphs: list[list[str]]) -> list[list[str]]:
    """Parted between the paragraphs that make them most nearly as long as each other."""
    blocks = [[*_wrapped(lines), ""] for lines in paragraphs if lines]
    partings = [
        [[*chain(*blocks[:first])], [*chain(*blocks[first:])]] for first in range(1, len(blocks))
    ]
    return min(partings, key=lambda columns: max(map(len, columns)))


def _wrapped(lines: list[str], indent: int = 4) -> list[str]:
    wrapper = textwrap.TextWrapper(_COLUMNS, subsequent_indent=" " * indent)
    return [part for line in lines for part in wrapper.wrap(line) or [""]]
