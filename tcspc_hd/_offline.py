"""Analysing a run file."""

import json
import os
from dataclasses import replace
from pathlib import Path

from tcspc_hd._result import Result, empty_ledger, result_of
from tcspc_hd._runfile import RunHeader, RunReader
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis._ledger import Ledger
from tcspc_hd.analysis._tally import Tally
from tcspc_hd.errors import InputError, RunFileError

ANALYSIS_EVENT = "analysis"
"""Its text is the analysis settings, as JSON, that a run was changed to."""

SliceRange = tuple[int, int | None]


class SavedRun:
    """A run file, added up. Reading it again adds only the slices that are new."""

    header: RunHeader
    settings: AnalysisSettings
    """Those in force at the end of the run."""

    def __init__(self, path: str | os.PathLike[str], slices: SliceRange | None = None) -> None:
        self.path, self.slices = Path(path), slices or (0, None)
        self._ledger: Ledger | None = None
        self._read = 0
        self.active_time = 0.0
        self.span = (0.0, 0.0)
        """Of the chosen slices, in seconds since the run began."""
        self.read()

    def read(self) -> None:
        with RunReader(self.path) as run:
            if self._ledger is None or run.header.started != self.header.started:
                self.header, self._ledger = run.header, empty_ledger(run.header)
                self._read, self.active_time = 0, 0.0
            self.settings, self.duration = self._last_settings(run), run.duration
            chosen = self._chosen(run.slice_count)
            # Vacuum that was not interleaved calibrates every slice, and so does a dark record.
            shared_vacuum = self.header.vacuum_source in ("manual", "file")
            for index, piece in enumerate(run.slices(self._read), self._read):
                if index in chosen:
                    self.span = (piece.start if index == chosen.start else self.span[0], piece.end)
                else:
                    vacuum = (
                        piece.vacuum if shared_vacuum else Tally.empty(*piece.vacuum.counts.shape)
                    )
                    piece = replace(
                        piece, signal=Tally.empty(*piece.signal.counts.shape), vacuum=vacuum
                    )
                if index in chosen or piece.vacuum.shots or piece.dark.shots:
                    self._ledger = self._ledger.add(piece)
                self._read = index + 1
                self.active_time += piece.end - piece.start

    @property
    def ledger(self) -> Ledger:
        assert self._ledger is not None
        return self._ledger

    def result(self, settings: AnalysisSettings) -> Result:
        return result_of(self.header, self.ledger, settings)

    def _chosen(self, count: int) -> range:
        start, stop = self.slices
        if self.slices != (0, None) and not 0 <= start < (count if stop is None else stop) <= count:
            raise InputError(
                f"{self.path} has {count} slices, and that is no range of them. Give START:STOP "
                f"with 0 <= START < STOP <= {count}."
            )
        return range(count)[start:stop]

    def _last_settings(self, run: RunReader) -> AnalysisSettings:
        changes = [event.text for event in run.events if event.kind == ANALYSIS_EVENT]
        try:
            values = json.loads(changes[-1]) if changes else run.header.settings.get("analysis", {})
            return AnalysisSettings.from_dict(values)
        except ValueError as error:
            raise RunFileError(
                f"{self.path} holds analysis settings that cannot be used ({error}). If a later "
                "version wrote it, upgrade tcspc-hd."
            ) from None


def analyze(
    path: str | os.PathLike[str],
    *,
    method: str | None = None,
    confidence: float | str | None = None,
    efficiency: float | str | None = None,
    simultaneous: bool | None = None,
    scale: str | None = None,
    max_photons: int | None = None,
    slices: SliceRange | None = None,
) -> Result:
    """Analyse a run file: finished, interrupted or still being written.

    The options are the keys of ``[analysis]`` in the settings. Each defaults to what the run ended
    with, and the result is then exactly the run's final live one. `slices` is (start, stop), as in
    Python. Choosing a method or slices after seeing their result voids the stated confidence.
    """
    options = {
        "method": method,
        "confidence": confidence,
        "efficiency": efficiency,
        "simultaneous": simultaneous,
        "scale": scale,
        "max_photons": max_photons,
    }
    given = {name: value for name, value in options.items() if value is not None}
    AnalysisSettings.from_dict(given)  # refuses a mistake before a long file is read
    run = SavedRun(path, slices)
    return run.result(run.settings.replace(**given))
