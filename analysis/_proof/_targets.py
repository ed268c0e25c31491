"""The quantities to bound: linear combinations of the photon-number probabilities."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError

# The time to design a witness grows quickly with both.
_MAX_PHOTONS = 20
_MAX_TARGETS = 64

Combination = int | Mapping[int, float]


@dataclass(frozen=True)
class Targets:
    """Sums of c_m q_m.

    Only upper bounds are ever proved. A lower bound is an upper bound on the negative, so each
    target gives two *signed targets*.
    """

    coefficients: tuple[tuple[float, ...], ...]
    """(targets, m), each scaled to a largest magnitude of 1; c_m is 0 for every later m."""
    scales: tuple[float, ...]

    @classmethod
    def parse(cls, photons: Iterable[Combination]) -> "Targets":
        if not isinstance(photons, Iterable) or isinstance(photons, Mapping | str):
            raise InputError(
                f"photons is {photons!r}, but must be a list, such as [1, 2] or [{{1: 1, 2: 1}}]."
            )
        terms = [_terms(entry) for entry in photons]
        if not 0 < len(terms) <= _MAX_TARGETS:
            raise InputError(f"photons has {len(terms)} entries; give 1 to {_MAX_TARGETS}.")
        length = 1 + max(max(term) for term in terms)
        scales = tuple(max(map(abs, term.values())) for term in terms)
        return cls(
            tuple(
                tuple(term.get(m, 0.0) / scale for m in range(length))
                for term, scale in zip(terms, scales, strict=True)
            ),
            scales,
        )

    def __len__(self) -> int:
        return len(self.scales)

    @property
    def highest(self) -> int:
        return len(self.coefficients[0]) - 1

    def columns(self, highest: int) -> Floats:
        """(highest + 1, targets)."""
        return np.pad(np.array(self.coefficients).T, ((0, highest - self.highest), (0, 0)))

    def signed_targets(self, highest: int) -> Floats:
        """(highest + 1, 2 x targets): the targets, then their negatives."""
        columns = self.columns(highest)
        return np.hstack([columns, -columns])

    def interval(self, signed_bounds: Floats) -> tuple[Floats, Floats]:
        """From bounds on the signed targets; never wider than what holds without any data."""
        capped = np.minimum(signed_bounds, self.signed_targets(self.highest + 1).max(axis=0))
        upper, negated = np.split(capped, 2, axis=-1)
        return 0.0 - negated * self.scales, upper * self.scales


def _terms(entry: Combination) -> dict[int, float]:
    pairs = entry.items() if isinstance(entry, Mapping) else [(entry, 1.0)]
    terms: dict[int, float] = {}
    for m, weight in pairs:
        if not isinstance(m, Integral) or not 0 <= m <= _MAX_PHOTONS:
            raise InputError(
                f"Cannot bound photon number {m!r}: use whole numbers from 0 to {_MAX_PHOTONS}."
            )
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"The weight of q{m} is {weight!r}; give a finite number.")
        terms[int(m)] = float(weight)
    if not any(terms.values()):
        raise InputError(f"The combination {entry!r} is empty; give it a weight that is not 0.")
    return terms
