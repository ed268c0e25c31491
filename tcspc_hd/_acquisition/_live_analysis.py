"""The thread that turns the newest ledger into snapshots."""

import logging
import threading
import time
from collections.abc import Callable

import numpy as np

from tcspc_hd._acquisition._control import POLL_INTERVAL, Control
from tcspc_hd._acquisition._recorder import Recorder
from tcspc_hd._acquisition._snapshots import Progress, Snapshot
from tcspc_hd._results._bounds import Result, result_of
from tcspc_hd._runfile import Ending
from tcspc_hd._runs._run_data import RunData
from tcspc_hd._settings import AnalysisSettings, Settings

_log = logging.getLogger(__name__)
# Seconds. Analysis shares the processor with acquisition, so it rests twice as long as it works.
_SHORTEST_REST, _LONGEST_REST = 0.15, 1.5


class LiveAnalysis:
    def __init__(
        self, settings: Settings, control: Control, progress: Callable[[], Progress]
    ) -> None:
        self.settings = settings.analysis
        self.recorder: Recorder | None = None
        self.latest: Snapshot | None = None
        self.concluding, self.finished = threading.Event(), threading.Event()
        self._target_width = settings.acquisition.target_width
        self._control, self._progress = control, progress

    def conclude(self, settings: AnalysisSettings) -> None:
        """The file is closed, and names these settings as its last."""
        self._final_settings = settings
        self.concluding.set()

    def run(self) -> None:
        rest = POLL_INTERVAL
        while not self.concluding.wait(rest):
            began = time.monotonic()
            try:
                if self._publish(self.settings, None):
                    rest = min(max(2 * (time.monotonic() - began), _SHORTEST_REST), _LONGEST_REST)
            except Exception:  # no fault of the analysis may cost a run its shots
                _log.exception("A live update failed; the run goes on.")
                rest = _LONGEST_REST
        try:
            self._publish(self._final_settings, self._control.ending)
        except BaseException as error:
            self._control.fail(error)
        self.finished.set()

    def _publish(self, settings: AnalysisSettings, ending: Ending | None) -> bool:
        """Whether there was anything new."""
        if self.recorder is None:
            return False
        ledger, shown = self.recorder.ledger(), self.latest and self.latest.result
        shots = ledger.total.signal.shots
        is_new = (shots, settings) != (shown.shots, shown.settings) if shown else shots > 0
        if not (ending or is_new):
            return False
        data = RunData.of(self.recorder.path, self.recorder.header, ledger, settings)
        result = result_of(data, is_live=not ending)
        self.latest = Snapshot(result=result, progress=self._progress(), ending=ending)
        if self._target_width and widest(result) <= self._target_width:
            self._control.finish("target width")
        return True


def widest(result: Result) -> float:
    """Of the intervals on q1. Bounds that cross are no sign of precision."""
    return float(np.abs(result.q1.upper - result.q1.lower).max())
