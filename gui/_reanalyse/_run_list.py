"""The list of open runs, and the selected one's slices and facts."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QTabWidget,
    QWidget,
)

from tcspc_hd._presentation._file_text import file_facts
from tcspc_hd._presentation._text import clock_text
from tcspc_hd._settings import Settings, keys_of
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import ElidedLabel, column, label, row, say, set_text, set_tone
from tcspc_hd.gui._reanalyse._open_runs import OpenRun, OpenRuns

_KEYS = dict(keys_of(Settings))


def colour_of(run: OpenRun, theme: Theme) -> str:
    return theme.curves[run.colour % len(theme.curves)]


class RunList(QWidget):
    picked = Signal(object)

    def __init__(self, runs: OpenRuns) -> None:
        super().__init__()
        self._runs = runs
        self._run: OpenRun | None = None
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFixedHeight(116)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setToolTip("The selected run is shown in full; ticked ones are drawn over it.")
        self.slices = QLineEdit(placeholderText="all, or such as :40,55:")
        self.slices.setToolTip("10:200 takes slices 10 to 199, and :40,55: leaves out 40 to 54.")
        self.status, self.lender = ElidedLabel("muted"), ElidedLabel("muted")
        set_tone(self.lender, "caution")
        self.problem = label(role="muted", wrap=True)
        self.facts = QPlainTextEdit(readOnly=True)
        self.settings_text = QPlainTextEdit(readOnly=True)
        details = QTabWidget()
        details.addTab(self.facts, "Run")
        details.addTab(self.settings_text, "Settings")
        slices = row(label("Slices"), self.slices)
        self.setLayout(column(self.list, slices, self.problem, self.status, self.lender, details))

        self.list.currentRowChanged.connect(self._pick)
        self.list.itemChanged.connect(self._tick)
        self.slices.textEdited.connect(self._keep_typing)
        self.slices.editingFinished.connect(self._choose_slices)

    def show_runs(self, run: OpenRun | None, theme: Theme) -> None:
        is_another, self._run = run is not self._run, run
        self._list_runs(theme)
        if run is None:
            return
        if is_another:
            self.list.scrollToItem(self.list.currentItem())
        if self.slices.text() != run.typed_slices:
            self.slices.setText(run.typed_slices)
        # Only now: losing the focus enters the text, which must not be another run's.
        self.slices.setEnabled(run.is_single and run.is_ready)
        slices_refused = run.refusal and run.typed_slices != run.shown.slices
        set_tone(self.slices, "danger" if slices_refused else "")
        problem = run.failure or run.refusal
        say(self.problem, f"{problem} The plots are as they were.", "danger")
        self.problem.setVisible(bool(problem))
        self.status.setText(self._status(run))
        self.lender.setVisible(run.shown.vacuum is not None)
        self.lender.setText(f"Vacuum of {run.shown.vacuum.name}" if run.shown.vacuum else "")
        facts = file_facts(run.facts) if run.facts else {}
        lines = [f"{name}: {text}" for name, text in facts.items()] or map(str, run.paths)
        set_text(self.facts, "\n".join(lines))
        set_text(self.settings_text, _listing(run.facts.get("settings", {})))

    def _status(self, run: OpenRun) -> str:
        if run.is_counted:
            return "A photon-counting decay"
        if not run.result:
            return "Reading…"
        is_working = run.stale or (self._runs.busy and not run.facts.get("being_written"))
        working = "Working… " if is_working else ""
        if not run.is_single:
            return f"{working}{len(run.paths)} runs merged"
        unfinished = ", not ended" if run.facts["ending"] is None else ""
        span = " to ".join(map(clock_text, run.span)) if any(run.span) else "Imported: no clock"
        return f"{working}{span}{unfinished}"

    def _list_runs(self, theme: Theme) -> None:
        with QSignalBlocker(self.list):
            while self.list.count() > len(self._runs.runs):
                self.list.takeItem(0)
            for index, run in enumerate(self._runs.runs):
                item = self.list.item(index) or QListWidgetItem(self.list)
                swatch = QPixmap(12, 12)
                swatch.fill(QColor("transparent" if run.is_counted else colour_of(run, theme)))
                item.setText(run.name)
                icon = QIcon(swatch)
                icon.addPixmap(swatch, QIcon.Mode.Selected)  # or Qt would tint it
                item.setIcon(icon)
                tick = Qt.CheckState.Checked if run.overlaid else Qt.CheckState.Unchecked
                item.setData(Qt.ItemDataRole.CheckStateRole, None if run.is_counted else tick)
                if run is self._run:
                    self.list.setCurrentRow(index)

    def _pick(self, index: int) -> None:
        if index >= 0:
            self.picked.emit(self._runs.runs[index])

    def _tick(self, item: QListWidgetItem) -> None:
        self._runs.runs[self.list.row(item)].overlaid = item.checkState() == Qt.CheckState.Checked
        self._runs.changed.emit()

    def _keep_typing(self, text: str) -> None:
        if self._run:
            self._run.typed_slices = text

    def _choose_slices(self) -> None:
        text = self.slices.text().strip()
        if (run := self._run) and run.is_single and (text != run.asked.slices or run.refusal):
            self._runs.choose(run, run.asked._replace(slices=text))


def _listing(settings: dict[str, Any], section: tuple[str, ...] = ()) -> str:
    """Stored settings with their units, whichever version wrote them."""
    lines, tables = [], []
    for name, value in settings.items():
        key = _KEYS.get((*section, name))
        if isinstance(value, dict):
            tables.append(_listing(value, (*section, name)))
        elif key and key.has_unit and value is not None:
            numbers = value if isinstance(value, list) else [value]
            lines.append(f"{name} = {'; '.join(map(key.format, numbers))}")
        elif value not in (None, ""):
            lines.append(f"{name} = {value}")
    own = "\n".join([f"[{'.'.join(section)}]", *lines]) if lines else ""
    return "\n\n".join(filter(None, [own, *tables]))
