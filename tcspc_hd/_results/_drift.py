"""`Drift`: the light and the vacuum through a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis._estimates._drift import DriftEstimate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Drift(DriftEstimate, Exportable):
    """A run in up to about 60 stretches of slices, as `drift` returns it.

    A value is NaN if its stretch has no shots of that kind. Each error is one standard error.

    Attributes
    ----------
    slices : ndarray of int, shape (stretches, 2)
        The first slice of each stretch, and the one after its last.
    time : ndarray, shape (stretches, 2)
        Its start and end, in seconds since the run began. An import has no clock.
    shots, vacuum_shots : ndarray of int, shape (stretches,)
        The signal shots and the vacuum shots in it.
    photons, photons_error : ndarray, shape (stretches,)
        The mean photon number in a shot, added over the time bins.
    vacuum_variance, vacuum_variance_error : ndarray, shape (stretches,)
        The variance of the vacuum, relative to the run's mean.
    vacuum_offset, vacuum_offset_error : ndarray, shape (stretches,)
        The offset from the run's mean, in standard deviations of the vacuum.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.

    Examples
    --------
    >>> import tcspc_hd
    >>> drift = tcspc_hd.drift("run.h5")
    >>> print(drift.shots.sum())
    50000
    """

    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "drift"

    def __repr__(self) -> str:
        return f"<Drift of {self.shots.sum():,} shots in {len(self.shots)} stretches>"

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
