"""Every term of the certificate is needed, and a fault planted in any of them is caught."""

import inspect
import itertools
from functools import cache

import numpy as np
import pytest

from tcspc_hd.analysis._proof import _certificate
from tcspc_hd.analysis._proof._certificate import Box
from tcspc_hd.analysis._proof._fock_response import response

CHECKED, FAR_BEYOND, WITNESSES = 30, 60, 300
EDGES = np.linspace(-2, 2, 9)
# Wide along one axis, so that the nodes lie far apart and what is between them matters.
BOXES = [
    Box((1, 1)),
    Box((0.1, 1)),
    Box((1, 1), log_scale=(-1.5, 0.5)),
    Box((1, 1), offset=(-0.9, 1)),
    Box((1, 1), log_scale=(-1.5, -1.5), offset=(-0.4, 0.5)),
]
FAULTS = {
    "one scale only": ("np.exp(-log_scales)", "np.exp(-log_scales[:1])"),
    "scale the wrong way": ("np.exp(-log_scales)", "np.exp(log_scales)"),
    "offset the wrong way": ("edges - offsets", "edges + offsets"),
    "best node for worst": ("@ weights).min(axis=0)", "@ weights).max(axis=0)"),
    "no curvature in scale": ("scale_step**2 * squeeze", "0 * squeeze"),
    "no curvature in offset": ("** 2 * shift", "** 2 * 0"),
    "offset step not scaled": ("offset_step * shrink.max()", "offset_step"),
    "one efficiency only": ("for e in efficiencies]", "for e in efficiencies[-1:]]"),
    "no curvature in efficiency": ("if efficiency_step:", "if False:"),
    "too little of that": ("m * (m - 1) * bend", "(m - 1) * bend"),
    "floor too high": ("floor = weights.min(axis=0)", "floor = weights.mean(axis=0)"),
    "no higher photon numbers": (", -beyond)", ", -np.inf)"),
    "those at the best efficiency": ("box.efficiency[0]", "box.efficiency[1]"),
    "those at the nominal scale": ("np.abs(moved)", "np.abs(edges)"),
    "those all in the overflow": ("share * floor + (1 - share) * weights[-1]", "weights[-1]"),
    "no rounding": ("_ROUNDING * (1", "0 * (1"),
}


@cache
def cases(box):
    """Weights, targets, and their true shortfall from a dense search of the box."""
    axes = [np.linspace(*ends, 161 if ends[0] < ends[1] else 1) for ends in vars(box).values()]
    rows = np.array(
        [
            response(np.r_[-np.inf, (EDGES - offset) / np.exp(scale), np.inf], eta, FAR_BEYOND)
            for eta, scale, offset in itertools.product(*axes)
        ]
    )
    weights = np.random.default_rng(0).normal(size=(len(EDGES) + 1, WITNESSES))
    weights[0] = weights[-1]
    weights[:, 0] = np.r_[0, -np.ones(len(EDGES) - 1), 0]  # the worst for high photon numbers
    found = []
    # One low photon number binds in turn, and at last none: only those beyond the checked ones.
    for photons in (0, 1, 2, 3, 4, None):
        targets = np.zeros((FAR_BEYOND + 1, WITNESSES))
        targets[: CHECKED + 1] = -1e6
        if photons is not None:
            targets[photons] = 100
        truth = (targets - (rows @ weights).min(axis=0)).max(axis=0)
        found.append((weights, targets[: CHECKED + 1], truth))
    return found


def least_margin(shortfall):
    return min(
        (shortfall(weights, targets, EDGES, box) - truth).min()
        for box in BOXES
        for weights, targets, truth in cases(box)
    )


def test_the_certificate_covers_the_true_shortfall_with_room_for_rounding():
    assert least_margin(_certificate.shortfall) > 1e-13


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_planted_in_any_term_is_caught(fault):
    right, wrong = FAULTS[fault]
    source, names = inspect.getsource(_certificate.shortfall), dict(vars(_certificate))
    assert source.count(right) == 1, "The certificate has changed: plant this fault anew."
    exec(source.replace(right, wrong), names)
    assert least_margin(names["shortfall"]) <= 1e-13
