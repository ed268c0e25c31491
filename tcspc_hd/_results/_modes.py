"""`Modes`: what the covariance between time bins says about the light."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tcspc_hd._results._exportable import Exportable, listed_warnings, short_repr
from tcspc_hd._results._pulse import Pulse
from tcspc_hd._saving._tables import Table, with_simulated_column
from tcspc_hd.analysis import Caution, LineShape, TemporalMode
from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Modes(Exportable):
    """The temporal modes of a run, as `modes` returns them.

    Every photon number is corrected for the efficiency. For a run without a covariance between
    time bins, such as one with a single quadrature a shot, `modes` and the arrays other than
    `time` are empty.

    Attributes
    ----------
    modes : tuple of TemporalMode
        Those that stand out from chance, brightest first.
    pulse : Pulse or None
        Guaranteed bounds on the photon numbers of the whole pulse, as in `Result.pulse`. Its mode
        was fixed early in the run, so it is close to the first of `modes` but not the same.
    why_no_pulse : str or None
        The reason and the remedy if `pulse` is None.
    apparent_photons : ndarray, shape (covariance bins,)
        What every possible mode seems to hold, largest first. Most of these are only noise.
    chance_photons : float
        The most that noise alone puts into any of them, in all but one run in a thousand.
    line_shape : LineShape or None
        The spectrum of the light. It is None without a covariance or a time axis.
    covariance : ndarray, shape (covariance bins, covariance bins)
        Of the signal, less that of the vacuum, in photons. Its diagonal is the mean photon number.
    covariance_time : ndarray, shape (covariance bins,)
        The start of each covariance bin, in seconds. These are the time bins, unless there are
        over 128 of them; then each is the sum of a few neighbours.
    time : ndarray, shape (bins,)
        The start of each time bin after the trigger, in seconds.
    bin_width : float or None
        In seconds. It is None for imported quadratures that have no time axis.
    shots, vacuum_shots : int
        The signal shots and the vacuum shots that were analysed.
    efficiency : float
        What was corrected for in one time bin, the electronic noise of a dark record included.
    warnings : tuple of Caution
        Reasons to doubt the result, each with a `code` and a `message`.
    sample : str
        The name of the sample.
    simulated : bool
        Whether the data came from the simulated bench.

    Examples
    --------
    >>> import tcspc_hd
    >>> found = tcspc_hd.modes("run.h5")
    >>> len(found.modes), found.covariance.shape
    (1, (110, 110))
    """

    modes: tuple[TemporalMode, ...]
    pulse: Pulse | None
    why_no_pulse: str | None
    apparent_photons: Floats
    chance_photons: float
    line_shape: LineShape | None
    covariance: Floats
    covariance_time: Floats
    time: Floats
    bin_width: float | None
    shots: int
    vacuum_shots: int
    efficiency: float
    warnings: tuple[Caution, ...]
    sample: str
    simulated: bool
    _counted: tuple[int, ...]
    """Where each of `modes` is in `apparent_photons`."""
    _provenance: dict[str, Any]
    _kind = "modes"

    def __repr__(self) -> str:
        text = f"Modes: {len(self.modes) or 'none'} beyond chance"
        if self.modes:
            text += f", the brightest with {self.modes[0].mean_photons:.3g} photons"
        return short_repr(text, self.warnings)

    def _document(self) -> dict[str, Any]:
        line = self.line_shape
        return {
            **self._provenance,
            **listed_warnings(self.warnings),
            "shots": self.shots,
            "vacuum_shots": self.vacuum_shots,
            "efficiency": self.efficiency,
            "bin_width_s": self.bin_width,
            "time_s": self.time,
            "modes": [vars(mode) for mode in self.modes],
            "pulse": self.pulse._findings() if self.pulse else None,
            "why_no_pulse": self.why_no_pulse,
            "apparent_photons": self.apparent_photons,
            "chance_photons": self.chance_photons,
            "line_shape": line
            and {
                "detuning_hz": line.detuning,
                "density": line.density,
                "error": line.error,
                "resolution_hz": line.resolution,
            },
            "covariance": {"time_s": self.covariance_time, "photons": self.covariance},
        }

    def _groups(self) -> dict[str, Any]:
        document = self.to_dict()
        numbered = {str(number): mode for number, mode in enumerate(document["modes"], 1)}
        return document | {"modes": numbered}

    def _table(self) -> Table:
        columns = {"time_s": self.time}
        for number, mode in enumerate(self.modes, 1):
            columns[f"mode{number}_weights"] = mode.weights
            columns[f"mode{number}_shape"] = mode.shape
            columns[f"mode{number}_photons"] = mode.mean_photons * mode.shape**2
        return with_simulated_column(columns, self.simulated)
