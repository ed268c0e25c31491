"""Driving the real window, for tests, benchmarks and screenshots."""

import time

from PySide6.QtCore import QEventLoop, QSettings, QTimer

from tcspc_hd.gui._memory import Memory
from tcspc_hd.gui._window import Window


def open_window(folder):
    memory = Memory(QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat))
    memory.keep("folder", str(folder / "runs"))
    window = Window(memory)
    window.show()
    return window


def pause(seconds):
    """Unlike QTest.qWait, an event loop lets other Python threads run."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition, patience=120):
    give_up = time.monotonic() + patience
    while not (outcome := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        pause(0.02)
    return outcome


def finish_run(window):
    until(lambda: window.station.activity is None)
    window.refresh()
    view = window.acquire_page.view
    until(lambda: view.isVisible() or not (view.runs and window.acquire_page.isVisible()))
    return window.acquire_page.acquisition


def calibrate(window):
    """Go through the guided calibration, up to its verdict."""
    panel = window.align_page.calibration
    for step in range(5):
        until(panel.next_button.isEnabled)
        panel.next_button.click()
        until(lambda step=step: panel.step == step)
