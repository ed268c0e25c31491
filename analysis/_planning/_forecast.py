"""What a homodyne run of a given decay will show, before it is taken."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import ndtr, ndtri

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._accumulation._tally import CELLS, CELLS_PER_SIGMA, Grid, Slice, Tally
from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledger
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA

_PHASES = (np.arange(64) + 0.5) * np.pi / 64
# A bin's own vacuum noise widens its bounds, so a run without noise would promise too much.
# These normal quantiles stand for that noise.
_LUCK = ndtri((np.arange(5) + 0.5) / 5)


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """An exponential decay of Poisson light that starts at the edge of a time bin."""

    photons: float
    """Of the whole decay, before any loss."""
    lifetime: float
    efficiency: float
    bin_width: float
    bins: int
    dark_bins: int
    """Those before the onset."""
    coherence_time: float = math.inf
    """In which dephasing takes the field's correlation down to 1/e."""

    @property
    def light(self) -> Floats:
        """Mean photon number of each bin from the onset on, before any loss."""
        step = self.bin_width / self.lifetime
        first = -self.photons * math.expm1(-step)
        return np.asarray(first * np.exp(-step * np.arange(self.bins - self.dark_bins)))


def lifetime_error(
    experiment: Experiment,
    shots: float,
    vacuum_shots: float,
    *,
    first_bin: int = 1,
    background: bool = True,
) -> float:
    """Standard error of a fit to the time bins alone, from `first_bin` after the onset on."""
    n = experiment.efficiency * experiment.light[first_bin:]
    lifetimes = np.arange(len(n)) * experiment.bin_width / experiment.lifetime
    own = np.sqrt((0.5 + 2 * n) / shots)
    # The phase and the scale, which all bins share, act as free parameters with these priors.
    shared = [n * math.sqrt(0.5 / shots), (n + 0.5) * math.sqrt(2 / vacuum_shots / experiment.bins)]
    free = [n, *[np.ones(len(n))] * background, n * lifetimes]
    slopes = np.column_stack([*shared, *free]) / own[:, None]
    triangle = np.linalg.qr(np.vstack([slopes, np.eye(2, slopes.shape[1])])).R
    # Its last element is what the lifetime's slope has that no other parameter can mimic.
    return experiment.lifetime / abs(float(triangle[-1, -1]))


def peak_widths(
    experiment: Experiment, shots: int, vacuum_shots: int, confidence: float
) -> tuple[float, float]:
    """Typical widths of q1 and q2 in the brightest bin: the real analysis of expected counts.

    Each new number of `shots` costs a set of witnesses; a new number of vacuum shots is cheap.
    """
    copies = len(_LUCK)
    edges = (np.arange(CELLS + 1.0) - CELLS // 2) * VACUUM_SIGMA / CELLS_PER_SIGMA
    edges[[0, -1]] = -np.inf, np.inf
    grid = Grid(np.ones(1), np.zeros(copies), edges, 0.0, VACUUM_SIGMA)
    peak = experiment.efficiency * float(experiment.light[0])
    luck = _LUCK * math.sqrt(2 / vacuum_shots * (1 - 1 / experiment.bins))
    piece = Slice(
        start=0.0,
        end=0.0,
        signal=_expected(grid, shots, peak, np.full(copies, 0.5), experiment.bins),
        vacuum=_expected(grid, vacuum_shots, 0.0, 0.5 * (1 + luck), experiment.bins),
        dark=Tally.empty(copies, CELLS),
        closes_cycle=True,
    )
    ledger = Ledger.start(grid, StoppingRule(fixed=False, planned=shots), "shutter", copies).add(
        piece
    )
    found = analyze_ledger(
        ledger, AnalysisOptions(confidence=confidence, efficiency=experiment.efficiency)
    )
    q1, q2 = (float(np.mean(q.upper - q.lower)) for q in found.q[1:3])
    return q1, q2


def _expected(grid: Grid, shots: int, photons: float, noise: Floats, bins: int) -> Tally:
    """A few copies of one bin, whose pooled variance is known as well as that of `bins` bins."""
    centres = math.sqrt(2 * photons) * np.cos(_PHASES)
    below = ndtr((grid.edges[:, None] - centres) / np.sqrt(noise)[:, None, None]).mean(axis=-1)
    squares, copies = noise + photons, len(noise)
    energy = float(squares.sum())
    return Tally(
        shots=shots,
        counts=cast(Ints, shots * np.diff(below)),  # rounding them would be noise
        clipped=np.zeros(copies, np.int64),
        sum=np.zeros(copies),
        sum_squares=(shots - 1) * squares,
        neighbour_products=np.zeros(copies),
        shot_total_squares=shots * energy,
        shot_energy_squares=shots * ((1 - 1 / shots) ** 2 + 2 / bins) * energy**2,
    )
