"""A sum of decays on a background, with named parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._fitting._irf import MeasuredIrf
from tcspc_hd.analysis._fitting._shapes import Decay, Excitation

MOST_COMPONENTS = 3
Values = Mapping[str, float]
"""lifetime1, area1, lifetime2, ..., beta, background, onset and width."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    bins: int
    components: int
    fixed: Values
    """May name components that this model does not have."""
    period: float | None = None
    measured: MeasuredIrf | None = None
    shortest_lifetime: float = 0.05
    onset_error: float = 0.0
    """Of an onset that was found beforehand, and is fixed here."""
    _shapes: dict[tuple[float, ...], Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def lifetimes(self) -> list[str]:
        return [f"lifetime{k + 1}" for k in range(self.components)]

    @property
    def areas(self) -> list[str]:
        return [f"area{k + 1}" for k in range(self.components)]

    @property
    def free(self) -> list[str]:
        names = [*self.lifetimes, *self.areas, "beta", "background", "onset", "width"]
        return [name for name in names if name not in self.fixed]

    def limits(self, name: str) -> tuple[float, float]:
        if name.startswith("lifetime"):
            return self.shortest_lifetime, 100.0 * self.bins
        if name == "onset":
            centre = self.measured.centre if self.measured else 0.0
            return -centre - min(self.period or 0.5, self.bins), self.bins - centre
        return {"beta": (0.1, 2.0), "width": (1e-3, self.bins / 4)}.get(name, (0.0, np.inf))

    def decays(self, values: Values) -> list[Decay]:
        return [Decay(values[name], values["beta"]) for name in self.lifetimes]

    def excitation(self, values: Values) -> Excitation:
        return Excitation(values["onset"], values["width"], self.measured, self.period)

    def shapes(self, values: Values) -> Floats:
        """(time bins, components)."""
        columns = []
        for decay in self.decays(values):
            # A slope changes one parameter at a time, and leaves most shapes as they were.
            key = decay.lifetime, decay.beta, values["onset"], values["width"]
            if key not in self._shapes:
                if len(self._shapes) > 32:
                    self._shapes.clear()
                self._shapes[key] = self.excitation(values).curve(decay, self.bins)
            columns.append(self._shapes[key])
        return np.column_stack(columns)

    def curve(self, values: Values) -> Floats:
        return self.shapes(values) @ [values[name] for name in self.areas] + values["background"]

    def shares(self, values: Values, by_height: bool) -> Floats:
        """Of each component, in the height at the onset or else in the light."""
        weights = np.array([values[name] for name in self.areas]) + 1e-300
        if by_height:
            weights *= [decay.height for decay in self.decays(values)]
        return np.asarray(weights / weights.sum())

    def mean_lifetime(self, values: Values, by_height: bool = False) -> float:
        times = [1 / each.height if by_height else each.mean_delay for each in self.decays(values)]
        return float(self.shares(values, by_height) @ times)

    def is_too_quick(self, values: Values) -> bool:
        """Whether a component that matters has been pushed to the shortest lifetime allowed."""
        pairs = zip(self.lifetimes, self.shares(values, by_height=False), strict=True)
        return any(
            name not in self.fixed and share > 1e-6 and values[name] < 1.05 * self.shortest_lifetime
            for name, share in pairs
        )
