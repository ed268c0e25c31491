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
    drive.discard(window)
    if raised:
        raise raised[0]


@pytest.fixture(scope="session")
def saved_runs(tmp_path_factory):
    """Two runs that can be merged, for tests that only read. The second keeps its raw records."""
    from runs import small

    from tcspc_hd import acquire

    folder = tmp_path_factory.mktemp("saved")
    first, second = folder / "_$a.h5", folder / "b.h5"
    acquire(first, small(simulation={"seed": 1}), shots=5000)
    acquire(second, small(analysis={"efficiency": 0.9}, acquisition={"keep_raw": True}))
    return first, second
