"""g2 against time, and over a window."""

import numpy as np
from PySide6.QtWidgets import QLineEdit

from tcspc_hd._offline._g2 import g2
from tcspc_hd._presentation._fit_text import g2_line
from tcspc_hd._presentation._plot_data import precise_g2_bins
from tcspc_hd._results._g2 import G2
from tcspc_hd.gui._common._widgets import ElidedLabel, label, row
from tcspc_hd.gui._common._wording import typeset
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    add_plot,
    canvas,
    colour_plots,
    shade,
    translucent,
)
from tcspc_hd.gui._plots._series import Guides, Series, Zoom, reach
from tcspc_hd.gui._reanalyse._open_runs import OpenRun
from tcspc_hd.gui._reanalyse._tab_base import Request, RunTab

_LEVELS = (0, 1, 2)
_TITLES = {"window": "Window"}


class G2Tab(RunTab[G2]):
    title = "g2"
    option_titles = _TITLES

    def __init__(self) -> None:
        super().__init__(g2)
        self.window_field = QLineEdit(placeholderText="such as 50ns:150ns")
        self.window_field.setToolTip("START:END. Empty, it is the brightest stretch.")
        self.window_field.setFixedWidth(160)
        self._window: str | None = None
        self.canvas = canvas()
        self.canvas.setToolTip("Wheel to zoom, drag to pan, double-click for all.")
        self.plot = add_plot(self.canvas, "g<sup>(2)</sup>(0)", TIME_LABEL)
        self._zoom = Zoom([self.plot])
        self._guides = Guides(*((self.plot, level) for level in _LEVELS))
        self.band, self.points = shade(self.plot), Series(self.plot)
        key = ElidedLabel("muted")
        key.setText(
            "0 for a single emitter, 1 for coherent light, 2 for thermal. "
            "Bars are one standard error; dim bins are left out."
        )
        controls = row(label("Window"), self.window_field, key)
        controls.setStretch(2, 1)
        self._lay_out(controls, self.canvas)
        self.window_field.editingFinished.connect(self._accept)

    def _accept(self) -> None:
        self._window = self.window_field.text().strip() or None
        self.work()

    def _request(self, run: OpenRun) -> Request:
        return Request(run.result, {"window": self._window})

    def _colour(self) -> None:
        colour_plots(self.canvas, [self.plot], self._theme)
        self._guides.set_theme(self._theme)

    def _draw(self, found: G2) -> None:
        self.headline.setText(typeset(g2_line(found)))
        width, shown = found.bin_width or 1e-9, precise_g2_bins(found)
        values, errors = found.values[shown], found.errors[shown]
        self.points.show(found.time[shown] + width / 2, values, errors, self._theme.curves[0])
        span = found.time[0], found.time[-1] + width
        start, end = found.window if found.bin_width else span
        low, high = found.value - found.error, found.value + found.error
        self.band.setVisible(is_known := bool(np.isfinite(low)))
        if is_known:
            colour = self._theme.curves[1]
            self.band.setOpts(
                x0=[start], x1=[end], y0=[low], y1=[high], brush=translucent(colour, 95), pen=colour
            )
        self.plot.setYRange(*reach(values, errors, *_LEVELS, low, high), padding=0)
        self.plot.getAxis("bottom").setVisible(found.bin_width is not None)
        first, last = reach(found.time[shown] + width / 2, width / 2, start, end)
        self._zoom.set_span(max(first, span[0]), min(last, span[1]))
