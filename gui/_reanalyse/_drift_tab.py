"""The light and the vacuum through a run, by slice."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal

from tcspc_hd._offline._drift import drift
from tcspc_hd._offline._selection import parse_slices
from tcspc_hd._presentation._plot_data import drift_series
from tcspc_hd._results._drift import Drift
from tcspc_hd.analysis._arrays import Ints
from tcspc_hd.gui._common._widgets import ElidedLabel, button, row
from tcspc_hd.gui._plots._canvas import (
    Plot,
    add_plot,
    canvas,
    colour_axis,
    colour_plots,
    shade,
    translucent,
)
from tcspc_hd.gui._plots._series import Guides, Series, reach
from tcspc_hd.gui._reanalyse._open_runs import OpenRun
from tcspc_hd.gui._reanalyse._tab_base import Request, RunTab

_TITLES = ("Photons in a shot", "Vacuum noise (%)", "Vacuum offset (σ)")
_MOST_TICKS = 20


class DriftTab(RunTab[Drift]):
    title = "Drift"
    slices_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__(drift)
        self.canvas = canvas()
        self.canvas.setCursor(Qt.CursorShape.CrossCursor)
        self.plots = [
            add_plot(self.canvas, title, "Slice" if title == _TITLES[-1] else "")
            for title in _TITLES
        ]
        self.left_out = [shade(plot) for plot in self.plots]
        self._guides = Guides(*((plot, 0) for plot in self.plots[1:]))
        self.series = [Series(plot) for plot in self.plots]
        self._clock = self.plots[0].getAxis("top")
        self._clock.setLabel("Time into the run (s)")
        self._clock.enableAutoSIPrefix(False)
        for plot in self.plots:
            plot.vb.mouseDragEvent = partial(self._dragged, plot)
        hint = ElidedLabel("muted")
        hint.setText(
            "Drag over points to leave their slices out of the other tabs. "
            "Choosing slices by their result voids the confidence."
        )
        self.all_button = button("Use all slices", lambda: self.slices_chosen.emit(""))
        controls = row(hint, self.all_button)
        controls.setStretch(0, 1)
        self._lay_out(controls, self.canvas)

    def applies_to(self, run: OpenRun) -> bool:
        return run.is_single

    def show_run(self, run: OpenRun | None) -> None:
        super().show_run(run)
        self.all_button.setEnabled(bool(run and run.typed_slices))
        if self.found:
            self._shade(self._used())

    def _request(self, run: OpenRun) -> Request:
        return Request(run.path, {}, run.facts)

    def _colour(self) -> None:
        colour_plots(self.canvas, self.plots, self._theme)
        colour_axis(self._clock, self._theme)
        self._guides.set_theme(self._theme)

    def _draw(self, found: Drift) -> None:
        # The first slices are very short, so it is the stretches that are evenly spaced.
        count, starts = len(found.slices), _boundaries(found)
        middles = np.arange(0.5, count, dtype=np.float64)
        named = range(0, count + 1, math.ceil(count / _MOST_TICKS))
        ticks = [[(i, str(starts[i])) for i in named], [(i, "") for i in range(count)]]
        for index, (values, errors) in enumerate(drift_series(found)):
            self.series[index].show(middles, values, errors, self._theme.curves[index])
            levels = reach(values, np.nan_to_num(errors), 0)
            self.plots[index].setRange(xRange=(0, count), yRange=levels, padding=0)
            self.plots[index].getAxis("bottom").setTicks(ticks)
        times = [(i, _seconds_text(found.time[i, 0])) for i in named[::2] if i < count]
        self._clock.setTicks([times])
        self._clock.setVisible(bool(found.time.max() > 0))
        self._shade(self._used())

    def _used(self) -> list[bool]:
        """For each slice on show, whether the other tabs use it."""
        assert self.run
        assert self.found
        used = np.zeros(max(self.found.slices[-1, 1], self.run.facts["slices"]), bool)
        for start, stop in parse_slices(self.run.shown.slices or None):
            used[start:stop] = True
        return [bool(each) for each in used]

    def _shade(self, used: list[bool]) -> None:
        gaps = _ranges([not each for each in used])
        left_out = ", ".join(f"{start} to {stop - 1}" for start, stop in gaps)
        self.headline.setText(
            f"Slices {left_out} left out" if gaps else f"All {len(used):,} slices"
        )
        assert self.found
        boundaries = _boundaries(self.found)
        starts, stops = np.interp(np.reshape(gaps, (-1, 2)).T, boundaries, range(len(boundaries)))
        for plot, shading in zip(self.plots, self.left_out, strict=True):
            shading.setVisible(bool(gaps))
            if gaps:
                low, high = plot.viewRange()[1]
                brush = translucent(self._theme.muted, 70)
                shading.setOpts(x0=starts, x1=stops, y0=low, y1=high, brush=brush)

    def _dragged(self, plot: Plot, event: Any, axis: int | None = None) -> None:
        if not self.found or event.button() != Qt.MouseButton.LeftButton:
            return
        event.accept()
        ends = (event.buttonDownScenePos(), event.scenePos())
        places = sorted(round(plot.vb.mapSceneToView(end).x()) for end in ends)
        start, stop = _boundaries(self.found).take(places, mode="clip")
        before = self._used()
        used = [each and not start <= index < stop for index, each in enumerate(before)]
        self._shade(used if any(used) else before)
        if event.isFinish() and any(used) and used != before:
            kept = (f"{a or ''}:{b if b < len(used) else ''}" for a, b in _ranges(used))
            self.slices_chosen.emit(",".join(kept))


def _boundaries(found: Drift) -> Ints:
    """The slice at which each stretch starts, and the one after the last."""
    return np.append(found.slices[:, 0], found.slices[-1, 1])


def _ranges(flags: Sequence[bool]) -> list[tuple[int, int]]:
    """The start and stop of each unbroken row of true ones."""
    groups = ([*indices] for flag, indices in groupby(range(len(flags)), flags.__getitem__) if flag)
    return [(indices[0], indices[-1] + 1) for indices in groups]


def _seconds_text(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds >= 100 else f"{seconds:.3g}"
