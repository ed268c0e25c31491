"""Work that must not happen on the window's thread."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from tcspc_hd.errors import TcspcError

_log = logging.getLogger(__name__)
T = TypeVar("T")


def explain(error: BaseException) -> str:
    text = str(error)
    if not isinstance(error, TcspcError):
        _log.error("An unexpected failure", exc_info=error)
        text = f"An unexpected failure: {error!r}. Please report it, with what the terminal shows."
    return "\n".join([text, *getattr(error, "__notes__", ())])


def attempt(job: Callable[[], T]) -> T | str:
    """Its result, or why there is none."""
    try:
        return job()
    except Exception as error:
        return explain(error)


class Worker(QObject):
    """Does jobs in turn on another thread, and hands their results back on the window's."""

    failed = Signal(str)
    _done = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._jobs: deque[tuple[Callable[[], Any], Callable[[Any], object]]] = deque()
        self._done.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: Callable[[], T], then: Callable[[T], object] = lambda _: None) -> None:
        self._jobs.append((job, then))
        if len(self._jobs) == 1:
            self._start()

    def _start(self) -> None:
        threading.Thread(target=self._work, args=self._jobs[0], name="tcspc-hd window job").start()

    def _work(self, job: Callable[[], Any], then: Callable[[Any], object]) -> None:
        try:
            result = job()
            self._done.emit(lambda: then(result))
        except Exception as error:
            message = explain(error)
            self._done.emit(lambda: self.failed.emit(message))

    def _deliver(self, outcome: Callable[[], object]) -> None:
        self._jobs.popleft()
        if self._jobs:
            self._start()
        outcome()
