"""What is sent into one input mode."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._device_matrix import (
    DeviceMatrix,
    check_settings,
    checked_array,
    subsets,
)
from tcspc_hd.analysis._proof._fock_response import poisson
from tcspc_hd.errors import InputError

_BRIGHTEST = 20.0
_MOST_PHOTONS = 100
_NEGLIGIBLE, _CLOSEST = 1e-18, 0.01
WORST_CONDITION = 1e8


class Source:
    """Light of known photon-number distributions, with no coherence between photon numbers.

    Parameters
    ----------
    distributions : array_like, shape (settings, photon numbers from 0)
        The probabilities at each setting; a single row may be given alone. What a row lacks of 1
        is taken to have more photons than the row lists.

    Examples
    --------
    A single-photon source that is switched off, or on:

    >>> from tcspc_hd.analysis import Source
    >>> source = Source([[1, 0, 0], [0.3, 0.69, 0.01]])
    >>> len(source)  # settings
    2
    """

    def __init__(self, distributions: ArrayLike) -> None:
        self._distributions = np.atleast_2d(
            checked_array("distributions", distributions, 1, (1, 2))
        )
        check_settings("distributions", self._distributions)
        if (total := self._distributions.sum(axis=1).max()) > 1 + 1e-9:
            raise InputError(
                f"A distribution adds up to {total:.10g}. Give one row for each setting, with the "
                "probabilities of 0, 1, 2, ... photons."
            )

    def __len__(self) -> int:
        return len(self._distributions)

    def _matrix(self, most_states: int) -> DeviceMatrix:
        rows, tails = self._probabilities(max(most_states - len(self), 2))
        order = np.argsort(np.arange(len(rows)) @ rows + len(rows) * tails).tolist()
        # Each setting's tail is a state of its own, which the channel may treat as it likes.
        states = np.vstack([rows, np.diag(tails)[tails > 0]])
        return DeviceMatrix(states, len(rows) - 1, subsets(np.eye(len(self)), order))

    def _probabilities(self, most: int) -> tuple[Floats, Floats]:
        """(photon numbers, settings), and what lies beyond for each setting."""
        rows = self._distributions.T[:most]
        return rows, np.maximum(1 - rows.sum(axis=0), 0)

    def _too_alike(self) -> Iterator[str]:
        if np.linalg.cond(self._distributions) > WORST_CONDITION:
            yield "one of the source's distributions is nearly a mixture of the others"


class Laser(Source):
    """A laser whose phase is random from pulse to pulse.

    Parameters
    ----------
    intensities : array_like, shape (settings,)
        The mean photon number of a pulse at each setting, from 0 to 20.

    Examples
    --------
    >>> from tcspc_hd.analysis import Laser
    >>> Laser([0, 0.05, 0.3]).intensities.tolist()
    [0.0, 0.05, 0.3]
    """

    def __init__(self, intensities: ArrayLike) -> None:
        self.intensities = checked_array("intensities", intensities, _BRIGHTEST, (1,))
        check_settings("intensities", self.intensities)
        super().__init__([poisson(mean, _MOST_PHOTONS) for mean in self.intensities])

    def _probabilities(self, most: int) -> tuple[Floats, Floats]:
        at_least = gammainc(np.arange(1.0, _MOST_PHOTONS + 2)[:, None], self.intensities)
        needed = max(int((at_least.max(axis=1) > _NEGLIGIBLE).sum()) + 1, len(self), 4)
        count = min(needed, most, _MOST_PHOTONS + 1)
        return self._distributions.T[:count], np.asarray(at_least[count - 1], float)

    def _too_alike(self) -> Iterator[str]:
        for low, high in itertools.pairwise(sorted(self.intensities)):
            if high - low < _CLOSEST * high:
                yield f"the intensities {low} and {high} differ by less than 1 %"
