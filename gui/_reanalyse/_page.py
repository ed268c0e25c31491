"""Re-analysing saved runs."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton, QStackedWidget, QWidget

from tcspc_hd._offline._report import report
from tcspc_hd._offline._tabulate import tabulate
from tcspc_hd.gui._common._preferences import Preferences
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import (
    add_action,
    button,
    card,
    column,
    label,
    panel,
    placeholder,
    present,
    row,
)
from tcspc_hd.gui._common._worker import Worker
from tcspc_hd.gui._dialogs._import_dialog import ImportDialog
from tcspc_hd.gui._dialogs._rebin_dialog import RebinDialog
from tcspc_hd.gui._reanalyse import _saving
from tcspc_hd.gui._reanalyse._open_runs import OpenRun, OpenRuns, Selection
from tcspc_hd.gui._reanalyse._run_list import RunList
from tcspc_hd.gui._reanalyse._tab_bar import RunTabs

_DECAY_ENDINGS = (".txt", ".csv", ".tsv", ".dat", ".asc")
_RUNS, _DECAYS = "*.h5 *.hdf5", " ".join(f"*{ending}" for ending in _DECAY_ENDINGS)
_RUN_FILTER = f"Runs ({_RUNS});;All files (*)"
_OPEN_FILTER = f"Runs and photon-counting decays ({_RUNS} {_DECAYS});;{_RUN_FILTER}"


class ReanalysePage(QWidget):
    opening = Signal()
    told = Signal(str)
    refused = Signal(str)

    def __init__(self, files: Worker, preferences: Preferences) -> None:
        super().__init__()
        self._files, self._preferences = files, preferences
        self.runs = OpenRuns()
        self.current: OpenRun | None = None
        self.side, self.tabs = RunList(self.runs), RunTabs(self.runs)
        self.view = self.tabs.view
        self.import_dialog: ImportDialog | None = None
        self.rebin_dialog: RebinDialog | None = None
        self.more = QMenu(self)
        self.more.aboutToShow.connect(self._fill_menu)
        more_button = QPushButton("More")
        more_button.setMenu(self.more)
        self.export_buttons = (
            button("Export data…", lambda: self._choose_export(_saving.DATA)),
            button("Figure…", lambda: self._choose_export(_saving.FIGURE)),
        )
        top = row(button("Open…", self.choose_runs), button("Close", self._close), more_button)
        side = card(column(top, self.side, row(*self.export_buttons)), 10)
        side.setFixedWidth(262)
        self._invitation = label(role="muted")
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        starts = row(
            button("Open a run…", self.choose_runs, "primary"),
            button("Import records…", self.import_records),
        )
        self._stack = QStackedWidget()
        self._stack.addWidget(placeholder("Re-analyse a run", self._invitation, panel(starts)))
        self._stack.addWidget(panel(row(side, self.tabs)))
        self.setLayout(column(self._stack))

        self.runs.changed.connect(self._refresh)
        self.side.picked.connect(self._select)
        self.tabs.changed.connect(self._offer_export)

    @property
    def busy(self) -> bool:
        return self.runs.busy or self.tabs.busy

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.tabs.set_theme(theme)
        self._refresh()

    def open(self, path: Path) -> None:
        """A run, or a photon-counting decay if its name says that it is text."""
        if is_counted := path.suffix.lower() in _DECAY_ENDINGS:
            self._preferences.add_recent(path)
        self._select(self.runs.open(path, is_counted=is_counted))
        self.opening.emit()

    def choose_runs(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(
            self, "Open runs", str(self._preferences.folder), _OPEN_FILTER
        )
        for name in names:
            self.open(Path(name))

    def import_records(self) -> None:
        if self.import_dialog is None:  # kept, so that a second import needs less typing
            self.import_dialog = ImportDialog(self, self._preferences.folder.expanduser())
            self.import_dialog.made.connect(self.open)
        present(self.import_dialog)

    def export(self, path: Path, overwrite: bool) -> None:
        if job := self.tabs.saving(path, overwrite):
            self._save(path, job)

    def _save(self, path: Path, job: Callable[[], object]) -> None:
        self.told.emit(f"Saving {path}…")
        self._files.submit(job, lambda _: self.told.emit(f"Saved {path}"))

    def _choose_export(self, kinds: Mapping[str, str]) -> None:
        if where := self._ask_where(self.tabs.tabText(self.tabs.currentIndex()).lower(), kinds):
            self.export(*where)

    def _ask_where(self, what: str, kinds: Mapping[str, str]) -> tuple[Path, bool] | None:
        assert self.current
        path = self.current.path
        suggestion = path.with_name(f"{path.stem}-{what}")
        return _saving.ask_where(self, f"Save the {what}", suggestion, kinds)

    def _fill_menu(self) -> None:
        self.more.clear()
        if not (run := self.current):
            return
        files = [each for each in self.runs.runs if each.is_single and each.is_ready]
        ticked = [each for each in files if each.overlaid]
        entries: list[tuple[str, Callable[[], object], object]] = [
            ("Use another run's vacuum…", partial(self._borrow_vacuum, run), run in files),
            ("Use its own vacuum", partial(self._use_vacuum, run, None), run.shown.vacuum),
            ("Merge the ticked runs", partial(self._merge, ticked), len(ticked) > 1),
            ("Re-bin…", partial(self._rebin, run), run in files),
            ("Save a table of the open runs…", partial(self._tabulate, files), files),
            ("Save a one-page report…", partial(self._report, run), run in files),
        ]
        for text, triggered, applies in entries:
            add_action(self.more, text, triggered).setEnabled(bool(applies))
        self.more.insertSeparator(self.more.actions()[-2])

    def _borrow_vacuum(self, run: OpenRun) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self, "The run whose vacuum to use", str(run.path.parent), _RUN_FILTER
        )
        if name:
            self._use_vacuum(run, Path(name))

    def _use_vacuum(self, run: OpenRun, lender: Path | None) -> None:
        self.runs.choose(run, Selection(run.typed_slices.strip(), lender))

    def _merge(self, ticked: list[OpenRun]) -> None:
        if altered := next((run for run in ticked if run.asked != Selection()), None):
            self.refused.emit(
                f"Merged runs are taken whole, each with its own vacuum. Give {altered.name} all "
                "its slices and its own vacuum, or untick it."
            )
        else:
            self._select(self.runs.merge(ticked))

    def _rebin(self, run: OpenRun) -> None:
        if not run.facts["raw_kept"]:
            self.refused.emit(
                f"{run.name} has no raw records to re-bin. Take runs with “Keep raw” under Set up, "
                "or import its files again with another bin width."
            )
            return
        if not (self.rebin_dialog and self.rebin_dialog.worker.busy):
            if self.rebin_dialog:
                self.rebin_dialog.deleteLater()
            self.rebin_dialog = RebinDialog(self, run.path)
            self.rebin_dialog.made.connect(self.open)
        present(self.rebin_dialog)

    def _tabulate(self, runs: list[OpenRun]) -> None:
        if where := self._ask_where("table", _saving.TABLE):
            (path, overwrite), paths = where, [run.path for run in runs]
            self._save(path, lambda: tabulate(paths, path, overwrite=overwrite))

    def _report(self, run: OpenRun) -> None:
        if (where := self._ask_where("report", _saving.PAGE)) and (result := run.result):
            (path, overwrite), tab = where, self.tabs.lifetime
            fitted = tab.found if tab.run is run and tab.is_up_to_date else None
            self._save(path, lambda: report(result, path, lifetimes=fitted, overwrite=overwrite))

    def _select(self, run: OpenRun) -> None:
        self.current = run
        self._refresh()

    def _close(self) -> None:
        if self.current:
            self.runs.close(self.current)

    def _refresh(self) -> None:
        runs = self.runs.runs
        if self.current not in runs:
            self.current = runs[-1] if runs else None
        run = self.current
        self._invitation.setText(
            f"Reading {run.name}…"
            if run
            else "Open a run file or drop it here: finished, interrupted or still being written.\n"
            "A photon-counting decay as text opens too, for its lifetimes."
        )
        self.side.show_runs(run, self._theme)
        self.tabs.show_run(run)
        self._stack.setCurrentIndex(int(any(each.is_ready for each in runs)))
        self._offer_export()

    def _offer_export(self) -> None:
        for each in self.export_buttons:
            each.setEnabled(self.tabs.on_show is not None)
