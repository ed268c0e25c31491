"""Ending a run in good order when the process is told to end."""

import signal
import threading
from collections.abc import Callable
from types import FrameType

from tcspc_hd._acquisition._control import POLL_INTERVAL

# Not every system has every one.
TERMINATIONS = [
    getattr(signal, name)
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]


def exit_on_termination() -> Callable[[], None]:
    """Make signals that would kill us outright unwind like `sys.exit`. Returns the undoing."""
    if threading.current_thread() is not threading.main_thread():
        return lambda: None
    unhandled = [number for number in TERMINATIONS if signal.getsignal(number) == signal.SIG_DFL]
    for number in unhandled:
        signal.signal(number, _exit)

    def restore() -> None:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)

    return restore


def _exit(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


def wait_through_interruptions(done: threading.Event) -> None:
    """A second Ctrl-C must not cut short the making safe; it is raised afterwards."""
    interruption = None
    while not done.is_set():
        try:
            done.wait(POLL_INTERVAL)
        except (KeyboardInterrupt, SystemExit) as error:
            interruption = error
    if interruption:
        raise interruption
