"""Driving the real window, for tests, benchmarks and screenshots."""

import time

import numpy as np
from pyqtgraph import GraphicsLayoutWidget
from PySide6.QtCore import QCoreApplication, QEvent, QEventLoop, QPointF, QSettings, Qt, QTimer
from PySide6.QtTest import QTest

from tcspc_hd._presentation._text import bounds_text, interval_text
from tcspc_hd.gui._common._preferences import Preferences
from tcspc_hd.gui._main_window import Window


def open_window(folder):
    preferences = Preferences(QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat))
    preferences.keep("folder", str(folder / "runs"))
    window = Window(preferences)
    window.show()
    return window


def pause(seconds):
    """Unlike QTest.qWait, an event loop lets other Python threads run."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def until(condition, patience=120, interval=0.02):
    give_up = time.monotonic() + patience
    while not (outcome := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        pause(interval)
    return outcome


def finish_run(window):
    until(lambda: window.bench_owner.activity is None)
    window.refresh()
    view = window.acquire_page.view
    until(lambda: view.isVisible() or not (view.runs and window.acquire_page.isVisible()))
    return window.acquire_page.acquisition


def analysed(window):
    """The Re-analyse page, once it has nothing left to work out or to save."""
    page = window.reanalyse_page
    until(lambda: not (page.busy or window.files.busy))
    return page


def choose_more(window, text):
    """Pick the entry of the Re-analyse page's More menu that starts with `text`."""
    menu = window.reanalyse_page.more
    menu.aboutToShow.emit()
    (action,) = (each for each in menu.actions() if each.text().startswith(text))
    assert action.isEnabled()
    action.trigger()


def discard(window):
    """Outside an event loop Qt would keep it, and every later change of theme would restyle it."""
    window.quit()
    workers = [follower.worker for follower in window.acquire_page.followers]
    until(
        lambda: not (window.isVisible() or any(w.busy for w in [window.reanalyse_page, *workers]))
    )
    for canvas in window.findChildren(GraphicsLayoutWidget):
        for plot in canvas.ci.items:
            plot.ctrlMenu.deleteLater()  # which has no parent
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QCoreApplication.instance().setStyleSheet("")  # under which the next is slow to build


def calibrate(window):
    """Go through the guided calibration, up to its verdict."""
    panel = window.align_page.calibration
    for step in range(5):
        until(panel.next_button.isEnabled)
        panel.next_button.click()
        until(lambda step=step: panel.step == step)


def type_in(editor, text):
    editor.selectAll()
    QTest.keyClick(editor, Qt.Key.Key_Delete)
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)


def place(canvas, plot, x, y):
    return canvas.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))


def tint(plot, x, y):
    """How coloured the screen is at a point of a plot; the background is nearly grey."""
    canvas = plot.getViewWidget()
    return np.ptp(canvas.grab().toImage().pixelColor(place(canvas, plot, x, y)).getRgb()[:3])


def assert_shows(view, result):
    assert view.runs[0].to_dict() == result.to_dict()
    for m, (_, estimate, interval) in enumerate(view.histogram.rows[: len(result.q)]):
        assert float(estimate.text()) == round(result.q[m].estimate[view.bin], 5)
        assert interval.text() == interval_text(result.q[m], view.bin)
    curves = result.q1, result.q[-1], result.decay
    for panel, bounds in zip(view.curves.panels.values(), curves, strict=True):
        assert np.array_equal(panel.band.bars.opts["y0"], bounds.lower)
        assert np.array_equal(panel.band.dots.heights, bounds.estimate)


def assert_shows_pulse(view, pulse):
    assert view.pulse.to_dict() == pulse.to_dict()
    for (_, estimate, interval), q in zip(view.rows, pulse.q, strict=False):
        assert float(estimate.text()) == round(q.estimate, 5)
        assert interval.text() == bounds_text(q.lower, q.upper)
    for claim, verdict in view.verdicts.items():
        assert verdict.text() == ("SHOWN" if getattr(pulse, claim) else "not shown")
    pause(0.05)
    m = np.argmax([q.lower for q in pulse.q])
    assert tint(view.plot, m - 0.25, pulse.q[m].lower / 2) > 35
    assert tint(view.plot, m - 0.25, 1.03 * pulse.q[m].upper) < 35
