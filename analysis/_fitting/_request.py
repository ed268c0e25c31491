"""What a user asks of a fit, in seconds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._model import MOST_COMPONENTS, Values
from tcspc_hd.errors import InputError

Use = Literal["auto", "bins", "covariance"]
FWHM_PER_SIGMA = 2.3548200450309493


@dataclass(frozen=True, eq=False)
class IrfRecord:
    """A measured one, on its own time axis."""

    start: float
    bin_width: float
    values: Floats
    errors: Floats | None
    """None for counts."""


@dataclass(frozen=True, kw_only=True)
class FitRequest:
    components: int | None = None
    """None for as many as the data support."""
    stretched: bool = False
    response: IrfRecord | Literal["gaussian"] | None = None
    period: float | None = None
    window: tuple[float | None, float | None] = (None, None)
    fixed: Mapping[str, float] = field(default_factory=dict)
    confidence: float = 0.95
    phasor_frequency: float | None = None
    use: Use = "auto"
    ac_coupling: float | None = None
    """The detector's corner in Hz, if it was stated."""
    quick: bool = False
    """Whether to leave out the comparison of models, and take intervals as symmetric."""

    def __post_init__(self) -> None:
        if self.components not in (None, *range(1, MOST_COMPONENTS + 1)):
            raise InputError(f"components is {self.components!r}; give 1, 2 or 3, or leave it out.")
        if self.use not in get_args(Use):
            raise InputError(f"`use` is {self.use!r}; choose from {', '.join(get_args(Use))}.")
        most = 1 if self.stretched else self.components or MOST_COMPONENTS
        if (self.components or 1) > most:
            raise InputError("A stretched exponential has one component; leave out components.")
        for name, value in self.fixed.items():
            self._check_fixed(name, value, most)

    @property
    def fewest_components(self) -> int:
        """That the fixed parameters need."""
        return max([1, *(int(name[-1]) for name in self.fixed if name[-1].isdigit())])

    def fixed_in_bins(self, start: float, bin_width: float, bins: int) -> Values:
        fixed = {} if self.stretched else {"beta": 1.0}
        for name, value in self.fixed.items():
            records = abs(value - start * (name == "onset")) / (bins * bin_width)
            if is_time(name) and records > {"onset": 2, "width": 1}.get(name, 1e4):
                raise InputError(
                    f"{name} is {value:g} s, far more than the record's length. Give it with its "
                    "unit, such as 4ns."
                )
            if name == "onset":
                fixed[name] = (value - start) / bin_width
            elif name == "width":
                fixed[name] = value / bin_width / FWHM_PER_SIGMA
            else:
                fixed[name.replace("shift", "onset")] = (
                    value / bin_width if is_time(name) else value
                )
        return fixed

    def _check_fixed(self, name: str, value: float, most: int) -> None:
        measured = isinstance(self.response, IrfRecord)
        needs = {
            "beta": (self.stretched, "a stretched exponential"),
            "width": (self.response == "gaussian", "a Gaussian response"),
            "shift": (measured, "a measured response"),
            "onset": (not measured, "a tail fit or a Gaussian response; fix shift instead"),
            "background": (True, ""),
        }
        if match := re.fullmatch("(lifetime|area)([1-3])", name):
            needs[name] = int(match[2]) <= most, f"a fit of {match[2]} components"
        if not needs[name][0]:
            raise InputError(f"{name} can be fixed only in {needs[name][1]}.")
        if name == "beta" and not 0.1 <= value <= 2:
            raise InputError(f"beta is {value:g}; fix it between 0.1 and 2.")
        if name.startswith(("lifetime", "area")) and value <= 0:
            raise InputError(f"{name} is {value:g}; fix it at a positive value.")
        if name == "width" and value < 0:
            raise InputError(f"width is {value:g}; fix it at 0 or more.")


def check_name(name: str) -> None:
    if not re.fullmatch("(lifetime|area)[1-3]|beta|background|onset|width|shift", name):
        raise InputError(
            f"There is no parameter {name!r} to fix. They are lifetime1 to lifetime3, area1 to "
            "area3, beta, background, onset, width and shift."
        )


def is_time(name: str) -> bool:
    return name.startswith("lifetime") or name in ("onset", "width", "shift")
