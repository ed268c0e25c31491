"""`channel_bounds`: the bound engine for any sources and detectors."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from tcspc_hd.analysis._argument_checks import check_confidence
from tcspc_hd.analysis._arrays import Flags, Floats
from tcspc_hd.analysis._channels._analytical import Analytical
from tcspc_hd.analysis._channels._certificate import ChannelProblem
from tcspc_hd.analysis._channels._detectors import Detector, HomodyneDetector
from tcspc_hd.analysis._channels._device_matrix import DeviceMatrix, checked_array, share_of
from tcspc_hd.analysis._channels._quantities import (
    Quantity,
    Terms,
    label,
    negated,
    parse_quantities,
    without_data,
)
from tcspc_hd.analysis._channels._sources import Source
from tcspc_hd.analysis._channels._statistics import EventLimits, Statistics
from tcspc_hd.analysis._channels._warnings import channel_warnings
from tcspc_hd.analysis._intervals import MOST_IN_REPR
from tcspc_hd.analysis._search._linear_program import cheapest_witness
from tcspc_hd.analysis._warning import Caution
from tcspc_hd.errors import InputError

ChannelMethod = Literal["best", "analytical", "lp"]

MOST_MODES = 4
_INPUT_STATES, _OUTPUT_STATES = 4096, 16_384
MOST_PROBABILITIES = 100_000
_PROGRAM_PROBABILITIES, _PROGRAM_STATES = 400, 2 * 10**7
# What takes no more than some seconds, and so is done unasked.
_QUICK_PROBABILITIES, _QUICK_PROGRAMS = 100, 100
_CHECK_PROBABILITIES, _CHECK_ROWS = 150, 1000
_LARGEST_WEIGHT = 1e6
_USELESS_SHARE = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelBounds:
    """Bounds on q(m|n), the probability that a channel gives out m photons when n go in.

    `channel_bounds` returns them. Below, "..." stands for the leading axes of its counts, if any.

    Attributes
    ----------
    labels : tuple of str
        The name of each quantity, such as "q(1|1)".
    lower, upper : ndarray, shape (..., quantities)
        The ends of each interval.
    contradicted : ndarray of bool, shape (...)
        Where no channel fits the data and the devices. The bounds are NaN there.
    warnings : tuple of Caution
        Reasons to doubt the bounds.

    Examples
    --------
    >>> from tcspc_hd.analysis import Detector, Source, channel_bounds
    >>> one_photon, counter = Source([0, 1]), Detector([[1, 0], [0, 1], [0, 1]])
    >>> bounds = channel_bounds([[600, 400]], one_photon, counter, ["0|1"])
    >>> bounds.labels, bounds.lower.shape
    (('q(0|1)',), (1,))
    >>> bool(bounds.upper[0] < 0.7)
    True
    """

    labels: tuple[str, ...]
    lower: Floats
    upper: Floats
    contradicted: Flags
    warnings: tuple[Caution, ...]

    def __repr__(self) -> str:
        parts = list(self.labels[:MOST_IN_REPR])
        if self.lower.ndim == 1:
            intervals = zip(parts, self.lower, self.upper, strict=False)
            parts = [f"{name} in [{low:.4g}, {high:.4g}]" for name, low, high in intervals]
        if len(self.labels) > MOST_IN_REPR:
            parts.append("...")
        text = ", ".join(parts)
        if self.warnings:
            text += f"; warnings: {', '.join(each.code for each in self.warnings)}"
        return f"<ChannelBounds, shape {self.lower.shape}: {text}>"


def channel_bounds(
    counts: ArrayLike,
    sources: Source | Sequence[Source],
    detectors: Detector | Sequence[Detector],
    quantities: Iterable[Quantity],
    *,
    confidence: float | None = 0.95,
    method: ChannelMethod = "best",
    rounding: ArrayLike = 1e-14,
) -> ChannelBounds:
    """Bound q(m|n), the probability that a channel gives out m photons when n go in.

    A source at setting x sends n photons with probability p_n(x), and a detector answers m photons
    with outcome y with probability r_m(y). The counts then follow
    f(x, y) = sum p_n(x) q(m|n) r_m(y). Nothing is assumed of the channel: it may lose photons or
    add them, without limit.

    Parameters
    ----------
    counts : array_like
        Of shape (..., each source's settings, each detector's settings, each detector's outcomes),
        from trials whose number was fixed beforehand. Settings that were not tried have no counts.
        Leading axes, such as time, are experiments of their own.
    sources : Source or sequence of Source
        One for each input mode, and at most four.
    detectors : Detector or sequence of Detector
        One for each output mode, and at most four.
    quantities : iterable
        Each is text such as "1|1", "1,1|1,1" or "0|1 + 0.5*1|1"; a pair (m, n); or a mapping from
        such pairs to weights.
    confidence : float or None
        That all the intervals of one experiment hold together. None takes `counts` as exact
        probabilities.
    method : {"best", "analytical", "lp"}
        The "analytical" or the "lp" method of Lavie et al. "best" takes the tighter of the two, or
        the first alone where the second would be slow.
    rounding : float or array_like
        How far each exact probability may be off: one number, or an array shaped like `counts`.

    Returns
    -------
    ChannelBounds
        Arrays of shape (..., quantities).

    Examples
    --------
    >>> import numpy as np
    >>> from tcspc_hd.analysis import Laser, ThresholdDetector, channel_bounds
    >>> laser, detector = Laser([0, 0.05, 0.3]), ThresholdDetector([0.8, 0.9, 1])
    >>> dark = np.exp(-0.4 * np.outer(laser.intensities, detector.transmissions))  # loss of 60 %
    >>> counts = np.stack([dark, 1 - dark], axis=-1)
    >>> bounds = channel_bounds(counts, laser, detector, ["1|1"], confidence=None)
    >>> bool(0.39 < bounds.lower[0] <= 0.4 <= bounds.upper[0] < 0.41)
    True
    """
    sources, detectors = (
        _listed(sources, Source, "sources"),
        _listed(detectors, Detector, "detectors"),
    )
    wanted = parse_quantities(quantities, len(detectors), len(sources))
    check_confidence(confidence)
    checked_method(method)
    _check_size(sources, detectors)
    statistics = Statistics(counts, sources, detectors, exact=confidence is None)
    tolerance = checked_array("rounding", rounding, 1, (0, np.ndim(counts)))
    if tolerance.ndim and tolerance.shape != np.shape(counts):
        raise InputError("rounding must be one number, or have the shape of counts.")
    limits = statistics.limits(
        confidence, tolerance.ravel() if tolerance.ndim else float(tolerance)
    )
    return bounds_within(limits, sources, detectors, wanted, method)


def bounds_within(
    limits: EventLimits,
    sources: Sequence[Source],
    detectors: Sequence[Detector],
    wanted: list[Terms],
    method: ChannelMethod,
    *,
    check: bool = True,
) -> ChannelBounds:
    """The limits hold for any weights at once, so the weights and the method may follow the data.

    `check` asks whether any channel fits them.
    """
    lower, upper, leading = limits.lower, limits.upper, limits.leading
    inputs = [each._matrix(share_of(_INPUT_STATES, len(sources))) for each in sources]
    outputs = [each._matrix(share_of(_OUTPUT_STATES, len(detectors))) for each in detectors]
    _check_cut_offs(wanted, inputs, outputs)
    problem = ChannelProblem(inputs, outputs, lower, upper)
    signed_targets = [*wanted, *map(negated, wanted)]
    most = np.array([*map(without_data, signed_targets)])
    bounds, contradicted = np.tile(most, (len(lower), 1)), limits.refuted.copy()
    has_program = _fits_program(problem, insist=method == "lp")
    is_small = has_program and lower[0].size <= _CHECK_PROBABILITIES and len(lower) <= _CHECK_ROWS
    if method == "lp" or (check and is_small):
        contradicted |= _contradictions(problem)
    if method != "lp":
        analytical = Analytical(problem, max(max(m) for terms in wanted for m, _ in terms))
        bounds = np.minimum(bounds, np.column_stack([*map(analytical.upper_bound, signed_targets)]))
    is_quick = (
        lower[0].size <= _QUICK_PROBABILITIES
        and len(lower) * len(signed_targets) <= _QUICK_PROGRAMS
    )
    if method == "lp" or (method == "best" and has_program and is_quick):
        bounds = np.minimum(
            bounds, np.column_stack([_program(problem, terms) for terms in signed_targets])
        )
    high, low = np.split(bounds, 2, axis=1)
    contradicted |= (high + low < 0).any(axis=1)
    high[contradicted] = low[contradicted] = np.nan
    labels = tuple(map(label, wanted))
    useless = ((high + low) > _USELESS_SHARE * np.add(*np.split(most, 2))).all(axis=0)
    return ChannelBounds(
        labels=labels,
        lower=(0.0 - low).reshape(*leading, -1),
        upper=high.reshape(*leading, -1),
        contradicted=contradicted.reshape(leading),
        warnings=tuple(
            channel_warnings(
                [*sources, *detectors], limits, contradicted, np.array(labels)[useless].tolist()
            )
        ),
    )


def _program(problem: ChannelProblem, terms: Terms) -> Floats:
    size = max(map(abs, terms.values()))
    return size * _solved(problem, problem.coefficients(terms) / size, _LARGEST_WEIGHT)


def _contradictions(problem: ChannelProblem) -> Flags:
    """Where 0 can be proved to be negative."""
    return _solved(problem, problem.coefficients({}), largest_weight=1.0) < 0


def _solved(problem: ChannelProblem, coefficients: Floats, largest_weight: float) -> Floats:
    bounds = np.empty(len(problem.lower))
    for row, limits in enumerate(zip(problem.lower, problem.upper, strict=True)):
        weights = cheapest_witness(
            problem.sent, problem.seen, coefficients, *limits, largest_weight
        )
        bounds[row] = problem.certified(weights, coefficients, row)
    return bounds


def _listed(devices: Any, kind: type, name: str) -> list[Any]:
    listed = [*devices] if isinstance(devices, Iterable) else [devices]
    if not all(isinstance(each, kind) for each in listed):
        raise InputError(f"{name} must be a {kind.__name__}, or a list with one for each mode.")
    if not 1 <= len(listed) <= MOST_MODES:
        raise InputError(
            f"There are {len(listed)} {name}; give 1 to {MOST_MODES}, one for each mode."
        )
    return listed


def checked_method(method: Any) -> ChannelMethod:
    if method not in get_args(ChannelMethod):
        raise InputError(f"method is {method!r}; choose from {', '.join(get_args(ChannelMethod))}.")
    return cast(ChannelMethod, method)


def _check_size(sources: Sequence[Source], detectors: Sequence[Detector]) -> None:
    size = math.prod([*map(len, sources), *(math.prod(each._shape) for each in detectors)])
    homodyne = sum(isinstance(each, HomodyneDetector) for each in detectors)
    if size > MOST_PROBABILITIES or homodyne > 2:
        raise InputError(
            f"These devices are too many: the limit is {MOST_PROBABILITIES:,} combinations of "
            f"settings and outcomes (they have {size:,}), and two homodyne detectors. Use fewer "
            "modes, settings or cells."
        )


def _check_cut_offs(
    wanted: list[Terms], inputs: list[DeviceMatrix], outputs: list[DeviceMatrix]
) -> None:
    for terms in wanted:
        for m, n in terms:
            for photons, device in zip(m + n, [*outputs, *inputs], strict=True):
                if photons > device.cut_off:
                    raise InputError(
                        f"Cannot bound {label(terms)}: these devices tell photon numbers apart "
                        f"only up to {device.cut_off} in that mode. Ask for fewer."
                    )


def _fits_program(problem: ChannelProblem, *, insist: bool) -> bool:
    probabilities = problem.lower[0].size
    states = math.prod(len(device.rows) for device in (*problem.inputs, *problem.outputs))
    fits = probabilities <= _PROGRAM_PROBABILITIES and states <= _PROGRAM_STATES
    if insist and not fits:
        raise InputError(
            f"This is too large for the linear program, with {probabilities:,} probabilities and "
            f"{states:,} unknowns; its limits are {_PROGRAM_PROBABILITIES} and "
            f"{_PROGRAM_STATES:,}. Use the analytical method, or fewer settings."
        )
    return fits
