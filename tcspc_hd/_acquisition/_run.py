"""`Acquisition`: one run, from connecting to the finished file."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from tcspc_hd._acquisition._batch_taker import BatchTaker
from tcspc_hd._acquisition._connection import connect
from tcspc_hd._acquisition._control import POLL_INTERVAL, Control
from tcspc_hd._acquisition._header import as_sampled, run_header, valid_codes
from tcspc_hd._acquisition._interruptions import exit_on_termination, wait_through_interruptions
from tcspc_hd._acquisition._live_analysis import LiveAnalysis, widest
from tcspc_hd._acquisition._pulse import first_mode, frozen_mode, mode_in_settings
from tcspc_hd._acquisition._recorder import Recorder, shots_in
from tcspc_hd._acquisition._resume import Interrupted, reopen, resume_event
from tcspc_hd._acquisition._sequence import ShotSequence
from tcspc_hd._acquisition._snapshots import Progress, Snapshot
from tcspc_hd._acquisition._terminal_prompt import ask_on_terminal
from tcspc_hd._histogram._kernel import tally
from tcspc_hd._histogram._projection import pulse_sums
from tcspc_hd._results._bounds import Result
from tcspc_hd._runfile import Event, RunWriter, check_destination
from tcspc_hd._runs._run_data import empty_ledger
from tcspc_hd._runs._saved_run import ANALYSIS_EVENT, SavedRun
from tcspc_hd._settings import AnalysisSettings, Settings
from tcspc_hd._settings._stored_form import stored_form
from tcspc_hd.errors import InputError, UnsafeBenchError

SettingsLike = Settings | str | os.PathLike[str] | None
Prompt = Callable[[str], object]


class Acquisition:
    """One run. Enter it in a ``with`` block to start, and iterate over it for each `Snapshot`.

    However the block is left, the triggers stop, the shutter closes and the file is finished.

    Parameters
    ----------
    path : path
        The run file to make.
    settings : Settings or path, optional
        The settings, or the file that holds them. By default, the simulated bench.
    overwrite : bool
        Whether to replace a file that already exists.
    resume : bool
        Go on with the stopped, failed or killed run at `path`, by default with its own settings.
        The limits count the whole run.
    prompt : callable, optional
        Called with what a person must do, such as block the signal, and returns once it is done. By
        default it asks on the terminal; the simulated bench needs nobody.

    Attributes
    ----------
    path : Path
        The run file.
    settings : Settings
        The settings that the run began with.

    Raises
    ------
    SettingsError
        If the settings cannot be used.
    RunFileError
        If the file already exists, or cannot be written.
    InstrumentError
        If an instrument fails. An `UnsafeBenchError` says that the laser may still be firing.

    Examples
    --------
    >>> import tcspc_hd
    >>> settings = tcspc_hd.Settings().replace(acquisition={"duration": "1 h"})
    >>> with tcspc_hd.Acquisition("long.h5", settings) as run:
    ...     run.pause()  # to adjust something, with the laser quiet
    ...     run.resume()
    ...     run.change_analysis(confidence=0.99)
    ...     for snapshot in run:
    ...         if snapshot.progress.shots >= 2000:
    ...             run.finish()  # or run.stop(), to end at once
    >>> run.wait().settings.confidence
    0.99
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: SettingsLike = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        prompt: Prompt | None = None,
    ) -> None:
        self.path = Path(path)
        if resume and overwrite:
            raise InputError("A run is either resumed or overwritten; ask for only one of them.")
        self._interrupted = Interrupted.at(self.path) if resume else None
        self.settings = as_settings(settings, resumed=self.path if resume else None)
        if self._interrupted:
            self._interrupted.check(self.settings)
        else:
            check_destination(self.path, overwrite=overwrite)
        self._overwrite = overwrite
        self._prompt = prompt or (None if self.settings.simulated else ask_on_terminal)
        self._control = Control()
        self._taker: BatchTaker | None = None
        self._early_events: list[Event] = []
        self._recorder: Recorder | None = None
        self._live_analysis = LiveAnalysis(self.settings, self._control, lambda: self.progress)
        self._logged_analysis = self.settings.analysis
        self._final_time: float | None = None
        self._started = self._reported = False

    def __repr__(self) -> str:
        if not self._started:
            return f"<Acquisition of {self.path}, not started>"
        state = "ended" if self._live_analysis.finished.is_set() else "under way"
        return f"<Acquisition of {self.path}, {state}, {self.progress.shots:,} shots>"

    def __enter__(self) -> Self:
        if self._started:
            raise InputError("An Acquisition runs only once; make a new one for the next run.")
        self._started = True
        self._restore_signals = exit_on_termination()
        self._control.owner = threading.current_thread()
        # Never daemons, even if started by one: the interpreter must wait for the bench to be safe.
        threading.Thread(target=self._acquire, name="tcspc-hd instruments", daemon=False).start()
        threading.Thread(
            target=self._live_analysis.run, name="tcspc-hd analysis", daemon=False
        ).start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if isinstance(error, Exception) and not self._live_analysis.concluding.is_set():
                self._control.fail(error)
            self._control.stop()
            wait_through_interruptions(self._live_analysis.finished)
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
            finished = self._live_analysis.finished.is_set()
            if self._prompt and (request := self._control.request):
                self._prompt(request)
                self._control.request = None
            if (latest := self.latest) and latest is not seen:
                seen = latest
                yield latest
            if finished:
                break
            self._live_analysis.finished.wait(POLL_INTERVAL)
        if self._control.errors:
            self._reported = True
            _raise_together(self._control.errors)

    def stop(self) -> None:
        """End the run now, keeping its shots. Returns at once, and is safe from any thread."""
        self._control.stop()

    def finish(self) -> None:
        """Like `stop`, but first take the vacuum that the signal is owed. A pause still holds."""
        self._control.finish("stopped")

    def pause(self) -> None:
        """After the batch under way, stop the triggers and close the shutter until `resume`."""
        self._control.paused = True

    def resume(self) -> None:
        """Go on after `pause`."""
        self._control.paused = False

    def change_analysis(self, **options: object) -> None:
        """Analyse differently from the next snapshot on. The shots are not disturbed.

        Parameters
        ----------
        **options
            Keys of ``[analysis]`` in the settings, such as ``confidence=0.99``. See `analyze`.

        Raises
        ------
        SettingsError
            If a key is unknown, or its value cannot be used.
        """
        self._live_analysis.settings = self._live_analysis.settings.replace(**options)

    def wait(self) -> Result:
        """Wait for the run to end.

        Returns
        -------
        Result
            The analysis of the whole run.

        Raises
        ------
        InputError
            If the run was never started, or was stopped before its first shot.
        """
        for _ in self:
            pass
        if self.latest is None:
            outcome = f"{self.path} is unchanged" if self._interrupted else "it has no file"
            raise InputError(f"The run was stopped before its first shot, so {outcome}.")
        return self.latest.result

    @property
    def latest(self) -> Snapshot | None:
        """The newest `Snapshot`, or None before the first."""
        return self._live_analysis.latest

    @property
    def progress(self) -> Progress:
        """The `Progress` as of now, however slow the analysis is."""
        control, limits = self._control, self.settings.acquisition
        taken = self._taker.shots if self._taker and self._recorder else {}
        shots = taken.get("signal", 0)
        elapsed = (self._final_time or control.active_time()) if taken else 0.0
        fractions = []
        if limit := limits.shot_limit:
            vacuum = self.settings.vacuum
            owed = 0 if self.settings.vacuum_source == "pretrigger" else round(limit * vacuum.ratio)
            fractions.append((shots + min(taken.get("vacuum", 0), owed)) / (limit + owed))
        if limits.duration:
            fractions.append(elapsed / limits.duration)
        if limits.target_width and (latest := self.latest):
            # Widths fall as the square root of the shots.
            fractions.append((limits.target_width / max(widest(latest.result), 1e-9)) ** 2)
        firing_time = sum(taken.values()) / self.settings.trigger.repetition_rate
        return Progress(
            shots=shots,
            vacuum_shots=taken.get("vacuum", 0),
            elapsed=elapsed,
            fraction=min(max(fractions), 1.0) if fractions and taken else None,
            duty_cycle=min(firing_time / elapsed, 1.0) if elapsed else 0.0,
            faults=self._taker.faults if self._taker else 0,
            paused=control.paused,
            laser=control.laser,
            shutter=control.shutter,
        )

    def _acquire(self) -> None:
        try:
            self._take_shots()
        except BaseException as error:
            self._control.fail(error)
        self._final_time = self._control.active_time()
        analysis = self._live_analysis.settings
        try:
            if self._recorder:
                self._log_analysis(analysis)
                self._recorder.close()
        except BaseException as error:
            self._control.fail(error)
        self._live_analysis.conclude(analysis)

    def _take_shots(self) -> None:
        settings, control, interrupted = self.settings, self._control, self._interrupted
        saved = SavedRun(self.path) if interrupted else None
        frozen = frozen_mode(self.path) if interrupted else None
        with connect(
            interrupted.with_fresh_noise(settings) if interrupted else settings, control
        ) as connection:
            settings = as_sampled(settings, connection.bench.format)  # before the laser fires
            given = None if frozen else mode_in_settings(settings, connection.bench.format)
            self._taker = BatchTaker(connection, settings, control, self._ask, self._log)
            sequence = ShotSequence(self._taker, settings, control)
            if (pilot := sequence.pilot()) is None:
                return
            header = replace(
                run_header(settings, connection, pilot), settings=stored_form(self.settings)
            )
            valid, keep_raw = valid_codes(connection.bench.format), settings.acquisition.keep_raw
            tally(pilot[:1], header.grid, valid)  # compiles the kernels while the laser is quiet
            pulse_sums(pilot[:1], header.grid, valid)
            ledger = saved.ledger if saved else empty_ledger(header)
            pulse = frozen or first_mode(
                saved.header if saved else header,
                given,
                pilot,
                ledger,
                settings,
                control.active_time,
            )
            if saved:
                writer = reopen(saved, header, control)
                self._taker.shots.update(shots_in(ledger))
                self._logged_analysis = saved.settings
                self._early_events.insert(0, resume_event(settings))
            else:
                raw = (pilot.shape[1], pilot.dtype) if keep_raw else None
                writer = RunWriter(self.path, header, overwrite=self._overwrite, raw=raw)
                control.restart_clock()
            recorder = Recorder(writer, ledger, valid, keep_raw, control, pulse)
            self._recorder = self._live_analysis.recorder = recorder
            for event in self._early_events:
                recorder.put(event._replace(time=control.now()))
            for batch in sequence.batches():
                recorder.put(batch)
                self._log_analysis(self._live_analysis.settings)

    def _ask(self, request: str) -> None:
        if self._prompt:
            self._control.ask(request)

    def _log(self, event: Event) -> None:
        if self._recorder:
            self._recorder.put(event)
        else:
            self._early_events.append(event)

    def _log_analysis(self, settings: AnalysisSettings) -> None:
        if settings != self._logged_analysis:
            self._logged_analysis = settings
            text = json.dumps(stored_form(settings, "analysis"))
            self._log(Event(self._control.now(), ANALYSIS_EVENT, text))


def as_settings(settings: SettingsLike, resumed: Path | None = None) -> Settings:
    if settings is None:
        return Interrupted.at(resumed).settings if resumed else Settings()
    if isinstance(settings, str | os.PathLike):
        return Settings.load(settings)
    if not isinstance(settings, Settings):
        raise InputError(
            f"settings is a {type(settings).__name__}; give a Settings, or a settings file's path."
        )
    return settings


def _raise_together(errors: list[BaseException]) -> None:
    # A script must be able to catch the one that says that the laser may be firing.
    first, *later = sorted(errors, key=lambda error: not isinstance(error, UnsafeBenchError))
    for error in later:
        first.add_note(str(error))
    raise first
