"""The asymptotic key rate against collective attacks, with calibrated detectors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._arrays import Flags, Floats
from tcspc_hd.analysis._channels._bounds import ChannelMethod, bounds_within
from tcspc_hd.analysis._channels._detectors import ThresholdDetector
from tcspc_hd.analysis._channels._entropy import (
    bb84_secrecy,
    binary_entropy,
    is_physical,
    six_state_secrecy,
)
from tcspc_hd.analysis._channels._quantities import parse_quantities
from tcspc_hd.analysis._channels._sources import Laser
from tcspc_hd.analysis._channels._standard_decoy import share_of_both, standard_decoy
from tcspc_hd.analysis._channels._statistics import Statistics
from tcspc_hd.analysis._warning import Caution

BASES = {"bb84": "ZX", "six-state": "ZXY"}
"""The first gives the key."""

# The first output mode is the right one for Alice's bit.
_RIGHT_WRONG_NOTHING = parse_quantities(["1,0|1", "0,1|1", "0,0|0"], outputs=2, inputs=1)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class KeyRateBounds:
    """One value for each channel. `tcspc_hd.KeyRate` explains the fields."""

    key_rate: Floats
    error_lower: Floats
    error_upper: Floats
    detection_lower: Floats
    gain: Floats
    bit_error_rate: Floats
    standard_key_rate: Floats
    standard_error_upper: Floats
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
) -> KeyRateBounds:
    """`counts` is as from `depolarising_link`; with three bases, the protocol is six-state."""
    channels, bases = counts.shape[:2]
    counts, tolerance = _right_first(counts), _right_first(np.broadcast_to(rounding, counts.shape))
    statistics = Statistics(counts, [laser], [detector] * 2, exact=confidence is None)
    each_row = confidence and 1 - (1 - confidence) / (2 * bases)
    limits = statistics.limits(each_row, tolerance.ravel())
    method: ChannelMethod = "best" if is_measured else "analytical"
    devices = [laser], [detector] * 2
    bounds = bounds_within(limits, *devices, _RIGHT_WRONG_NOTHING, method, check=is_measured)
    # Each is (channels, bases), averaged over Alice's bit.
    least_right, least_wrong, nothing = np.moveaxis(np.nan_to_num(bounds.lower).mean(2), -1, 0)
    most_right, most_wrong, _ = np.moveaxis(np.nan_to_num(bounds.upper, nan=1).mean(2), -1, 0)
    upper = share_of_both(most_wrong, least_right, otherwise=1)
    lower = np.minimum(share_of_both(least_wrong, most_right, otherwise=0), upper)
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
    bit_errors = share_of_both(observed[:, :, 1].sum(axis=1), observed[:, 1, 0], otherwise=0.5)
    events = len(detector.transmissions) + 1
    shape = (channels, bases, 2, len(laser), events, events)
    low, high = (each.reshape(shape).mean(axis=2) for each in (limits.lower, limits.upper))
    # What error correction gives away grows with both the right clicks and the wrong ones.
    key = clear + 1
    right = high[:, 0, signal, key, 0] - low[:, 0, signal, key, key]
    wrong = high[:, 0, signal, 0, key]
    leak = (right + wrong) * binary_entropy(share_of_both(wrong, right, otherwise=0.5))
    rate = math.exp(-mu) * (nothing[:, 0] * (1 - no_dark) + mu * detection * secrecy) - leak
    by_basis = (least_right + least_wrong).max(axis=1) > (most_right + most_wrong).min(axis=1)
    is_qubit = np.array(
        [bases == 2 or is_physical(*pair) for pair in zip(lower, upper, strict=True)]
    )
    rate = np.maximum(rate, 0) * (is_qubit & ~by_basis & ~bounds.contradicted.any(axis=(1, 2)))
    yields, errors = standard_decoy(laser.intensities, low, high, key)
    standard = mu * math.exp(-mu) * yields[:, 0] * bb84_secrecy(errors[:, 1]) - leak
    return KeyRateBounds(
        key_rate=rate,
        error_lower=lower,
        error_upper=upper,
        detection_lower=detection,
        gain=gain,
        bit_error_rate=bit_errors,
        standard_key_rate=np.maximum(standard, 0),
        standard_error_upper=errors[:, 1],
        warnings=(
            *bounds.warnings,
            *(_why_no_key(rate, by_basis, is_qubit, lower) if is_measured else ()),
        ),
    )


def _why_no_key(
    rate: Floats, by_basis: Flags, is_qubit: Flags, errors: Floats
) -> Iterator[Caution]:
    if by_basis.any():
        why = (
            "Single photons arrive more often in one basis than in another, and the proof needs "
            "them to arrive alike. Balance the losses of the bases."
        )
    elif errors.max() > 0.5:
        why = "In some basis most photons reach the wrong detector. Detector 1 stands for bit 0."
    elif not is_qubit.all():
        why = "No qubit channel has these three error rates. Check the alignment of each basis."
    elif not rate.all():
        why = "The errors are too many, or the counts too few to show that they are not."
    else:
        return
    yield Caution("no-key", f"No key is certain. {why}")


def _right_first(values: Floats) -> Floats:
    swapped = values[:, :, 1].swapaxes(-1, -2).swapaxes(-3, -4)
    return np.stack([values[:, :, 0], swapped], axis=2)
