"""A guided measurement of the dark noise, and of how the noise grows with the local oscillator."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QFrame, QSpinBox

from tcspc_hd.analysis._estimates._detector_noise import Growth, Noise, clearance
from tcspc_hd.gui._bench._activities import AlignActivity
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import STRETCH, button, column, label, row, say
from tcspc_hd.gui._plots._canvas import add_plot, add_to, canvas, colour_plots

_INTRODUCTION = "Measures the electronic noise, and checks that the rest is shot noise."
_UNBLOCK = " Now unblock the signal beam."
# The local oscillator's power in per cent, and what to do to get it.
_STEPS = (
    (0, "Block the signal beam and the local oscillator."),
    (
        25,
        "Unblock only the local oscillator. Set it to about a quarter, and enter its power.",
    ),
    (50, "Set the local oscillator to about half, and enter its power."),
    (100, "Set the local oscillator back to its working power."),
)


class CalibrationPanel(QFrame):
    def __init__(self, ensure_aligning: Callable[[bool], AlignActivity | None]) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._ensure_aligning = ensure_aligning
        self._aligning: AlignActivity | None = None
        self.step: int | None = None
        """One past the last while the verdict is on show."""
        self._measured_before: int | None = None
        self.text = label(_INTRODUCTION, wrap=True)
        self.text.setMinimumHeight(52)
        self.power = QSpinBox(maximum=100, suffix=" %")
        self.power.setToolTip("The local oscillator's power, as a share of its working power.")
        self.next_button = button("Calibrate…", self._next)
        self.cancel_button = button("Cancel", self._leave)
        self._canvas = canvas()
        self._canvas.setFixedHeight(150)
        self._plot = add_plot(self._canvas, "Relative noise", "Local oscillator's power (%)")
        self._plot.setRange(xRange=(-2, 104), yRange=(0, 1.1), padding=0)
        self._line = add_to(self._plot, pg.PlotCurveItem())
        self.points = add_to(self._plot, pg.ScatterPlotItem(pen=None, size=9))
        heading = label("Calibration", "heading")
        controls = row(heading, STRETCH, self.power, self.cancel_button, self.next_button)
        layout = column(controls, self.text, self._canvas, spacing=4)
        layout.setContentsMargins(12, 12, 12, 8)
        self.setLayout(layout)
        self.refresh(None, True)

    def set_theme(self, theme: Theme) -> None:
        colour_plots(self._canvas, [self._plot], theme)
        self._line.setPen(theme.muted, dash=[4, 4])
        self.points.setBrush(theme.curves[0])

    def refresh(self, aligning: AlignActivity | None, available: bool) -> None:
        if self.step is not None and aligning is not self._aligning:
            self._leave()
        if (
            aligning
            and self.step is not None
            and self._measured_before not in (None, aligning.measured)
        ):
            self._measured_before = None
            self._plot_points(aligning)
            self._go_to(self.step + 1, aligning)
        guiding = self.step is not None and self.step < len(_STEPS)
        self.cancel_button.setVisible(guiding)
        self.power.setEnabled(self.step in (1, 2))
        self.power.setVisible(guiding)
        self.next_button.setText(
            "Measure" if guiding else "Calibrate…" if self.step is None else "Go on aligning"
        )
        self.next_button.setEnabled(available and self._measured_before is None)

    def confirm(self) -> None:
        """What the step asks for has been done."""
        if self.step is not None:
            self.next_button.click()

    def forget(self) -> None:
        say(self.text, _INTRODUCTION)
        self.points.clear()
        self._line.clear()

    def _next(self) -> None:
        if self.step is None:
            if aligning := self._ensure_aligning(True):
                self._aligning, aligning.holding = aligning, True
                self._go_to(0, aligning)
        elif self.step == len(_STEPS):
            self._leave()
        elif self._aligning:
            self._measured_before = self._aligning.measured
            self._aligning.measure(self.power.value() / 100)
            say(self.text, "Measuring. The laser is firing.")

    def _leave(self) -> None:
        if self._aligning and self.step is not None and self.step < len(_STEPS):
            self._aligning.stop()  # a hand may still be in the beam
            self.forget()
        elif self._aligning:
            self._aligning.holding = False
            self.text.setText(self.text.text().removesuffix(_UNBLOCK))
        self.step = self._measured_before = None

    def _go_to(self, step: int, aligning: AlignActivity) -> None:
        self.step = step
        if step < len(_STEPS):
            percent, instruction = _STEPS[step]
            self.power.setRange(*((1, 99) if step in (1, 2) else (0, 100)))
            self.power.setValue(percent)
            if aligning.settings.simulated:
                instruction += " (The simulated bench does that itself.)"
            say(self.text, f"Step {step + 1} of {len(_STEPS)}. {instruction}", "accent")
        elif aligning.dark:
            verdict, tone = _verdict(aligning.dark, aligning.by_power)
            say(self.text, verdict + _UNBLOCK, tone)

    def _plot_points(self, aligning: AlignActivity) -> None:
        if not aligning.dark:
            return
        levels = {0.0: aligning.dark.level} | {p: n.level for p, n in aligning.by_power.items()}
        strongest = max(levels)
        top = levels[0] + (levels[strongest] - levels[0]) / strongest if strongest else np.inf
        relative = np.array(list(levels.values())) / max(top, 1e-12)
        self.points.setData(100 * np.array(list(levels)), relative)
        self._line.setData([0, 100], [relative[0], 1 if strongest else np.nan])


def _verdict(dark: Noise, by_power: dict[float, Noise]) -> tuple[str, str]:
    growth = Growth.of(dark, by_power)
    if growth is None:
        return (
            "The noise did not clearly grow. Check the local oscillator, and use three different "
            "powers.",
            "caution",
        )
    law = f"The noise grows as power to the {growth.exponent:.2f}"
    if not growth.is_linear:
        cause = (
            "there is classical noise. Balance the detector, or lower the power."
            if growth.exponent > 1
            else "the detector saturates. Lower the power."
        )
        return f"{law}, not linearly: {cause}", "caution"
    efficiency = 1 - 10 ** (-clearance(by_power[1.0], dark) / 10)
    return (
        f"{law}: it is shot noise. Electronic noise leaves {100 * efficiency:.1f} % efficiency.",
        "",
    )
