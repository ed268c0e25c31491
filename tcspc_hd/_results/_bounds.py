"""What a run gives: the object that scripts, the terminal and the window all show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._input._units import time_text
from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._results._pulse import Pulse, pulse_of, why_no_pulse
from tcspc_hd._runs._run_data import RunData
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd._settings import AnalysisSettings
from tcspc_hd.analysis import Bounds, Caution, Guarantee, Histograms
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._pipeline import analyze_ledgers


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Exportable):
    """The analysis of a run, as `analyze` and `acquire` return it. Its arrays are read-only.

    Attributes
    ----------
    time : ndarray, shape (bins,)
        The start of each time bin after the trigger, in seconds.
    bin_width : float or None
        In seconds. It is None for imported quadratures that have no time axis.
    shots, vacuum_shots : int
        The signal shots and the vacuum shots that were analysed.
    q : tuple of Bounds
        ``q[m]`` is the probability of m photons, up to ``settings.max_photons``. Its `estimate`,
        `lower` and `upper` have the shape (bins,).
    decay : Bounds
        The share of the decay in each bin, Pr(t | C) = (1 - q0) / sum(1 - q0). Its band is
        approximate, unlike the bounds on q.
    mean_photons : ndarray, shape (bins,)
        The mean photon number. It is an estimate: without a cut-off in photon number, no upper
        bound on it exists.
    mean_photons_error : ndarray, shape (bins,)
        One standard error, the calibration's included.
    histograms : Histograms
        The distributions of the signal's and the vacuum's quadratures.
    efficiency : float
        What was corrected for: ``settings.efficiency``, less the electronic noise of a dark record.
    guarantee : Guarantee
        Whether the confidence is proved or only tested, and what it assumes of this run.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.
    settings
        The section ``[analysis]`` of the settings, as it was used.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.
    truth : ndarray of shape (bins, photon numbers), or None
        The true q of a simulated run, before any loss.

    Examples
    --------
    >>> import tcspc_hd
    >>> result = tcspc_hd.analyze("run.h5")
    >>> result.shots, result.time.shape
    (50000, (110,))
    >>> print(result.q1.lower[result.peak] > 0)  # single photons are seen in the brightest bin
    True
    """

    time: Floats
    bin_width: float | None
    shots: int
    vacuum_shots: int
    q: tuple[Bounds, ...]
    decay: Bounds
    mean_photons: Floats
    mean_photons_error: Floats
    histograms: Histograms
    efficiency: float
    guarantee: Guarantee
    warnings: tuple[Caution, ...]
    settings: AnalysisSettings
    sample: str
    simulated: bool
    truth: Floats | None
    _run_data: RunData
    _kind = "bounds"

    def __post_init__(self) -> None:
        for array in (self.time, *vars(self.histograms).values(), *self._columns().values()):
            array.flags.writeable = False

    def __repr__(self) -> str:
        text = f"Result of {self.shots:,} shots"
        if self.bin_width:
            text += f" in {len(self.time)} x {time_text(self.bin_width)} time bins"
        return short_repr(text, self.warnings)

    @property
    def q0(self) -> Bounds:
        """The `Bounds` on the probability of no photons, in each time bin."""
        return self.q[0]

    @property
    def q1(self) -> Bounds:
        """The `Bounds` on the probability of one photon, in each time bin."""
        return self.q[1]

    @property
    def q2(self) -> Bounds:
        """The `Bounds` on the probability of two photons, in each time bin."""
        return self.q[2]

    @cached_property
    def pulse(self) -> Pulse | None:
        """The `Pulse`: bounds for all the time bins as one mode. None if `why_no_pulse` says so."""
        return pulse_of(self._run_data)

    @property
    def why_no_pulse(self) -> str | None:
        """The reason and the remedy if `pulse` is None, and otherwise None."""
        return why_no_pulse(self._run_data)

    @property
    def peak(self) -> int:
        """Index of the time bin with the most light."""
        return int(np.nan_to_num(self.mean_photons, nan=-np.inf).argmax())

    @property
    def true_curves(self) -> tuple[Floats, Floats, Floats] | None:
        """The true q1, q2 and decay of a simulated run, each of shape (bins,); otherwise None."""
        if self.truth is None:
            return None
        light = 1 - self.truth[:, 0]
        return self.truth[:, 1], self.truth[:, 2], light / max(light.sum(), 1e-300)

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            **self._run_data.provenance(),
            **listed_warnings(self.warnings),
            "shots": self.shots,
            "vacuum_shots": self.vacuum_shots,
            "settings": self.settings.to_dict(),
            "efficiency": self.efficiency,
            "guarantee": vars(self.guarantee),
            "bin_width_s": self.bin_width,
            "time_s": self.time,
        }
        for (quantity, part), values in self._columns().items():
            document.setdefault(quantity, {})[part] = values
        document["decay"]["approximate"] = True
        document["pulse"] = self.pulse._findings() if self.pulse else None
        document["why_no_pulse"] = self.why_no_pulse
        return document

    def _table(self) -> Table:
        columns = {"_".join(name): values for name, values in self._columns().items()}
        return with_simulated_column({"time_s": self.time, **columns}, self.simulated)

    def _columns(self) -> dict[tuple[str, str], Floats]:
        named = {f"q{m}": bounds for m, bounds in enumerate(self.q)} | {"decay": self.decay}
        return {
            (name, part): getattr(bounds, part)
            for name, bounds in named.items()
            for part in ("estimate", "lower", "upper")
        } | {
            ("mean_photons", "estimate"): self.mean_photons,
            ("mean_photons", "error"): self.mean_photons_error,
        }


def result_of(data: RunData, *, is_live: bool = False) -> Result:
    """A live update leaves out the check of the detector's response, which takes a whole fit."""
    ledgers = [source.ledger for source in data.sources]
    efficiencies = [source.efficiency for source in data.sources]
    with one_blas_thread():
        findings = analyze_ledgers(ledgers, data.bound_options, efficiencies)
        if not is_live:
            findings = replace(findings, warnings=(*findings.warnings, *data.response_warnings))
    return Result(
        time=data.header.time,
        bin_width=data.header.bin_width,
        shots=sum(ledger.total.signal.shots for ledger in ledgers),
        vacuum_shots=sum(ledger.total.vacuum.shots for ledger in ledgers),
        settings=data.settings,
        sample=data.sample,
        simulated=data.simulated,
        truth=data.truth,
        _run_data=data,
        **vars(findings),
    )
