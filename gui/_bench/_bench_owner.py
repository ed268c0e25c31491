"""The instruments, which one activity at a time may use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from tcspc_hd._settings import Settings
from tcspc_hd.errors import UnsafeBenchError
from tcspc_hd.gui._bench._activities import Activity, AlignActivity, BenchState, RunActivity
from tcspc_hd.gui._common._worker import Worker, explain


@dataclass(frozen=True)
class Failure:
    message: str
    is_unsafe: bool
    """The laser may still be firing, or the shutter open."""


class BenchOwner(QObject):
    changed = Signal()
    ended = Signal(object, object)
    """The activity, and its Failure or None."""

    def __init__(self) -> None:
        super().__init__()
        self.activity: Activity | None = None
        self._last: dict[tuple[str, ...], Activity] = {}
        self._next: Activity | None = None
        self._worker = Worker()

    @property
    def available(self) -> bool:
        """Aligning gives way to anything else, unless it is calibrating with beams blocked."""
        aligning = isinstance(self.activity, AlignActivity) and not self.activity.holding
        return self.activity is None or (aligning and not self._next)

    def state_of(self, settings: Settings) -> BenchState | None:
        """What is known of the bench that these settings describe; None if it was never used."""
        last = self._last.get(_bench_of(settings))
        return last.state if last else None

    def start(self, activity: Activity) -> None:
        if self.activity is None:
            self.activity = self._last[_bench_of(activity.settings)] = activity
            self._worker.submit(lambda: _failure_of(activity), self._end)
        elif self.available:
            self.activity.stop()
            self._next = activity
        self.changed.emit()

    def stop(self) -> None:
        self._next = None
        if self.activity:
            self.activity.stop()

    def _end(self, failure: Failure | None) -> None:
        activity, following = self.activity, self._next
        self.activity = self._next = None
        self.ended.emit(activity, failure)
        if following and not failure:
            self.start(following)
        self.changed.emit()


def _bench_of(settings: Settings) -> tuple[str, ...]:
    return settings.trigger.address, settings.shutter.driver, settings.shutter.address


def _failure_of(activity: Activity) -> Failure | None:
    try:
        activity.run()
    except Exception as error:
        errors = _with_causes(
            [error, *(activity.errors if isinstance(activity, RunActivity) else ())]
        )
        dangers = [str(each) for each in errors if isinstance(each, UnsafeBenchError)]
        message = explain(error)
        for danger in dangers:
            if danger not in message:
                message = f"{danger}\n{message}"
        return Failure(message, bool(dangers))
    return None


def _with_causes(errors: Iterable[BaseException]) -> Iterator[BaseException]:
    """An error raised while leaving the bench can take the place of the one before it."""
    waiting, seen = list(errors), set()
    while waiting:
        if id(error := waiting.pop(0)) not in seen:
            seen.add(id(error))
            yield error
            waiting += [each for each in (error.__cause__, error.__context__) if each]
