"""The whole pulse: its photon numbers as bars, their bounds, and what they show of the light."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from tcspc_hd._presentation._pulse_text import claim_lines
from tcspc_hd._presentation._text import bounds_text
from tcspc_hd._results._pulse import Pulse
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import STRETCH, column, label, panel, say, scrolling
from tcspc_hd.gui._common._wording import with_titles
from tcspc_hd.gui._plots._canvas import add_plot, add_to, canvas, colour_plots, shade, translucent

_CLAIMS = {
    "non_classical": "Non-classical",
    "non_gaussian": "Quantum non-Gaussian",
    "wigner_negative": "Negative Wigner function",
}
_MOST_ROWS, _ROWS_IN_VIEW = 13, 5
_HALF_BAR, _HALF_CAP = 0.35, 0.15


class PulseView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.pulse: Pulse | None = None
        self.caption, self.doubt = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self.canvas = canvas()
        self.canvas.setToolTip("Bars: estimates. Whiskers: bounds. Crosses: a simulation's truth.")
        self.plot = add_plot(self.canvas, "Probability q<sub>m</sub>", "Photons in the pulse, m")
        self.plot.getAxis("left").setWidth(50)
        self.bars = shade(self.plot)
        self.whiskers = add_to(self.plot, pg.ErrorBarItem(x=np.zeros(0), y=np.zeros(0)))
        self._truth = add_to(self.plot, pg.ScatterPlotItem(pen=None, symbol="x", size=8))

        self.rows = [(label(f"q{m}"), label(), label()) for m in range(_MOST_ROWS)]
        self.verdicts = {claim: label() for claim in _CLAIMS}
        numbers, claims = QGridLayout(), QGridLayout()
        for m, cells in enumerate(self.rows):
            for place, cell in enumerate(cells):
                numbers.addWidget(cell, m, place)
        for line, (claim, title) in enumerate(_CLAIMS.items()):
            claims.addWidget(label(title), line, 0)
            claims.addWidget(self.verdicts[claim], line, 1, Qt.AlignmentFlag.AlignRight)
        for grid in (numbers, claims):
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setVerticalSpacing(2)
        self._numbers, self._claims = scrolling(panel(numbers)), panel(claims)
        self._body = panel(column(self.canvas, self._numbers, self._claims, self.doubt))
        layout = column(
            label("Whole pulse", "heading"), self.caption, self._body, STRETCH, spacing=4
        )
        layout.setStretch(2, 1000)  # the stretch is for when it is hidden
        self.setLayout(layout)
        self.setMinimumWidth(250)
        self.show_pulse("")

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        colour_plots(self.canvas, [self.plot], theme)
        if self.pulse:
            self._draw(self.pulse)

    def show_pulse(self, pulse: Pulse | str) -> None:
        """Or the reason why there is none."""
        self.pulse = None if isinstance(pulse, str) else pulse
        self._body.setVisible(self.pulse is not None)
        if isinstance(pulse, str):
            self.caption.setText(with_titles(pulse, {"pulse_mode": "Pulse mode"}))
            return
        basis = f"{100 * pulse.confidence:.10g} % bounds from {pulse.shots:,} shots"
        if pulse.efficiency != 1:
            basis += f", at efficiency {pulse.efficiency:.4g}"
        self.caption.setText(f"{basis}. The mode was {pulse.mode_source}.")
        self._draw(pulse)
        self._show_numbers(pulse)
        self._show_claims(pulse)

    def _draw(self, pulse: Pulse) -> None:
        photons, colour = np.arange(len(pulse.q)), self._theme.curves[0]
        lower, upper = np.sort([[q.lower, q.upper] for q in pulse.q]).T
        heights = np.clip(np.nan_to_num([q.estimate for q in pulse.q]), lower, upper)
        left, right, brush = photons - _HALF_BAR, photons + _HALF_BAR, translucent(colour, 120)
        self.bars.setOpts(x0=left, x1=right, y0=0 * heights, y1=heights, brush=brush)
        ends = {"top": upper - heights, "bottom": heights - lower}
        self.whiskers.setData(
            x=photons, y=heights, **ends, beam=2 * _HALF_CAP, pen=self._theme.text
        )
        truth = np.zeros(0) if pulse.truth is None else pulse.truth[: len(photons)]
        self._truth.setData(photons[: len(truth)] + 0.26, truth, brush=self._theme.curves[1])
        self.plot.getAxis("bottom").setTicks([[(m, str(m)) for m in range(len(photons))]])
        top = 1.08 * max(upper.max(), truth.max(initial=1e-6))
        self.plot.setRange(xRange=(-0.5, len(photons) - 0.5), yRange=(-top / 40, top), padding=0)

    def _show_numbers(self, pulse: Pulse) -> None:
        for m, cells in enumerate(self.rows):
            for cell in cells:
                cell.setVisible(m < len(pulse.q))
        for (_, estimate, interval), q in zip(self.rows, pulse.q, strict=False):
            estimate.setText(f"{q.estimate:.5f}".replace("nan", "–"))
            interval.setText(bounds_text(float(q.lower), float(q.upper)))
        self._numbers.setFixedHeight(_ROWS_IN_VIEW * (self.rows[0][0].fontMetrics().height() + 3))

    def _show_claims(self, pulse: Pulse) -> None:
        for claim, verdict in self.verdicts.items():
            is_shown = getattr(pulse, claim)
            say(verdict, "SHOWN" if is_shown else "not shown", "accent" if is_shown else "")
        self._claims.setToolTip("\n".join(claim_lines(pulse)))
        codes = ", ".join(dict.fromkeys(warning.code for warning in pulse.warnings))
        say(self.doubt, f"⚠ Warnings put this in doubt: {codes}.", "caution")
        self.doubt.setToolTip("\n".join(map(str, pulse.warnings)))
        self.doubt.setVisible(bool(codes))
