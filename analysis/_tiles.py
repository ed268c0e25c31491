"""Witnesses for a calibration that is only known to lie within limits.

The plane of scale and offset is cut into tiles beforehand, and each tile has its own version of the
bank. The bets on the tile that holds the true calibration depend on no data, so they are fair. We
do not know which tile that is, and so take the least that any possible tile has won.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._betting import LEFT_OUT, Bank
from tcspc_hd.analysis._calibration import Calibration, ElectronicNoise
from tcspc_hd.analysis._certificate import Box, Interval, shortfall
from tcspc_hd.analysis._design import Tolerance, allowed_error
from tcspc_hd.analysis._response import VACUUM_SIGMA, response
from tcspc_hd.analysis._tally import Grid

_LOWEST_EFFICIENCY = 0.005
_MATCHED_PHOTONS = 40
_MOST_TILES_A_BIN = 64


@dataclass(frozen=True)
class Detection:
    """The efficiency, which electronic noise makes depend on the scale."""

    optical: float
    noise: ElectronicNoise

    def efficiency(self, variance: float) -> float:
        return max(self.optical * (1 - self.noise.estimate / variance), _LOWEST_EFFICIENCY)

    def limits(self, least_variance: float, most_variance: float) -> Interval:
        return (
            max(self.optical * (1 - self.noise.high / least_variance), 0.0),
            max(self.optical * (1 - self.noise.low / most_variance), 0.0),
        )


@dataclass(frozen=True)
class Tiling:
    """Half-widths of a tile: in ln(sigma), and of the offset in nominal sigmas."""

    log_scale: float
    offset: float

    @classmethod
    def for_shots(cls, shots: float) -> "Tiling":
        """Small enough to cost little of this many shots' precision; no smaller, for speed."""
        return cls(min(max(shots**-0.5, 5e-4), 0.03), min(max(0.45 * shots**-0.25, 0.007), 0.1))

    def tolerance(self, grid: Grid, detection: Detection) -> Tolerance:
        log_scale = self.log_scale + self.offset**2 / 2  # an offset looks like added variance
        variance, swing = grid.nominal_sigma**2, math.exp(2 * self.log_scale)
        low, high = detection.limits(variance / swing, variance * swing)
        nominal = detection.efficiency(variance)
        return Tolerance(log_scale, max(high - nominal, nominal - low, 0.0))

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
class TiledBank:
    bank: Bank
    tiling: Tiling
    grid: Grid
    detection: Detection

    def least_winnings(self, calibration: Calibration) -> Floats:
        """(time bins, witnesses): at most the sum of ln e on the true calibration's tile."""
        signal = calibration.signal
        least = np.full((len(signal.counts), len(self.bank.stakes)), np.inf)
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
def _certified_log_payoffs(tiled: TiledBank, tile: _Tile) -> tuple[int, Floats]:
    """The first histogram cell that the tile's bets resolve; ln e from there on, then overflow."""
    bank, tiling, grid = tiled.bank, tiled.tiling, tiled.grid
    centre = 2 * tile.row * tiling.log_scale
    sigma = grid.nominal_sigma * math.exp(centre)
    offset = 2 * tile.column * tiling.offset * grid.nominal_sigma
    edges = (grid.edges[1:-1] - offset) * (VACUUM_SIGMA / sigma)
    first = max(int(np.searchsorted(edges, -bank.cells.reach, side="right")) - 1, 0)
    edges = edges[first : int(np.searchsorted(edges, bank.cells.reach)) + 1]

    weights = _transport(bank, edges, tiled.detection.efficiency(sigma**2))
    low, high = (value - centre for value in tile.log_scale)
    reach = tiling.offset * VACUUM_SIGMA * math.exp(-centre)
    efficiency = tiled.detection.limits(sigma**2 * math.exp(2 * low), sigma**2 * math.exp(2 * high))
    box = Box(efficiency, (low, high), (-reach, reach))
    weights += shortfall(np.vstack([weights[-1:], weights]), bank.sides, edges, box)
    return first + 1, bank.log_payoffs(weights)


def _transport(bank: Bank, edges: Floats, efficiency: float) -> Floats:
    """Weights on the cells between `edges`, then the overflow, that act like the bank's own."""
    coarse = np.array([-np.inf, *bank.cells.edges, np.inf])
    overlap = np.diff(np.clip(coarse, edges[:-1, None], edges[1:, None]), axis=1)
    averages = overlap / np.diff(edges)[:, None] @ bank.cells.spread(bank.weights)
    weights = np.vstack([averages, bank.weights[-1:]])

    # The least change, in variance, that restores each photon number's mean as closely as needed.
    stretches = response(np.array([-np.inf, *edges, np.inf]), efficiency, _MATCHED_PHOTONS)
    rows = np.column_stack([stretches[:, 1:-1], stretches[:, 0] + stretches[:, -1]])
    freedom = rows.T / (rows[0] + 0.1 * rows[:8].mean(axis=0) + 1e-3)[:, None]
    room = (allowed_error(_MATCHED_PHOTONS, bank.efficiency) + 1e-5) ** 2
    error = bank.means[: _MATCHED_PHOTONS + 1] - rows @ weights
    weights += freedom @ np.linalg.solve(rows @ freedom + np.diag(300 * room), error)
    return np.minimum(weights, bank.centres + 0.95 / bank.stakes)
