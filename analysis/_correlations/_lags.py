"""Matrices that depend only on the *lag*, the distance between two bins.

T_k below is the matrix that is 1 wherever the row and the column are k apart, and 0 elsewhere.
"""

from functools import cache

import numpy as np
from scipy.fft import irfft2, next_fast_len, rfft2

from tcspc_hd.analysis._arrays import Floats, Ints


def lag_sums(matrix: Floats) -> Floats:
    """trace(T_k matrix) for each lag k."""
    return np.asarray(np.bincount(_lags(len(matrix)), matrix.ravel()), float)


def lag_means(matrix: Floats) -> Floats:
    """The mean of each diagonal: the autocovariance, if the noise is the same at every time."""
    return lag_sums(matrix) / np.bincount(_lags(len(matrix)))


def lag_gram(matrix: Floats) -> Floats:
    """[k, l] is trace(T_k matrix T_l matrix^T), which is the matrix's own autocorrelation."""
    bins = len(matrix)
    shape = (next_fast_len(2 * bins - 1, real=True),) * 2
    spectrum = rfft2(matrix, shape)
    correlation = irfft2(spectrum.real**2 + spectrum.imag**2, shape)[:bins]
    gram = 2 * (correlation[:, :bins] + correlation[:, -np.arange(bins)])
    gram[0] /= 2
    gram[:, 0] /= 2
    return np.asarray(gram)


def sampling_variance(weights: Floats, covariance: Floats, shots: float) -> float:
    """Of sum(weights * sample covariance), for symmetric weights and Gaussian shots."""
    product = weights @ covariance
    return 2 * float(np.vdot(product, product.T)) / shots


@cache
def _lags(bins: int) -> Ints:
    return np.abs(np.subtract.outer(np.arange(bins), np.arange(bins))).ravel()
