"""`G2`: photon statistics against time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import Caution
from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class G2(Exportable):
    """Estimates of g2(0), as `g2` returns them. They are not bounds, and are NaN in dim light.

    Attributes
    ----------
    value, error : float
        The mean of g2 over the window, with each bin weighted by its squared light, and one
        standard error.
    window : (float, float)
        The start and the end of the window, in seconds.
    time : ndarray, shape (bins,)
        The start of each time bin after the trigger, in seconds.
    bin_width : float or None
        In seconds. It is None for imported quadratures that have no time axis.
    values, errors : ndarray, shape (bins,)
        The estimate in each time bin, and one standard error.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.

    Examples
    --------
    >>> import tcspc_hd
    >>> g2 = tcspc_hd.g2("run.h5")
    >>> g2.time.shape, g2.errors.shape
    ((110,), (110,))
    """

    value: float
    error: float
    window: tuple[float, float]
    time: Floats
    bin_width: float | None
    values: Floats
    errors: Floats
    warnings: tuple[Caution, ...]
    sample: str
    simulated: bool
    _provenance: dict[str, Any]
    _kind = "g2"

    def __repr__(self) -> str:
        return short_repr(f"G2 of {self.value:.3g} +/- {self.error:.2g}", self.warnings)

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
