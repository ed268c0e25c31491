"""`G2`: photon statistics against time."""

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class G2(Exportable):
    """g2(0), with one standard error: an estimate, not a bound. NaN where the light is too dim."""

    value: float
    """Over the window: the mean of its bins' g2, weighted by their squared light."""
    error: float
    window: tuple[float, float]
    time: Floats
    """Start of each bin, in seconds."""
    bin_width: float | None
    values: Floats
    errors: Floats
    warnings: tuple[Caution, ...]
    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "g2"

    def __repr__(self) -> str:
        return f"<G2 of {self.value:.3g} +/- {self.error:.2g}>"

    def _document(self) -> dict[str, Any]:
        return {
            **self._provenance,
            **listed_warnings(self.warnings),
            "g2": self.value,
            "g2_error": self.error,
            "window_s": self.window,
            "bin_width_s": self.bin_width,
            "time_s": self.time,
            "by_bin": {"estimate": self.values, "error": self.errors},
        }

    def _table(self) -> Table:
        columns: Table = {
            "time_s": self.time,
            "g2": self.values,
            "g2_error": self.errors,
        }
        return with_simulated_column(columns, self.simulated)
