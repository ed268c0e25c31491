"""The window under load: `python benchmarks/window.py [SECONDS]`, on a display or under xvfb-run.

1,000 time bins, from a paced simulator in its own process, as a scope would be. A real window
redraws only what changes; here the cursor sweeps, so that every plot is repainted in every frame.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication
from window_driver import finish_run, open_window, pause, until

from tcspc_hd import Acquisition, Settings
from tcspc_hd.gui._common._interpreter_tuning import keep_responsive

SETTINGS = Settings(
    digitiser={"record_length": "5 us"},
    trigger={"repetition_rate": "20 kHz"},
    simulation={"paced": True, "light": {"lifetimes": ["1 us"], "photons": 9}},
)


class PaintCounter(QObject):
    """A frame is the first paint after the cursor has moved."""

    frames, moved = 0, False

    def eventFilter(self, watched, event):
        if self.moved and event.type() == QEvent.Type.Paint:
            self.frames, self.moved = self.frames + 1, False
        return False


def headless_rate(folder, settings):
    with Acquisition(folder / "headless.h5", settings) as run:
        run.wait()
    return run.progress.rate


def under_the_window(folder, settings):
    window = open_window(folder)
    window.resize(1920, 1010)
    window.setup_page.form.show(settings)
    keep_responsive()
    page, counter, ticks, memory, shown = window.acquire_page, PaintCounter(), [], [], set()
    pause(0.5)

    def sweep():
        if page.view.runs:
            shown.add(page.view.runs[0].shots)
            counter.moved = True
            page.view.pick(time.monotonic() % 5 * 1e-6)
            for canvas in (page.view.curves.canvas, page.view.histogram.image_canvas):
                canvas.viewport().update()

    timers = []
    for milliseconds, job in (
        (5, lambda: ticks.append(time.perf_counter())),
        (40, sweep),
        (1000, lambda: memory.append(psutil.Process().memory_info().rss / 1e6)),
    ):
        timers.append(QTimer(interval=milliseconds, timerType=Qt.TimerType.PreciseTimer))
        timers[-1].timeout.connect(job)
        timers[-1].start()
    page.start()
    until(lambda: page.view.runs)
    page.view.curves.canvas.viewport().installEventFilter(counter)
    began = time.monotonic()
    until(lambda: not page.active, patience=np.inf)
    seconds, gaps = time.monotonic() - began, 1e3 * np.diff(ticks)
    print(
        f"{counter.frames / seconds:.1f} frames and {len(shown) / seconds:.1f} new results a second"
    )
    print(f"event loop: longest stalls {np.sort(gaps)[::-1][:5].round()} ms, the worst", end=" ")
    print(f"{ticks[gaps.argmax()] - ticks[0]:.1f} s after the start")
    print("memory by fifths of the run, MB:", [round(p.max()) for p in np.array_split(memory, 5)])
    return finish_run(window).progress.rate


def main(seconds):
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "bench.toml").write_text(SETTINGS.to_toml(), encoding="utf-8")
        command = [sys.executable, "-m", "tcspc_hd", "simulate", folder / "bench.toml"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                lines = (server.stdout.readline().split() for _ in range(2))
                settings = SETTINGS.replace(
                    **{role: {"address": address} for role, address in lines},
                    visa={"backend": "pyvisa-py"},
                    acquisition={"duration": seconds},
                )
                rate = under_the_window(folder, settings)
                shorter = settings.replace(acquisition={"duration": min(seconds, 60)})
                headless = headless_rate(folder, shorter)
            finally:
                server.kill()
    print(f"{rate:,.0f} shots a second, {rate / headless:.0%} of the headless {headless:,.0f}")
    application.quit()


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 600)
