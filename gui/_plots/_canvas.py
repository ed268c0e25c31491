"""pyqtgraph, set up the same way everywhere."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen
from PySide6.QtWidgets import QGraphicsItem

from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.gui._common._theme import Theme

Plot = Any
"""A pyqtgraph PlotItem; that library has no types."""

TIME_LABEL = "Time after the trigger"
_AXIS_WIDTH = 66


def canvas() -> Any:
    widget = pg.GraphicsLayoutWidget()
    widget.setMinimumSize(240, 110)
    widget.ci.setContentsMargins(0, 4, 10, 0)
    widget.ci.setSpacing(6)
    return widget


def add_plot(
    widget: Any, left: str, bottom: str = "", *, left_unit: str = "", bottom_unit: str = ""
) -> Plot:
    """Below the plots that `widget` has. Without `bottom`, its time axis is another plot's."""
    plot = widget.addPlot(enableMenu=False)
    widget.nextRow()
    plot.hideButtons()
    plot.setMouseEnabled(x=False, y=False)
    plot.disableAutoRange()
    plot.setLabel("left", left, units=left_unit)
    plot.getAxis("left").setWidth(_AXIS_WIDTH)
    plot.getAxis("left").enableAutoSIPrefix(bool(left_unit))
    if bottom:
        unit = "s" if bottom == TIME_LABEL else bottom_unit
        plot.setLabel("bottom", bottom, units=unit)
        plot.getAxis("bottom").enableAutoSIPrefix(bool(unit))
    else:
        plot.getAxis("bottom").setStyle(showValues=False)
    return plot


def colour_axis(axis: Any, theme: Theme) -> None:
    font = QFont()
    font.setPixelSize(11)
    axis.setPen(theme.line)
    axis.setTextPen(theme.muted)
    axis.setStyle(tickFont=font, maxTickLevel=1, hideOverlappingLabels=True)


def colour_plots(widget: Any, plots: list[Plot], theme: Theme) -> None:
    widget.setBackground(theme.card)
    for plot in plots:
        for side in ("left", "bottom"):
            colour_axis(plot.getAxis(side), theme)


def translucent(colour: str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def add_to(plot: Plot, item: Any) -> Any:
    plot.addItem(item, ignoreBounds=True)
    return item


def step_curve(plot: Plot) -> Any:
    """Takes edges and values. Pens stay one pixel wide: wider ones are very slow."""
    return add_to(plot, pg.PlotCurveItem([0, 1], [np.nan], stepMode="center", connect="finite"))


def shade(plot: Plot) -> Any:
    """Rectangles, which are far quicker to fill than one jagged outline."""
    return add_to(plot, pg.BarGraphItem(x0=[], x1=[], y0=[], y1=[], pen=pg.mkPen(None)))


def height(values: Floats, floor: float | None) -> Floats:
    """Where values are drawn. pyqtgraph's own log mode misdraws fills, so given a `floor` we take
    the logarithm ourselves, and put whatever is below it just out of sight."""
    return values if floor is None else np.log10(np.maximum(values, floor / 2))


def logarithmic_ticks(bottom: float, top: float) -> list[list[tuple[float, str]]]:
    """Labelled ticks, few enough not to collide, and then the unlabelled ones."""
    decades = math.log10(top / bottom)
    named = (1,) if decades > 2 else (1, 3) if decades > 1 else (1, 2, 5)
    major, minor = [], []
    for power in range(math.floor(math.log10(bottom)), math.ceil(math.log10(top))):
        for digit in range(1, 10):
            is_named = digit in named and (decades < 5 or power % 2 == 0)
            value = digit * 10.0**power
            if is_named:
                major.append((math.log10(value), f"{value:g}"))
            else:
                minor.append((math.log10(value), ""))
    return [major, minor]


def set_vertical_range(plot: Plot, bottom: float, top: float, logarithmic: bool) -> None:
    plot.getAxis("left").setTicks(logarithmic_ticks(bottom, top) if logarithmic else None)
    plot.setYRange(*height(np.array([bottom, top]), bottom if logarithmic else None), padding=0)


class Dots(QGraphicsItem):
    """Points of one size and colour, in a tenth of the time that a ScatterPlotItem takes."""

    def __init__(self) -> None:
        super().__init__()
        self.times, self.heights, self._pen = np.zeros(0), np.zeros(0), QPen()

    def set_points(self, times: Floats, heights: Floats, colour: str) -> None:
        self.prepareGeometryChange()
        self.times, self.heights = np.array(times), np.array(heights)
        few = len(times) <= 300
        self._pen = QPen(QColor(colour), 4 if few else 2)
        self._pen.setCosmetic(True)
        self._pen.setCapStyle(Qt.PenCapStyle.RoundCap if few else Qt.PenCapStyle.SquareCap)

    def boundingRect(self) -> QRectF:
        view = self.parentItem()
        return view.mapRectFromParent(view.parentItem().boundingRect()) if view else QRectF()

    def paint(self, painter: QPainter, *_: object) -> None:
        # In pixels: Qt takes a step of 5e-9 for none at all.
        to_pixels = painter.transform()
        x = self.times * to_pixels.m11() + to_pixels.dx()
        y = self.heights * to_pixels.m22() + to_pixels.dy()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._pen.width() > 2)
        painter.setPen(self._pen)
        painter.drawPointsNp(x, np.clip(y, -1e5, 1e5))  # type: ignore[arg-type]


class Band:
    """Bounds as shaded bars, with the estimates as dots."""

    def __init__(self, plot: Plot) -> None:
        self.bars = shade(plot)
        self.dots = Dots()
        plot.vb.addItem(self.dots, ignoreBounds=True)
        self._crosses = add_to(plot, pg.ScatterPlotItem(pen=None, symbol="x", size=9))

    def show(self, edges: Floats, bounds: Bounds, colour: str, floor: float | None) -> None:
        lower = height(bounds.lower, floor)
        upper = np.maximum(height(bounds.upper, floor), lower)
        self.bars.setOpts(
            x0=edges[:-1], x1=edges[1:], y0=lower, y1=upper, brush=translucent(colour, 95)
        )
        centres, known = (edges[:-1] + edges[1:]) / 2, np.isfinite(bounds.estimate)
        self.dots.set_points(centres[known], height(bounds.estimate[known], floor), colour)
        crossed = bounds.contradicted
        self._crosses.setData(centres[crossed], lower[crossed], brush=colour)


class Outline:
    """Bounds as two lines, which can be told apart on top of a band."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.lines = [step_curve(plot), step_curve(plot)]

    def show(self, edges: Floats, bounds: Bounds, colour: str, floor: float | None) -> None:
        for line, values in zip(self.lines, (bounds.lower, bounds.upper), strict=True):
            line.setData(edges, height(values, floor), pen=colour)

    def remove(self) -> None:
        for line in self.lines:
            self._plot.removeItem(line)
