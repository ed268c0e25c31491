"""What lies between the time bins: the covariance, temporal modes, line shape and whole pulse."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QPlainTextEdit

from tcspc_hd._offline._modes import modes
from tcspc_hd._presentation._fit_text import with_error
from tcspc_hd._presentation._modes_text import modes_lines
from tcspc_hd._results._modes import Modes
from tcspc_hd.analysis import LineShape
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.gui._common._widgets import STRETCH, column, label, panel, row, set_text
from tcspc_hd.gui._common._wording import typeset
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    Plot,
    add_plot,
    add_to,
    canvas,
    colour_axis,
    colour_plots,
    step_curve,
)
from tcspc_hd.gui._plots._pulse_view import PulseView
from tcspc_hd.gui._plots._series import Guides, Series, Zoom, reach
from tcspc_hd.gui._reanalyse._open_runs import OpenRun
from tcspc_hd.gui._reanalyse._tab_base import Request, RunTab

_MOST_SHAPES = 4


class ModesTab(RunTab[Modes]):
    title = "Modes"

    def __init__(self) -> None:
        super().__init__(modes)
        image_canvas, shape_canvas, line_canvas = canvas(), canvas(), canvas()
        self.image_plot = add_plot(image_canvas, "Time", TIME_LABEL, left_unit="s")
        self.image = add_to(self.image_plot, pg.ImageItem())
        self._scale = pg.ColorBarItem(width=10, interactive=False, colorMapMenu=False)
        self._scale.setImageItem(self.image, insert_in=self.image_plot)
        self._scale.axis.setWidth(48)

        self.shape_plot = add_plot(shape_canvas, "Amplitude", TIME_LABEL)
        self.shapes = [step_curve(self.shape_plot) for _ in range(_MOST_SHAPES)]
        self.key = pg.LabelItem(parent=self.shape_plot.vb, justify="right")
        self.key.anchor((1, 0), (1, 0))
        detuning = "Detuning, of either sign"
        self.line_plot = add_plot(line_canvas, "Photons per MHz", detuning, bottom_unit="Hz")
        self.line = Series(self.line_plot)
        self._guides = Guides((self.shape_plot, 0), (self.line_plot, 0))
        self._shape_zoom, self._line_zoom = Zoom([self.shape_plot]), Zoom([self.line_plot])
        for zoomable in (shape_canvas, line_canvas):
            zoomable.setToolTip("Wheel to zoom, drag to pan, double-click for all.")
        self.text, self.pulse = QPlainTextEdit(readOnly=True), PulseView()
        self.text.setProperty("role", "table")
        self.pulse.setFixedWidth(270)

        titled = {
            "Covariance of the light, in photons": self.image_plot,
            "Temporal modes": self.shape_plot,
            "Line shape": self.line_plot,
        }
        self._panels = {
            plot: panel(column(label(title, "muted"), plot.getViewWidget(), spacing=0))
            for title, plot in titled.items()
        }
        grid = QGridLayout()
        for index, each in enumerate((*self._panels.values(), self.text)):
            grid.addWidget(each, *divmod(index, 2))
        for index in range(2):
            grid.setRowStretch(index, 1)
            grid.setColumnStretch(index, 1)
        grid.setContentsMargins(0, 0, 0, 0)
        self._of_covariance = panel(grid)
        layout = row(self._of_covariance, self.pulse, STRETCH, spacing=16)
        layout.setStretch(0, 1000)  # the stretch is for when it is hidden
        self._lay_out(None, panel(layout))

    def _request(self, run: OpenRun) -> Request:
        return Request(run.result, {})

    def _colour(self) -> None:
        for plot in self._panels:
            colour_plots(plot.getViewWidget(), [plot], self._theme)
        colour_axis(self._scale.axis, self._theme)
        self._scale.setColorMap(pg.ColorMap(None, self._theme.diverging))
        self._guides.set_theme(self._theme)
        self.pulse.set_theme(self._theme)

    def _draw(self, found: Modes) -> None:
        headline, *details = (typeset(line.strip()) for line in modes_lines(found))
        self.headline.setText(headline.removesuffix(":"))
        set_text(self.text, "\n".join(details))
        self.pulse.show_pulse(found.pulse or found.why_no_pulse or "")
        self._of_covariance.setVisible(bool(found.covariance.size))
        self._panels[self.line_plot].setVisible(found.line_shape is not None)
        if found.covariance.size:
            self._draw_covariance(found)
            self._draw_shapes(found)
        if found.line_shape:
            self._draw_line(found.line_shape)

    def _draw_covariance(self, found: Modes) -> None:
        start, end = _edges(self.image_plot, found, found.covariance_time)[[0, -1]]
        limit = max(float(np.abs(found.covariance).max()), 1e-9)
        self.image.setImage(found.covariance, autoLevels=False)
        self._scale.setLevels((-limit, limit))
        self.image.setRect(start, start, end - start, end - start)
        self.image_plot.getAxis("left").setVisible(found.bin_width is not None)
        self.image_plot.setRange(xRange=(start, end), yRange=(start, end), padding=0)

    def _draw_shapes(self, found: Modes) -> None:
        edges, shown = _edges(self.shape_plot, found, found.time), found.modes[:_MOST_SHAPES]
        names = []
        for index, curve in enumerate(self.shapes):
            curve.setVisible(index < len(shown))
            if index < len(shown):
                mode, colour = shown[index], self._theme.curves[index]
                curve.setData(edges, mode.shape, pen=colour)
                curve.setZValue(-index)
                photons = typeset(with_error(mode.mean_photons, mode.mean_photons_error))
                names.append(f'<span style="color: {colour}">{index + 1}: {photons} photons</span>')
        self.key.setText("<br>".join(names) or "None stands out", color=self._theme.muted)
        self.key.resize(self.key.itemRect().size())  # it grows with its text, but never shrinks
        low, high = reach(np.ravel([mode.shape for mode in shown]), 0, 0)
        room_for_key = 0.17 * len(shown) * (high - low) if len(shown) > 1 else 0
        self.shape_plot.setYRange(low, high + room_for_key, padding=0)
        self._shape_zoom.set_span(edges[0], edges[-1])

    def _draw_line(self, line: LineShape) -> None:
        density, error = 1e6 * line.density, 1e6 * line.error
        self.line.show(line.detuning, density, error, self._theme.curves[2])
        self.line_plot.setYRange(*reach(density, error, 0), padding=0)
        self._line_zoom.set_span(0, line.detuning[-1])


def _edges(plot: Plot, found: Modes, starts: Floats) -> Floats:
    """Of the bins that start at these times. Without a time axis, the plot's is hidden."""
    plot.getAxis("bottom").setVisible(found.bin_width is not None)
    if found.bin_width is None:
        return np.arange(len(starts) + 1, dtype=np.float64)
    return np.append(starts, 2 * starts[-1] - starts[-2])
