"""`Channel`: bounds on what a photonic channel does."""

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import (
    ChannelBounds,
)
from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Channel(ChannelBounds, Exportable):
    """`lower` and `upper` are (quantities,) for a table, and (time bins, quantities) for runs."""

    time: Floats | None
    """Start of each bin, in seconds."""
    bin_width: float | None
    peak: int
    """Index of the time bin with the most light."""
    confidence: float | None
    """Of all the intervals together, in any one time bin. None for exact probabilities."""
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "channel"

    def __repr__(self) -> str:
        return f"<Channel with bounds on {', '.join(self.labels)}>"

    def _document(self) -> dict[str, Any]:
        return {
            **self._provenance,
            **listed_warnings(self.warnings),
            "simulated": self.simulated,
            "confidence": self.confidence,
            "quantities": self.labels,
            "lower": self.lower,
            "upper": self.upper,
            "contradicted": self.contradicted,
            "time_s": self.time,
            "bin_width_s": self.bin_width,
        }

    def _table(self) -> Table:
        if self.time is None:
            return {"quantity": self.labels, "lower": self.lower, "upper": self.upper}
        columns = {
            f"{label} {side}": values[:, index]
            for index, label in enumerate(self.labels)
            for side, values in (("lower", self.lower), ("upper", self.upper))
        }
        flags = self.contradicted.tolist()
        return with_simulated_column(
            {"time_s": self.time, **columns, "contradicted": flags}, self.simulated
        )
