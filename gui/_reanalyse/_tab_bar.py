"""The views of the selected run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget

from tcspc_hd._results._bounds import Result
from tcspc_hd._results._exportable import Exportable
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import card, column, panel
from tcspc_hd.gui._plots._result_view import ResultView
from tcspc_hd.gui._reanalyse._drift_tab import DriftTab
from tcspc_hd.gui._reanalyse._g2_tab import G2Tab
from tcspc_hd.gui._reanalyse._lifetime_tab import LifetimeTab
from tcspc_hd.gui._reanalyse._modes_tab import ModesTab
from tcspc_hd.gui._reanalyse._open_runs import OpenRun, OpenRuns
from tcspc_hd.gui._reanalyse._run_list import colour_of
from tcspc_hd.gui._reanalyse._saving import save
from tcspc_hd.gui._reanalyse._tab_base import RunTab

Tab = TypeVar("Tab", bound=RunTab[Any])


class RunTabs(QTabWidget):
    changed = Signal()
    """What is on show is another thing."""

    def __init__(self, runs: OpenRuns) -> None:
        super().__init__()
        self._runs = runs
        self._run: OpenRun | None = None
        self._drawn: list[tuple[OpenRun, Result]] = []
        self.view = ResultView()
        self._derived: list[RunTab[Any]] = []
        layout = column(card(column(self.view.analysis), 10), self.view)
        layout.setStretch(1, 1)
        layout.setContentsMargins(0, 8, 0, 0)
        self.bounds = panel(layout)
        self.addTab(self.bounds, "Bounds")
        self.lifetime = self._add(LifetimeTab())
        self.modes = self._add(ModesTab())
        self.g2 = self._add(G2Tab())
        self.drift = self._add(DriftTab())
        self.currentChanged.connect(self.changed)
        self.view.analysis.changed.connect(self._change_analysis)
        self.drift.slices_chosen.connect(self._choose_slices)

    @property
    def busy(self) -> bool:
        return any(tab.worker.busy for tab in self._derived)

    @property
    def on_show(self) -> Exportable | None:
        if isinstance(tab := self.currentWidget(), RunTab):
            found: Exportable | None = tab.found
            return found
        return self._run.result if self._run else None

    def set_theme(self, theme: Theme) -> None:
        self._theme, self._drawn = theme, []
        self.view.set_theme(theme)
        for tab in self._derived:
            tab.set_theme(theme)

    def show_run(self, run: OpenRun | None) -> None:
        self._run = run
        applies = {self.bounds: run and not run.is_counted}
        for tab in self._derived:
            applies[tab] = run and tab.applies_to(run)
            tab.show_run(run if applies[tab] else None)
        if run is None:
            return
        if not applies[self.currentWidget()]:
            self.setCurrentWidget(self.lifetime if run.is_counted else self.bounds)
        for page, is_offered in applies.items():
            self.setTabEnabled(self.indexOf(page), bool(is_offered))
        if run.result:
            self._show_bounds(run, run.result)

    def saving(self, path: Path, overwrite: bool) -> Callable[[], None] | None:
        """A job, for another thread, that saves what is on show now."""
        if (found := self.on_show) is None:
            return None
        overlays = {run.name: result for run, result in self._drawn[1:]}
        return partial(save, found, path, overlays, self.view.logarithmic.isChecked(), overwrite)

    def _add(self, tab: Tab) -> Tab:
        self._derived.append(tab)
        self.addTab(tab, tab.title)
        tab.changed.connect(self.changed)
        return tab

    def _show_bounds(self, run: OpenRun, result: Result) -> None:
        if (settings := result.settings.replace(**run.options)) != self.view.analysis.settings:
            self.view.analysis.show_settings(settings)
        drawn = [(run, result)] + [
            (other, other.result)
            for other in self._runs.runs
            if other.overlaid and other is not run and other.result
            # A run without a time axis can share one only with its like.
            if bool(other.result.bin_width) == bool(result.bin_width)
        ]
        if drawn != self._drawn:
            self._drawn = drawn
            colours = [colour_of(each, self._theme) for each, _ in drawn]
            self.view.show_runs([result for _, result in drawn], colours)

    def _change_analysis(self, changes: dict[str, object]) -> None:
        if self._run:
            self._run.options |= changes
            self._runs.update(self._run)

    def _choose_slices(self, text: str) -> None:
        if self._run:
            self._runs.choose(self._run, self._run.asked._replace(slices=text))
