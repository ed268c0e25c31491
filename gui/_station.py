"""The instruments, which one activity at a time may use."""

from PySide6.QtCore import QObject, Signal

from tcspc_hd.gui._activities import Activity, Aligning, BenchState
from tcspc_hd.gui._background import Worker, explain


class Station(QObject):
    changed = Signal()
    ended = Signal(object, str)
    """The activity, and why it failed if it did."""

    def __init__(self) -> None:
        super().__init__()
        self.activity: Activity | None = None
        self._last: Activity | None = None
        self._next: Activity | None = None
        self._worker = Worker()

    @property
    def available(self) -> bool:
        """Aligning gives way to anything else."""
        return self.activity is None or (isinstance(self.activity, Aligning) and not self._next)

    @property
    def state(self) -> BenchState:
        return self._last.state if self._last else ("unknown", "unknown")

    @property
    def used(self) -> bool:
        return self._last is not None

    def start(self, activity: Activity) -> None:
        if self.activity is None:
            self.activity = self._last = activity
            self._worker.submit(lambda: _failure_of(activity), self._end)
        elif self.available:
            self.activity.stop()
            self._next = activity
        self.changed.emit()

    def stop(self) -> None:
        self._next = None
        if self.activity:
            self.activity.stop()

    def _end(self, failure: str) -> None:
        activity, following = self.activity, self._next
        self.activity = self._next = None
        self.ended.emit(activity, failure)
        if following and not failure:
            self.start(following)
        self.changed.emit()


def _failure_of(activity: Activity) -> str:
    try:
        activity.run()
    except Exception as error:
        return explain(error)
    return ""
