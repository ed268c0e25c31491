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
    """Probability densities of the quadrature, under one mean calibration.

    They are for looking at, and a run's result has them as ``result.histograms``.

    Attributes
    ----------
    edges : ndarray, shape (cells + 1,)
        Evenly spaced, in units where vacuum has variance 1/2. Shots beyond them are left out.
    signal : ndarray, shape (time bins, cells)
        The density of the shots with light.
    vacuum : ndarray, shape (time bins, cells)
        As measured in each time bin, in the pre-trigger window, or else the ideal Gaussian.

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import Histograms
    >>> flat = np.full((3, 8), 0.25)
    >>> histograms = Histograms(np.linspace(-2, 2, 9), signal=flat, vacuum=flat)
    >>> histograms
    <Histograms: 3 time bins, 8 cells from -2 to 2>
    >>> (histograms.signal @ np.diff(histograms.edges)).tolist()  # the share within the edges
    [1.0, 1.0, 1.0]
    """

    edges: Floats
    signal: Floats
    vacuum: Floats

    def __repr__(self) -> str:
        return (
            f"<Histograms: {len(self.signal)} time bins, {len(self.edges) - 1} cells "
            f"from {self.edges[0]:.3g} to {self.edges[-1]:.3g}>"
        )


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
