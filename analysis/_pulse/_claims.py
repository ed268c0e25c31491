"""What the photon numbers prove about the light. docs/pulse.md gives the argument.

Each test is a lower bound on a sum of c_m q_m, which no light of some class can exceed. The tests
are fixed here, before any data, and share the risk equally.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args

import numpy as np

from tcspc_hd.analysis._bounds._of_runs import signed_upper_bounds
from tcspc_hd.analysis._estimates._decay_curve import estimate_curves
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._proof._targets import Targets

Claim = Literal["non_classical", "non_gaussian", "wigner_negative"]
CLAIMS: tuple[Claim, ...] = get_args(Claim)
"""Each implies those before it."""
VOIDING_WARNINGS = (
    "asymmetric",
    "slow-phase",
    "vacuum-not-gaussian",
    "heavy-tails",
    "light-in-vacuum",
    "below-vacuum",
    "contradiction",
)
"""Each shows a fault under which classical light can pass the tests."""

# Of the lines q1 + slope q0. Those near 1 serve a photon that is mostly lost.
_SLOPES = (0.0, 0.5, 0.75, 0.875, 0.9375, -1.0)
# In Poisson light q2 / (q1 + q3) = (n / 2) / (1 + n^2 / 6), which is at most sqrt(6) / 4.
_MOST_PAIRS = 0.6125
# Bounds lie over three standard errors out, so a test with less to show would only take time.
_PROMISING_SIGMAS = 2.0
# Beyond this squeezing, q0 and q1 are below 1e-80. The margin covers what lies between the steps.
_MOST_SQUEEZING, _SQUEEZING_STEPS, _MARGIN = 3.0, 30_001, 1e-6


@dataclass(frozen=True, eq=False)
class Criterion:
    combination: Mapping[int, float]
    limits: Mapping[Claim, float]
    """The most that the combination can be in light of which the claim is false."""


@dataclass(frozen=True)
class Evidence:
    """The combination is at least `lower`, and would be at most `limit` if the claim were false."""

    combination: Mapping[int, float]
    lower: float
    limit: float


def classical_limit(slope: float) -> float:
    """The largest q1 + slope q0 of a coherent state, which has 1 - slope photons."""
    return math.exp(slope - 1)


def gaussian_limit(slope: float) -> float:
    """The same of a Gaussian state: R. Filip and L. Mista, Phys. Rev. Lett. 106, 200401."""
    squeezing = np.linspace(0, _MOST_SQUEEZING, _SQUEEZING_STEPS)
    q0 = np.exp(-np.exp(squeezing) * np.sinh(squeezing)) / np.cosh(squeezing)
    q1 = q0 * np.expm1(4 * squeezing) / (4 * np.cosh(squeezing) ** 2)
    return float((q1 + slope * q0).max()) + _MARGIN


@cache
def criteria() -> tuple[Criterion, ...]:
    lines = []
    for slope in _SLOPES:
        limits: dict[Claim, float] = {
            "non_classical": classical_limit(slope),
            "non_gaussian": gaussian_limit(slope),
        }
        if slope:
            lines.append(Criterion({1: 1.0, 0: slope}, limits))
        else:
            lines.append(Criterion({1: 1.0}, limits | {"wigner_negative": 0.5}))
    # pi W(0, 0) = 1 - 2 (q1 + q3 + q5 + ...), and the terms that are left out only lower it.
    odd = Criterion({1: 1.0, 3: 1.0}, {"wigner_negative": 0.5})
    pairs = Criterion({2: 1.0, 1: -_MOST_PAIRS, 3: -_MOST_PAIRS}, {"non_classical": 0.0})
    return (*lines, odd, pairs)


def strongest_claim(light: MeanPhotons, risk: float) -> tuple[Claim, Evidence] | None:
    """Of runs of one bin, calibrated for `risk`. With at most that, a false one is ever made.

    Only the promising tests are worked out. Leaving a test out is safe, as its risk stays spent.
    """
    tests = criteria()
    curves = estimate_curves(light, Targets.parse([test.combination for test in tests]))
    estimates, errors = curves.probabilities[0], np.sqrt(curves.variances[0]) + 1e-12

    @cache
    def lower_bound(test: Criterion) -> float:
        targets = Targets.parse([test.combination])
        # An interval's risk is split between its two sides, and only one is used.
        both_sides = 2 * risk / len(tests)
        signed = signed_upper_bounds(light.runs, targets, "witness", both_sides, fine_tiles=True)
        lower, upper = (float(end[0, 0]) for end in targets.interval(signed))
        return min(lower, upper)  # data that contradict the model prove no more than this

    for claim in reversed(CLAIMS):
        sigmas = (estimates - [test.limits.get(claim, np.inf) for test in tests]) / errors
        for index in np.argsort(-sigmas).tolist():
            test = tests[index]
            if sigmas[index] > _PROMISING_SIGMAS and lower_bound(test) > test.limits[claim]:
                return claim, Evidence(test.combination, lower_bound(test), test.limits[claim])
    return None
