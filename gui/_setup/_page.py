"""Settings, and testing the connection."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QTabWidget, QWidget

from tcspc_hd._input._units import format_quantity
from tcspc_hd._presentation._text import printable
from tcspc_hd._saving._safe_files import new_file
from tcspc_hd._settings import Settings
from tcspc_hd.gui._bench._activities import ConnectionTest
from tcspc_hd.gui._bench._bench_owner import BenchOwner, Failure
from tcspc_hd.gui._common._preferences import Preferences
from tcspc_hd.gui._common._widgets import (
    STRETCH,
    ElidedLabel,
    button,
    card,
    column,
    label,
    panel,
    row,
    say,
    scrolling,
)
from tcspc_hd.gui._common._worker import Worker
from tcspc_hd.gui._setup._settings_form import SettingsForm

_SETTINGS_FILTER = "Settings (*.toml)"
# Each tab's columns of cards: a title, then the sections that the card holds.
_TABS = {
    "Instruments": [
        [("Digitiser", "digitiser")],
        [("Laser trigger", "trigger"), ("Limits that protect the laser", "limits")],
        [("Shutter", "shutter"), ("VISA", "visa")],
    ],
    "Run": [
        [("Sample", "sample")],
        [("Acquisition", "acquisition")],
        [("Vacuum", "vacuum"), ("Analysis", "analysis")],
    ],
    "Simulated bench": [
        [("Light", "simulation.light")],
        [("Detector", "simulation.detector")],
        [("Simulation", "simulation")],
    ],
}


def simulated_settings() -> Settings:
    return Settings().replace(simulation={"paced": True})


class SetupPage(QWidget):
    used_file = Signal(Path)
    refused = Signal(str)

    def __init__(self, bench_owner: BenchOwner, files: Worker, preferences: Preferences) -> None:
        super().__init__()
        self._bench_owner, self._files, self._preferences = bench_owner, files, preferences
        self.path: Path | None = None
        self._saved = simulated_settings()
        self._tested: Settings | None = None
        self.form = SettingsForm(self._saved)
        self.folder = QLineEdit(str(preferences.folder))
        self.folder.textChanged.connect(lambda text: preferences.keep("folder", text.strip()))
        self.source, self.report = ElidedLabel("muted"), label(wrap=True)
        self._help = label(
            "Click a setting to read about it. Quantities take units.", "muted", wrap=True
        )
        self.test_button = button("Test connection", self.test_connection, "primary")

        self.tabs = QTabWidget()
        for title, columns in _TABS.items():
            stacks = [column(*(self.form.section(*each) for each in cards)) for cards in columns]
            if title == "Run":
                stacks[0].addWidget(self._folder_card())
            layout = row(*stacks)
            layout.setContentsMargins(0, 8, 0, 0)
            for index in range(len(stacks)):
                layout.setStretch(index, 1)
            self.tabs.addTab(scrolling(panel(layout)), title)
        buttons = row(
            self.test_button,
            button("Load…", self.choose_file),
            button("Save…", self.choose_destination),
            button("Use the simulated bench", self._use_simulator),
            self.source,
        )
        buttons.setStretch(4, 1)
        self.report.hide()
        layout = column(card(column(buttons, self.report), 10), self.tabs, self._help)
        layout.setStretch(1, 1)
        self.setLayout(layout)

        self.form.changed.connect(self._edited)
        bench_owner.changed.connect(lambda: self.test_button.setEnabled(bench_owner.available))
        bench_owner.ended.connect(self._ended)
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._explain)
        self._edited()

    @property
    def unsaved(self) -> bool:
        """Changes to the simulated defaults alone are not worth a question."""
        settings = self.form.settings
        trifling = self.path is None and (settings is None or settings.simulated)
        return settings != self._saved and not trifling

    def settings(self) -> Settings | None:
        """If something is wrong: None, and the first problem is put in view."""
        if self.form.problems:
            path, remedy = next(iter(self.form.problems.items()))
            self.refused.emit(f"Correct the settings first. {'.'.join(path)}: {remedy}")
            if field := self.form.fields.get(path):
                self.tabs.setCurrentIndex(self._tab_of(field.editor))
                field.editor.setFocus()
        return self.form.settings

    def test_connection(self) -> None:
        if self._bench_owner.available and (settings := self.settings()):
            say(self.report, "Connecting. The laser is not fired.")
            self.report.show()
            self._tested = settings
            self._bench_owner.start(ConnectionTest(settings))

    def choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self, "Load settings", self._start_at(), _SETTINGS_FILTER
        )
        if name:
            self.load(Path(name))

    def choose_destination(self) -> None:
        if self.settings():
            name, _ = QFileDialog.getSaveFileName(
                self, "Save settings", self._start_at(), _SETTINGS_FILTER
            )
            if name:
                self.save(Path(name))

    def load(self, path: Path) -> None:
        def loaded(settings: Settings) -> None:
            self.form.show(settings)
            self._now_from(path, settings)

        self._files.submit(lambda: Settings.load(path), loaded)

    def save(self, path: Path) -> None:
        """The dialog has asked before replacing `path`, but not before replacing `path`.toml."""
        target = path if path.suffix else path.with_suffix(".toml")
        if settings := self.settings():

            def write() -> None:
                with new_file(target, overwrite=target == path) as file:
                    file.write(settings.to_toml().encode())

            self._files.submit(write, lambda _: self._now_from(target, settings))

    def _now_from(self, path: Path, settings: Settings) -> None:
        self.path, self._saved = path, settings
        self.used_file.emit(path)
        self._edited()

    def _start_at(self) -> str:
        return str(self.path or self._preferences.folder / "bench.toml")

    def _use_simulator(self) -> None:
        for section in ("digitiser", "trigger", "shutter"):
            self.form.show("simulated", (section, "address"))

    def _folder_card(self) -> QWidget:
        def choose() -> None:
            if name := QFileDialog.getExistingDirectory(self, "Save runs in", self.folder.text()):
                self.folder.setText(name)

        note = "Runs are named after the sample and numbered. None is ever overwritten."
        return card(
            column(
                label("Save runs in", "heading"),
                row(self.folder, button("Browse…", choose)),
                label(note, "muted", wrap=True),
                STRETCH,
            )
        )

    def _tab_of(self, editor: QWidget) -> int:
        pages = map(self.tabs.widget, range(self.tabs.count()))
        return next(index for index, page in enumerate(pages) if page and page.isAncestorOf(editor))

    def _edited(self) -> None:
        self.report.setVisible(self.report.isVisibleTo(self) and self.form.settings == self._tested)
        fields = self.form.fields
        faulty = {
            self._tab_of(fields[path].editor) for path in self.form.problems if path in fields
        }
        for index, title in enumerate(_TABS):
            self.tabs.setTabText(index, f"{title}  ⚠" if index in faulty else title)
        changed = ", with unsaved changes" if self.form.settings != self._saved else ""
        self.source.setText(f"{self.path or 'Default settings'}{changed}")

    def _explain(self, before: QWidget | None, now: QWidget | None) -> None:
        for path, field in self.form.fields.items():
            if field.editor is now:
                self._help.setText(f"{'.'.join(path)}: {field.help}")

    def _ended(self, test: object, failure: Failure | None) -> None:
        if not isinstance(test, ConnectionTest):
            return
        lines = [
            f"{role.capitalize()}: {printable(name)}" for role, name in test.identities.items()
        ]
        if form := test.format:
            rate = format_quantity(test.sample_rate, "Sa/s")
            lines.append(
                f"All is well: {form.samples} samples a shot at {rate}, and up to "
                f"{form.max_shots:,} shots a transfer."
            )
        if failure:
            lines.append(failure.message)
        say(self.report, "\n".join(lines), "danger" if failure else "")
