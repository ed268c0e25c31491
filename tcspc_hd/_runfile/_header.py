"""What a run file holds besides its slices."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from tcspc_hd.analysis._accumulation._tally import Grid, VacuumSource
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.hdf5_schemas._schema import KINDS

Ending = Literal["shots", "duration", "target width", "stopped", "failed", "imported"]


@dataclass(frozen=True, kw_only=True, eq=False)
class RunHeader:
    """Everything that is known before the first slice."""

    sample: str
    notes: str
    started: datetime
    software_version: str
    settings: Mapping[str, Any]
    """Every setting, nested as in the settings file, SI, fit for JSON."""
    instruments: Mapping[str, Mapping[str, Any]]
    """By role: identity, address and the settings read back. For an import, the source files."""
    simulated: bool
    time: Floats
    """(time bins,): start of each bin after the trigger."""
    bin_width: float | None
    """None for imported quadratures that have no time axis; `time` is then [0]."""
    grid: Grid
    sample_unit: str
    """Of the raw samples: "code", "V", or "" for an import whose files do not say."""
    volts_per_unit: float | None
    volts_at_zero: float | None
    vacuum_source: VacuumSource
    vacuum_bins: int
    """Time bins of the vacuum tallies."""
    vacuum_variance: float | None
    """Of one sample, if `vacuum_source` is "variance"."""
    planned_shots: int | None
    """None if the run had no limit on shots."""
    fixed_shots: bool
    """Whether the number of shots could not depend on the results, as in an import."""
    truth: Floats | None
    """(time bins, n): the true q_0 ... q_(n-1) of a simulated run."""
    keeps_pulse: bool = False
    """Whether the file has room for a mode of the whole pulse, and for its histograms."""

    @property
    def identities(self) -> list[object]:
        """What copies of a run share, and so do a second import and a second simulation of it."""
        if self.vacuum_source == "variance":
            return [self.started]
        # Cells are placed by measured noise, so no two runs have them alike.
        return [self.started, (self.grid.origin.tobytes(), self.grid.nominal_sigma)]

    def shares_shots_with(self, other: "RunHeader") -> bool:
        """Whether that can be told from their identities, or from the files that they import."""
        own, others = (
            {*each.identities, *each.instruments.get("signal", {}).get("files", ())}
            for each in (self, other)
        )
        return bool(own & others)

    @property
    def parts(self) -> Mapping[str, Mapping[str, int]]:
        """The optional parts that the slices have, by group, with the sizes of their dimensions."""
        parts: dict[str, dict[str, int]] = {"pulse": {}} if self.keeps_pulse else {}
        if bins := self.grid.covariance_bins:
            parts["covariance"] = {"covariance_bin": bins, "pair": bins * (bins + 1) // 2}
        return {f"{kind}/{name}": sizes for kind in KINDS for name, sizes in parts.items()}
