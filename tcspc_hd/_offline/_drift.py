"""`drift`: how the light and the vacuum changed during a run."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tcspc_hd._exports import Exportable, Table, marked
from tcspc_hd._offline._saved_run import last_settings
from tcspc_hd._offline._selection import AnyPath, paths_of
from tcspc_hd._runfile import RunReader
from tcspc_hd._shots import file_name
from tcspc_hd.analysis._trends import Trends, trends
from tcspc_hd.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Drift(Trends, Exportable):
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
        return marked(columns, self.simulated)

    def _draw(self) -> "Figure":
        from tcspc_hd._figures._series import draw_drift

        return draw_drift(self)


def drift(path: AnyPath) -> Drift:
    """The light in a shot, and the vacuum's noise and offset, through a run.

    It shows bleaching, blinking and disturbances, and the slices in which they lie.
    """
    path, *others = paths_of(path)
    if others:
        raise InputError("Drift is of one run at a time; name one file.")
    with RunReader(path) as run:
        header, efficiency = run.header, last_settings(path, run).efficiency
        if not run.slice_count:
            raise InputError(f"{path} has no shots yet. Try again when it has some.")
        weights, stated = header.grid.weights, header.vacuum_variance
        found = trends(
            run.slices(),
            run.shots("signal") + run.shots("vacuum"),
            source=header.vacuum_source,
            efficiency=efficiency,
            stated_variance=stated and stated * float(weights @ weights),
        )
    source = {"file": file_name(path), "started": header.started.isoformat()}
    return Drift(
        **vars(found),
        sample=header.sample,
        simulated=header.simulated,
        _provenance={"sources": [source], "settings": {"efficiency": efficiency}},
    )
