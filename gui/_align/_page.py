"""Aligning: large, quick figures from a bench that runs freely."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from tcspc_hd._acquisition._alignment import TRACES, Frame
from tcspc_hd._input._units import time_text
from tcspc_hd._settings import Settings
from tcspc_hd.analysis._estimates._detector_noise import clearance, photons_in
from tcspc_hd.gui._align._calibration_panel import CalibrationPanel
from tcspc_hd.gui._align._spectrum_panel import SpectrumPanel
from tcspc_hd.gui._bench._activities import AlignActivity
from tcspc_hd.gui._bench._bench_owner import BenchOwner
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import STRETCH, Readout, button, card, column, label, row, say
from tcspc_hd.gui._plots._canvas import (
    TIME_LABEL,
    add_plot,
    add_to,
    canvas,
    colour_plots,
    step_curve,
    translucent,
)

_FEWEST_CODES, _MOST_CLIPPED, _LEAST_CLEARANCE = 8, 1e-5, 10


class LargeNumber(QWidget):
    """As large as its room allows."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self.setMinimumHeight(110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def set_text(self, text: str) -> None:
        self.text = text
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, font = QPainter(self), self.font()
        font.setBold(True)
        font.setPixelSize(
            int(min(0.95 * self.height(), 1.45 * self.width() / max(len(self.text), 5)))
        )
        painter.setFont(font)
        painter.setOpacity(1 if self.isEnabled() else 0.2)  # an old number must not look live
        painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text)


class AlignPage(QWidget):
    def __init__(self, bench_owner: BenchOwner, settings: Callable[[], Settings | None]) -> None:
        super().__init__()
        self._bench_owner, self._settings = bench_owner, settings
        self.aligning: AlignActivity | None = None
        self.frame: Frame | None = None
        self._best = -np.inf

        self.canvas = canvas()
        self._trace_plot = add_plot(self.canvas, "Single shots", left_unit="V")
        self._variance_plot = add_plot(self.canvas, "Variance / vacuum", TIME_LABEL)
        for index, share in enumerate((2, 3)):
            self.canvas.ci.layout.setRowStretchFactor(index, share)
        self._trace_plot.setXLink(self._variance_plot)
        self.traces = [add_to(self._trace_plot, pg.PlotCurveItem()) for _ in range(TRACES)]
        self._rails = [add_to(self._trace_plot, pg.InfiniteLine(angle=0)) for _ in range(2)]
        self._unity = add_to(self._variance_plot, pg.InfiniteLine(1, angle=0))
        self.variance = step_curve(self._variance_plot)
        self.window_region = add_to(self._variance_plot, pg.LinearRegionItem())
        self.window_region.setZValue(-1)
        self.window_region.sigRegionChanged.connect(self._forget_best)
        self._set_axes(np.array([0, 550e-9]), (-0.2, 0.2))
        self._variance_plot.setYRange(0.95, 1.1)

        self.toggle = button("Start aligning", self._start_or_stop, "primary")
        self.number, self.detail = LargeNumber(), label(role="heading")
        self._window_text, self.advice = label(role="muted"), label(wrap=True)
        self.readouts = {name: Readout(name) for name in ("Clipped", "Codes per σ", "Clearance")}
        self.calibration = CalibrationPanel(self._ensure_aligning)
        self.spectrum = SpectrumPanel(bench_owner, settings)
        for line in (self.detail, self._window_text):
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)

        hint = "Fires the laser and saves nothing. Dashed: the converter's range. Drag the window."
        shots = column(row(self.toggle, label(hint, "muted"), STRETCH), self.canvas)
        left = column(card(shots, 10), self.spectrum)
        left.setStretch(0, 1)
        right = column(
            card(column(self._window_text, self.number, self.detail, spacing=0)),
            card(column(row(*self.readouts.values()), self.advice)),
            self.calibration,
        )
        right.setStretch(0, 1)
        layout = row(left, right)
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        self.setLayout(layout)
        self._window_text.setText("Photons a shot in the window")
        bench_owner.changed.connect(self.refresh)

    @property
    def active(self) -> bool:
        return self.aligning is not None and self._bench_owner.activity is self.aligning

    def set_theme(self, theme: Theme) -> None:
        colour_plots(self.canvas, [self._trace_plot, self._variance_plot], theme)
        for index, trace in enumerate(self.traces):
            trace.setPen(translucent(theme.curves[0], 255 if index == TRACES - 1 else 70))
        for rail in self._rails:
            rail.setPen(theme.danger, dash=[5, 4])
        self._unity.setPen(theme.muted, dash=[4, 4])
        self.variance.setPen(theme.curves[1])
        self.window_region.setBrush(translucent(theme.accent, 22))
        self.window_region.setHoverBrush(translucent(theme.accent, 40))
        for edge in self.window_region.lines:
            edge.setPen(theme.accent)
            edge.setHoverPen(theme.text)
        self.calibration.set_theme(theme)
        self.spectrum.set_theme(theme)

    def refresh(self) -> None:
        self.toggle.setText("Stop aligning" if self.active else "Start aligning")
        self.toggle.setEnabled(self.active or self._bench_owner.available)
        calibrating = self.active and self.aligning is not None and self.aligning.holding
        self.number.setEnabled(self.active and not calibrating)
        self.calibration.refresh(self.aligning if self.active else None, self.toggle.isEnabled())
        self.spectrum.refresh()
        frame = self.aligning and self.aligning.frame
        if frame and frame is not self.frame and self.isVisible():
            if self.frame is None:
                self._set_axes(frame.bin_edges, frame.converter_range)
            self.frame = frame
            self._show_plots(frame)
            if not calibrating:
                self._show_photons(frame)
                self._show_health(frame)

    def _start_or_stop(self) -> None:
        if self.active:
            self._bench_owner.stop()
        else:
            self._ensure_aligning(holding=False)

    def _ensure_aligning(self, holding: bool) -> AlignActivity | None:
        if not self.active:
            if not self._bench_owner.available or not (settings := self._settings()):
                return None
            before, self.aligning, self.frame = self.aligning, AlignActivity(settings), None
            if before and _same_bench(before.settings, settings):  # the calibration still applies
                self.aligning.dark, self.aligning.by_power = before.dark, before.by_power
            else:
                self.calibration.forget()
            self.aligning.holding = holding
            self._forget_best()
            self._bench_owner.start(self.aligning)
        return self.aligning

    def _forget_best(self) -> None:
        self._best = -np.inf

    def _set_axes(self, times: np.ndarray, volts: tuple[float, float]) -> None:
        self._variance_plot.setXRange(times[0], times[-1], padding=0.01)
        self._trace_plot.setYRange(*volts, padding=0.05)
        for rail, level in zip(self._rails, volts, strict=True):
            rail.setPos(level)
        if self.window_region.lines[0].maxRange != [times[0], times[-1]]:
            self.window_region.setBounds([times[0], times[-1]])
            self.window_region.setRegion((times[0], times[0] + 0.6 * np.ptp(times)))

    def _show_plots(self, frame: Frame) -> None:
        for trace, volts in zip(self.traces, frame.traces, strict=False):
            trace.setData(frame.sample_time, volts)
        level = frame.vacuum.level if frame.vacuum else float(np.median(frame.signal.variances))
        ratios = frame.signal.variances / level if level else np.zeros(len(frame.bin_edges) - 1)
        self.variance.setData(frame.bin_edges, ratios)
        # The axis keeps still unless it must move, so that growth can be seen.
        low, high = min(ratios.min(), 0.99), max(ratios.max(), 1.01)
        bottom, top = self._variance_plot.viewRange()[1]
        if low < bottom or high > top or top - bottom > 3 * (high - low):
            self._variance_plot.setYRange(low, high, padding=0.2)

    def _show_photons(self, frame: Frame) -> None:
        start, stop = self.window_region.getRegion()
        centres = (frame.bin_edges[:-1] + frame.bin_edges[1:]) / 2
        window = (start <= centres) & (centres <= stop)
        ends = (time_text(float(f"{end:.3g}")) for end in (start, stop))
        self._window_text.setText("Photons a shot from {} to {}".format(*ends))
        if not (frame.vacuum and frame.vacuum.level and window.any()):
            self.number.set_text("")
            self.detail.setText(
                "Widen the window" if frame.vacuum else "No vacuum level yet: calibrate"
            )
            return
        photons, error = photons_in(window, frame.signal, frame.vacuum)
        self._best = max(self._best, photons)
        digits = int(np.clip(np.ceil(-np.log10(max(error, 1e-9))), 0, 4))
        self.number.set_text(f"{photons:.{digits}f}")
        self.detail.setText(f"± {error:.{digits}f}      best so far {self._best:.{digits}f}")

    def _show_health(self, frame: Frame) -> None:
        decibels = clearance(frame.vacuum, frame.dark) if frame.vacuum and frame.dark else None
        checks = {
            "Clipped": (
                f"{100 * frame.clipped:.3g} %",
                frame.clipped > _MOST_CLIPPED,
                "Samples are clipping: increase the full scale, or centre the offset.",
            ),
            "Codes per σ": (
                f"{frame.codes_per_sigma:.1f}",
                frame.codes_per_sigma < _FEWEST_CODES,
                "Few codes: check the local oscillator, then reduce the full scale.",
            ),
            "Clearance": (
                "–" if decibels is None else "> 30 dB" if decibels > 30 else f"{decibels:.1f} dB",
                decibels is not None and decibels < _LEAST_CLEARANCE,
                "Electronic noise costs efficiency: raise the local oscillator's power.",
            ),
        }
        for name, (text, poor, _) in checks.items():
            if poor:
                say(self.readouts[name].value, f"⚠ {text}", "caution")
            else:
                say(self.readouts[name].value, text, "")
        advice = [remedy for _, poor, remedy in checks.values() if poor]
        say(
            self.advice,
            "\n".join(advice) or "The converter is well used.",
            "caution" if advice else "",
        )


def _same_bench(before: Settings, now: Settings) -> bool:
    """Taking the measured corner into the settings changes nothing on the bench."""
    return before.replace(analysis={"ac_coupling": now.analysis.ac_coupling}) == now
