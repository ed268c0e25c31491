"""q1, a higher q and the decay against time; or, of a single time bin, q against photon number."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from tcspc_hd._presentation._plot_data import bin_edges, bounds_view, by_photon_number
from tcspc_hd._results._bounds import Result
from tcspc_hd.analysis import Bounds
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import column
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    Band,
    Outline,
    Plot,
    add_plot,
    add_to,
    canvas,
    colour_plots,
    height,
    set_vertical_range,
    step_curve,
)
from tcspc_hd.gui._plots._series import Zoom

_PROBABILITY = "Probability q<sub>{}</sub>"
_Curve = tuple[Floats, Bounds, str]
"""Edges, the bounds between them, and a colour."""


class _Panel:
    """The first curve is shaded and the rest outlined."""

    def __init__(self, plot: Plot) -> None:
        self.plot, self.band, self.truth = plot, Band(plot), step_curve(plot)
        self.outlines: list[Outline] = []
        self.truth.setZValue(1)

    def show(self, curves: Sequence[_Curve], truth: Floats | None, logarithmic: bool) -> None:
        while len(self.outlines) >= len(curves):
            self.outlines.pop().remove()
        self.outlines += [Outline(self.plot) for _ in curves[len(self.outlines) + 1 :]]
        bottom, top = bounds_view([bounds for _, bounds, _ in curves], logarithmic)
        floor = bottom if logarithmic else None
        shapes: list[Band | Outline] = [self.band, *self.outlines]
        for shape, curve in zip(shapes, curves, strict=True):
            shape.show(*curve, floor)
        self.truth.setVisible(truth is not None)
        if truth is not None:
            self.truth.setData(curves[0][0], height(truth, floor))
        set_vertical_range(self.plot, bottom, top, logarithmic)


class CurvesView(QWidget):
    picked = Signal(float)
    """A time, in seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas, self.one_bin_canvas = canvas(), canvas()
        self.panels = {
            "q1": _Panel(add_plot(self.canvas, _PROBABILITY.format(1))),
            "higher": _Panel(add_plot(self.canvas, _PROBABILITY.format(2))),
            "decay": _Panel(add_plot(self.canvas, "Decay Pr(t | C)", TIME_LABEL)),
        }
        self.one_bin = _Panel(
            add_plot(self.one_bin_canvas, _PROBABILITY.format("m"), "Photon number m")
        )
        self._plots = [panel.plot for panel in self.panels.values()]
        self._higher = 2
        self.zoom = Zoom(self._plots)
        self._cursors = [add_to(plot, pg.InfiniteLine()) for plot in self._plots]
        self._note = pg.LabelItem("approximate band", parent=self._plots[-1].vb)
        self._note.anchor((1, 0), (1, 0))
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        self.canvas.setToolTip(
            "Click to pick a bin. Wheel to zoom, drag to pan, double-click for all."
        )
        self.setLayout(column(self.canvas, self.one_bin_canvas))
        self.one_bin_canvas.hide()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        colour_plots(self.canvas, self._plots, theme)
        colour_plots(self.one_bin_canvas, [self.one_bin.plot], theme)
        self._note.setText(self._note.text, color=theme.muted)
        for panel in (*self.panels.values(), self.one_bin):
            panel.truth.setPen(theme.text)
        for cursor in self._cursors:
            cursor.setPen(theme.muted, dash=[4, 4])

    def set_cursor(self, time: float) -> None:
        for cursor in self._cursors:
            cursor.setPos(time)

    def show_runs(
        self,
        runs: Sequence[Result],
        colours: Sequence[str],
        higher: int,
        logarithmic: bool,
        truth: bool,
    ) -> None:
        """`higher` is the middle panel's photon number. A lone run has a colour a panel."""
        in_time = any(len(run.time) > 1 for run in runs)
        self.canvas.setVisible(in_time)
        self.one_bin_canvas.setVisible(not in_time)
        first = runs[0]
        true_q = first.truth if truth else None
        if not in_time:
            self._show_one_bin(runs, colours, true_q, logarithmic)
            return
        if higher != self._higher:
            self._higher = higher
            self.panels["higher"].plot.setLabel("left", _PROBABILITY.format(higher))
        edges = [bin_edges(run) for run in runs]
        truths: Sequence[Floats | None] = [None] * 3
        if true_q is not None and (true_curves := first.true_curves):
            truths = [true_q[:, 1], true_q[:, higher], true_curves[2]]
        for index, (panel, m) in enumerate(zip(self.panels.values(), (1, higher, 0), strict=True)):
            tints = colours if len(runs) > 1 else [self._theme.curves[index]]
            curves = [
                (steps, run.q[m] if m else run.decay, tint)
                for steps, run, tint in zip(edges, runs, tints, strict=True)
                if m < len(run.q)
            ]
            panel.show(curves, truths[index], logarithmic)
        self.zoom.set_span(min(steps[0] for steps in edges), max(steps[-1] for steps in edges))

    def _show_one_bin(
        self,
        runs: Sequence[Result],
        colours: Sequence[str],
        true_q: Floats | None,
        logarithmic: bool,
    ) -> None:
        curves = [
            (*by_photon_number(run), tint)
            for run, tint in zip(runs, colours or self._theme.curves[:1], strict=True)
        ]
        self.one_bin.show(
            curves, None if true_q is None else true_q[0, : len(runs[0].q)], logarithmic
        )
        count, plot = max(len(run.q) for run in runs), self.one_bin.plot
        plot.getAxis("bottom").setTicks([[(m, str(m)) for m in range(count)]])
        plot.setXRange(-0.5, count - 0.5, padding=0)

    def _clicked(self, event: Any) -> None:
        if not event.double():
            self.picked.emit(self._plots[-1].vb.mapSceneToView(event.scenePos()).x())
