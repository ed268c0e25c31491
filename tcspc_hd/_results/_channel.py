"""`Channel`: bounds on what a photonic channel does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import ChannelBounds
from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Channel(ChannelBounds, Exportable):
    r"""Bounds on what a photonic channel does, as `channel` returns them.

    Attributes
    ----------
    labels : tuple of str
        The name of each quantity that was bounded.
    lower, upper : ndarray
        The bounds. Their shape is (quantities,) for a table, and (bins, quantities) for runs.
    contradicted : ndarray of bool, shape () or (bins,)
        Where no channel fits the data and the devices. The bounds are NaN there.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.
    time : ndarray of shape (bins,), or None
        The start of each time bin, in seconds; None for a table.
    bin_width : float or None
        In seconds; None for a table.
    peak : int
        The index of the time bin with the most light.
    confidence : float or None
        Of all the intervals together, in any one time bin. It is None for exact probabilities.
    simulated : bool
        Whether any of the runs came from the simulated bench.

    Examples
    --------
    >>> import tcspc_hd
    >>> from pathlib import Path
    >>> rows = ["intensity,transmission,clicks,trials", "0,1,0,100000", "0.1,1,4877,100000"]
    >>> size = Path("fibre.csv").write_text("\n".join([*rows, "0.5,1,22120,100000"]))
    >>> fibre = tcspc_hd.channel("fibre.csv", ["0|0", "0|1"])
    >>> fibre.labels, fibre.upper.shape
    (('q(0|0)', 'q(0|1)'), (2,))
    """

    time: Floats | None
    bin_width: float | None
    peak: int
    confidence: float | None
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "channel"

    def __repr__(self) -> str:
        return short_repr(f"Channel with bounds on {', '.join(self.labels)}", self.warnings)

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
