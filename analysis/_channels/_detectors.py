"""What watches one output mode.

Its *events* are what the bounds use of its outcomes: the first always happens, and each other is
one outcome at one setting.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlog1py

from tcspc_hd.analysis._argument_checks import checked_edges
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._device_matrix import (
    Choice,
    DeviceMatrix,
    check_settings,
    checked_array,
    subsets,
)
from tcspc_hd.analysis._channels._sources import WORST_CONDITION
from tcspc_hd.analysis._proof._coarse_cells import coarsen
from tcspc_hd.analysis._proof._fock_response import (
    beyond_rows,
    checked_photons,
    inside_share,
    response,
)
from tcspc_hd.errors import InputError

_MOST_PHOTONS, _MOST_CORNERS, _MOST_SOLVED = 600, 256, 16
_NEGLIGIBLE, _CLOSEST = 1e-16, 0.002


class Detector:
    """A detector of known response, which is blind to coherence between photon numbers.

    Parameters
    ----------
    response : array_like
        The probability of each outcome, of shape (photon numbers from 0, outcomes) or (photon
        numbers, settings, outcomes). Of more photons than it lists, nothing is assumed.

    Examples
    --------
    A counter that tells 0, 1 and more photons apart:

    >>> from tcspc_hd.analysis import Detector
    >>> counter = Detector([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]])
    """

    _shape: tuple[int, ...]
    """Its axes in the counts: settings, if it has any, and outcomes."""

    def __init__(self, response: ArrayLike) -> None:
        given = checked_array("response", response, 1, (2, 3))
        self._shape = given.shape[1:]
        self._response = given.reshape(len(given), -1, given.shape[-1])
        settings, outcomes = self._response.shape[1:]
        check_settings("settings of the response", self._response.swapaxes(0, 1))
        if np.abs(self._response.sum(axis=2) - 1).max() > 1e-9:
            raise InputError(
                "The response must add up to 1 over its last axis, the outcomes. List every "
                "outcome, that of no detection too."
            )
        if outcomes**settings > _MOST_CORNERS:
            raise InputError(
                f"The response has {outcomes} outcomes at {settings} settings, and outcomes to the "
                f"power of settings may be at most {_MOST_CORNERS}. Join some, or drop some."
            )

    def _outcomes(self) -> Floats:
        """[event, setting, outcome] is 1 where they belong together; without the first event."""
        settings, outcomes = self._response.shape[1:]
        return np.eye(settings * outcomes).reshape(-1, settings, outcomes)

    def _matrix(self, most_states: int) -> DeviceMatrix:
        settings, outcomes = self._response.shape[1:]
        corners = np.array(
            [np.ravel(each) for each in itertools.product(np.eye(outcomes), repeat=settings)]
        )
        rows = self._response[: max(most_states - len(corners), 2)].reshape(-1, settings * outcomes)
        return _matrix_of(rows, corners, _solving_ever_more(np.eye(rows.shape[1]), len(rows)))

    def _too_alike(self) -> Iterator[str]:
        if (
            np.linalg.cond(self._response.swapaxes(0, 1).reshape(self._response.shape[1], -1))
            > WORST_CONDITION
        ):
            yield "one of a detector's settings responds nearly as a mixture of the others"


class ThresholdDetector(Detector):
    """A detector that clicks or not, behind a variable attenuator.

    Given m photons, it stays dark with probability
    (1 - dark_count) (1 - transmission x efficiency)^m. Its outcomes are no click, then click.

    Parameters
    ----------
    transmissions : array_like, shape (settings,)
        The share of the light that the attenuator passes at each setting, from 0 to 1.
    efficiency : float
        The probability that a photon which reaches the detector makes it click, from 0.01 to 1.
    dark_count : float
        The probability of a click in a trial without light, at most 0.5.

    Examples
    --------
    >>> from tcspc_hd.analysis import ThresholdDetector
    >>> detector = ThresholdDetector([0.5, 1], efficiency=0.8, dark_count=1e-6)
    >>> detector.transmissions.tolist()
    [0.5, 1.0]
    """

    def __init__(
        self, transmissions: ArrayLike, *, efficiency: float = 1.0, dark_count: float = 0.0
    ) -> None:
        self.transmissions = checked_array("transmissions", transmissions, 1, (1,))
        check_settings("transmissions", self.transmissions)
        self.efficiency = _checked_efficiency(efficiency)
        self.dark_count = float(checked_array("dark_count", dark_count, 0.5, (0,)))
        self._shape = (len(self.transmissions), 2)

    def _log_silence(self, photons: Floats) -> Floats:
        """(photons, settings)."""
        missed = xlog1py(photons[:, None], -self.efficiency * self.transmissions)
        return np.asarray(np.log1p(-self.dark_count) + missed)

    def _outcomes(self) -> Floats:
        # Clicks alone: they are the rare outcome, and so the precisely known one.
        return np.stack([np.zeros((self._shape[0],) * 2), np.eye(self._shape[0])], axis=2)

    def _matrix(self, most_states: int) -> DeviceMatrix:
        count, order = self._shape[0], np.argsort(-self.transmissions)
        logs = self._log_silence(np.arange(_MOST_PHOTONS + 2.0))
        needed = int((logs.max(axis=1) > np.log(_NEGLIGIBLE)).sum())
        rows = max(min(max(needed, _MOST_SOLVED), most_states - count - 1, _MOST_PHOTONS + 1), 2)
        # With more photons every silence shrinks, and that at a higher transmission no slower.
        still_silent = np.argsort(order) >= np.arange(count + 1)[:, None]
        corners = 1 - still_silent * np.exp(logs[rows])
        silences = np.vstack([np.ones(count), -np.eye(count)])
        return _matrix_of(-np.expm1(logs[:rows]), corners, subsets(silences, order.tolist()))

    def _too_alike(self) -> Iterator[str]:
        for low, high in itertools.pairwise(sorted(self.transmissions)):
            if high - low < _CLOSEST * high:
                yield f"the transmissions {low} and {high} differ by less than 0.2 %"


class HomodyneDetector(Detector):
    """A homodyne detector whose local oscillator has a random phase.

    It has no settings, and its outcomes are the cells of a histogram of the quadrature x.

    Parameters
    ----------
    edges : array_like, shape (cells + 1,)
        In units where vacuum has variance 1/2: signed or, when they start at 0, of ``|x|``. The
        outermost cells are taken to run to infinity, so count every shot in some cell.
    efficiency : float
        Of the detection, from 0.01 to 1.

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import HomodyneDetector
    >>> detector = HomodyneDetector(np.append(np.linspace(0, 5, 17), np.inf), efficiency=0.9)
    >>> len(detector.edges) - 1  # outcomes
    17
    """

    def __init__(self, edges: ArrayLike, *, efficiency: float = 1.0) -> None:
        self.edges, self.efficiency = checked_edges(edges), _checked_efficiency(efficiency)
        self._shape = (len(self.edges) - 1,)
        self._cells, self._coarse = coarsen(self.edges, highest=4)

    def _outcomes(self) -> Floats:
        return np.eye(len(self._cells))[:, None, self._coarse]

    def _matrix(self, most_states: int) -> DeviceMatrix:
        cells, efficiency = self._cells, self.efficiency
        highest = max(min(checked_photons(efficiency), most_states - len(cells) - 1), 1)
        rows = (
            response(np.array([-np.inf, *cells.edges, np.inf]), efficiency, highest) @ cells.merge
        )
        corners = beyond_rows(len(cells), inside_share(cells.reach, efficiency, highest))
        return _matrix_of(rows, corners, _solving_ever_more(np.eye(len(cells))[:, :-1], len(rows)))

    def _too_alike(self) -> Iterator[str]:
        yield from ()


class PhotonCounter(Detector):
    """Stands for bounds on q_0 to q_highest that were found in another way. It takes no counts."""

    def __init__(self, highest: int) -> None:
        self._rows = np.eye(highest + 1)

    def _matrix(self, most_states: int) -> DeviceMatrix:
        count = len(self._rows)
        return _matrix_of(
            self._rows, np.zeros((1, count)), _solving_ever_more(self._rows, count)[:1]
        )

    def _too_alike(self) -> Iterator[str]:
        yield from ()


def _matrix_of(rows: Floats, corners: Floats, choices: list[Choice]) -> DeviceMatrix:
    states = np.vstack([rows, corners])
    return DeviceMatrix(np.column_stack([np.ones(len(states)), states]), len(rows) - 1, choices)


def _solving_ever_more(basis: Floats, photons: int) -> list[Choice]:
    """Solving for fewer photon numbers than there are outcomes leaves smaller weights."""
    with_first_event = np.pad(basis, ((1, 0), (0, 0)))
    most = max(min(basis.shape[1], photons, _MOST_SOLVED), 1)
    return [Choice(with_first_event, solved) for solved in range(most, 0, -1)]


def _checked_efficiency(efficiency: float) -> float:
    value = float(checked_array("efficiency", efficiency, 1, (0,)))
    if value < 0.01:
        raise InputError(f"efficiency is {value:g}; give a fraction from 0.01 to 1.")
    return value
