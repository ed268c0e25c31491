"""The temporal modes that a row of time bins really measures."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.drivers.simulator._config import Simulation
from tcspc_hd.drivers.simulator._physics._filters import Filters, Floats
from tcspc_hd.drivers.simulator._physics._modes import Modes, describe_modes
from tcspc_hd.errors import InputError


@dataclass(frozen=True, eq=False)
class Bins:
    modes: Modes
    weights: Floats
    """Scaled so that each bin measures a mode of unit length."""
    count: int

    @classmethod
    def of(
        cls, simulation: Simulation, start: float, interval: float, weights: ArrayLike, count: int
    ) -> "Bins":
        given = np.asarray(weights, dtype=np.float64)
        if given.ndim != 1 or not np.isfinite(given).all() or not given.any():
            raise InputError("weights must be a list of finite numbers, not all 0.")
        if not (math.isfinite(start) and 0 < interval < math.inf):
            raise InputError("start_time must be finite, and sample_interval positive.")
        if count < 1:
            raise InputError("bins must be at least 1.")
        modes = describe_modes(simulation, start, interval, count * given.size)
        filters = modes.filters
        past = _filter(filters, np.eye(filters.past_modes, filters.past_modes + given.size)) @ given
        present = _filter(filters, np.concatenate([np.zeros(filters.past_modes), given[::-1]]))
        return cls(modes, given / math.hypot(*past, *present), count)

    def overlaps(self, amplitudes: Floats) -> Floats:
        """Turn the last axis from the record's modes into the bins' modes."""
        samples = _filter(self.modes.filters, amplitudes)
        return np.asarray(samples.reshape(*samples.shape[:-1], self.count, -1) @ self.weights)

    def shapes(self) -> Floats:
        """(bins, intervals): each bin's mode as a function of time. A view, so it is small."""
        filters, size = self.modes.filters, self.weights.size
        intervals = self.modes.edges.size - 1
        # The transpose of a causal filter is that filter run backwards.
        backwards = np.pad(self.weights[::-1], (filters.past_modes, intervals - size))
        last = np.pad(_filter(filters, backwards)[::-1], (0, (self.count - 1) * size))
        return np.lib.stride_tricks.sliding_window_view(last, intervals)[::-size]


def _filter(filters: Filters, modes: Floats) -> Floats:
    """Turn the last axis from modes into samples."""
    from tcspc_hd.drivers.simulator._physics._kernel import filter_rows

    rows = np.ascontiguousarray(modes).reshape(-1, modes.shape[-1])
    return filter_rows(filters, rows).reshape(*modes.shape[:-1], -1)
