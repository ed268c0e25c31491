"""A run file, added up."""

import json
import os
from dataclasses import replace
from pathlib import Path

from tcspc_hd._runfile import RunHeader, RunReader
from tcspc_hd._runs._checkpoints import newest_checkpoint
from tcspc_hd._runs._compatibility import check_lender
from tcspc_hd._runs._run_data import ALL_SLICES, RunInput, SliceRange, empty_ledger
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis._accumulation._borrowed_vacuum import with_vacuum_of
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._tally import Slice
from tcspc_hd.errors import InputError, RunFileError

ANALYSIS_EVENT = "analysis"
"""Its text is the analysis settings, as JSON, that a run was changed to."""


class SavedRun:
    """Reading it again adds only the slices that are new. A `lender` replaces its own vacuum."""

    header: RunHeader
    settings: AnalysisSettings
    """Those in force at the end of the run."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        slices: tuple[SliceRange, ...] = ALL_SLICES,
        lender: "SavedRun | None" = None,
    ) -> None:
        self.path, self.slices, self.lender = Path(path), slices, lender
        self._ledger: Ledger | None = None
        self._read = 0
        self.active_time = 0.0
        self.span = (0.0, 0.0)
        """Of the chosen slices, in seconds since the run began."""
        self.read()

    def read(self) -> None:
        with RunReader(self.path) as run:
            if self._ledger is None or run.header.started != self.header.started:
                self.header, self._ledger = run.header, self._first_ledger(run.header)
                self._read = 0
                if self.slices == ALL_SLICES and not self.lender:
                    self._read, self._ledger = newest_checkpoint(run) or (0, self._ledger)
            self.settings, self.duration = last_settings(self.path, run), run.duration
            chosen = self._chosen(run.slice_count)
            for index, piece in enumerate(run.slices(self._read), self._read):
                used = self._used(piece, self._ledger, index in chosen)
                if index in chosen or used.vacuum.shots or used.dark.shots:
                    self._ledger = self._ledger.add(used)
                self._read = index + 1
            starts, ends = run.column("slices/start"), run.column("slices/end")
            self.active_time = float((ends - starts).sum())
            if chosen:
                self.span = float(starts[min(chosen)]), float(ends[max(chosen)])

    @property
    def ledger(self) -> Ledger:
        assert self._ledger is not None
        return self._ledger

    def source(self, efficiency: float) -> RunInput:
        return RunInput(
            path=self.path,
            header=self.header,
            ledger=self.ledger,
            efficiency=efficiency,
            slices=self.slices,
            vacuum_path=self.lender.path if self.lender else None,
        )

    def _first_ledger(self, header: RunHeader) -> Ledger:
        if not self.lender:
            return empty_ledger(header)
        check_lender(self.lender.source(1.0), self.path, header)
        return with_vacuum_of(self.lender.ledger, empty_ledger(header))

    def _used(self, piece: Slice, ledger: Ledger, is_chosen: bool) -> Slice:
        # Vacuum that was not interleaved calibrates every slice, and so does a dark record.
        shared_vacuum = self.header.vacuum_source in ("manual", "file")
        if self.lender or not (is_chosen or shared_vacuum):
            nothing = ledger.empty_epoch.vacuum
            piece = replace(
                piece, vacuum=nothing, closes_cycle=piece.closes_cycle and not self.lender
            )
        if not is_chosen:
            piece = replace(piece, signal=ledger.empty_epoch.signal)
        return piece

    def _chosen(self, count: int) -> set[int]:
        for start, stop in self.slices:
            end = count if stop is None else stop
            if self.slices != ALL_SLICES and not 0 <= start < end <= count:
                raise InputError(
                    f"{self.path} has {count} slices, and that is no range of them. Give "
                    f"START:STOP with 0 <= START < STOP <= {count}."
                )
        return {index for start, stop in self.slices for index in range(count)[start:stop]}


def last_settings(path: Path, run: RunReader) -> AnalysisSettings:
    changes = [event.text for event in run.events if event.kind == ANALYSIS_EVENT]
    try:
        values = json.loads(changes[-1]) if changes else run.header.settings.get("analysis", {})
        return AnalysisSettings.from_dict(values)
    except ValueError as error:
        raise RunFileError(
            f"{path} holds analysis settings that cannot be used ({error}). If a later "
            "version wrote it, upgrade tcspc-hd."
        ) from None
