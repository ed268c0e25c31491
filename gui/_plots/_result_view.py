"""A result on show: the same view for a live run and a saved one."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QCheckBox, QComboBox, QSplitter, QWidget

from tcspc_hd._presentation._plot_data import bin_edges
from tcspc_hd._presentation._text import confidence_text
from tcspc_hd._results._bounds import Result
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import (
    ElidedLabel,
    WarningList,
    card,
    column,
    row,
    simulated_mark,
)
from tcspc_hd.gui._plots._analysis_bar import AnalysisBar
from tcspc_hd.gui._plots._curves_view import CurvesView
from tcspc_hd.gui._plots._histogram_view import HistogramView


class ResultView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.runs: Sequence[Result] = ()
        self._colours: Sequence[str] = ()
        self._time: float | None = None
        self.analysis, self.curves, self.histogram = AnalysisBar(), CurvesView(), HistogramView()
        self.logarithmic, self.truth = QCheckBox("Logarithmic"), QCheckBox("True curves")
        self.truth.setChecked(True)
        self.higher = QComboBox()
        self.higher.setToolTip("The photon number of the middle plot")
        self.higher.setMinimumWidth(60)
        self.higher.hide()
        self.caption, self.warnings = ElidedLabel("muted"), WarningList()
        self.simulated = simulated_mark()

        switches = self.higher, self.truth, self.logarithmic
        heading = row(self.simulated, self.caption, *switches, spacing=12)
        heading.setStretch(1, 1)
        left = column(heading, self.curves, self.warnings, spacing=4)
        left.setStretch(1, 1)
        self.splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        self.splitter.addWidget(card(left, 10))
        self.splitter.addWidget(card(column(self.histogram), 10))
        self.splitter.setSizes([2000, 1000])
        self.setLayout(column(self.splitter))

        for box in (self.logarithmic, self.truth, self.histogram.difference):
            box.toggled.connect(self.redraw)
        self.analysis.changed.connect(self._caption)
        self.higher.currentIndexChanged.connect(self.redraw)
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
        self._offer_photon_numbers(result)
        higher = 2 + self.higher.currentIndex()
        self.curves.show_runs(
            self.runs, self._colours, higher, self.logarithmic.isChecked(), self.truth.isChecked()
        )
        self.histogram.show_result(result)
        self._show_bin()
        self.simulated.setVisible(any(run.simulated for run in self.runs))
        self.truth.setVisible(result.truth is not None)
        self.warnings.show_all([str(warning) for warning in result.warnings])
        self._caption()

    def _offer_photon_numbers(self, result: Result) -> None:
        """A change of their count shows the highest, which is what it was made for."""
        names = [f"q{m}" for m in range(2, len(result.q))]
        if len(names) != self.higher.count():
            with QSignalBlocker(self.higher):
                self.higher.clear()
                self.higher.addItems(names)
                self.higher.setCurrentIndex(len(names) - 1)
        self.higher.setVisible(len(names) > 1 and len(result.time) > 1)

    def _caption(self) -> None:
        """Names what the curves on show were worked out with, which may lag the controls."""
        if self.runs:
            result = self.runs[0]
            working = "Working… " if result.settings != self.analysis.settings else ""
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
