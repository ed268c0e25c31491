"""What the tabs that work something out share. A new one is added in `RunTabs.__init__`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QWidget

from tcspc_hd._results._exportable import Exportable
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import (
    STRETCH,
    ElidedLabel,
    WarningList,
    card,
    column,
    label,
    panel,
    row,
    say,
    simulated_mark,
)
from tcspc_hd.gui._common._wording import with_titles
from tcspc_hd.gui._common._worker import Worker, attempt
from tcspc_hd.gui._reanalyse._open_runs import OpenRun

Found = TypeVar("Found", bound=Exportable)


class Request(NamedTuple):
    """Equal requests have equal answers."""

    source: Any
    options: dict[str, Any]
    version: object = None
    """Changes when a file does."""


class RunTab(QWidget, Generic[Found]):
    """Works something out for the selected run, off the window's thread and only while in view."""

    title: ClassVar[str]
    option_titles: ClassVar[Mapping[str, str]] = {}
    """For messages: the titles of its fields, by the options of its function."""
    changed = Signal()

    def __init__(self, compute: Callable[..., Found]) -> None:
        super().__init__()
        self._compute: Callable[..., Found] = compute
        self.run: OpenRun | None = None
        self.found: Found | None = None
        self._answered: Request | None = None
        self.worker = Worker()
        self.headline, self.working = ElidedLabel("heading"), label(role="muted")
        self.problem, self.warnings = label(wrap=True), WarningList()
        self._simulated = simulated_mark()
        self._heading = row(self._simulated, self.headline, self.working, spacing=12)
        self._heading.setStretch(1, 1)

    @property
    def is_up_to_date(self) -> bool:
        return bool(self.run and self.run.is_ready and self._request(self.run) == self._answered)

    def applies_to(self, run: OpenRun) -> bool:
        return not run.is_counted

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._colour()
        self.redraw()

    def show_run(self, run: OpenRun | None) -> None:
        if run is not self.run:
            self.run, self._answered = run, None
            self._show("")
        self.work()

    def work(self) -> None:
        """However many changes come meanwhile, only the last is worked out."""
        run, is_due = self.run, not self.is_up_to_date
        if is_due and run and run.is_ready and self.isVisible() and not self.worker.busy:
            request = self._request(run)
            job = partial(self._compute, request.source, **request.options)
            self.worker.submit(lambda: attempt(job), partial(self._done, run, request))
        self.working.setText("Working…" if is_due else "")

    def redraw(self) -> None:
        if self.found is not None:
            self._draw(self.found)

    def showEvent(self, event: QShowEvent) -> None:
        self.work()

    def _lay_out(self, controls: QLayout | None, plots: QWidget, *switches: QWidget) -> None:
        for switch in switches:
            self._heading.addWidget(switch)
        self._body = panel(column(plots, self.warnings, spacing=4))
        below = column(self._heading, self.problem, self._body, STRETCH, spacing=4)
        below.setStretch(2, 1000)  # the stretch is for when it is hidden
        layout = column(card(controls, 10)) if controls is not None else column()
        layout.addWidget(card(below, 10), 1)
        layout.setContentsMargins(0, 8, 0, 0)
        self.setLayout(layout)
        self._show("")

    def _done(self, run: OpenRun, request: Request, outcome: Found | str) -> None:
        if run is self.run:
            self._answered = request
            self._show(outcome)
        self.work()

    def _show(self, outcome: Found | str) -> None:
        """A refusal takes the place of the plots, which would not be what the fields say."""
        found, problem = (None, outcome) if isinstance(outcome, str) else (outcome, "")
        self.found = found
        say(self.problem, with_titles(problem, self.option_titles), "danger")
        self.problem.setVisible(bool(problem))
        self._body.setVisible(found is not None)
        self._simulated.setVisible(getattr(found, "simulated", False))
        self.headline.clear()
        warnings: Sequence[object] = getattr(found, "warnings", ())
        self.warnings.show_all([with_titles(str(each), self.option_titles) for each in warnings])
        self.redraw()
        self.changed.emit()

    def _request(self, run: OpenRun) -> Request:
        raise NotImplementedError

    def _colour(self) -> None:
        raise NotImplementedError

    def _draw(self, found: Found) -> None:
        raise NotImplementedError
