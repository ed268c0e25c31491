"""A run in the terminal: progress and live bounds on standard error, the summary on its output."""

import math
import signal
import time
from pathlib import Path

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from tcspc_hd._acquisition._run import Acquisition
from tcspc_hd._acquisition._snapshots import Progress
from tcspc_hd._acquisition._terminal_prompt import ask_on_terminal
from tcspc_hd._cli._summary import all_warnings, summary, whole_pulse_lines
from tcspc_hd._offline._fit import live_lifetime
from tcspc_hd._presentation._fit_text import live_text
from tcspc_hd._presentation._text import (
    ENDINGS,
    bounds_text,
    clock_text,
    confidence_text,
    interval_text,
    peak_lines,
)
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import describe
from tcspc_hd._settings import Settings
from tcspc_hd.analysis import Caution
from tcspc_hd.errors import TcspcError

_LOG_INTERVAL, _FIT_INTERVAL = 5.0, 1.0
_BLOCKS = " ▁▂▃▄▅▆▇█"
_WIDTH = 64


def take_run(
    path: Path, settings: Settings, *, overwrite: bool = False, resume: bool = False
) -> Result:
    console = Console(stderr=True, highlight=False, markup=False)
    live = Live(console=console, transient=True, refresh_per_second=4, redirect_stdout=False)

    def ask(request: str) -> None:
        live.stop()
        console.print(f"Laser {run.progress.laser} after {run.progress.shots:,} signal shots.")
        ask_on_terminal(request)
        live.start()

    run = Acquisition(
        path,
        settings,
        overwrite=overwrite,
        resume=resume,
        prompt=None if settings.simulated else ask,
    )
    try:
        with run:
            if console.is_terminal:
                live.update(_Display(run))
                live.start()
            try:
                _follow(run, console)
            except KeyboardInterrupt:
                if settings.vacuum_source != "manual" or not run.progress.shots:
                    raise
                console.print("Ending with the closing vacuum block. Ctrl-C again skips it.")
                run.finish()
                _follow(run, console)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # another would only hide the result
    except TcspcError as error:
        if run.latest:
            error.add_note(f"The {run.latest.result.shots:,} shots so far are saved in {path}.")
        raise
    finally:
        live.stop()
    result = run.wait()
    assert run.latest is not None
    print(summary(result))
    if lifetime := live_lifetime(result):
        print(f"\nLifetime of one exponential: {live_text(lifetime)}. `tcspc-hd fit` tells more.")
    if faults := run.progress.faults:
        print(f"Batches dropped and taken again: {faults}. `tcspc-hd info` lists the causes.")
    if missed := describe(path)["missed_shots"]:
        print(f"The digitiser missed {missed:,} shots: a lower repetition rate spares the sample.")
    print(f"\n{ENDINGS[str(run.latest.ending)]} after {run.progress.elapsed:.1f} s. Saved {path}")
    return result


def _follow(run: Acquisition, console: Console) -> None:
    logged = -math.inf
    for snapshot in run:
        if not console.is_terminal and time.monotonic() - logged >= _LOG_INTERVAL:
            logged = time.monotonic()
            console.print(_log_line(snapshot.progress, snapshot.result), soft_wrap=True)


def _progress_text(progress: Progress) -> str:
    text = (
        f"{progress.shots:,} shots, {progress.rate:,.0f} a second, {clock_text(progress.elapsed)}"
    )
    if progress.faults:
        text += f", batches dropped: {progress.faults}"
    return text if progress.time_left is None else f"{text}, {clock_text(progress.time_left)} left"


def _log_line(progress: Progress, result: Result) -> str:
    q1, q2 = (interval_text(q, result.peak) for q in (result.q1, result.q2))
    line = (
        f"{_progress_text(progress)}; brightest bin of the first {result.shots:,} shots: "
        f"q1 {q1}, q2 {q2}; lifetime {live_text(live_lifetime(result))}"
    )
    if pulse := result.pulse:
        q1, q2 = (bounds_text(float(q.lower), float(q.upper)) for q in (pulse.q1, pulse.q2))
        line += f"; whole pulse: q1 {q1}, q2 {q2}"
    return line


class _Display:
    """Drawn anew at each refresh, so that progress moves even while the analysis is busy."""

    def __init__(self, run: Acquisition) -> None:
        self._run = run
        self._fitted_at, self._lifetime = -math.inf, ""
        self._pulse: list[str] = []
        self._warnings: list[Caution] = []

    def __rich__(self) -> RenderableType:
        progress, snapshot = self._run.progress, self._run.latest
        bar = ProgressBar(1.0, progress.fraction or 0, _WIDTH, pulse=progress.fraction is None)
        lines = [_progress_text(progress) if progress.elapsed else "Connecting and calibrating"]
        if snapshot:
            result = snapshot.result
            if time.monotonic() - self._fitted_at >= _FIT_INTERVAL:
                self._pulse, self._warnings = whole_pulse_lines(result), all_warnings(result)
                self._lifetime, self._fitted_at = live_text(live_lifetime(result)), time.monotonic()
            heading = f"{confidence_text(result.settings)} bounds"
            lines += [
                f"SIMULATED. {heading}" if result.simulated else heading,
                *peak_lines(result),
                f"  {_sparkline(result)}",
                f"Lifetime of one exponential: {self._lifetime}",
                *self._pulse,
                *(f"WARNING: {warning}" for warning in self._warnings),
            ]
        return Group(
            bar, Text("\n" + "\n".join([*lines, "Ctrl-C ends the run and keeps its shots."]))
        )


def _sparkline(result: Result) -> str:
    parts = np.array_split(np.nan_to_num(result.mean_photons), min(len(result.time), _WIDTH - 2))
    heights = np.maximum([part.mean() for part in parts], 0)
    levels = np.round(heights / max(heights.max(), 1e-12) * (len(_BLOCKS) - 1)).astype(int)
    return "".join(_BLOCKS[level] for level in levels)
