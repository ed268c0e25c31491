"""Slow figures of a run under way, worked out without starving the run."""

import time
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer

from tcspc_hd._results._bounds import Result
from tcspc_hd.gui._common._worker import Worker, attempt

Found = TypeVar("Found")
_LEAST_REST_SECONDS = 1.0
# Rests are this many times the work, which so takes at most a fifth of the time.
_REST_FOR_WORK = 4


class Follower(QObject, Generic[Found]):
    """Only the newest result waits to be worked on, so the last of a run always is."""

    def __init__(
        self,
        parent: QObject | None,
        compute: Callable[[Result], Found],
        show: Callable[[Found | str], object],
    ) -> None:
        """`compute` runs on another thread. `show` gets what it gives, or why it failed."""
        super().__init__(parent)
        self._compute, self._show = compute, show
        self.worker = Worker()
        self._waiting: Result | None = None
        self._runs, self._is_running = 0, False
        self._rest = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._rest.timeout.connect(self._work)

    def begin_run(self) -> None:
        self._runs, self._waiting = self._runs + 1, None
        self._rest.stop()

    def follow(self, result: Result, *, is_running: bool) -> None:
        """Once the run has ended, there is nothing to rest for."""
        self._waiting, self._is_running = result, is_running
        self._work()

    def _work(self) -> None:
        is_resting = self._is_running and self._rest.isActive()
        if self._waiting and not (self.worker.busy or is_resting):
            job, self._waiting = partial(self._compute, self._waiting), None
            done = partial(self._done, self._runs, time.monotonic())
            self.worker.submit(lambda: attempt(job), done)

    def _done(self, run: int, began: float, outcome: Found | str) -> None:
        if run == self._runs:
            rest = max(_LEAST_REST_SECONDS, _REST_FOR_WORK * (time.monotonic() - began))
            self._rest.start(round(1000 * rest))
            self._show(outcome)
        self._work()
