"""The detector's noise spectrum and its AC corner, measured on request."""

import math
from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from tcspc_hd._presentation import _spectrum_text as words
from tcspc_hd._settings import Settings
from tcspc_hd.analysis._estimates._ac_corner import DetectorSpectrum
from tcspc_hd.gui._bench._activities import SpectrumActivity
from tcspc_hd.gui._bench._bench_owner import BenchOwner, Failure
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import STRETCH, button, column, label, row, say
from tcspc_hd.gui._plots._canvas import (
    add_plot,
    add_to,
    canvas,
    colour_plots,
    logarithmic_ticks,
)

_INTRODUCTION = (
    "Finds the AC corner, below which the detector passes no signal. Leave the local oscillator "
    "on. The laser is not fired."
)


class SpectrumPanel(QFrame):
    corner_chosen = Signal(float)

    def __init__(self, bench_owner: BenchOwner, settings: Callable[[], Settings | None]) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._bench_owner, self._settings = bench_owner, settings
        self.found: DetectorSpectrum | None = None
        self.text = label(_INTRODUCTION, wrap=True)
        self.measure_button = button("Measure spectrum", self._measure_or_stop)
        self.use_button = button("Use this corner", self._use_corner)
        self.use_button.setToolTip("Sets analysis.ac_coupling, which lifetime fits take out.")
        self._canvas = canvas()
        self._canvas.setFixedHeight(155)
        self._plot = add_plot(self._canvas, "dB V²/Hz", "Frequency")
        self.points = add_to(self._plot, pg.ScatterPlotItem(pen=None, size=4))
        self._lines = add_to(self._plot, pg.ScatterPlotItem(pen=None, symbol="t1", size=8))
        self._fit = add_to(self._plot, pg.PlotCurveItem())
        self._corner = add_to(self._plot, pg.InfiniteLine())
        heading = label("Noise spectrum", "heading")
        controls = row(heading, STRETCH, self.use_button, self.measure_button)
        layout = column(controls, self.text, self._canvas, spacing=4)
        layout.setContentsMargins(12, 12, 12, 8)
        self.setLayout(layout)
        self._forget(_INTRODUCTION)
        bench_owner.ended.connect(self._ended)

    @property
    def measuring(self) -> bool:
        return isinstance(self._bench_owner.activity, SpectrumActivity)

    def set_theme(self, theme: Theme) -> None:
        colour_plots(self._canvas, [self._plot], theme)
        self.points.setBrush(theme.curves[0])
        self._lines.setBrush(theme.curves[2])
        self._fit.setPen(theme.curves[1])
        self._corner.setPen(theme.curves[1], dash=[4, 4])

    def refresh(self) -> None:
        self.measure_button.setText("Stop measuring" if self.measuring else "Measure spectrum")
        self.measure_button.setEnabled(self.measuring or self._bench_owner.available)
        if self.measuring:
            self._forget("Taking long records of vacuum, for up to about half a minute.")

    def _measure_or_stop(self) -> None:
        if self.measuring:
            self._bench_owner.stop()
        elif settings := self._settings():
            self._bench_owner.start(SpectrumActivity(settings))

    def _use_corner(self) -> None:
        if self.found and self.found.corner:
            frequency = words.corner_setting(self.found.corner)
            self.corner_chosen.emit(frequency)
            self.use_button.hide()
            say(
                self.text,
                f"{_summary(self.found)} analysis.ac_coupling is now {words.hertz(frequency, 6)}. "
                "Save the settings under Set up to keep it.",
            )

    def _forget(self, text: str, tone: str = "") -> None:
        self.found = None
        say(self.text, text, tone)
        self._canvas.hide()
        self.use_button.hide()

    def _ended(self, activity: object, failure: Failure | None) -> None:
        if not isinstance(activity, SpectrumActivity):
            return
        if activity.measured is None:  # The window shows the failure.
            self._forget(_INTRODUCTION)
            return
        found, remarks = activity.measured.found, activity.measured.remarks
        if found is None:
            self._forget(" ".join(remarks), "caution")
            return
        self.found = found
        usable = found.corner is not None and found.corner.doubt is None
        caution = "" if usable else words.advice(found, activity.settings.analysis.ac_coupling)
        sentences = filter(None, [_summary(found), caution, *remarks])
        say(self.text, " ".join(sentences), "caution" if caution else "")
        self.use_button.setVisible(usable)
        self._draw(found)

    def _draw(self, found: DetectorSpectrum) -> None:
        bands, lines, corner = found.spectrum.bands, found.spectrum.lines, found.corner
        levels = 10 * np.log10(bands.density)
        peaks = 10 * np.log10([line.density for line in lines])
        self.points.setData(np.log10(bands.frequency), levels)
        self._lines.setData(np.log10([line.frequency for line in lines]), peaks)
        self._fit.setVisible(corner is not None)
        self._corner.setVisible(corner is not None)
        if corner:
            fitted = 10 * np.log10(corner.fitted_density)
            self._fit.setData(np.log10(corner.fitted_frequency), fitted)
            self._corner.setPos(math.log10(corner.frequency))

        low, high = 0.8 * found.spectrum.lowest_frequency, found.spectrum.sample_rate / 2
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        decades = [(power, words.hertz(10.0**power)) for power in powers]
        self._plot.getAxis("bottom").setTicks([decades, logarithmic_ticks(low, high)[1]])
        shown = np.concatenate([levels, peaks])
        self._plot.setRange(
            xRange=np.log10([low, high]), yRange=(shown.min() - 3, shown.max() + 3), padding=0.01
        )
        self._canvas.show()


def _summary(found: DetectorSpectrum) -> str:
    return (
        f"AC corner: {words.corner_text(found).replace('+/-', '±')}. "
        f"Bandwidth: {words.bandwidth_text(found)}. "
        f"Interference: {words.lines_text(found.spectrum)}."
    )
