"""`Acquisition`: one run, from connecting to the finished file."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from tcspc_hd._acquisition._connection import connect
from tcspc_hd._acquisition._control import POLL_INTERVAL, Control
from tcspc_hd._acquisition._interruptions import exit_on_termination, wait_through_interruptions
from tcspc_hd._acquisition._plan import plan_run, time_bins, valid_codes
from tcspc_hd._acquisition._recorder import Recorder
from tcspc_hd._acquisition._sequence import Sequence
from tcspc_hd._acquisition._snapshots import Progress, Snapshot
from tcspc_hd._acquisition._terminal_prompt import ask_on_terminal
from tcspc_hd._histogram._kernel import tally
from tcspc_hd._result import Result, result_of
from tcspc_hd._runfile import Ending, Event, RunWriter, check_destination
from tcspc_hd._settings import Settings
from tcspc_hd.errors import InputError

_log = logging.getLogger(__name__)
_UPDATE_INTERVAL = 0.2
_REST_PER_WORK = 2  # analysis shares the interpreter with acquisition, so it mostly rests

SettingsLike = Settings | str | os.PathLike[str] | None
Prompt = Callable[[str], object]


class Acquisition:
    """One run. Enter it to start, and iterate over it for snapshots:

        with Acquisition("run.h5", "bench.toml") as run:
            for snapshot in run:
                print(snapshot.progress.shots, snapshot.result.q1.upper.max())

    However the block is left, the triggers stop, the shutter closes and the file is finished.

    `settings` is a Settings, the path of a settings file, or None for the simulated bench.
    `prompt` is called, from the loop, with what a person must do, and returns once it is done. By
    default it asks on the terminal; the simulated bench needs nobody.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: SettingsLike = None,
        *,
        overwrite: bool = False,
        prompt: Prompt | None = None,
    ) -> None:
        self.path = Path(path)
        self.settings = as_settings(settings)
        check_destination(self.path, overwrite=overwrite)
        self._overwrite = overwrite
        self._prompt = prompt or (None if self.settings.simulated else ask_on_terminal)
        self._control = Control()
        self._sequence: Sequence | None = None
        self._recorder: Recorder | None = None
        self._latest: Snapshot | None = None
        self._final_time: float | None = None
        self._started = self._reported = False
        self._recorded, self._finished = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        if self._started:
            raise InputError("An Acquisition runs only once; make a new one for the next run.")
        self._started = True
        self._restore_signals = exit_on_termination()
        self._control.owner = threading.current_thread()
        # Never daemons, even if started by one: the interpreter must wait for the bench to be safe.
        threading.Thread(target=self._acquire, name="tcspc-hd instruments", daemon=False).start()
        threading.Thread(target=self._analyse, name="tcspc-hd analysis", daemon=False).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if isinstance(error, Exception) and not self._recorded.is_set():
                self._control.fail(error)
            self._control.stop()
            wait_through_interruptions(self._finished)
        finally:
            self._restore_signals()
        # A failure to make the bench safe matters more than whatever ended the block.
        failures = [failure for failure in self._control.errors if failure is not error]
        if failures and not self._reported:
            _raise_together(failures)

    def __iter__(self) -> Iterator[Snapshot]:
        """The newest snapshot whenever there is one; a slow loop skips some, never the last."""
        if not self._started:
            raise InputError("The run has not started; use it inside a `with` block.")
        seen = None
        while True:
            finished = self._finished.is_set()
            if self._prompt and (request := self._control.request):
                self._prompt(request)
                self._control.request = None
            if (latest := self._latest) and latest is not seen:
                seen = latest
                yield latest
            if finished:
                break
            self._finished.wait(POLL_INTERVAL)
        if self._control.errors:
            self._reported = True
            _raise_together(self._control.errors)

    def stop(self) -> None:
        """End the run now, keeping its shots. Returns at once, and is safe from any thread."""
        self._control.stop()

    def finish(self) -> None:
        """Like `stop`, but first take the vacuum that the signal so far is owed."""
        self._control.finish("stopped")

    def wait(self) -> Result:
        """Wait for the run to end, and return its final result."""
        for _ in self:
            pass
        if self._latest is None:
            raise InputError("The run was stopped before its first shot, so it has no file.")
        return self._latest.result

    @property
    def latest(self) -> Snapshot | None:
        return self._latest

    @property
    def progress(self) -> Progress:
        """As of now, however slow the analysis is."""
        if self._sequence is None or self._recorder is None:
            return Progress(shots=0, elapsed=0.0, fraction=None)
        limits, shots = self.settings.acquisition, self._sequence.shots["signal"]
        elapsed = self._final_time or self._control.active_time()
        fractions = [shots / limits.shot_limit] if limits.shot_limit else []
        if limits.duration:
            fractions.append(elapsed / limits.duration)
        if limits.target_width and self._latest:
            # Widths fall as the square root of the shots.
            fractions.append((limits.target_width / max(_widest(self._latest.result), 1e-9)) ** 2)
        fraction = min(max(fractions), 1.0) if fractions else None
        return Progress(shots=shots, elapsed=elapsed, fraction=fraction)

    def _acquire(self) -> None:
        try:
            self._take_shots()
        except BaseException as error:
            self._control.fail(error)
        self._final_time = self._control.active_time()
        try:
            if self._recorder:
                self._recorder.close()
        except BaseException as error:
            self._control.fail(error)
        self._recorded.set()

    def _take_shots(self) -> None:
        settings, control = self.settings, self._control
        with connect(settings) as connection:
            time_bins(settings, connection.bench.format)  # refuses before the laser fires
            self._sequence = Sequence(connection, settings, control, self._ask)
            if (pilot := self._sequence.pilot()) is None:
                return
            header = plan_run(settings, connection, pilot)
            valid, keep_raw = valid_codes(connection.bench.format), settings.acquisition.keep_raw
            tally(pilot[:1], header.grid, valid)  # compiles the kernel while the laser is quiet
            raw = (pilot.shape[1], pilot.dtype) if keep_raw else None
            writer = RunWriter(self.path, header, overwrite=self._overwrite, raw=raw)
            control.restart_clock()
            self._recorder = Recorder(writer, header, valid, keep_raw, control)
            for batch in self._sequence.batches():
                self._recorder.put(batch)

    def _ask(self, request: str) -> None:
        if self._recorder:
            self._recorder.put(Event(self._control.now(), "prompt", request))
        if self._prompt:
            self._control.ask(request)

    def _analyse(self) -> None:
        rest = POLL_INTERVAL
        while not self._recorded.wait(rest):
            began = time.monotonic()
            try:
                if self._publish(None):
                    rest = max(_UPDATE_INTERVAL, _REST_PER_WORK * (time.monotonic() - began))
            except Exception:  # no fault of the analysis may cost a run its shots
                _log.exception("A live update failed; the run goes on.")
                rest = 10 * _UPDATE_INTERVAL
        try:
            self._publish(self._control.ending)
        except BaseException as error:
            self._control.fail(error)
        self._finished.set()

    def _publish(self, ending: Ending | None) -> bool:
        """Whether there was anything new."""
        if self._recorder is None:
            return False
        ledger = self._recorder.ledger()
        if not ending and ledger.total.signal.shots == (
            self._latest.result.shots if self._latest else 0
        ):
            return False
        result = result_of(self._recorder.header, ledger, self.settings.analysis)
        self._latest = Snapshot(result=result, progress=self.progress, ending=ending)
        target = self.settings.acquisition.target_width
        if target and _widest(result) <= target:
            self._control.finish("target width")
        return True


def acquire(
    path: str | os.PathLike[str],
    settings: SettingsLike = None,
    *,
    shots: int | str | None = None,
    duration: float | str | None = None,
    target_width: float | str | None = None,
    overwrite: bool = False,
    on_snapshot: Callable[[Snapshot], object] | None = None,
    prompt: Prompt | None = None,
) -> Result:
    """Take a run into the file `path`, and return its analysis.

    `settings` is a Settings, the path of a settings file, or None for the simulated bench. Any of
    `shots`, `duration` and `target_width` replace all the limits of the settings. `on_snapshot` is
    called in this thread, and may be slow. Ctrl-C finishes the file and is then raised as usual.
    """
    settings = with_limits(as_settings(settings), shots, duration, target_width)
    with Acquisition(path, settings, overwrite=overwrite, prompt=prompt) as run:
        for snapshot in run:
            if on_snapshot:
                on_snapshot(snapshot)
        return run.wait()


def as_settings(settings: SettingsLike) -> Settings:
    if settings is None:
        return Settings()
    if isinstance(settings, str | os.PathLike):
        return Settings.load(settings)
    if not isinstance(settings, Settings):
        raise InputError(
            f"settings is a {type(settings).__name__}; give a Settings, or a settings file's path."
        )
    return settings


def with_limits(
    settings: Settings,
    shots: int | str | None,
    duration: float | str | None,
    target_width: float | str | None,
) -> Settings:
    limits = {"shots": shots, "duration": duration, "target_width": target_width}
    given = any(limit is not None for limit in limits.values())
    return settings.replace(acquisition=limits) if given else settings


def _widest(result: Result) -> float:
    """Of the intervals on q1. Bounds that cross are no sign of precision."""
    return float(np.abs(result.q1.upper - result.q1.lower).max())


def _raise_together(errors: list[BaseException]) -> None:
    first, *later = errors
    for error in later:
        first.add_note(str(error))
    raise first
