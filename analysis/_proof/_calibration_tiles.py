"""Witnesses for a calibration that is only known to lie within limits.

The plane of scale and offset is cut into tiles beforehand, and each tile has its own version of the
witnesses. The bets on the tile that holds the true calibration depend on no data, so they are fair.
We do not know which tile that is, and so take the least that any possible tile has won.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tcspc_hd.analysis._accumulation._tally import Grid
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._proof._betting import LEFT_OUT, WitnessSet
from tcspc_hd.analysis._proof._calibration import (
    Calibration,
    Detection,
)
from tcspc_hd.analysis._proof._certificate import Box, Interval, shortfall
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA

# Each tile needs its own certificate. Beyond this, the larger tiles of fewer shots are used.
_MOST_TILES_A_BIN = 64


@dataclass(frozen=True)
class Tiling:
    """Half-widths of a tile: in ln(sigma), and of the offset in nominal sigmas."""

    log_scale: float
    offset: float

    @classmethod
    def for_shots(cls, shots: float, fine: bool = False) -> "Tiling":
        """Small enough to cost little of this many shots' precision; no smaller, for speed.

        `fine` ones are half as wide. Bright light needs that, and a single bin can afford it.
        """
        shots *= 4 if fine else 1
        # That precision goes as 1 / sqrt(shots), and an offset acts only through its square.
        # In long runs the certificate's margin for the offset counts too, so that shrinks faster.
        log_scale = min(max(shots**-0.5, 1e-5), 0.03)
        offset = min(max(min(0.45 * shots**-0.25, 20 * shots**-0.5), 1e-3), 0.1)
        return cls(log_scale, offset)

    def tolerance(self, grid: Grid, detection: Detection) -> tuple[float, float, float]:
        """How far ln(scale), the efficiency and the offset can lie from a tile's middle."""
        log_scale = self.log_scale + self.offset**2 / 2  # an offset looks like added variance
        variance, swing = grid.nominal_sigma**2, math.exp(2 * self.log_scale)
        low, high = detection.limits(variance / swing, variance * swing)
        nominal = detection.efficiency(variance)
        return log_scale, max(high - nominal, nominal - low, 0.0), self.offset * VACUUM_SIGMA

    def spans(self, grid: Grid, calibration: Calibration) -> tuple[Floats, Ints, Ints] | None:
        """Each bin's limits on ln(scale), and its first and last tile along each axis.

        None if some bin could lie on too many tiles.
        """
        variance, offset = calibration.variance, calibration.offset
        if not ((variance.low > 0) & np.isfinite(variance.high)).all():
            return None
        log_scales = np.log(np.array([variance.low, variance.high]) / grid.nominal_sigma**2) / 2
        # Rounding outwards lets bins and successive looks share certificates.
        quantum = 2.0 ** np.floor(np.log2(np.maximum(np.ptp(log_scales, axis=0), 1e-6) / 6))
        log_scales = quantum * np.array(
            [np.floor(log_scales[0] / quantum), np.ceil(log_scales[1] / quantum)]
        )
        offsets = np.array([offset.low, offset.high]) / grid.nominal_sigma
        rows = np.round(log_scales / (2 * self.log_scale))
        columns = np.round(offsets / (2 * self.offset))
        if ((np.ptp(rows, axis=0) + 1) * (np.ptp(columns, axis=0) + 1)).max() > _MOST_TILES_A_BIN:
            return None
        return log_scales, rows.astype(np.int64), columns.astype(np.int64)


@dataclass(frozen=True)
class _Tile:
    row: int
    column: int
    log_scale: Interval
    """The part of the tile that the calibration leaves possible."""


@dataclass(frozen=True)
class TiledWitnessSet:
    witnesses: WitnessSet
    tiling: Tiling
    grid: Grid
    detection: Detection
    carry_over: Callable[[WitnessSet, Floats, float], Floats]
    """Proposes weights for other cell edges and another efficiency. They are certified here."""

    def least_winnings(self, calibration: Calibration) -> Floats:
        """(time bins, witnesses): at most the sum of ln e on the true calibration's tile."""
        signal = calibration.signal
        least = np.full((len(signal.counts), len(self.witnesses.stakes)), np.inf)
        counts = signal.counts.astype(float)
        for tile, bins in self._tiles(calibration):
            first, logs = _certified_log_payoffs(self, tile)
            inside = counts[bins, first : first + len(logs) - 1]
            overflow = signal.shots - signal.clipped[bins] - inside.sum(axis=1)
            won = inside @ logs[:-1] + overflow[:, None] * logs[-1]
            won += signal.clipped[bins, None] * logs.min(axis=0)
            least[bins] = np.minimum(least[bins], won)
        return np.where(np.isinf(least), LEFT_OUT, least)

    def _tiles(self, calibration: Calibration) -> Iterator[tuple[_Tile, Ints]]:
        spans = self.tiling.spans(self.grid, calibration)
        if spans is None:
            return
        log_scales, rows, columns = spans
        half = self.tiling.log_scale
        bins_by_scale = defaultdict(list)
        for index, key in enumerate(zip(*log_scales.tolist(), *rows.tolist(), strict=True)):
            bins_by_scale[key].append(index)
        for (low, high, first_row, last_row), members in bins_by_scale.items():
            bins = np.array(members)
            firsts, lasts = columns[:, bins]
            spanned = firsts[:, None] + np.arange((lasts - firsts).max() + 1)
            for column in np.unique(spanned[spanned <= lasts[:, None]]).tolist():
                touching = bins[(firsts <= column) & (column <= lasts)]
                for row in range(first_row, last_row + 1):
                    part = max(low, (2 * row - 1) * half), min(high, (2 * row + 1) * half)
                    yield _Tile(row, column, (min(part), max(part))), touching


@lru_cache(maxsize=1024)
def _certified_log_payoffs(tiled: TiledWitnessSet, tile: _Tile) -> tuple[int, Floats]:
    """The first histogram cell that the tile's bets resolve; ln e from there on, then overflow."""
    witnesses, tiling, grid = tiled.witnesses, tiled.tiling, tiled.grid
    centre = 2 * tile.row * tiling.log_scale
    sigma = grid.nominal_sigma * math.exp(centre)
    offset = 2 * tile.column * tiling.offset * grid.nominal_sigma
    edges = (grid.edges[1:-1] - offset) * (VACUUM_SIGMA / sigma)
    first = max(int(np.searchsorted(edges, -witnesses.cells.reach, side="right")) - 1, 0)
    edges = edges[first : int(np.searchsorted(edges, witnesses.cells.reach)) + 1]

    weights = tiled.carry_over(witnesses, edges, tiled.detection.efficiency(sigma**2))
    low, high = (value - centre for value in tile.log_scale)
    reach = tiling.offset * VACUUM_SIGMA * math.exp(-centre)
    efficiency = tiled.detection.limits(sigma**2 * math.exp(2 * low), sigma**2 * math.exp(2 * high))
    box = Box(efficiency, (low, high), (-reach, reach))
    weights += shortfall(np.vstack([weights[-1:], weights]), witnesses.signed_targets, edges, box)
    return first + 1, witnesses.log_payoffs(weights)
