"""`KeyRate`: the secret key that a link yields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._qkd import BASES, KeyRateBounds


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class KeyRate(KeyRateBounds, Exportable):
    """The asymptotic secret key rate against collective attacks, as `qkd` returns it.

    Rates are in bits for each pulse, before sifting. There is one value for each loss of a
    simulated link, and a single one for a table.

    Attributes
    ----------
    loss_db : ndarray, shape (losses,)
        The loss in dB; NaN for a table.
    key_rate : ndarray, shape (losses,)
        A lower bound; 0 where no key is certain.
    error_lower, error_upper : ndarray, shape (losses, bases)
        Bounds on the error rate of single photons in the channel, in Z, X and perhaps Y.
    detection_lower : ndarray, shape (losses,)
        A bound on the probability that a single photon arrives as one, and is detected, in Z.
    gain : ndarray, shape (losses,)
        The share of pulses that give a click in Z, at the highest intensity and transmission.
    bit_error_rate : ndarray, shape (losses,)
        As observed at the same settings, with double clicks counted as errors.
    standard_key_rate : ndarray, shape (losses,)
        Of BB84, by the decoy-state analysis of Ma, Qi, Zhao and Lo; NaN if that does not apply.
    standard_error_upper : ndarray, shape (losses,)
        That analysis's bound on the error rate in X, which includes the dark counts.
    protocol : {"bb84", "six-state"}
        The protocol that `key_rate` is for.
    error_rate : float or None
        The true one of a simulated link; None for a table.
    confidence : float or None
        Of the bounds. It is None unless they come from counts.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.

    Examples
    --------
    >>> import tcspc_hd
    >>> link = tcspc_hd.qkd(loss=10)
    >>> link.key_rate.shape, link.error_upper.shape
    ((1,), (1, 2))
    """

    protocol: Literal["bb84", "six-state"]
    loss_db: Floats
    error_rate: float | None
    confidence: float | None
    _provenance: dict[str, Any]
    _kind = "qkd"

    def __repr__(self) -> str:
        text = f"KeyRate of {self.protocol}, up to {self.key_rate.max():.3g} bits a pulse"
        return short_repr(text, self.warnings)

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
