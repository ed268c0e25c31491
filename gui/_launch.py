"""Starting Qt, and saying what is missing where it cannot start."""

import os
import signal
import sys
from pathlib import Path

from tcspc_hd._acquisition._interruptions import TERMINATIONS
from tcspc_hd.errors import TcspcError
from tcspc_hd.gui._common._interpreter_tuning import keep_responsive

_LIBRARIES = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-keysyms1 libxcb-shape0 libxkbcommon-x11-0 libdbus-1-3 libfontconfig1. Elsewhere: "
    "pip install --force-reinstall PySide6-Essentials. Every other command works without Qt."
)


def launch(file: Path | None, *, demo: bool) -> None:
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise TcspcError(
            "There is no display to open the window on. Start it from a desktop, or over `ssh -X`; "
            "`tcspc-hd acquire` and `analyze` need none."
        )
    try:
        from PySide6 import QtCore, QtWidgets
    except ImportError as error:
        raise TcspcError(f"Qt cannot be loaded ({error}). {_LIBRARIES}") from None

    complaints: list[str] = []

    def watch(kind: QtCore.QtMsgType, context: object, message: str) -> None:
        if kind != QtCore.QtMsgType.QtFatalMsg:
            complaints.append(message)
            return
        # Qt aborts the process as soon as this returns.
        print(
            "Error: Qt cannot open a window.",
            *complaints,
            f"Check that the display can be reached and Qt's libraries are there. {_LIBRARIES}",
            sep="\n",
            file=sys.stderr,
            flush=True,
        )
        os._exit(1)

    QtCore.qInstallMessageHandler(watch)
    application = QtWidgets.QApplication(["tcspc-hd"])
    QtCore.qInstallMessageHandler(None)

    from tcspc_hd.gui._common._preferences import Preferences
    from tcspc_hd.gui._main_window import Window

    window = Window(Preferences.of_user())
    for number in (signal.SIGINT, *TERMINATIONS):
        signal.signal(number, lambda *_: QtCore.QTimer.singleShot(0, window.quit))
    keep_responsive()
    try:
        window.show()
        if file:
            window.open_file(file)
        if demo:
            window.acquire_page.start()
        application.exec()
    finally:
        window.bench_owner.stop()
