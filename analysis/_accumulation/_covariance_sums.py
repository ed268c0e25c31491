"""The sums that give the covariance between time bins."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from tcspc_hd.analysis._accumulation._sums import Sums
from tcspc_hd.analysis._arrays import Floats, Ints

MOST_COVARIANCE_BINS = 128
"""The products then take about the room of the histograms, and fitting them is quick."""
# Rounding to this share of a product's own noise adds under 1/750 to its variance.
_ROUNDING_STEP = 1 / 8


def covariance_span(bins: int) -> int | None:
    """How many neighbouring time bins are added into one *covariance bin*."""
    return math.ceil(bins / MOST_COVARIANCE_BINS) if bins > 1 else None


@dataclass(frozen=True, eq=False)
class CovarianceSums(Sums):
    """Over the shots in which no bin clipped. Time bins left over at the end are in no sum."""

    sum: Floats
    """(covariance bins,): of the value."""
    products: Floats
    """Of the values of two bins s <= t: the upper triangle of a matrix, row by row."""

    @classmethod
    def of(cls, shots: int, sums: Floats, products: Floats) -> Self:
        """From the whole matrix of products."""
        return cls(shots, sums, products[_triangle(len(sums))])

    def products_about(self, centre: Floats) -> Floats:
        """The matrix of the sums of (value_s - centre_s) (value_t - centre_t)."""
        rows, columns = _triangle(len(centre))
        matrix = np.empty((len(centre), len(centre)))
        matrix[rows, columns] = matrix[columns, rows] = self.products
        cross = np.outer(self.sum - self.shots * centre / 2, centre)
        return matrix - cross - cross.T

    @property
    def mean(self) -> Floats:
        return self.sum / self.shots

    def covariance(self) -> Floats:
        return self.products_about(self.mean) / max(self.shots - 1, 1)

    def shifted(self, shift: Floats) -> Self:
        """As if this had been added to every shot's values."""
        return self.of(self.shots, self.sum + self.shots * shift, self.products_about(-shift))

    def rounded(self) -> Self:
        """Without the digits that hold only noise, so that a run file can compress the rest."""
        rows, columns = _triangle(len(self.sum))
        mean = self.mean
        variance = float((self.products[rows == columns] / self.shots - mean**2).min())
        neighbours = self.products[rows + 1 == columns] / self.shots - mean[1:] * mean[:-1]
        if variance <= 0 or not len(neighbours):
            return self
        # Where neighbours are alike, their difference has far less noise than either.
        quietest = variance * max(1 - abs(float(np.median(neighbours))) / variance, 0.03) ** 2
        step = 2.0 ** math.floor(math.log2(_ROUNDING_STEP * quietest * math.sqrt(self.shots)))
        return replace(self, products=np.round(self.products / step) * step + 0.0)  # no -0.0


@cache
def _triangle(bins: int) -> tuple[Ints, Ints]:
    return np.triu_indices(bins)
