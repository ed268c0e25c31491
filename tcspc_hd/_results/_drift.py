"""`Drift`: the light and the vacuum through a run."""

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis._estimates._drift import DriftEstimate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Drift(DriftEstimate, Exportable):
    """A run in up to about 60 stretches of slices."""

    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "drift"

    def __repr__(self) -> str:
        return f"<Drift over {len(self.shots)} stretches>"

    def _document(self) -> dict[str, Any]:
        about = {"sample": self.sample, "simulated": self.simulated, **self._provenance}
        return {**self._table(), **about}

    def _table(self) -> Table:
        columns: Table = {
            "first_slice": self.slices[:, 0].tolist(),
            "stop_slice": self.slices[:, 1].tolist(),
            "start_s": self.time[:, 0],
            "end_s": self.time[:, 1],
            "shots": self.shots.tolist(),
            "vacuum_shots": self.vacuum_shots.tolist(),
            "photons": self.photons,
            "photons_error": self.photons_error,
            "vacuum_variance_ratio": self.vacuum_variance,
            "vacuum_variance_ratio_error": self.vacuum_variance_error,
            "vacuum_offset_sigmas": self.vacuum_offset,
            "vacuum_offset_error_sigmas": self.vacuum_offset_error,
        }
        return with_simulated_column(columns, self.simulated)
