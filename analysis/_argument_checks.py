"""Checks of the arguments that the bound engines share."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.errors import InputError


def checked_edges(edges: ArrayLike) -> Floats:
    try:
        limits = np.array(edges, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"edges must be an array of numbers ({error}).") from None
    if limits.ndim != 1 or len(limits) < 2:
        raise InputError(
            f"edges has shape {limits.shape}; give one edge more than there are cells."
        )
    if not (limits[1:] > limits[:-1]).all():
        raise InputError("edges must rise strictly; sort them and remove repeats and NaN.")
    if limits[0] > 0 or limits[-1] <= 0:
        raise InputError(
            f"edges run from {limits[0]:g} to {limits[-1]:g}. Start them at 0 for |x|, or give "
            "signed edges on both sides of 0."
        )
    return limits


def check_confidence(confidence: object) -> None:
    if confidence is not None and not is_within(confidence, 0.5, 1 - 1e-12):
        raise InputError(
            f"confidence is {confidence!r}; give a fraction from 0.5 to below 1, such as 0.95."
        )


def is_within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high
