"""The time by quadrature histogram, and one time bin of it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from tcspc_hd._input._units import time_text
from tcspc_hd._presentation._plot_data import bin_edges
from tcspc_hd._presentation._text import confidence_text, interval_text
from tcspc_hd._results._bounds import Result
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import STRETCH, column, label, panel, row, scrolling
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    add_plot,
    add_to,
    canvas,
    colour_axis,
    colour_plots,
    step_curve,
    translucent,
)

_QUADRATURE = "Quadrature x"
_MOST_ROWS, _ROWS_IN_VIEW = 13, 5


class HistogramView(QWidget):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.difference = QCheckBox("Difference from vacuum")
        self.image_canvas, self.bin_canvas = canvas(), canvas()
        self._image_plot = add_plot(self.image_canvas, _QUADRATURE, TIME_LABEL)
        self._bin_plot = add_plot(self.bin_canvas, "Density", f"{_QUADRATURE} (vacuum variance ½)")
        self.image = add_to(self._image_plot, pg.ImageItem(axisOrder="col-major"))
        self._scale = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
        self._scale.setImageItem(self.image, insert_in=self._image_plot)
        self._scale.axis.setWidth(44)
        self._cursor = add_to(self._image_plot, pg.InfiniteLine(movable=True))
        self._cursor.sigDragged.connect(lambda line: self.picked.emit(line.value()))
        self.image_canvas.scene().sigMouseClicked.connect(self._clicked)
        self.signal, self._vacuum = step_curve(self._bin_plot), step_curve(self._bin_plot)
        self.signal.setFillLevel(0)

        self.title, self._key = (
            label(role="heading"),
            label("Shaded: signal. Line: vacuum", "muted"),
        )
        self._bounds_title = label(role="muted")
        self.rows: list[tuple[QLabel, QLabel, QLabel]] = []
        table = QGridLayout()
        table.setVerticalSpacing(2)
        table.addWidget(label("Estimate", "muted"), 0, 1)
        table.addWidget(self._bounds_title, 0, 2)
        for m in range(_MOST_ROWS):
            self.rows.append((label(f"q{m}"), label(), label()))
            for place, cell in enumerate(self.rows[-1]):
                table.addWidget(cell, m + 1, place)
        self._mean = label()
        table.addWidget(label("Photons"), _MOST_ROWS + 1, 0)
        table.addWidget(self._mean, _MOST_ROWS + 1, 1, 1, 2)
        table.setContentsMargins(0, 0, 0, 0)
        self._numbers = scrolling(panel(table))
        layout = column(
            row(label("Histogram (density)", "heading"), STRETCH, self.difference),
            self.image_canvas,
            row(self.title, STRETCH, self._key),
            self.bin_canvas,
            self._numbers,
            spacing=8,
        )
        layout.setStretch(1, 5)
        layout.setStretch(3, 4)
        self.setLayout(layout)

    def set_theme(self, theme: Theme) -> None:
        colour_plots(self.image_canvas, [self._image_plot], theme)
        colour_plots(self.bin_canvas, [self._bin_plot], theme)
        colour_axis(self._scale.axis, theme)
        self._maps = {False: pg.colormap.get("cividis"), True: pg.ColorMap(None, theme.diverging)}
        self._map_shown: object = None
        self._cursor_colours = {False: "white", True: theme.text}
        self.signal.setPen(theme.curves[0])
        self.signal.setBrush(translucent(theme.curves[0], 95))
        self._vacuum.setPen(theme.text)

    def show_result(self, result: Result) -> None:
        histograms, times = result.histograms, bin_edges(result)
        # Only as far out as the brightest bin's shots reach.
        brightest = histograms.signal[result.peak]
        reach = np.abs(histograms.edges[1:][brightest > 1e-3 * brightest.max()]).max(initial=3.0)
        cells = np.flatnonzero(np.abs(histograms.edges) <= np.ceil(reach))
        self._cells, self._edges = slice(cells[0], cells[-1]), histograms.edges[cells]

        difference = self.difference.isChecked()
        density = (histograms.signal - difference * histograms.vacuum)[:, self._cells]
        limit = max(float(np.abs(density).max()), 1e-9)
        if self._map_shown is not self._maps[difference]:
            self._map_shown = self._maps[difference]
            self._scale.setColorMap(self._map_shown)
            self._cursor.setPen(self._cursor_colours[difference], dash=[4, 4])
        self.image.setImage(density, autoLevels=False)
        self._scale.setLevels((-limit * difference, limit))
        self.image.setRect(times[0], self._edges[0], np.ptp(times), np.ptp(self._edges))
        self._image_plot.setRange(xRange=times[[0, -1]], yRange=self._edges[[0, -1]], padding=0)
        self._image_plot.getAxis("bottom").setVisible(result.bin_width is not None)
        self._cursor.setBounds(times[[0, -1]])

    def show_bin(self, result: Result, index: int) -> None:
        times, histograms = bin_edges(result), result.histograms
        if not self._cursor.moving:
            self._cursor.setPos((times[index] + times[index + 1]) / 2)
        signal, vacuum = (
            histograms.signal[index, self._cells],
            histograms.vacuum[index, self._cells],
        )
        self.signal.setData(self._edges, signal)
        self._vacuum.setData(self._edges, vacuum)
        top = 1.05 * max(0.6, signal.max(), vacuum.max())
        self._bin_plot.setRange(xRange=self._edges[[0, -1]], yRange=(0, top), padding=0)

        self.title.setText(
            f"Bin at {time_text(result.time[index])}" if result.bin_width else "All shots"
        )
        self._bounds_title.setText(f"{confidence_text(result.settings)} bounds")
        for m, (name, estimate, interval) in enumerate(self.rows):
            for cell in (name, estimate, interval):
                cell.setVisible(m < len(result.q))
            if m < len(result.q):
                estimate.setText(f"{result.q[m].estimate[index]:.5f}".replace("nan", "–"))
                crossed = "  (they cross)" if result.q[m].contradicted[index] else ""
                interval.setText(interval_text(result.q[m], index) + crossed)
        lines = 2 + min(len(result.q), _ROWS_IN_VIEW)
        self._numbers.setFixedHeight(lines * (self._mean.fontMetrics().height() + 3))
        mean, error = result.mean_photons[index], result.mean_photons_error[index]
        self._mean.setText("–" if np.isnan(mean) else f"{mean:.5f} ± {error:.5f} on average")

    def _clicked(self, event: Any) -> None:
        self.picked.emit(self._image_plot.vb.mapSceneToView(event.scenePos()).x())
