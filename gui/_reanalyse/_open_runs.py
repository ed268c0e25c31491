"""The saved runs that are open, kept analysed in the background."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from tcspc_hd._offline._selection import parse_slices, select
from tcspc_hd._results._bounds import Result, result_of
from tcspc_hd._runfile import describe
from tcspc_hd._runs._run_data import RunData
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd.gui._common._worker import Worker, attempt

_FOLLOW_MILLISECONDS = 2000


class Selection(NamedTuple):
    slices: str = ""
    vacuum: Path | None = None
    """The run that lends it."""


@dataclass(eq=False, kw_only=True)
class OpenRun:
    """A run file, several of them merged, or a photon-counting decay."""

    paths: tuple[Path, ...]
    is_counted: bool = False
    efficiencies: tuple[float, ...] = ()
    """Of merged runs, each as it was on show."""
    colour: int = 0
    overlaid: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    """The analysis settings that were changed from those that the run ended with."""
    typed_slices: str = ""
    asked: Selection = field(default_factory=Selection)
    shown: Selection = field(default_factory=Selection)
    refusal: str = ""
    """Why the last selection could not be used."""
    failure: str = ""
    """Why the file could not be read again."""
    result: Result | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """What `describe` says of a single run file."""
    stale: bool = False
    saved: SavedRun | None = None
    """For the worker's thread alone."""
    span: tuple[float, float] = (0.0, 0.0)
    """Of the chosen slices, in seconds since the run began."""

    @property
    def path(self) -> Path:
        return self.paths[0]

    @property
    def name(self) -> str:
        return " + ".join(path.name for path in self.paths)

    @property
    def is_single(self) -> bool:
        return len(self.paths) == 1 and not self.is_counted

    @property
    def is_ready(self) -> bool:
        return self.is_counted or self.result is not None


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

    def open(self, path: Path, *, is_counted: bool = False) -> OpenRun:
        run = self._entry(OpenRun(paths=(path.absolute(),), is_counted=is_counted))
        self.update(run)
        return run

    def merge(self, runs: list[OpenRun]) -> OpenRun:
        efficiencies = tuple(
            run.options.get("efficiency", run.result.settings.efficiency)
            for run in runs
            if run.result
        )
        merged = self._entry(OpenRun(paths=tuple(run.path for run in runs)))
        merged.efficiencies = efficiencies
        merged.options = {k: value for k, value in runs[0].options.items() if k != "efficiency"}
        self.update(merged)
        return merged

    def close(self, run: OpenRun) -> None:
        self.runs.remove(run)
        self.changed.emit()

    def choose(self, run: OpenRun, selection: Selection) -> None:
        run.asked, run.typed_slices, run.refusal = selection, selection.slices, ""
        self.update(run)

    def update(self, run: OpenRun) -> None:
        """Analyse it again. However many changes come meanwhile, only the last is worked out."""
        run.stale = not run.is_counted
        self._work()
        self.changed.emit()

    def _entry(self, new: OpenRun) -> OpenRun:
        """It joins the list, unless the same files are open already."""
        alike = (r for r in self.runs if (r.paths, r.is_counted) == (new.paths, new.is_counted))
        if (run := next(alike, new)) is new:
            taken = {each.colour for each in self.runs}
            run.colour = min(set(range(len(taken) + 1)) - taken)
            self.runs.append(run)
        return run

    def _follow(self) -> None:
        for run in self.runs:
            if run.facts.get("being_written") and not self.busy:
                run.stale = True
        self._work()

    def _work(self) -> None:
        if not self.busy and (run := next((run for run in self.runs if run.stale), None)):
            run.stale, options = False, dict(run.options)
            job = (
                partial(_analyze, run, run.asked, options)
                if run.is_single
                else partial(_merge, run.paths, run.efficiencies, options)
            )
            self._worker.submit(lambda: attempt(job), partial(self._done, run, run.asked))

    def _done(
        self, run: OpenRun, selection: Selection, outcome: tuple[dict[str, Any], Result] | str
    ) -> None:
        if not isinstance(outcome, str):
            if run.result is None and run.is_single:
                self.opened.emit(run.path)
            (run.facts, run.result), run.shown, run.failure = outcome, selection, ""
        elif run.result is None:
            self.failed.emit(outcome)
            if run in self.runs:
                self.runs.remove(run)
        elif selection == run.shown:
            run.failure = outcome
        elif selection == run.asked:  # it goes on with what it had, under any new options
            run.refusal, run.asked, run.stale = outcome, run.shown, True
        self._work()
        self.changed.emit()


def _analyze(
    run: OpenRun, selection: Selection, options: dict[str, Any]
) -> tuple[dict[str, Any], Result]:
    slices = parse_slices(selection.slices or None)
    facts = describe(run.path)  # first, so that an ending is never seen before its last slices
    saved = run.saved
    if saved and (saved.slices, saved.lender and saved.lender.path) == (slices, selection.vacuum):
        is_same = (facts, selection) == (run.facts, run.shown)
        if is_same and run.result and run.result.settings == saved.settings.replace(**options):
            return facts, run.result
        saved.read()
    else:
        lender = SavedRun(selection.vacuum) if selection.vacuum else None
        saved = SavedRun(run.path, slices, lender)
    settings = saved.settings.replace(**options)
    result = result_of(RunData((saved.source(settings.efficiency),), settings))
    run.saved, run.span = saved, saved.span
    return facts, result


def _merge(
    paths: tuple[Path, ...], efficiencies: tuple[float, ...], options: dict[str, Any]
) -> tuple[dict[str, Any], Result]:
    shots = select(paths, **options)
    if "efficiency" not in options:
        pairs = zip(shots.sources, efficiencies, strict=True)
        sources = tuple(replace(source, efficiency=own) for source, own in pairs)
        shots = RunData(sources, shots.settings.replace(efficiency=efficiencies[0]))
    return {}, result_of(shots)
