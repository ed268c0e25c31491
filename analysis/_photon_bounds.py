"""`photon_bounds`: the bound engine for calibrated histograms."""

import warnings
from collections.abc import Iterable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._argument_checks import check_confidence, checked_edges, is_within
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._bounds._known_scale import KnownScale, Method
from tcspc_hd.analysis._estimates._probabilities import linear_estimate
from tcspc_hd.analysis._intervals import Bounds
from tcspc_hd.analysis._proof._coarse_cells import coarsen, merge_counts
from tcspc_hd.analysis._proof._targets import Combination, Targets
from tcspc_hd.errors import InputError

_MAX_SHOTS = 1e15


def photon_bounds(
    counts: ArrayLike,
    edges: ArrayLike,
    *,
    photons: Iterable[Combination] = (0, 1, 2),
    efficiency: float = 1.0,
    confidence: float | None = 0.95,
    method: Method = "witness",
    planned_shots: int | None = None,
    simultaneous: bool = False,
) -> Bounds:
    """Bound photon-number probabilities q_m, given that x has density sum_m q_m A_m(x).

    No cut-off in photon number is assumed. The calibration is taken as exact.

    Parameters
    ----------
    counts : array_like, shape (time bins, cells)
        Histograms of phase-randomised quadratures. One histogram may be given as (cells,).
    edges : array_like, shape (cells + 1,)
        In units where vacuum has variance 1/2: signed or, when they start at 0, of ``|x|``. The
        outermost cells are taken to run to infinity, so count every shot in some cell.
    photons : iterable of int or dict
        What to bound. Each entry is a photon number, or a linear combination such as
        ``{1: 1.0, 2: 2.0}`` for q1 + 2 q2.
    efficiency : float
        Of the detection, from 0.01 to 1. The bounds are on the light before this loss.
    confidence : float or None
        Of each interval. None takes the frequencies as exact; what a row of them lacks of 1 then
        lies beyond finite ends.
    method : {"witness", "analytical", "lp"}
        The last two are the methods of Lavie et al.
    planned_shots : int or None
        None says that the number of shots was fixed beforehand. Give the number that was planned
        to get bounds that hold at every look, however the run is stopped.
    simultaneous : bool
        Whether `confidence` is that of all intervals together.

    Returns
    -------
    Bounds
        Arrays of shape (time bins, photons).

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import photon_bounds
    >>> x = np.random.default_rng(1).normal(scale=0.5**0.5, size=100_000)  # vacuum
    >>> edges = np.append(np.linspace(0, 5, 17), np.inf)
    >>> bounds = photon_bounds(np.histogram(abs(x), edges)[0], edges, photons=[0, 1])
    >>> bool(bounds.lower[0, 0] > 0.98 and bounds.upper[0, 1] < 0.02)
    True
    """
    histograms, limits = _checked_histograms(counts, edges, exact=confidence is None)
    targets = Targets.parse(photons)
    _check_options(efficiency, confidence, method, planned_shots)
    cells, coarse = coarsen(limits, targets.highest)
    merged = merge_counts(histograms, coarse, cells)
    engine = KnownScale(cells, targets, float(efficiency))
    response = cells.response(engine.efficiency)[None]

    def estimates(histograms: Floats, shots: float) -> Floats:
        return linear_estimate(
            histograms, lambda _, highest: response[:, : highest + 1], efficiency, targets, shots
        )[0]

    finite_ends = [end for end in (0, -1) if 0 < abs(limits[end]) < np.inf]
    if confidence is None:
        if finite_ends:
            merged[:, -1] += np.maximum(1 - merged.sum(axis=1), 0)
        frequencies = merged / merged.sum(axis=1, keepdims=True)
        lower, upper = targets.interval(engine.exact(method, frequencies))
        estimate = estimates(frequencies * 1e9, 1e9)
        # There is no noise to average out, so only bias could take it outside.
        return Bounds(np.where(lower <= upper, estimate.clip(lower, upper), estimate), lower, upper)

    if histograms[:, finite_ends].any():
        warnings.warn(
            "An outermost cell has counts and a finite edge. If shots beyond it were dropped, as "
            "numpy.histogram does, the bounds are wrong: make the outermost edges infinite.",
            stacklevel=2,
        )
    risk = (1 - confidence) / (len(merged) * len(targets) if simultaneous else 1)
    rule = StoppingRule(fixed=planned_shots is None, planned=planned_shots)
    lower, upper = targets.interval(
        engine.finite(method, merged, np.zeros(len(merged)), rule, risk)
    )
    shots = merged.sum(axis=1, keepdims=True)
    return Bounds(np.where(shots > 0, estimates(merged, shots.max()), np.nan), lower, upper)


def _checked_histograms(
    counts: ArrayLike, edges: ArrayLike, *, exact: bool
) -> tuple[Floats, Floats]:
    try:
        histograms = np.atleast_2d(np.asarray(counts, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"counts must be an array of numbers ({error}).") from None
    limits = checked_edges(edges)
    if histograms.ndim != 2 or not histograms.size or limits.shape != (histograms.shape[1] + 1,):
        raise InputError(
            f"counts has shape {histograms.shape} and edges {limits.shape}. "
            "Give counts as (time bins, cells) and one edge more than there are cells."
        )
    if not ((histograms >= 0) & (histograms <= _MAX_SHOTS)).all():
        raise InputError(
            f"counts must lie between 0 and {_MAX_SHOTS:g}; subtract nothing from them."
        )
    if not exact and histograms.max() <= 1 and (histograms % 1).any():
        raise InputError(
            "counts look like frequencies. Give numbers of shots, or confidence=None to take the "
            "frequencies as exact."
        )
    if exact and not histograms.any(axis=1).all():
        raise InputError("A row of counts is all 0, so it has no frequencies. Leave that row out.")
    return histograms, limits


def _check_options(
    efficiency: object, confidence: object, method: object, planned_shots: object
) -> None:
    if not is_within(efficiency, 0.01, 1):
        raise InputError(f"efficiency is {efficiency!r}; give a fraction from 0.01 to 1.")
    check_confidence(confidence)
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}; choose from {', '.join(get_args(Method))}.")
    if planned_shots is not None and not is_within(planned_shots, 1, _MAX_SHOTS):
        raise InputError(f"planned_shots is {planned_shots!r}; give a positive number, or None.")
