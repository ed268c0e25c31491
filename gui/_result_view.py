"""A result on show: the same view for a live run and a saved one."""

import re
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent, QShortcut
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSplitter, QWidget

from tcspc_hd._formatting import bin_edges, confidence_text
from tcspc_hd._result import Result
from tcspc_hd._settings import AnalysisSettings, keys_of
from tcspc_hd.errors import InputError
from tcspc_hd.gui._curves_view import CurvesView
from tcspc_hd.gui._histogram_view import HistogramView
from tcspc_hd.gui._theme import Theme
from tcspc_hd.gui._widgets import (
    STRETCH,
    ElidedLabel,
    card,
    column,
    label,
    row,
    say,
    scrolling,
    set_tone,
)

_KEYS = {path[0]: key for path, key in keys_of(AnalysisSettings)}


class AnalysisBar(QWidget):
    changed = Signal(object)
    """The keys that were edited, with their new values."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = AnalysisSettings()
        self.method = QComboBox()
        self.method.addItems(_KEYS["method"].choices)
        self.confidence, self.efficiency = QLineEdit(), QLineEdit()
        self.simultaneous = QCheckBox("All bins at once")
        self.problem = ElidedLabel("muted")
        set_tone(self.problem, "danger")
        for name in ("method", "confidence", "efficiency", "simultaneous"):
            getattr(self, name).setToolTip(_KEYS[name].description)
        for field in (self.confidence, self.efficiency):
            field.setFixedWidth(76)
            field.editingFinished.connect(self._edited)
        self.method.activated.connect(self._edited)
        self.simultaneous.clicked.connect(self._edited)
        layout = row(label("Method"), self.method, label("Efficiency"), self.efficiency)
        for widget in (label("Confidence"), self.confidence, self.simultaneous):
            layout.addWidget(widget)
        layout.addWidget(self.problem, 1)
        self.setLayout(layout)
        self.show_settings(self.settings)

    def show_settings(self, settings: AnalysisSettings) -> None:
        self.settings = settings
        self.method.setCurrentText(settings.method)
        self.confidence.setText(f"{100 * settings.confidence:.10g} %")
        self.efficiency.setText(f"{100 * settings.efficiency:.10g} %")
        self.simultaneous.setChecked(settings.simultaneous)

    def _edited(self) -> None:
        values = {
            "method": self.method.currentText(),
            "simultaneous": self.simultaneous.isChecked(),
        }
        self.problem.clear()
        for name, field in (("confidence", self.confidence), ("efficiency", self.efficiency)):
            set_tone(field, "")
            try:
                values[name] = _KEYS[name].parse(_as_percentage(field.text()))
            except InputError as error:
                set_tone(field, "danger")
                self.problem.setText(f"{name.capitalize()}: {error}")
        self.problem.setToolTip(self.problem.text())
        before = self.settings.to_dict()
        if changes := {name: value for name, value in values.items() if value != before[name]}:
            self.settings = self.settings.replace(**changes)
            self.changed.emit(changes)


def _as_percentage(text: str) -> str:
    """The fields show per cent, so that is what a bare number above 1 means."""
    number = re.fullmatch(r"\s*([0-9]+(?:\.[0-9]*)?)\s*", text)
    return f"{text} %" if number and float(number[1]) > 1 else text


class ResultView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.runs: Sequence[Result] = ()
        self._colours: Sequence[str] = ()
        self._time: float | None = None
        self.analysis, self.curves, self.histogram = AnalysisBar(), CurvesView(), HistogramView()
        self.logarithmic, self.truth = QCheckBox("Logarithmic"), QCheckBox("True curves")
        self.truth.setChecked(True)
        self.caption, self.warnings = ElidedLabel("muted"), label(wrap=True)
        self.simulated = label("SIMULATED", "heading")
        set_tone(self.simulated, "caution")
        self._warnings_area = scrolling(self.warnings)
        self.warnings.setAlignment(Qt.AlignmentFlag.AlignTop)

        heading = row(self.simulated, self.caption, self.truth, self.logarithmic, spacing=12)
        heading.setStretch(1, 1)
        left = column(heading, self.curves, self._warnings_area, spacing=4)
        left.setStretch(1, 1)
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        self.splitter.addWidget(card(left, 10))
        self.splitter.addWidget(card(column(self.histogram), 10))
        self.splitter.setSizes([2000, 1000])
        self.setLayout(column(self.splitter))

        for box in (self.logarithmic, self.truth, self.histogram.difference):
            box.toggled.connect(self.redraw)
        self.analysis.changed.connect(self._caption)
        self.splitter.splitterMoved.connect(self._fit_warnings)
        self.curves.picked.connect(self.pick)
        self.histogram.picked.connect(self.pick)
        for keys, step in (("Ctrl+Left", -1), ("Ctrl+Right", 1)):
            QShortcut(keys, self, lambda step=step: self._step(step))

    def set_theme(self, theme: Theme) -> None:
        self.curves.set_theme(theme)
        self.histogram.set_theme(theme)
        self.redraw()

    def show_runs(self, runs: Sequence[Result], colours: Sequence[str] = ()) -> None:
        """The first run is shown in full, and the others' curves over it in their `colours`."""
        self.runs, self._colours = runs, colours
        self.redraw()

    def redraw(self) -> None:
        if not self.runs:
            return
        result = self.runs[0]
        self.curves.show_runs(
            self.runs, self._colours, self.logarithmic.isChecked(), self.truth.isChecked()
        )
        self.histogram.show_result(result)
        self._show_bin()
        self.simulated.setVisible(any(run.simulated for run in self.runs))
        self.truth.setVisible(result.truth is not None)
        say(self.warnings, "\n".join(f"⚠ {warning}" for warning in result.warnings), "caution")
        self._warnings_area.setVisible(bool(result.warnings))
        self._fit_warnings()
        self._caption()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_warnings()

    def _fit_warnings(self) -> None:
        needed = self.warnings.heightForWidth(self.curves.width() - 12) + 4
        self._warnings_area.setFixedHeight(min(needed, self.height() // 3))

    def _caption(self) -> None:
        """Names what the curves on show were worked out with, which may lag the controls."""
        if self.runs:
            result = self.runs[0]
            working = "Working… " * (result.settings != self.analysis.settings)
            self.caption.setText(
                f"{working}{confidence_text(result.settings)} {result.settings.method} bounds from "
                f"{result.shots:,} shots"
            )

    def pick(self, time: float) -> None:
        self._time = time
        if self.runs:
            self._show_bin()

    @property
    def bin(self) -> int:
        """The time bin under the cursor: the brightest, until one is picked."""
        result = self.runs[0]
        if self._time is None:
            return result.peak
        return max(int(np.searchsorted(result.time, self._time, side="right")) - 1, 0)

    def _step(self, bins: int) -> None:
        if self.runs:
            times = self.runs[0].time
            self.pick(times[np.clip(self.bin + bins, 0, len(times) - 1)])

    def _show_bin(self) -> None:
        self.histogram.show_bin(self.runs[0], self.bin)
        self.curves.set_cursor(bin_edges(self.runs[0])[self.bin : self.bin + 2].mean())


def placeholder(title: str, text: QWidget, start: QWidget) -> QWidget:
    """What a page shows before it has a result."""
    lines = [label(title, "title"), text, start]
    return card(
        column(STRETCH, *(row(STRETCH, line, STRETCH) for line in lines), STRETCH, spacing=16)
    )
