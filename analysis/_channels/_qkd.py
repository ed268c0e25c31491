"""The asymptotic key rate against collective attacks, with calibrated detectors."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._bounds import bounds_within
from tcspc_hd.analysis._channels._detectors import ThresholdDetector
from tcspc_hd.analysis._channels._entropy import bb84_secrecy, binary_entropy, six_state_secrecy
from tcspc_hd.analysis._channels._quantities import parse_quantities
from tcspc_hd.analysis._channels._sources import Laser
from tcspc_hd.analysis._channels._statistics import Statistics
from tcspc_hd.analysis._checks import Caution

Protocol = Literal["bb84", "six-state"]
BASES = {"bb84": "ZX", "six-state": "ZXY"}
"""The first gives the key."""

# The first output mode is the right one for Alice's bit.
_RIGHT_WRONG_NOTHING = parse_quantities(["1,0|1", "0,1|1", "0,0|0"], outputs=2, inputs=1)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class KeyFindings:
    """One value for each channel. Rates are in bits for each pulse, before sifting."""

    key_rate: Floats
    """A lower bound; 0 where no key is certain."""
    error_lower: Floats
    """(channels, bases Z, X and perhaps Y): on the error rate of single photons in the channel."""
    error_upper: Floats
    detection_lower: Floats
    """On the probability that a single photon arrives as one, and is detected, in Z."""
    gain: Floats
    """As observed in Z, at the highest intensity and transmission."""
    bit_error_rate: Floats
    """Likewise, with double clicks counted as errors."""
    standard_key_rate: Floats
    """Of BB84, by the decoy-state analysis of Ma, Qi, Zhao and Lo; NaN if that does not apply."""
    standard_error_upper: Floats
    """Its bound in X, which includes the dark counts."""
    warnings: tuple[Caution, ...]


def depolarising_link(
    laser: Laser, detector: ThresholdDetector, loss_db: Floats, error_rate: float, bases: int
) -> Floats:
    """Probabilities [loss, basis, bit, intensity, both transmissions, both clicks].

    Each photon survives or not, and then reaches the wrong detector with `error_rate`.
    """
    arriving = np.outer(10 ** (-loss_db / 10), laser.intensities)[..., None]
    arriving = arriving * detector.transmissions * detector.efficiency
    logs = [
        np.log1p(-detector.dark_count) - share * arriving for share in (1 - error_rate, error_rate)
    ]
    right, wrong = (np.stack([np.exp(each), -np.expm1(each)], axis=-1) for each in logs)
    by_bit = [np.einsum("lxia,lxjb->lxijab", *pair) for pair in ((right, wrong), (wrong, right))]
    return np.repeat(np.stack(by_bit, axis=1)[:, None], bases, axis=1)


def key_rates(
    counts: Floats,
    laser: Laser,
    detector: ThresholdDetector,
    confidence: float | None,
    rounding: Floats | float,
    *,
    is_measured: bool,
) -> KeyFindings:
    """`counts` is as from `depolarising_link`; with three bases, the protocol is six-state."""
    channels, bases = counts.shape[:2]
    counts, doubt = _right_first(counts), _right_first(np.broadcast_to(rounding, counts.shape))
    statistics = Statistics(counts, [laser], [detector] * 2, exact=confidence is None)
    if confidence is None:
        limits = statistics.exact_limits(doubt.ravel())
    else:
        limits = statistics.limits((1 - confidence) / (2 * bases))
    method: Literal["best", "analytical"] = "best" if is_measured else "analytical"
    bounds = bounds_within(
        *limits,
        [laser],
        [detector] * 2,
        _RIGHT_WRONG_NOTHING,
        method,
        statistics.leading,
        check=is_measured,
    )
    # Each is (channels, bases), averaged over Alice's bit.
    least_right, least_wrong, nothing = np.moveaxis(bounds.lower.mean(axis=2), -1, 0)
    most_right, most_wrong, _ = np.moveaxis(bounds.upper.mean(axis=2), -1, 0)
    upper = _share(most_wrong, least_right, otherwise=1)
    lower = np.minimum(_share(least_wrong, most_right, otherwise=0), upper)
    secrecy = (
        np.array([*map(six_state_secrecy, lower, upper)])
        if bases == 3
        else bb84_secrecy(upper[:, 1])
    )

    signal, clear = int(laser.intensities.argmax()), int(detector.transmissions.argmax())
    mu, no_dark = float(laser.intensities[signal]), (1 - detector.dark_count) ** 2
    clicks = 1 - no_dark * (1 - detector.efficiency * detector.transmissions[clear])
    detection = (least_right + least_wrong)[:, 0] * clicks
    observed = counts[:, 0, :, signal, clear, clear]
    observed = (observed / observed.sum(axis=(2, 3), keepdims=True)).mean(axis=1)
    gain = observed[:, 1, 0] + observed[:, :, 1].sum(axis=1)
    bit_errors = _share(observed[:, :, 1].sum(axis=1), observed[:, 1, 0], otherwise=0.5)
    leak = gain * binary_entropy(bit_errors)
    rate = math.exp(-mu) * (nothing[:, 0] * (1 - no_dark) + mu * detection * secrecy) - leak

    events = len(detector.transmissions) + 1
    shape = (channels, bases, 2, len(laser), events, events)
    low, high = (each.reshape(shape).mean(axis=2) for each in limits)
    yields, errors = _standard_decoy(laser.intensities, low, high, clear + 1)
    standard = mu * math.exp(-mu) * yields[:, 0] * bb84_secrecy(errors[:, 1]) - leak
    return KeyFindings(
        key_rate=np.maximum(rate, 0) * ~bounds.contradicted.any(axis=(1, 2)),
        error_lower=lower,
        error_upper=upper,
        detection_lower=detection,
        gain=gain,
        bit_error_rate=bit_errors,
        standard_key_rate=np.maximum(standard, 0),
        standard_error_upper=errors[:, 1],
        warnings=bounds.warnings,
    )


def _right_first(values: Floats) -> Floats:
    swapped = values[:, :, 1].swapaxes(-1, -2).swapaxes(-3, -4)
    return np.stack([values[:, :, 0], swapped], axis=2)


def _share(part: Floats, rest: Floats, otherwise: float) -> Floats:
    part, total = np.maximum(part, 0), np.maximum(part, 0) + np.maximum(rest, 0)
    return np.asarray(
        np.divide(part, total, out=np.full(total.shape, 1.0 * otherwise), where=total > 0)
    )


def _standard_decoy(
    intensities: Floats, low: Floats, high: Floats, event: int
) -> tuple[Floats, Floats]:
    """The least Y1 and the most e1, each (channels, bases), from the signal and the two weakest.

    X. Ma, B. Qi, Y. Zhao and H.-K. Lo, Phys. Rev. A 72, 012326 (2005), section III.C.
    """
    weakest, weak, *_, signal = (
        np.argsort(intensities)[[0, 1, -1]] if len(intensities) > 2 else (0, 0, 0)
    )
    nu2, nu1, mu = intensities[[weakest, weak, signal]]
    if not nu1 + nu2 < mu or len(intensities) < 3:
        return np.full(low.shape[:2], np.nan), np.full(low.shape[:2], np.nan)
    scale = np.exp(intensities)
    least, most = (
        (one[..., event, 0] + one[..., 0, event] - other[..., event, event]) * scale
        for one, other in ((low, high), (high, low))
    )
    background = np.maximum((nu1 * least[..., weakest] - nu2 * most[..., weak]) / (nu1 - nu2), 0)
    several = (nu1**2 - nu2**2) / mu**2 * (most[..., signal] - background)
    single = (
        (least[..., weak] - most[..., weakest] - several) * mu / ((nu1 - nu2) * (mu - nu1 - nu2))
    )
    wrong = (
        high[..., weak, 0, event] * scale[weak] - low[..., weakest, 0, event] * scale[weakest]
    ) / (nu1 - nu2)
    return np.maximum(single, 0), _share(wrong, single - wrong, otherwise=1)
