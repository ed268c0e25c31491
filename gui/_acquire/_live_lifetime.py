"""The lifetime of a run under way."""

from functools import partial

from PySide6.QtCore import Qt, QTimer

from tcspc_hd._offline._fit import live_lifetime
from tcspc_hd._presentation._fit_text import lifetime_text
from tcspc_hd._results._bounds import Result
from tcspc_hd.analysis import Estimate
from tcspc_hd.gui._common._widgets import Readout
from tcspc_hd.gui._common._wording import typeset
from tcspc_hd.gui._common._worker import Worker

_REST_MILLISECONDS = 1000


class LiveLifetime(Readout):
    """Only the newest result waits to be fitted, so the last of a run always is."""

    def __init__(self) -> None:
        super().__init__("Lifetime, by a tail fit", 176)
        self.worker = Worker()
        self._waiting: Result | None = None
        self._runs = 0
        self._rest = QTimer(
            self, singleShot=True, interval=_REST_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer
        )
        self._rest.timeout.connect(self._work)
        self.worker.failed.connect(lambda _: self._show(self._runs, None))

    def begin_run(self) -> None:
        self._runs, self._waiting = self._runs + 1, None
        self.value.setText("–")

    def follow(self, result: Result) -> None:
        self._waiting = result
        self._work()

    def _work(self) -> None:
        if self._waiting and not (self.worker.busy or self._rest.isActive()):
            result, self._waiting = self._waiting, None
            self._rest.start()
            self.worker.submit(partial(live_lifetime, result), partial(self._show, self._runs))

    def _show(self, run: int, lifetime: Estimate | None) -> None:
        if run == self._runs:
            self.value.setText(typeset(lifetime_text(lifetime)) if lifetime else "not determined")
        self._work()
