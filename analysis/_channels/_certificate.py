"""A channel between its devices, and the proof step that every bound on it passes through."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._channels._device_matrix import DeviceMatrix, joint_photons, joint_rows
from tcspc_hd.analysis._channels._quantities import Terms
from tcspc_hd.analysis._proof._confidence_sequences import largest_mean

ROUNDING = 4e-15
"""Of a probability in the devices' rows, and of the sums that it enters."""


@dataclass(frozen=True, eq=False)
class ChannelProblem:
    inputs: list[DeviceMatrix]
    outputs: list[DeviceMatrix]
    lower: Floats
    """(rows, source settings, events): what each probability is known to lie between."""
    upper: Floats

    @cached_property
    def sent(self) -> Floats:
        """(input states, source settings)."""
        return joint_rows(self.inputs)

    @cached_property
    def seen(self) -> Floats:
        """(output states, events)."""
        return joint_rows(self.outputs)

    @cached_property
    def input_photons(self) -> Ints:
        return joint_photons(self.inputs)

    @cached_property
    def output_photons(self) -> Ints:
        return joint_photons(self.outputs)

    def coefficients(self, terms: Terms) -> Floats:
        """c as (input states, output states)."""
        c = np.zeros((len(self.sent), len(self.seen)))
        for (m, n), weight in terms.items():
            c[np.ix_((self.input_photons == n).all(1), (self.output_photons == m).all(1))] = weight
        return c

    def certified(self, weights: Floats, coefficients: Floats, row: int) -> float:
        """An upper bound on sum c q(m|n), from any weights on the probabilities.

        Their mean is sum q(m|n) W(m|n). Each q(.|n) adds up to 1, so the quantity exceeds that
        mean by at most the largest c - W of each n.
        """
        shortfalls = (coefficients - self.sent @ weights @ self.seen.T).max(axis=1)
        mean = largest_mean(weights, self.lower[row], self.upper[row])
        return float(mean + shortfalls.sum() + ROUNDING * (1 + np.abs(weights).sum()))
