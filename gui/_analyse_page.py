"""Re-analysing saved runs."""

import json
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import (
    QFileDialog,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSpinBox,
    QStackedWidget,
    QTabWidget,
    QWidget,
)

from tcspc_hd._formatting import clock_text, file_facts
from tcspc_hd._outputs import new_file
from tcspc_hd._result import Result
from tcspc_hd._settings import Settings, keys_of
from tcspc_hd.gui._background import Worker
from tcspc_hd.gui._memory import Memory
from tcspc_hd.gui._open_runs import OpenRun, OpenRuns
from tcspc_hd.gui._result_view import ResultView, placeholder
from tcspc_hd.gui._theme import Theme
from tcspc_hd.gui._widgets import ElidedLabel, button, card, column, label, panel, row

RUN_FILTER = "Runs (*.h5 *.hdf5);;All files (*)"
_DATA_FILTER = "Table (*.csv);;JSON (*.json)"
_FIGURE_FILTER = "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"
_KEYS = dict(keys_of(Settings))


class AnalysePage(QWidget):
    exported = Signal(Path)

    def __init__(self, files: Worker, memory: Memory) -> None:
        super().__init__()
        self._files, self._memory = files, memory
        self.runs, self.view = OpenRuns(), ResultView()
        self.current: OpenRun | None = None
        self._shown: list[object] = []
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFixedHeight(116)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setToolTip("The selected run is shown in full; ticked ones are drawn over it.")
        self.first, self.last = QSpinBox(), QSpinBox()
        self.facts, self.settings_text = (
            QPlainTextEdit(readOnly=True),
            QPlainTextEdit(readOnly=True),
        )
        self.status = ElidedLabel("muted")
        details = QTabWidget()
        details.addTab(self.facts, "Run")
        details.addTab(self.settings_text, "Settings")
        side = card(
            column(
                row(button("Open…", self.choose_runs), button("Close", self._close)),
                self.list,
                row(label("Slices"), self.first, label("to"), self.last, spacing=6),
                self.status,
                details,
                row(
                    button("Export data…", lambda: self._choose_export(_DATA_FILTER)),
                    button("Figure…", lambda: self._choose_export(_FIGURE_FILTER)),
                ),
            ),
            10,
        )
        side.setFixedWidth(262)
        main = column(card(column(self.view.analysis), 10), self.view)
        main.setStretch(1, 1)
        self._invitation = label(role="muted")
        self._stack = QStackedWidget()
        opener = button("Open a run…", self.choose_runs, "primary")
        self._stack.addWidget(placeholder("Re-analyse a run", self._invitation, opener))
        self._stack.addWidget(panel(row(side, main)))
        self.setLayout(column(self._stack))

        self.runs.changed.connect(self._refresh)
        self.list.currentRowChanged.connect(self._select)
        self.list.itemChanged.connect(self._tick)
        for box in (self.first, self.last):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._choose_slices)
        self.view.analysis.changed.connect(self._change_analysis)

    def set_theme(self, theme: Theme) -> None:
        self._theme, self._shown = theme, []
        self.view.set_theme(theme)
        self._refresh()

    def open(self, path: Path) -> None:
        self.current = self.runs.open(path)
        self._refresh()

    def choose_runs(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(
            self, "Open runs", str(self._memory.folder), RUN_FILTER
        )
        for name in names:
            self.open(Path(name))

    def export(self, path: Path, *, overwrite: bool) -> None:
        """What is on show, in the form that the name's ending asks for."""
        (_, result), *overlays = self._on_show()
        others = {run.path.name: result for run, result in overlays}
        logarithmic = self.view.logarithmic.isChecked()
        self._files.submit(
            lambda: _write(path, result, others, logarithmic, overwrite),
            lambda _: self.exported.emit(path),
        )

    def _choose_export(self, filters: str) -> None:
        if not (self.current and self.current.result):
            return
        suggestion = str(self.current.path.with_suffix(""))
        name, chosen = QFileDialog.getSaveFileName(self, "Export", suggestion, filters)
        if name:
            known = f"*{Path(name).suffix.lower()})" in filters
            ending = "" if known else chosen[chosen.index("*") + 1 : -1]
            self.export(Path(name + ending), overwrite=known)  # the dialog asked only about `name`

    def _on_show(self) -> list[tuple[OpenRun, Result]]:
        others = [run for run in self.runs.runs if run.overlaid and run is not self.current]
        runs = [(run, run.result) for run in (self.current, *others) if run and run.result]
        # A run without a time axis can share one only with its like.
        return [pair for pair in runs if bool(pair[1].bin_width) == bool(runs[0][1].bin_width)]

    def _colour(self, run: OpenRun) -> str:
        return self._theme.curves[run.colour % len(self._theme.curves)]

    def _refresh(self) -> None:
        runs = self.runs.runs
        if self.current not in runs:
            self.current = runs[-1] if runs else None
        run = self.current
        self._invitation.setText(
            f"Reading {run.path.name}…"
            if run
            else "Open a run file or drop it here: finished, interrupted or still being written."
        )
        self._stack.setCurrentIndex(int(any(each.result for each in runs)))
        self._list_runs()
        if not (run and run.result):
            self.status.setText("Reading…")
            return
        working = "Working… " * (run.stale or (self.runs.busy and not run.facts["being_written"]))
        unfinished = ", not ended" * (run.facts["ending"] is None)
        span = " to ".join(map(clock_text, run.span))
        self.status.setText(f"{working}{span}{unfinished}")
        on_show = self._on_show()
        if (shown := [run.facts, *on_show]) != self._shown:
            self._shown = list(shown)
            self._show_details(run, run.result)
            colours = [self._colour(each) for each, _ in on_show]
            self.view.show_runs([result for _, result in on_show], colours)

    def _list_runs(self) -> None:
        with QSignalBlocker(self.list):
            while self.list.count() > len(self.runs.runs):
                self.list.takeItem(0)
            for index, run in enumerate(self.runs.runs):
                item = self.list.item(index) or QListWidgetItem(self.list)
                swatch = QPixmap(12, 12)
                swatch.fill(QColor(self._colour(run)))
                item.setText(run.path.name)
                item.setIcon(swatch)
                item.setCheckState(
                    Qt.CheckState.Checked if run.overlaid else Qt.CheckState.Unchecked
                )
                if run is self.current:
                    self.list.setCurrentRow(index)

    def _show_details(self, run: OpenRun, result: Result) -> None:
        if (settings := run.settings or result.settings) != self.view.analysis.settings:
            self.view.analysis.show_settings(settings)
        count, (start, stop) = run.facts["slices"], run.slices
        with QSignalBlocker(self.first), QSignalBlocker(self.last):
            for box, value in ((self.first, start), (self.last, (stop or count) - 1)):
                box.setRange(0, max(count - 1, 0))
                if box.value() != value:
                    box.setValue(value)
        facts = "\n".join(f"{name}: {text}" for name, text in file_facts(run.facts).items())
        for area, text in (
            (self.facts, facts),
            (self.settings_text, _listing(run.facts["settings"])),
        ):
            if text != area.toPlainText():
                position = area.verticalScrollBar().value()
                area.setPlainText(text)
                area.verticalScrollBar().setValue(position)

    def _select(self, index: int) -> None:
        if index >= 0:
            self.current = self.runs.runs[index]
            self._refresh()

    def _tick(self, item: QListWidgetItem) -> None:
        self.runs.runs[self.list.row(item)].overlaid = item.checkState() == Qt.CheckState.Checked
        self._refresh()

    def _close(self) -> None:
        if self.current:
            self.runs.close(self.current)

    def _choose_slices(self) -> None:
        if (run := self.current) and run.result:
            first, last = sorted((self.first.value(), self.last.value()))
            run.slices = (first, None if last == self.last.maximum() else last + 1)
            self.runs.update(run)

    def _change_analysis(self) -> None:
        if self.current:
            self.current.settings = self.view.analysis.settings
            self.runs.update(self.current)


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


def _write(
    path: Path, result: Result, overlays: dict[str, Result], logarithmic: bool, overwrite: bool
) -> None:
    if path.suffix.lower() == ".csv":
        result.save_csv(path, overwrite=overwrite)
    elif path.suffix.lower() == ".json":
        with new_file(path, overwrite=overwrite) as file:
            file.write(json.dumps(result.to_dict(), allow_nan=False).encode())
    else:
        from tcspc_hd._figures._bounds import draw
        from tcspc_hd._figures._style import save

        save(draw(result, overlays, logarithmic=logarithmic), path, overwrite=overwrite)
