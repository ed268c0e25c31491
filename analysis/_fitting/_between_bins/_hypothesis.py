"""What the light's covariance is taken to be, but for its free heights at each lag."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._correlations._detector_response import DetectorResponse

Mixture = Literal["one mode", "one line", "own lines"]
"""How several lifetimes combine: in one mode, whose intensity is their sum; or as independent
emitters, with one line shape between them or each with its own."""

DETECTOR = ("corner", "creep", "creep_time")


@dataclass(frozen=True, eq=False, kw_only=True)
class Hypothesis:
    values: Mapping[str, float]
    """lifetime1, lifetime2, ... in time bins; height2, ... over the first component's, where the
    tail begins; and the fields of the detector's response."""
    free: tuple[str, ...]
    mixture: Mixture = "one mode"
    tail: range
    """The covariance bins in which the light decays freely."""
    dark_bins: int
    """Those at the start of the record, before the light, that are fitted too."""

    @property
    def lifetimes(self) -> list[str]:
        return [name for name in self.values if name.startswith("lifetime")]

    @property
    def response(self) -> DetectorResponse:
        return DetectorResponse(**{name: self.values[name] for name in DETECTOR})

    @property
    def fitted_bins(self) -> Ints:
        return np.append(np.arange(self.dark_bins), self.tail)

    def changed(self, **values: float) -> "Hypothesis":
        return replace(self, values={**self.values, **values})

    def freed(self, **values: float) -> "Hypothesis":
        """With these parameters free, starting from these values."""
        return replace(self.changed(**values), free=tuple(dict.fromkeys([*self.free, *values])))

    def held(self, **values: float) -> "Hypothesis":
        free = tuple(name for name in self.free if name not in values)
        return replace(self.changed(**values), free=free)

    def with_component(self, lifetime: float, height: float, mixture: Mixture) -> "Hypothesis":
        number = len(self.lifetimes) + 1
        added = self.freed(**{f"lifetime{number}": lifetime, f"height{number}": height})
        return added.mixed(mixture)

    def mixed(self, mixture: Mixture) -> "Hypothesis":
        heights = {name: value for name, value in self.values.items() if name.startswith("height")}
        if mixture == "own lines":  # each line's free heights stand for them
            return replace(self.held(**heights), mixture=mixture)
        return replace(self.freed(**heights), mixture=mixture)

    def lines(self, bins: int, span: int) -> list[list[Floats]]:
        """For each line shape, the modes that have it: amplitudes over the covariance bins."""
        times = np.arange(len(self.tail) * span)
        intensities = [
            self.values.get(f"height{number}", 1.0) * np.exp(-times / self.values[name])
            for number, name in enumerate(self.lifetimes, 1)
        ]
        if self.mixture == "one mode":
            intensities = [np.sum(intensities, axis=0)]
        amplitudes = np.zeros((len(intensities), bins))
        amplitudes[:, self.tail] = np.sqrt(intensities).reshape(len(amplitudes), -1, span).mean(2)
        if self.mixture == "own lines":
            return [[each] for each in amplitudes]
        return [list(amplitudes)]
