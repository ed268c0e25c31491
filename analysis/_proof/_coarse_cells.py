"""Coarse cells: which histogram cells share one weight of a witness."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.analysis._proof._fock_response import checked_photons, inside_share, response


def ideal_edges(highest: int) -> Floats:
    """Finite edges of |x| that resolve up to `highest` photons; the paper's own for a few."""
    # A state of m photons ends near |x| = sqrt(2m + 1), and has m + 1 peaks to tell apart.
    reach = max(5.0, math.sqrt(2 * highest + 1) + 1.5)
    return np.linspace(0, reach, 1 + max(16, 2 * highest + 6))


@dataclass(frozen=True)
class Cells:
    """A partition of the x axis. The last coarse cell, the *overflow*, is both of its ends."""

    edges: tuple[float, ...]
    """Finite and signed."""
    members: tuple[int, ...]
    """The coarse cell of each stretch: below the first edge, between edges, above the last."""

    @classmethod
    def folded(cls, edges: Floats) -> "Cells":
        """Cells of |x|, from finite edges that start at 0."""
        outward = tuple(range(len(edges)))
        return cls(tuple(np.concatenate([-edges[:0:-1], edges]).tolist()), outward[::-1] + outward)

    @classmethod
    def signed(cls, edges: Floats) -> "Cells":
        overflow = max(len(edges) - 1, 0)
        return cls(tuple(edges.tolist()), (overflow, *range(overflow), overflow)[: len(edges) + 1])

    def __len__(self) -> int:
        return self.members[0] + 1

    @cached_property
    def merge(self) -> Floats:
        return np.eye(len(self))[list(self.members)]

    @property
    def reach(self) -> float:
        return max(map(abs, self.edges), default=0.0)

    def response(self, efficiency: float, *, log_scale: float = 0, offset: float = 0) -> Floats:
        """R[m, coarse cell] if vacuum really lies at `offset`, exp(`log_scale`) times wider."""
        edges = (np.array([-np.inf, *self.edges, np.inf]) - offset) * math.exp(-log_scale)
        return response(edges, efficiency, checked_photons(efficiency)) @ self.merge

    def inside_share(self, efficiency: float) -> float:
        return inside_share(self.reach, efficiency, checked_photons(efficiency))

    def spread(self, weights: Floats) -> Floats:
        """Weights by coarse cell -> weights by stretch."""
        return weights[list(self.members)]


def coarsen(edges: Floats, highest: int) -> tuple[Cells, Ints]:
    """Coarse cells for a histogram's `edges`, and the coarse cell of each histogram cell.

    The choice depends on the edges alone, never on the counts. The outermost cells are taken to
    run to infinity.
    """
    ideal = ideal_edges(highest)
    inner = edges[1:-1]
    of_magnitude = edges[0] == 0
    if of_magnitude or np.allclose(inner, -inner[::-1], rtol=0, atol=1e-12):
        kept = np.append(0.0, _nearest(inner[inner > 1e-12], ideal[1:]))
        cells = Cells.folded(kept)
    else:
        cells = Cells.signed(_nearest(inner, np.concatenate([-ideal[:0:-1], ideal])))
    limits = np.concatenate([[0.0 if of_magnitude else -1e6], inner, [1e6]])
    stretches = np.searchsorted(cells.edges, (limits[:-1] + limits[1:]) / 2)
    return cells, np.array(cells.members)[stretches]


def merge_counts(counts: Floats | Ints, coarse: Ints, cells: Cells) -> Floats:
    return np.asarray(counts @ np.eye(len(cells))[coarse])


def _nearest(available: Floats, wanted: Floats) -> Floats:
    # An edge far outside would leave bright light room to hide in the finite cells.
    near: Floats = available[np.abs(available) < wanted[-1] + 2]
    if len(near) > len(wanted):
        near = near[np.unique(np.abs(near[:, None] - wanted).argmin(axis=0))]
    return near
