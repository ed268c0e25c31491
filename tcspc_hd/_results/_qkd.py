"""`KeyRate`: the secret key that a link yields."""

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._qkd import BASES, KeyRateBounds


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class KeyRate(KeyRateBounds, Exportable):
    """The asymptotic rate against collective attacks: for each loss, or one value for a table."""

    protocol: str
    loss_db: Floats
    """NaN for a table."""
    error_rate: float | None
    """The true one of a simulated link; None for a table."""
    confidence: float | None
    """None unless it comes from counts."""
    _provenance: dict[str, Any]
    _kind = "qkd"

    def __repr__(self) -> str:
        return f"<KeyRate of {self.protocol} up to {self.key_rate.max():.3g}>"

    def _document(self) -> dict[str, Any]:
        return {
            **self._table(),
            **self._provenance,
            **listed_warnings(self.warnings),
            "protocol": self.protocol,
            "simulated": self.error_rate is not None,
            "confidence": self.confidence,
        }

    def _table(self) -> Table:
        errors = {
            f"error_{basis.lower()}_{side}": values[:, index]
            for index, basis in enumerate(BASES[self.protocol])
            for side, values in (("lower", self.error_lower), ("upper", self.error_upper))
        }
        columns: Table = {
            "loss_db": self.loss_db,
            "key_rate": self.key_rate,
            **errors,
            "detection_lower": self.detection_lower,
            "gain": self.gain,
            "bit_error_rate": self.bit_error_rate,
            "standard_key_rate": self.standard_key_rate,
            "standard_error_upper": self.standard_error_upper,
        }
        return with_simulated_column(columns, self.error_rate is not None)
