"""The linear step: the free heights at each lag that fit a matrix best."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._correlations._lags import lag_gram, lag_sums

Family = list[Floats]
"""Matrices Q that share one set of heights h. Each adds Q toeplitz(h) Q^T to the model."""

# Holds at 0 the heights of lags that no two fitted bins have, or that the light does not outlast.
_RIDGE = 1e-9


class Heights:
    """Least squares over all elements of a matrix. Heights are (families, lags)."""

    def __init__(self, families: list[Family]) -> None:
        self.families = families
        count, lags = len(families), families[0][0].shape[1]
        blocks = np.zeros((count, lags, count, lags))
        for row, first in enumerate(families):
            for column, second in enumerate(families[: row + 1]):
                block = np.sum([lag_gram(p.T @ q) for p in first for q in second], axis=0)
                blocks[row, :, column], blocks[column, :, row] = block, block.T
        gram = blocks.reshape(count * lags, -1)
        diagonal = gram.diagonal().reshape(count, lags)
        ridge = _RIDGE * np.repeat(diagonal.max(axis=1), lags)
        self._factor = cho_factor(gram + np.diag(ridge), check_finite=False)
        self.count = int((diagonal.ravel() > 10 * ridge).sum())
        """Of the heights that the matrix says anything about."""

    def overlaps(self, matrix: Floats) -> Floats:
        """Of the matrix with what each height adds."""
        return np.array([sum(lag_sums(q.T @ matrix @ q) for q in each) for each in self.families])

    def solve(self, overlaps: Floats) -> Floats:
        solution = cho_solve(self._factor, overlaps.ravel(), check_finite=False)
        return np.asarray(solution).reshape(overlaps.shape)

    def fit(self, matrix: Floats) -> Floats:
        return self.solve(self.overlaps(matrix))

    def covariance(self) -> Floats:
        """Of the flattened heights, if the matrix has unit noise."""
        return np.asarray(cho_solve(self._factor, np.eye(len(self._factor[0]))))


def matrix_of(families: list[Family], heights: Floats) -> Floats:
    pairs = zip(families, map(toeplitz, heights), strict=True)
    return np.asarray(sum(q @ lags @ q.T for family, lags in pairs for q in family))
