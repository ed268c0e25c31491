"""Lifetimes: a fit, its residuals and its numbers."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QSplitter

from tcspc_hd._offline._fit import fit
from tcspc_hd._presentation._fit_text import fit_lines, headline
from tcspc_hd._results._fit import Fit
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.gui._common._widgets import column, panel, set_text
from tcspc_hd.gui._common._wording import typeset
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    Dots,
    add_plot,
    add_to,
    canvas,
    colour_plots,
    height,
    set_vertical_range,
    shade,
    translucent,
)
from tcspc_hd.gui._plots._series import FEW_POINTS, Guides, Series, Zoom, reach
from tcspc_hd.gui._reanalyse._fit_form import TITLES, FitForm
from tcspc_hd.gui._reanalyse._open_runs import OpenRun
from tcspc_hd.gui._reanalyse._tab_base import Request, RunTab


class LifetimeTab(RunTab[Fit]):
    title = "Lifetime"
    option_titles = TITLES

    def __init__(self) -> None:
        super().__init__(fit)
        self.form, self.logarithmic = FitForm(), QCheckBox("Logarithmic")
        self.text = QPlainTextEdit(readOnly=True)
        self.text.setProperty("role", "table")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._was_counted = False

        self.canvas, self._lag_canvas = canvas(), canvas()
        self.canvas.setToolTip("Wheel to zoom, drag to pan, double-click for all.")
        self.plot = add_plot(self.canvas, "Mean photon number")
        self._residual_plot = add_plot(self.canvas, "Residual (σ)", TIME_LABEL)
        self._lag_plot = add_plot(self._lag_canvas, "Autocorrelation", "Lag", bottom_unit="s")
        for place, share in enumerate((5, 2)):
            self.canvas.ci.layout.setRowStretchFactor(place, share)
        self._residual_plot.setMinimumHeight(120)
        self._zoom = Zoom([self.plot, self._residual_plot])
        self._guides = Guides((self._residual_plot, 0), (self._lag_plot, 0))
        self.data, self.residuals = Series(self.plot), Series(self._residual_plot)
        self.sunken = Dots()
        self.plot.vb.addItem(self.sunken, ignoreBounds=True)
        self._sunken_note = pg.LabelItem("grey: below the axis, or negative", parent=self.plot.vb)
        self._sunken_note.anchor((1, 0), (1, 0))
        self.curve = add_to(self.plot, pg.PlotCurveItem())
        self._chance = shade(self._lag_plot)
        self._chance_note = pg.LabelItem("shaded: 95 % by chance", parent=self._lag_plot.vb)
        self._chance_note.anchor((1, 0), (1, 0))
        self.autocorrelation = Series(self._lag_plot)

        numbers = column(self.text, self._lag_canvas)
        numbers.setStretch(0, 2)
        numbers.setStretch(1, 1)
        self._lag_canvas.setMinimumHeight(150)
        splitter = QSplitter(childrenCollapsible=False, handleWidth=8)
        splitter.addWidget(self.canvas)
        splitter.addWidget(panel(numbers))
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([500, 510])
        self._lay_out(column(self.form), splitter, self.logarithmic)
        self.form.changed.connect(self.work)
        self.logarithmic.toggled.connect(self.redraw)

    def applies_to(self, run: OpenRun) -> bool:
        return True

    def show_run(self, run: OpenRun | None) -> None:
        if run:
            self.form.suit(run.path, run.is_counted)
        super().show_run(run)
        if run and run.is_counted != self._was_counted:  # as each kind is usually drawn
            self._was_counted = run.is_counted
            self.logarithmic.setChecked(run.is_counted)

    def _request(self, run: OpenRun) -> Request:
        if run.result is None:
            return Request(run.path, self.form.options)
        level = {"confidence": run.result.settings.confidence}
        return Request(run.result, self.form.options | level)

    def _colour(self) -> None:
        theme = self._theme
        colour_plots(self.canvas, [self.plot, self._residual_plot], theme)
        colour_plots(self._lag_canvas, [self._lag_plot], theme)
        self._guides.set_theme(theme)
        self.curve.setPen(theme.curves[1], width=2)
        for note in (self._sunken_note, self._chance_note):
            note.setText(note.text, color=theme.muted)

    def _draw(self, found: Fit) -> None:
        self.headline.setText(typeset(headline(found)))
        set_text(self.text, "\n".join(fit_lines(found)))
        middles, colour = found.time + found.bin_width / 2, self._theme.curves[0]
        self._draw_decay(found, middles)
        self.residuals.show(middles, found.residuals, None, colour)
        self._residual_plot.setYRange(*reach(found.residuals, 0, -3, 3), padding=0)
        self._zoom.set_span(found.time[0], found.time[-1] + found.bin_width)

        correlations = found.autocorrelation[1:]
        lags = np.arange(1, len(correlations) + 1, dtype=np.float64) * found.bin_width
        longest = (len(lags) + 1) * found.bin_width
        chance = 2 / np.sqrt(np.isfinite(found.residuals).sum())
        self.autocorrelation.show(lags, correlations, None, colour)
        brush = translucent(self._theme.muted, 45)
        self._chance.setOpts(x0=[0], x1=[longest], y0=[-chance], y1=[chance], brush=brush)
        levels = reach(correlations, 0, -1.5 * chance, 2.5 * chance)
        self._lag_plot.setRange(xRange=(0, longest), yRange=levels, padding=0)

    def _draw_decay(self, found: Fit, middles: Floats) -> None:
        logarithmic = self.logarithmic.isChecked()
        bottom, top = reach(found.data, found.data_error, 0)
        if logarithmic:
            noise = float(np.median(found.data_error))
            bottom = 0.5 if found.noise == "poisson" else noise / 5
            top = max(1.6 * top, 10 * bottom)
        floor = bottom if logarithmic else None
        self.plot.setLabel("left", "Counts" if found.noise == "poisson" else "Mean photon number")
        is_short = len(middles) <= FEW_POINTS
        # A count's error is its root, and bars on many would hide the fit.
        errors = found.data_error if is_short or found.noise == "homodyne" else None
        self.data.show(middles, found.data, errors, self._theme.curves[0], floor)
        self.curve.setZValue(-1 if is_short else 1)  # so that neither hides the other
        fitted = np.isfinite(found.curve)
        self.curve.setData(middles[fitted], height(found.curve[fitted], floor), antialias=is_short)
        set_vertical_range(self.plot, bottom, top, logarithmic)
        # Were they left out, the tail would seem to lie above the fit.
        sunken = middles[found.data < bottom]
        low, high = self.plot.viewRange()[1]
        edge = np.full(len(sunken), low + 0.012 * (high - low))
        self.sunken.set_points(sunken, edge, self._theme.muted)
        self._sunken_note.setVisible(bool(len(sunken)))
