"""What the threads of a run and its user tell one another."""

import threading
import time
from collections.abc import Callable
from typing import Literal

from tcspc_hd._runfile import Ending
from tcspc_hd.drivers import Bench

POLL_INTERVAL = 0.05

LaserState = Literal["stopped", "firing", "free-running", "unknown"]
ShutterState = Literal["closed", "open", "absent", "unknown"]


class Control:
    def __init__(self) -> None:
        self.ending: Ending | None = None
        self.errors: list[BaseException] = []
        self.request: str | None = None
        """What a person must do before the run can go on."""
        self.paused = False
        self.laser: LaserState = "unknown"
        self.shutter: ShutterState = "unknown"
        self.owner = threading.current_thread()
        """The thread that started the run."""
        self._abandoned = threading.Event()
        self._lock = threading.RLock()  # a signal handler may call stop
        self._began = time.monotonic()
        self._waited = 0.0
        self._waiting_since: float | None = None

    def restart_clock(self, now: float = 0.0, active_time: float = 0.0) -> None:
        with self._lock:
            self._began, self._waited = time.monotonic() - now, now - active_time

    def now(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self._began

    def active_time(self) -> float:
        """The same, less the time spent paused or waiting for a person."""
        with self._lock:
            return (self._waiting_since or time.monotonic()) - self._began - self._waited

    def show_safe(self, bench: Bench) -> None:
        self.laser = "stopped" if bench.controls_laser else "free-running"
        self.shutter = "closed" if bench.has_shutter else "absent"

    def sleep(self, seconds: float) -> None:
        self._abandoned.wait(seconds)

    def finish(self, ending: Ending) -> None:
        """End once the signal so far has its vacuum. The first reason given stands."""
        with self._lock:
            self.ending = self.ending or ending

    def stop(self) -> None:
        """End now."""
        self.finish("stopped")
        self._abandoned.set()

    def cut_short(self) -> None:
        """Whatever limit was reached, a run without its closing vacuum is not complete."""
        with self._lock:
            self.ending = "failed" if self.errors else "stopped"

    def fail(self, error: BaseException) -> None:
        with self._lock:
            self.ending = "failed"
            self.errors.append(error)
        self._abandoned.set()

    def abandoned(self) -> bool:
        # A script that ends, or dies, without stopping its run must not leave the laser firing.
        exiting = not threading.main_thread().is_alive()
        if exiting and (self.owner.daemon or not self.owner.is_alive()):
            self.stop()
        return self._abandoned.is_set()

    def ask(self, request: str) -> None:
        """Wait until a person has done it."""
        self.request = request
        self._wait_while(lambda: self.request is not None)
        self.request = None

    def sit_out_pause(self) -> None:
        self._wait_while(lambda: self.paused)

    def _wait_while(self, waiting: Callable[[], bool]) -> None:
        with self._lock:
            since = self._waiting_since = time.monotonic()
        while waiting() and not self.abandoned():
            self._abandoned.wait(POLL_INTERVAL)
        with self._lock:
            self._waited += time.monotonic() - since
            self._waiting_since = None
