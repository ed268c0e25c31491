"""Values with error bars, and plots that zoom together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._plots._canvas import Dots, Plot, add_to, height, translucent

FEW_POINTS, _MOST_BARS = 300, 2000


class Series:
    def __init__(self, plot: Plot) -> None:
        self.bars = add_to(plot, pg.PlotCurveItem(connect="pairs"))
        self.dots = Dots()
        plot.vb.addItem(self.dots, ignoreBounds=True)

    def show(
        self,
        x: Floats,
        values: Floats,
        errors: Floats | None,
        colour: str,
        floor: float | None = None,
    ) -> None:
        known = np.isfinite(values)
        self.dots.set_points(x[known], height(values[known], floor), colour)
        if errors is None or len(x) > _MOST_BARS:  # so many would be one blot, and slow
            self.bars.setData([], [])
            return
        known &= np.isfinite(errors)
        ends = np.column_stack([values[known] - errors[known], values[known] + errors[known]])
        pen = translucent(colour, 150 if len(x) <= FEW_POINTS else 50)
        self.bars.setData(np.repeat(x[known], 2), height(ends.ravel(), floor), pen=pen)


def reach(values: Floats, errors: Floats | float = 0.0, *also: float) -> tuple[float, float]:
    """An axis range for the values with their bars, and the levels `also`."""
    ends = np.concatenate([values - errors, values + errors, also])
    ends = ends[np.isfinite(ends)]
    low, high = (float(ends.min()), float(ends.max())) if len(ends) else (0.0, 0.0)
    margin = 0.06 * (high - low) or 1.0
    return low - margin, high + margin


class Guides:
    """Dashed lines across plots, each at its level."""

    def __init__(self, *levels: tuple[Plot, float]) -> None:
        self._lines = [add_to(plot, pg.InfiniteLine(level, angle=0)) for plot, level in levels]

    def set_theme(self, theme: Theme) -> None:
        for line in self._lines:
            line.setPen(translucent(theme.muted, 140), dash=[4, 4])


class Zoom:
    """One horizontal axis for several plots: the wheel zooms, and a double click shows all."""

    def __init__(self, plots: Sequence[Plot]) -> None:
        self._plots, self._span = plots, (0.0, 1.0)
        for plot in plots:
            plot.setMouseEnabled(x=True, y=False)
            plot.setXLink(None if plot is plots[-1] else plots[-1])
        plots[-1].scene().sigMouseClicked.connect(self._clicked)

    def set_span(self, start: float, end: float) -> None:
        if (start, end) != self._span:
            self._span = (start, end)
            self.show_all()

    def show_all(self) -> None:
        start, end = self._span
        for plot in self._plots:
            plot.setLimits(xMin=start, xMax=end, minXRange=(end - start) / 1e4)
        self._plots[-1].setXRange(start, end, padding=0)

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.show_all()
