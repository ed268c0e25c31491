"""`Forecast`: what a planned run will give."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tcspc_hd._input._units import quantity_text
from tcspc_hd.analysis._planning._comparison import Technique

_TITLES = {
    "homodyne": "Homodyne",
    "homodyne_bins": "Homodyne, bins alone",
    "ideal": "Ideal number-resolving",
    "first_photon": "First photon, as is",
    "attenuated": "First photon, attenuated",
    "coates": "First photon, Coates",
}
_TIMES = {"duration", "lifetime_error", "lifetime_bias", "time_to_match"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Forecast:
    """A planned run and what it will typically give, as `plan` returns it.

    `print` shows it as a table.

    Attributes
    ----------
    shots, vacuum_shots : int
        The signal shots and the vacuum shots to take.
    vacuum_ratio : float
        The value for the setting ``vacuum.ratio``.
    duration : float
        The time that the run takes, in seconds.
    q1_width, q2_width : float
        The upper less the lower bound, in the brightest bin.
    lifetime_error : float
        One standard error of the default fit, in seconds. That fit uses the covariance between
        time bins where it helps.
    comparison : mapping
        What "homodyne", "ideal", "first_photon", "attenuated" and "coates" detection give in the
        same time. Each has `lifetime_error`, `lifetime_bias` and `time_to_match` in seconds, and
        `q1_width` and `q2_width`. A figure that does not exist is None. "homodyne_bins" is the
        same run, fitted with ``use="bins"``.
    notes : tuple of str
        Advice on the plan, in whole sentences.

    Examples
    --------
    >>> import tcspc_hd
    >>> tcspc_hd.plan(shots="1M", vacuum_ratio=1)
    <Forecast of 1,000,000 signal and 1,000,000 vacuum shots in 20 s>
    """

    shots: int
    vacuum_shots: int
    vacuum_ratio: float
    duration: float
    q1_width: float
    q2_width: float
    lifetime_error: float
    comparison: Mapping[str, Technique]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        shots = f"{self.shots:,} signal and {self.vacuum_shots:,} vacuum shots"
        return f"<Forecast of {shots} in {_time(self.duration)}>"

    def to_dict(self) -> dict[str, Any]:
        """Give the whole forecast.

        Returns
        -------
        dict
            Fit for strict JSON. The key of a time ends in "_s", for seconds.

        Examples
        --------
        >>> import tcspc_hd
        >>> tcspc_hd.plan(shots="1M", vacuum_ratio=1).to_dict()["duration_s"]
        20.0
        """
        rows = {name: _keyed(row) for name, row in self.comparison.items()}
        return _keyed(self) | {"comparison": rows, "notes": list(self.notes)}

    def __str__(self) -> str:
        row = "{:<25}{:>15}{:>11}{:>15}{:>10}{:>10}".format
        lines = [
            f"{self.shots:,} signal and {self.vacuum_shots:,} vacuum shots "
            f"(vacuum.ratio = {self.vacuum_ratio:g}) take {_time(self.duration)}.",
            "",
            row("In that time", "lifetime error", "bias", "time to match", "q1 width", "q2 width"),
            *(
                row(
                    _TITLES[name],
                    _time(each.lifetime_error) or "no fit",
                    _time(each.lifetime_bias) or "none",
                    _time(each.time_to_match) or "never",
                    *("-" if w is None else f"{w:.2g}" for w in (each.q1_width, each.q2_width)),
                )
                for name, each in self.comparison.items()
            ),
        ]
        key = (
            "Widths are at the brightest bin. The time to match is until error and bias together "
            "equal homodyne's error. The counters have no dark counts and fit no background, and "
            "the ideal one has no loss."
        )
        return "\n\n".join(["\n".join(lines), *(textwrap.fill(n, 86) for n in (key, *self.notes))])


def _keyed(figures: object) -> dict[str, Any]:
    return {f"{name}_s" if name in _TIMES else name: value for name, value in vars(figures).items()}


def _time(seconds: float | None) -> str:
    if not seconds:
        return ""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return quantity_text(seconds, "s", 3)
