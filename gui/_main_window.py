"""The main window: its pages, its menus, and the state of the bench, which is always in view."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget, QTabBar, QWidget

from tcspc_hd._settings import Settings
from tcspc_hd._version import VERSION
from tcspc_hd.gui._acquire._page import AcquirePage
from tcspc_hd.gui._align._page import AlignPage
from tcspc_hd.gui._bench._activities import ConnectionTest, RunActivity
from tcspc_hd.gui._bench._badges import BenchBadges
from tcspc_hd.gui._bench._bench_owner import BenchOwner, Failure
from tcspc_hd.gui._common._preferences import Preferences
from tcspc_hd.gui._common._theme import DARK, LIGHT, THEMES, Theme, apply_theme
from tcspc_hd.gui._common._widgets import STRETCH, Banner, add_action, column, panel, present, row
from tcspc_hd.gui._common._worker import Worker
from tcspc_hd.gui._dialogs._plan_dialog import PlanDialog
from tcspc_hd.gui._reanalyse._page import ReanalysePage
from tcspc_hd.gui._setup._page import SetupPage

_REFRESH_MILLISECONDS = 33


class Window(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences, self.bench_owner, self.files = preferences, BenchOwner(), Worker()
        self.setup_page = SetupPage(self.bench_owner, self.files, preferences)
        self.align_page = AlignPage(self.bench_owner, self.setup_page.settings)
        self.acquire_page = AcquirePage(self.bench_owner, self.files, self._plan_run)
        self.reanalyse_page = ReanalysePage(self.files, preferences)
        self.question: QMessageBox | None = None
        self.plan_dialog: PlanDialog | None = None
        self._quitting = False
        self._splitters = {
            "acquire": self.acquire_page.view.splitter,
            "analyse": self.reanalyse_page.view.splitter,
        }
        self._lay_out()
        self._add_menus()
        self._connect()

        self.setWindowTitle(f"tcspc-hd {VERSION}")
        self.setAcceptDrops(True)
        self.resize(1280, 720)
        self.restoreGeometry(preferences.layout("geometry"))
        for name, splitter in self._splitters.items():
            splitter.restoreState(preferences.layout(name))
        self.set_theme(THEMES.get(preferences.text("theme"), DARK))
        self.go_to(self.acquire_page)
        self._settings_changed()
        self._timer = QTimer(self, interval=_REFRESH_MILLISECONDS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.refresh()

    def go_to(self, page: QWidget) -> None:
        self._tabs.setCurrentIndex(self.pages.indexOf(page))

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() == ".toml":
            self.go_to(self.setup_page)
            self.setup_page.load(path)
        else:
            self.reanalyse_page.open(path)

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.preferences.keep("theme", theme.name)
        apply_theme(theme)
        for part in (self.align_page, self.acquire_page, self.reanalyse_page):
            part.set_theme(theme)

    def quit(self) -> None:
        """Close without asking, once the bench is safe and the file finished."""
        self._quitting = True
        self.bench_owner.stop()
        self.close()

    def refresh(self) -> None:
        activity = self.bench_owner.activity
        settings = activity.settings if activity else self._settings
        self.badges.show_state(self.bench_owner.state_of(settings), activity is not None)
        # Saved runs carry their own mark, and may well be real.
        about_bench = activity is not None or not self.reanalyse_page.isVisible()
        self.badges.simulated.setVisible(settings.simulated and about_bench)
        if isinstance(activity, RunActivity) and activity.request:
            self.request.announce(activity.request, "caution")
        else:
            self.request.hide()
        self.acquire_page.refresh()
        self.align_page.refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.bench_owner.activity or self.files.busy:
            event.ignore()
            if isinstance(self.bench_owner.activity, RunActivity) and not self._quitting:
                self._ask_before_quitting(
                    "A run is under way.",
                    "Quitting stops the laser and saves the shots so far.",
                    "Stop and quit",
                    "Keep running",
                )
            else:
                self._quitting = True
                self.bench_owner.stop()
                QTimer.singleShot(50, self, self._close_if_quitting)
            return
        if self.setup_page.unsaved and not self._quitting:
            event.ignore()
            self._ask_before_quitting(
                "The settings have unsaved changes.", "", "Quit anyway", "Go back"
            )
            return
        self.preferences.keep("geometry", self.saveGeometry())
        for name, splitter in self._splitters.items():
            self.preferences.keep(name, splitter.saveState())
        self._timer.stop()
        event.accept()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.open_file(Path(url.toLocalFile()))

    def _lay_out(self) -> None:
        self._tabs, self.pages = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        self._tabs.setProperty("role", "pages")
        for title, page in {
            "Set up": self.setup_page,
            "Align": self.align_page,
            "Acquire": self.acquire_page,
            "Re-analyse": self.reanalyse_page,
        }.items():
            self._tabs.addTab(title)
            self.pages.addWidget(page)
        self._tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.badges = BenchBadges()
        self.notice, self.request = Banner("Dismiss"), Banner("Done  (F8)", "title", self._confirm)
        self.alarm = Banner("I have checked", "heading")
        top = row(self._tabs, STRETCH, self.badges)
        layout = column(top, self.alarm, self.notice, self.request, self.pages)
        layout.setStretch(4, 1)
        layout.setContentsMargins(10, 2, 10, 10)
        self.setCentralWidget(panel(layout))

    def _add_menus(self) -> None:
        files, bench, view = map(self.menuBar().addMenu, ("&File", "&Bench", "&View"))
        add_action(files, "Open runs…", self.reanalyse_page.choose_runs, "Ctrl+O")
        add_action(files, "Import records…", self.reanalyse_page.import_records, "Ctrl+I")
        add_action(files, "Load settings…", self.setup_page.choose_file, "Ctrl+L")
        add_action(files, "Save settings…", self.setup_page.choose_destination, "Ctrl+S")
        self.recent = files.addMenu("Recent files")
        self.recent.aboutToShow.connect(self._list_recent)
        files.addSeparator()
        add_action(files, "Plan a measurement…", self._plan_measurement)
        files.addSeparator()
        add_action(files, "Quit", self.close, "Ctrl+Q")
        page = self.acquire_page
        bench.addActions([page.start_action, page.pause_action, page.stop_action])
        add_action(bench, "Done as asked", self._confirm, "F8")
        for index in range(self._tabs.count()):
            show = partial(self._tabs.setCurrentIndex, index)
            add_action(view, self._tabs.tabText(index), show, f"Ctrl+{index + 1}")
        view.addSeparator()
        add_action(view, "Dark or light", self._switch_theme, "Ctrl+T")

    def _switch_theme(self) -> None:
        self.set_theme(DARK if self.theme is LIGHT else LIGHT)

    def _plan_measurement(self) -> None:
        self.plan_dialog = self.plan_dialog or PlanDialog(self)
        present(self.plan_dialog)

    def _connect(self) -> None:
        setup, acquire, reanalyse = self.setup_page, self.acquire_page, self.reanalyse_page
        for failure in (self.files.failed, reanalyse.runs.failed, reanalyse.refused, setup.refused):
            failure.connect(self._complain)
        for used in (setup.used_file, acquire.saved, reanalyse.runs.opened):
            used.connect(self.preferences.add_recent)
        setup.refused.connect(lambda _: self.go_to(setup))
        setup.used_file.connect(lambda _: self.notice.hide())
        setup.form.changed.connect(self._settings_changed)
        acquire.view.analysis.changed.connect(self._keep_analysis)
        self.align_page.spectrum.corner_chosen.connect(self._keep_corner)
        acquire.started.connect(lambda: self.go_to(acquire))
        reanalyse.opening.connect(lambda: self.go_to(reanalyse))
        reanalyse.told.connect(lambda text: self.notice.announce(text, ""))
        self.bench_owner.changed.connect(
            lambda: self.notice.hide() if self.bench_owner.activity else None
        )
        self.bench_owner.ended.connect(self._activity_ended)

    def _plan_run(self) -> tuple[Settings, Path] | None:
        if not (settings := self.setup_page.settings()):
            return None
        self.acquire_page.view.analysis.show_settings(settings.analysis)
        return settings, self.preferences.folder.expanduser()

    def _settings_changed(self) -> None:
        if settings := self.setup_page.form.settings:
            self._settings = settings
            self.acquire_page.offer(settings.simulated)
            if self.acquire_page.run_activity is None:
                self.acquire_page.view.analysis.show_settings(settings.analysis)

    def _keep_analysis(self, changes: dict[str, object]) -> None:
        for name, value in changes.items():
            self.setup_page.form.show(value, ("analysis", name))

    def _keep_corner(self, frequency: float) -> None:
        self._keep_analysis({"ac_coupling": frequency})

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self.preferences.recent:
            add_action(self.recent, str(path).replace("&", "&&"), partial(self.open_file, path))

    def _confirm(self) -> None:
        if isinstance(activity := self.bench_owner.activity, RunActivity) and activity.request:
            activity.confirm()
        else:
            self.align_page.calibration.confirm()

    def _complain(self, message: str) -> None:
        self._quitting = False  # it must be read
        self.notice.announce(message, "danger")

    def _activity_ended(self, activity: object, failure: Failure | None) -> None:
        in_view = isinstance(activity, ConnectionTest) and self.setup_page.isVisible()
        if failure and failure.is_unsafe:
            # The alarm stays until a person dismisses it, whatever else happens.
            self._quitting = False
            self.alarm.announce(failure.message, "danger")
        elif failure and not in_view:
            self._complain(failure.message)

    def _ask_before_quitting(self, fact: str, detail: str, yes: str, no: str) -> None:
        if self.question and self.question.isVisible():
            return
        box = self.question = QMessageBox(QMessageBox.Icon.Warning, "Quit", fact, parent=self)
        box.setInformativeText(detail)
        box.addButton(yes, QMessageBox.ButtonRole.AcceptRole).clicked.connect(self.quit)
        box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
        box.open()

    def _close_if_quitting(self) -> None:
        if self._quitting:
            self.close()
