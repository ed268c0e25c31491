"""A run's histograms on a calibrated axis, to look at."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import cell_shares
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._fock_response import VACUUM_SIGMA


@dataclass(frozen=True, eq=False)
class Histograms:
    """Probability densities of the quadrature, (time bins, cells), under one mean calibration."""

    edges: Floats
    """Evenly spaced, in units where vacuum has variance 1/2. Shots beyond them are left out."""
    signal: Floats
    vacuum: Floats
    """As measured in each time bin, in the pre-trigger window, or else the ideal Gaussian."""


def histograms(ledger: Ledger, variance: float) -> Histograms:
    signal, vacuum = ledger.total.signal, ledger.total.vacuum
    unit = VACUUM_SIGMA / (math.sqrt(variance) if variance > 0 else ledger.grid.nominal_sigma)
    edges = ledger.grid.edges * unit
    reference = cell_shares(vacuum) if vacuum.shots else np.diff(ndtr(edges / VACUUM_SIGMA))[None]
    if reference.shape != signal.counts.shape:
        reference = np.broadcast_to(reference.mean(axis=0), signal.counts.shape)
    width = edges[2] - edges[1]
    return Histograms(edges[1:-1], cell_shares(signal)[:, 1:-1] / width, reference[:, 1:-1] / width)


def average_histograms(parts: list[Histograms], shares: list[float]) -> Histograms:
    """On the edges of the first."""
    edges = parts[0].edges
    if len(parts) == 1:
        return parts[0]
    signal = vacuum = np.zeros(parts[0].signal.shape)
    for part, share in zip(parts, shares, strict=True):
        overlaps = np.diff(np.clip(edges, part.edges[:-1, None], part.edges[1:, None]), axis=1)
        moved = share * overlaps / np.diff(edges)
        signal, vacuum = signal + part.signal @ moved, vacuum + part.vacuum @ moved
    return Histograms(edges, signal, vacuum)
