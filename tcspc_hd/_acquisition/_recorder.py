"""The thread that histograms batches and writes them to the run file."""

import queue
import threading
from functools import reduce

from tcspc_hd._acquisition._control import Control
from tcspc_hd._histogram._pulse_mode import ModeLearner
from tcspc_hd._histogram._slicer import Batch, Slicer
from tcspc_hd._runfile import Event, RunWriter
from tcspc_hd._runs._checkpoints import CheckpointKeeper
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._tally import PulseMode, Slice
from tcspc_hd.hdf5_schemas._schema import Kind

_QUEUED_BATCHES = 3
_IDLE_SECONDS = 0.2


def shots_in(ledger: Ledger) -> dict[Kind, int]:
    total = ledger.total
    return {"signal": total.signal.shots, "vacuum": total.vacuum.shots, "dark": ledger.dark.shots}


class Recorder:
    def __init__(
        self,
        writer: RunWriter,
        ledger: Ledger,
        valid: tuple[float, float],
        keep_raw: bool,
        control: Control,
        pulse: PulseMode | ModeLearner | None,
    ) -> None:
        """`ledger` holds what the file has already."""
        self.header = header = writer.header
        self.path = writer.path
        self._writer, self._control = writer, control
        append_raw = writer.append_raw if keep_raw else None
        self._slicer = Slicer(header, valid, self._commit, append_raw, pulse=pulse)
        self._slicer.committed = shots_in(ledger)
        self._committed = ledger
        self._checkpoints = CheckpointKeeper(writer)
        self._newest: tuple[Ledger, list[Slice]] = self._committed, []
        self._queue: queue.Queue[Batch | Event | None] = queue.Queue(_QUEUED_BATCHES)
        self._thread = threading.Thread(target=self._record, name="tcspc-hd recorder")
        self._thread.start()

    def put(self, item: Batch | Event) -> None:
        """Waits if the disk is behind: shots are never dropped."""
        self._queue.put(item)

    def ledger(self) -> Ledger:
        """Every shot so far; once closed, exactly those in the file. For any thread."""
        committed, uncommitted = self._newest
        return reduce(Ledger.add, uncommitted, committed)

    def close(self) -> None:
        """Write what is queued, and how the run ended."""
        self._queue.put(None)
        self._thread.join()
        self._newest = self._committed, []
        detail = "\n".join(str(error) or type(error).__name__ for error in self._control.errors)
        self._writer.finish(self._control.ending or "failed", detail)

    def _commit(self, piece: Slice, missed_shots: int) -> None:
        self._writer.commit(piece, missed_shots)
        self._committed = self._committed.add(piece)
        self._checkpoints.after_commit(self._committed)

    def _record(self) -> None:
        closing = False
        try:
            while not closing:
                closing = self._handle_next()
            self._slicer.flush()
            self._checkpoints.at_end(self._committed)
        except BaseException as error:
            self._control.fail(error)
            while not closing:  # so that the instrument thread never waits for us
                closing = self._queue.get() is None

    def _handle_next(self) -> bool:
        """Whether that was the last."""
        try:
            item = self._queue.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            self._slicer.flush_if_old(self._control.now())
            return False
        if isinstance(item, Batch):
            self._slicer.add(item)
            self._newest = self._committed, [self._slicer.open] if self._slicer.open else []
        elif item is not None:
            self._writer.log(*item)
        return item is None
