"""A covariance between time bins, kept in a form that stays small for ten thousand of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from tcspc_hd.analysis._arrays import Floats


@dataclass(frozen=True, eq=False)
class BandedCovariance:
    """That of near neighbours, plus a few errors that all bins share."""

    band: Floats
    """[k, t] is that of bins t and t + k."""
    shared: Floats
    """(time bins, errors): what one standard error of each does to the bins."""

    def __add__(self, other: "BandedCovariance") -> "BandedCovariance":
        band = np.zeros((max(len(self.band), len(other.band)), self.band.shape[1]))
        for part in (self.band, other.band):
            band[: len(part)] += part
        return BandedCovariance(band, np.hstack([self.shared, other.shared]))

    def scaled(self, factor: float) -> "BandedCovariance":
        """Of the values times `factor`."""
        return BandedCovariance(self.band * factor**2, self.shared * factor)

    def within(self, bins: slice) -> "BandedCovariance":
        band = self.band[:, bins]
        return BandedCovariance(band[: band.shape[1]], self.shared[bins])

    def variance(self, weights: Floats) -> float:
        """Of the values times `weights`, added up."""
        near = sum(
            (2 - (lag == 0)) * (row[: len(row) - lag] * weights[: len(row) - lag]) @ weights[lag:]
            for lag, row in enumerate(self.band)
        )
        return float(near + np.square(weights @ self.shared).sum())

    def whiten(self, values: Floats) -> Floats:
        """W @ values, where W makes the errors independent and of variance 1."""
        return self._without_shared(self._solve(values, "N"))

    def precision(self, values: Floats) -> Floats:
        """The inverse of the covariance, times `values`."""
        return self._solve(self._without_shared(self.whiten(values)), "T")

    def _solve(self, values: Floats, transposed: str) -> Floats:
        if not values.size:  # given no columns, dtbtrs writes outside its memory
            return values
        columns = values.reshape(len(values), -1)
        solution = dtbtrs(self._factor, columns, uplo="L", trans=transposed)[0]  # type: ignore[call-overload,unused-ignore]
        return np.asarray(solution).reshape(values.shape)

    def _without_shared(self, values: Floats) -> Floats:
        directions, shrinkage = self._shared_directions
        return values - (directions * shrinkage) @ (directions.T @ values)

    @cached_property
    def _shared_directions(self) -> tuple[Floats, Floats]:
        directions, sizes, _ = np.linalg.svd(self._solve(self.shared, "N"), full_matrices=False)
        return directions, 1 - 1 / np.sqrt(1 + sizes**2)

    @cached_property
    def _factor(self) -> Floats:
        for band in self._ever_safer_bands():
            try:
                return np.asarray(cholesky_banded(band, lower=True))
            except LinAlgError:
                continue
        return np.sqrt(self.band[:1])

    def _ever_safer_bands(self) -> Iterator[Floats]:
        """A band that was cut short need not be positive definite."""
        for extra in (0, 0.01, 0.1, 1):
            yield np.vstack([self.band[:1] * (1 + extra), self.band[1:]])
