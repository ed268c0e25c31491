"""What a run gives: the object that scripts, the terminal and the window all show."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._one_core import one_core
from tcspc_hd._outputs import new_file
from tcspc_hd._runfile import RunHeader
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis import Bounds, Caution, Histograms
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._betting import Plan
from tcspc_hd.analysis._ledger import Ledger
from tcspc_hd.analysis._run import Options, analyse


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The analysis of a run. Every array has one value for each time bin, and is read-only."""

    time: Floats
    """Start of each bin after the trigger, in seconds."""
    bin_width: float | None
    """None for imported quadratures that have no time axis."""
    shots: int
    vacuum_shots: int
    q: tuple[Bounds, ...]
    """`q[m]` is the probability of m photons, up to `settings.max_photons`."""
    decay: Bounds
    """Pr(t | C) = (1 - q0) / sum(1 - q0). Its band is approximate, unlike the bounds on q."""
    mean_photons: Floats
    """An estimate: without a cut-off in photon number, no upper bound on it exists."""
    mean_photons_error: Floats
    """One standard error, the calibration's included."""
    histograms: Histograms
    efficiency: float
    """What was corrected for: `settings.efficiency`, less the electronic noise of a dark record."""
    warnings: tuple[Caution, ...]
    settings: AnalysisSettings
    sample: str
    simulated: bool
    truth: Floats | None
    """(time bins, photons): the true q of a simulated run, before any loss."""

    def __post_init__(self) -> None:
        for array in (self.time, *vars(self.histograms).values(), *self._columns().values()):
            array.flags.writeable = False

    def __repr__(self) -> str:
        codes = [warning.code for warning in self.warnings]
        return f"<Result of {self.shots} shots in {len(self.time)} time bins, warnings {codes}>"

    @property
    def q0(self) -> Bounds:
        return self.q[0]

    @property
    def q1(self) -> Bounds:
        return self.q[1]

    @property
    def q2(self) -> Bounds:
        return self.q[2]

    @property
    def peak(self) -> int:
        """Index of the time bin with the most light."""
        return int(np.nan_to_num(self.mean_photons, nan=-np.inf).argmax())

    @property
    def true_curves(self) -> tuple[Floats, Floats, Floats] | None:
        """The true q1, q2 and decay of a simulated run."""
        if self.truth is None:
            return None
        light = 1 - self.truth[:, 0]
        return self.truth[:, 1], self.truth[:, 2], light / max(light.sum(), 1e-300)

    def to_dict(self) -> dict[str, Any]:
        """Everything, SI and fit for strict JSON: an estimate that does not exist is None."""
        document: dict[str, Any] = {
            "sample": self.sample,
            "simulated": self.simulated,
            "shots": self.shots,
            "vacuum_shots": self.vacuum_shots,
            "settings": self.settings.to_dict(),
            "efficiency": self.efficiency,
            "warnings": [warning.message for warning in self.warnings],
            "warning_codes": [warning.code for warning in self.warnings],
            "bin_width_s": self.bin_width,
            "time_s": self.time.tolist(),
        }
        for (quantity, part), values in self._columns().items():
            listed = [value if np.isfinite(value) else None for value in values.tolist()]
            document.setdefault(quantity, {})[part] = listed
        document["decay"]["approximate"] = True
        return document

    def save_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """One row for each time bin, under one row of column names."""
        columns = {"time_s": self.time} | {"_".join(k): v for k, v in self._columns().items()}
        columns["simulated"] = np.full(len(self.time), float(self.simulated))
        rows = np.column_stack(list(columns.values())).tolist()
        lines = [",".join(columns), *(",".join(map(repr, row)) for row in rows), ""]
        with new_file(Path(path), overwrite=overwrite) as file:
            file.write("\n".join(lines).encode())

    def save_figure(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """q1, q2 and the decay against time, as .png, .svg or .pdf."""
        from tcspc_hd._figure import draw, save  # matplotlib is slow to import

        save(draw(self), Path(path), overwrite=overwrite)

    def _columns(self) -> dict[tuple[str, str], Floats]:
        named = {f"q{m}": bounds for m, bounds in enumerate(self.q)} | {"decay": self.decay}
        return {
            (name, part): getattr(bounds, part)
            for name, bounds in named.items()
            for part in ("estimate", "lower", "upper")
        } | {
            ("mean_photons", "estimate"): self.mean_photons,
            ("mean_photons", "error"): self.mean_photons_error,
        }


def empty_ledger(header: RunHeader) -> Ledger:
    plan = Plan(header.fixed_shots, header.planned_shots)
    return Ledger.start(
        header.grid, plan, header.vacuum_source, header.vacuum_bins, header.vacuum_variance
    )


def result_of(header: RunHeader, ledger: Ledger, settings: AnalysisSettings) -> Result:
    with one_core():
        findings = analyse(ledger, Options(**settings.to_dict()))
    return Result(
        time=header.time,
        bin_width=header.bin_width,
        shots=ledger.total.signal.shots,
        vacuum_shots=ledger.total.vacuum.shots,
        settings=settings,
        sample=header.sample,
        simulated=header.simulated,
        truth=header.truth,
        **vars(findings),
    )
