"""Waiting for an instrument by asking it. A blocking query could not be cancelled."""

import time
from collections.abc import Callable

_SHORTEST_PAUSE = 0.0005
_LONGEST_PAUSE = 0.01


def poll(condition: Callable[[], bool], timeout: float) -> bool:
    """Whether `condition` came true in time. It is always asked once after the time is up."""
    deadline = time.monotonic() + timeout
    pause = _SHORTEST_PAUSE
    while True:
        expired = time.monotonic() >= deadline
        if condition():
            return True
        if expired:
            return False
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)
