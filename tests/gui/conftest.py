import os
import sys

import pytest


@pytest.fixture(scope="session")
def application():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    widgets = pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    return widgets.QApplication.instance() or widgets.QApplication([])


@pytest.fixture(scope="session")
def drive(application):
    import window_driver

    return window_driver


@pytest.fixture
def window(drive, tmp_path, monkeypatch):
    """Qt only prints an exception in a slot; here it fails the test."""
    from runs import small

    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, traceback: raised.append(error))
    window = drive.open_window(tmp_path)
    window.setup_page.form.show(small())
    drive.until(window.isActiveWindow)
    yield window
    window.quit()
    drive.until(lambda: not window.isVisible() and not window.analyse_page.runs.busy)
    window.deleteLater()
    drive.pause(0.01)
    if raised:
        raise raised[0]
