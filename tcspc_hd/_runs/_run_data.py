"""The shots that an analysis is of: those of one run or several, with where they came from."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._runfile import RunHeader
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._checks._all import check_runs
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._fitting._between_bins._bounds_check import check_response
from tcspc_hd.analysis._pipeline import AnalysisOptions
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun, missing_data
from tcspc_hd.errors import InputError

SliceRange = tuple[int, int | None]
ALL_SLICES: tuple[SliceRange, ...] = ((0, None),)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunInput:
    path: Path
    header: RunHeader
    ledger: Ledger
    efficiency: float
    slices: tuple[SliceRange, ...] = ALL_SLICES
    vacuum_path: Path | None = None

    @property
    def shots(self) -> int:
        return self.ledger.total.signal.shots


@dataclass(frozen=True, eq=False)
class RunData:
    """Several sources have the same time bins, and are averaged over their shots."""

    sources: tuple[RunInput, ...]
    settings: AnalysisSettings

    @classmethod
    def of(
        cls, path: Path, header: RunHeader, ledger: Ledger, settings: AnalysisSettings
    ) -> "RunData":
        source = RunInput(path=path, header=header, ledger=ledger, efficiency=settings.efficiency)
        return cls((source,), settings)

    @property
    def header(self) -> RunHeader:
        return self.sources[0].header

    @property
    def sample(self) -> str:
        return " + ".join(dict.fromkeys(filter(None, (s.header.sample for s in self.sources))))

    @property
    def simulated(self) -> bool:
        return any(source.header.simulated for source in self.sources)

    @property
    def truth(self) -> Floats | None:
        truths = [s.header.truth for s in self.sources if s.header.truth is not None]
        if len(self.sources) == 1 or len(truths) < len(self.sources):
            return self.header.truth if len(self.sources) == 1 else None
        return np.asarray(np.average(truths, 0, [max(s.shots, 1e-9) for s in self.sources]))

    @property
    def bound_options(self) -> AnalysisOptions:
        """Those of the settings that the bounds depend on."""
        names = (field.name for field in fields(AnalysisOptions))
        return AnalysisOptions(**{name: getattr(self.settings, name) for name in names})

    @cached_property
    def mean_photons(self) -> MeanPhotons:
        for source in self.sources:
            if reason := missing_data(source.ledger):
                where = "" if source.slices == ALL_SLICES else " in those slices"
                raise InputError(
                    f"{source.path} has {reason}{where}. `tcspc-hd drift` lists what it holds."
                )
        risk, scale = 1 - self.settings.confidence, self.settings.scale
        return MeanPhotons(
            [CalibratedRun.of(s.ledger, s.efficiency, scale, risk) for s in self.sources]
        )

    @cached_property
    def bench_warnings(self) -> tuple[Caution, ...]:
        return tuple(check_runs(self.mean_photons))

    @cached_property
    def response_warnings(self) -> tuple[Caution, ...]:
        """Of a detector that moves light from one time bin into others."""
        width = self.header.bin_width
        if not width or any(missing_data(source.ledger) for source in self.sources):
            return ()
        return tuple(check_response(self.mean_photons, width, self.settings.ac_coupling))

    def provenance(self) -> dict[str, Any]:
        return {
            "sample": self.sample,
            "simulated": self.simulated,
            "sources": [
                {
                    "file": file_name(source.path),
                    "started": source.header.started.isoformat(),
                    "slices": source.slices,
                    "vacuum_file": source.vacuum_path and file_name(source.vacuum_path),
                    "efficiency": source.efficiency,
                    "shots": source.shots,
                }
                for source in self.sources
            ],
        }


def file_name(path: Path) -> str:
    return os.fsencode(path.name).decode(errors="replace")


def empty_ledger(header: RunHeader) -> Ledger:
    rule = StoppingRule(header.fixed_shots, header.planned_shots)
    return Ledger.start(
        header.grid, rule, header.vacuum_source, header.vacuum_bins, header.vacuum_variance
    )
