"""The saved runs that are open, kept analysed in the background."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from tcspc_hd._offline._saved_run import SavedRun
from tcspc_hd._result import Result, result_of
from tcspc_hd._runfile import describe
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd._shots import Shots, SliceRange
from tcspc_hd.gui._background import Worker, explain

_FOLLOW_MILLISECONDS = 2000


@dataclass(eq=False)
class OpenRun:
    path: Path
    colour: int
    slices: SliceRange = (0, None)
    settings: AnalysisSettings | None = None
    """As asked for; None for those that the run ended with."""
    overlaid: bool = True
    result: Result | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    stale: bool = True
    saved: SavedRun | None = None
    """For the worker's thread alone."""
    span: tuple[float, float] = (0.0, 0.0)
    """Of the chosen slices, in seconds since the run began."""


class OpenRuns(QObject):
    changed = Signal()
    opened = Signal(Path)
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[OpenRun] = []
        self._worker = Worker()
        self._timer = QTimer(self, interval=_FOLLOW_MILLISECONDS)
        self._timer.timeout.connect(self._follow)
        self._timer.start()

    @property
    def busy(self) -> bool:
        return self._worker.busy

    def open(self, path: Path) -> OpenRun:
        path = path.absolute()
        if not (run := next((run for run in self.runs if run.path == path), None)):
            taken = {run.colour for run in self.runs}
            run = OpenRun(path, min(set(range(len(taken) + 1)) - taken))
            self.runs.append(run)
        self.update(run)
        return run

    def close(self, run: OpenRun) -> None:
        self.runs.remove(run)
        self.changed.emit()

    def update(self, run: OpenRun) -> None:
        """Analyse it again. However many changes come meanwhile, only the last is worked out."""
        run.stale = True
        self._work()
        self.changed.emit()

    def _follow(self) -> None:
        for run in self.runs:
            if run.facts and run.facts["being_written"] and not self.busy:
                run.stale = True
        self._work()

    def _work(self) -> None:
        if not self.busy and (run := next((run for run in self.runs if run.stale), None)):
            run.stale, slices, settings = False, run.slices, run.settings
            self._worker.submit(
                lambda: _analyse(run, slices, settings), lambda out: self._done(run, out)
            )

    def _done(self, run: OpenRun, outcome: tuple[dict[str, Any], Result] | str) -> None:
        if isinstance(outcome, str):
            self.failed.emit(outcome)
            if run in self.runs:  # what it shows would no longer be what was asked for
                self.runs.remove(run)
        else:
            if run.result is None:
                self.opened.emit(run.path)
            run.facts, run.result = outcome
        self._work()
        self.changed.emit()


def _analyse(
    run: OpenRun, slices: SliceRange, settings: AnalysisSettings | None
) -> tuple[dict[str, Any], Result] | str:
    try:
        facts = describe(run.path)  # first, so that an ending is never seen before its last slices
        if run.saved and run.saved.slices == (slices,):
            if run.result and facts == run.facts and settings in (None, run.result.settings):
                return facts, run.result
            run.saved.read()
        else:
            run.saved = SavedRun(run.path, (slices,))
        run.span = run.saved.span
        settings = settings or run.saved.settings
        return facts, result_of(Shots((run.saved.source(settings.efficiency),), settings))
    except Exception as error:
        return explain(error)
