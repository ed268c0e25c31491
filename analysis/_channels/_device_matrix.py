"""A source or a detector as a finite matrix that leaves no photon number out."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._arrays import Floats, Ints
from tcspc_hd.errors import InputError

_BEYOND = 10**6
"""The photon number of a state that stands for all those past the cut-off."""
_MOST_SETTINGS = 12
_ALL_SUBSETS_UP_TO = 5


@dataclass(frozen=True, eq=False)
class Choice:
    """Combinations of a device's columns, for the analytical method to solve with."""

    basis: Floats
    """(columns, combinations)."""
    solved: int
    """It solves for the photon numbers below this."""


@dataclass(frozen=True, eq=False)
class DeviceMatrix:
    """Past the cut-off, the real device does no more than some mixture of the last rows."""

    rows: Floats
    """A source's p_n(x) as (states, settings), or a detector's r_m(y) as (states, events)."""
    cut_off: int
    """The rows up to this one are those photon numbers."""
    choices: list[Choice]
    """The likeliest to be of use first."""

    @property
    def photons(self) -> Ints:
        numbers = np.arange(len(self.rows))
        return np.where(numbers <= self.cut_off, numbers, _BEYOND)

    def solutions(self, photons: int, most_choices: int) -> Floats:
        """[choice, column, k]: weights that give 1 for k photons, 0 for other solved numbers."""
        weights = np.zeros((min(len(self.choices), most_choices), self.rows.shape[1], photons))
        for own, choice in zip(weights, self.choices, strict=False):
            solved = min(choice.solved, self.cut_off + 1)
            system = self.rows[:solved] @ choice.basis
            sizes = np.maximum(np.abs(system).max(axis=1), 1e-150)
            inverse = np.linalg.pinv(system / sizes[:, None], rcond=1e-14) / sizes
            own[:, :solved] = (choice.basis @ inverse)[:, :photons]
        return weights


def joint_rows(devices: Sequence[DeviceMatrix]) -> Floats:
    return kronecker([device.rows for device in devices])


def kronecker(matrices: Sequence[Floats]) -> Floats:
    return reduce(lambda left, right: np.asarray(np.kron(left, right), float), matrices)


def joint_photons(devices: Sequence[DeviceMatrix]) -> Ints:
    """(states, modes), in the order of `joint_rows`."""
    grids = np.meshgrid(*(device.photons for device in devices), indexing="ij")
    return np.column_stack([grid.ravel() for grid in grids])


def subsets(basis: Floats, order: Sequence[int]) -> list[Choice]:
    """Of the settings, those that are first in `order` first. Of many, only unbroken runs."""
    count = len(order)
    if count <= _ALL_SUBSETS_UP_TO:
        sizes = range(1, count + 1)
        chosen = [each for size in sizes for each in itertools.combinations(range(count), size)]
    else:
        chosen = [tuple(range(a, b)) for a, b in itertools.combinations(range(count + 1), 2)]
    chosen.sort(key=lambda each: max(each) + 1 - len(each))
    return [Choice(basis[:, [order[k] for k in each]], len(each)) for each in chosen]


def share_of(budget: int, modes: int) -> int:
    """What each mode may have, for the product over them to stay within `budget`."""
    return math.floor(math.pow(budget, 1 / modes) + 1e-9)


def checked_array(
    name: str, values: ArrayLike, highest: float, dimensions: Sequence[int]
) -> Floats:
    try:
        array = np.array(values, dtype=float, ndmin=1 if 1 in dimensions else 0)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in an array of one shape.") from None
    if array.ndim not in dimensions or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}; help() on its class gives the right one."
        )
    if not ((array >= 0) & (array <= highest)).all():
        raise InputError(
            f"{name} must lie between 0 and {highest:g}, but one is {_stray(array, highest):g}."
        )
    array.flags.writeable = False
    return array


def _stray(array: Floats, highest: float) -> float:
    return float(array[~((array >= 0) & (array <= highest))].flat[0])


def check_settings(name: str, settings: Floats) -> None:
    """`settings` has a value, or a row, for each."""
    if len(settings) > _MOST_SETTINGS:
        raise InputError(
            f"There are {len(settings)} {name}, and the limit is {_MOST_SETTINGS} for a mode. More "
            "than five seldom help: leave some out."
        )
    for first, second in itertools.combinations(range(len(settings)), 2):
        if np.array_equal(settings[first], settings[second]):
            raise InputError(
                f"The {name} repeat: number {first + 1} is the same as number {second + 1}. Add "
                "their counts together, and give it once."
            )
