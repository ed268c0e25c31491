"""`Forecast`: what a planned run will give."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tcspc_hd._input._units import (
    quantity_text,
)
from tcspc_hd.analysis._planning._comparison import Technique

_TITLES = {
    "homodyne": "Homodyne",
    "ideal": "Ideal number-resolving",
    "first_photon": "First photon, as is",
    "attenuated": "First photon, attenuated",
    "coates": "First photon, Coates",
}
_TIMES = {"duration", "lifetime_error", "lifetime_bias", "time_to_match"}


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A planned run and what it will typically give, in SI units. `print` shows it as a table."""

    shots: int
    vacuum_shots: int
    vacuum_ratio: float
    """The value for the setting `vacuum.ratio`."""
    duration: float
    q1_width: float
    """Upper less lower bound, in the brightest bin."""
    q2_width: float
    lifetime_error: float
    """One standard error of the default fit."""
    comparison: Mapping[str, Technique]
    """By "homodyne", "ideal", "first_photon", "attenuated" and "coates"."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Everything, fit for strict JSON. The key of a time ends in "_s"."""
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
    return {name + "_s" * (name in _TIMES): value for name, value in vars(figures).items()}


def _time(seconds: float | None) -> str:
    if not seconds:
        return ""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return quantity_text(seconds, "s", 3)
