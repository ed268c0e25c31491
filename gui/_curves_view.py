"""q1, q2 and the decay against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from tcspc_hd._formatting import bin_edges, bounds_view
from tcspc_hd._result import Result
from tcspc_hd.gui._plots import (
    TIME_LABEL,
    Band,
    Outline,
    add_plot,
    add_to,
    canvas,
    colour_plots,
    height,
    logarithmic_ticks,
    step_curve,
)
from tcspc_hd.gui._theme import Theme
from tcspc_hd.gui._widgets import column

_PANELS = {
    "q1": "Probability q<sub>1</sub>",
    "q2": "Probability q<sub>2</sub>",
    "decay": "Decay Pr(t | C)",
}


class CurvesView(QWidget):
    picked = Signal(float)
    """A time, in seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas = canvas()
        self.plots = {
            name: add_plot(self.canvas, title, TIME_LABEL if name == "decay" else "")
            for name, title in _PANELS.items()
        }
        self.bands = {name: Band(plot) for name, plot in self.plots.items()}
        self.outlines: dict[str, list[Outline]] = {name: [] for name in _PANELS}
        self._truths = [step_curve(plot) for plot in self.plots.values()]
        self._cursors = [add_to(plot, pg.InfiniteLine()) for plot in self.plots.values()]
        self._span = (0.0, 1.0)
        self._note = pg.LabelItem("approximate band", parent=self.plots["decay"].vb)
        self._note.anchor((1, 0), (1, 0))
        for plot, truth in zip(self.plots.values(), self._truths, strict=True):
            truth.setZValue(1)
            plot.setMouseEnabled(x=True, y=False)
            plot.setXLink(None if plot is self.plots["decay"] else self.plots["decay"])
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        self.canvas.setToolTip(
            "Click to pick a bin. Wheel to zoom, drag to pan, double-click for all."
        )
        self.setLayout(column(self.canvas))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        colour_plots(self.canvas, list(self.plots.values()), theme)
        self._note.setText(self._note.text, color=theme.muted)
        for truth, cursor in zip(self._truths, self._cursors, strict=True):
            truth.setPen(theme.text)
            cursor.setPen(theme.muted, dash=[4, 4])

    def set_cursor(self, time: float) -> None:
        for cursor in self._cursors:
            cursor.setPos(time)

    def show_runs(
        self, runs: Sequence[Result], colours: Sequence[str], logarithmic: bool, truth: bool
    ) -> None:
        """The first run is shaded and the rest outlined. A lone one has a colour a panel."""
        edges = [bin_edges(run) for run in runs]
        true_curves = runs[0].true_curves if truth else None
        for index, (name, plot) in enumerate(self.plots.items()):
            curves, outlines = [getattr(run, name) for run in runs], self.outlines[name]
            while len(outlines) >= len(runs):
                outlines.pop().remove()
            outlines += [Outline(plot) for _ in runs[len(outlines) + 1 :]]
            view = np.array(bounds_view(curves, logarithmic))
            floor = view[0] if logarithmic else None
            tints = colours if outlines else [self._theme.curves[index]]
            shapes: list[Band | Outline] = [self.bands[name], *outlines]
            for shape, steps, curve, tint in zip(shapes, edges, curves, tints, strict=True):
                shape.show(steps, curve, tint, floor)
            self._truths[index].setVisible(true_curves is not None)
            if true_curves:
                self._truths[index].setData(edges[0], height(true_curves[index], floor))
            plot.getAxis("left").setTicks(logarithmic_ticks(*view) if logarithmic else None)
            plot.setYRange(*height(view, floor), padding=0)
        self.plots["decay"].getAxis("bottom").setVisible(runs[0].bin_width is not None)
        span = (min(steps[0] for steps in edges), max(steps[-1] for steps in edges))
        if span != self._span:
            self._span = span
            self.show_all()

    def show_all(self) -> None:
        for plot in self.plots.values():
            plot.setLimits(
                xMin=self._span[0], xMax=self._span[1], minXRange=np.ptp(self._span) / 1e4
            )
        self.plots["decay"].setXRange(*self._span, padding=0)

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.show_all()
        else:
            self.picked.emit(self.plots["decay"].vb.mapSceneToView(event.scenePos()).x())
