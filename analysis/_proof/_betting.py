"""Turning witnesses into confidence bounds that hold at every moment, by betting.

A witness g has E[g] >= theta, the quantity to bound. A bet on it multiplies its capital by the
*payoff* e = 1 + stake (centre - g) at each shot. Divided by what theta would let it expect, the
capital is a supermartingale, and by Ville's inequality it ever reaches 1 / risk with at most that
risk. So every theta at which it has got there is refuted. *Winnings* are sums of ln e.
"""

import math
from dataclasses import dataclass

import numpy as np

from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._proof._coarse_cells import Cells

# Bets are designed for 10^2 to 10^10 shots. More decades would leave each a smaller share.
_DECADES = range(2, 11)
# Most runs end at their planned length. Any share is valid, as long as all add up to at most 1.
_PLANNED_SHARE = 0.7
# Stands for ln 0 where -inf would turn a count of 0 into NaN.
LEFT_OUT = -1e60
# Targets are scaled so that none exceeds 1, and a bound above that says nothing.
_UNBOUNDED = 2.0
# Each step is itself a bound, so stopping early only leaves it a little wider.
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class DesignPoint:
    """A number of shots that bets are designed for, and their share of the first capital."""

    shots: float
    share: float


def design_points(rule: StoppingRule, shots: float) -> list[DesignPoint]:
    """Those worth working out after this many shots. Leaving one out is always safe."""
    if rule.fixed:  # rounded to a quarter of a decade, so that similar runs share their bets
        return [DesignPoint(10 ** (round(4 * math.log10(shots)) / 4), 1.0)]
    decade = _decade(shots)
    if rule.planned is None:
        return [DesignPoint(10.0**decade, 1 / len(_DECADES))]
    share = (1 - _PLANNED_SHARE) / len(_DECADES)
    planned = DesignPoint(rule.planned, _PLANNED_SHARE + share)
    if decade == _decade(rule.planned):  # the planned point stands in for its own decade
        return [planned]
    if 0.1 < shots / rule.planned < 10:
        return [DesignPoint(10.0**decade, share), planned]
    return [DesignPoint(10.0**decade, share)]


def _decade(shots: float) -> int:
    return min(max(round(math.log10(shots)), _DECADES[0]), _DECADES[-1])


@dataclass(frozen=True, eq=False)
class WitnessSet:
    """The bets of one design point: `members` of them for each signed target in turn."""

    cells: Cells
    efficiency: float
    weights: Floats
    """(coarse cells, witnesses): g, which is not certified yet."""
    signed_targets: Floats
    """(checked photon numbers, witnesses): the coefficients that each witness is for."""
    means: Floats
    """(checked photon numbers, witnesses): E[g] for each photon number."""
    centres: Floats
    stakes: Floats
    members: int
    log_shares: Floats
    """ln of each bet's share of the first capital."""

    def log_payoffs(self, weights: Floats) -> Floats:
        """ln e by cell, for certified weights. A bet that could lose everything is left out."""
        payoffs = 1 + self.stakes * (self.centres - weights)
        return np.where(payoffs.min(axis=0) > 0, np.log(np.maximum(payoffs, 1e-300)), LEFT_OUT)


def upper_bounds(results: list[tuple[WitnessSet, Floats]], shots: Floats, risk: float) -> Floats:
    """(rows, signed targets): the value of each at which the mixed bets have won 1 / `risk`.

    Each result is a set of witnesses and their winnings, (rows, witnesses).
    """
    sets = [witnesses for witnesses, _ in results]

    def by_target(parts: list[Floats]) -> Floats:
        """From (..., witnesses) for each set to (..., signed targets, the members of all sets)."""
        reshaped = [
            part.reshape(*part.shape[:-1], -1, each.members)
            for part, each in zip(parts, sets, strict=True)
        ]
        return np.concatenate(reshaped, axis=-1)

    winnings = by_target([won + each.log_shares + math.log(risk) for each, won in results])
    centres = by_target([each.centres for each in sets])
    stakes = by_target([each.stakes for each in sets])
    n = shots[:, None, None]
    playing = winnings > LEFT_OUT / 2
    alone = np.where(playing, centres - np.expm1(winnings / n) / stakes, _UNBOUNDED)
    bound = alone.min(axis=-1, keepdims=True)
    # ln K is convex and rising, so from the best single bet every Newton step is itself a bound.
    for _ in range(_NEWTON_STEPS):
        gain = np.maximum(stakes * (centres - bound), -1 + 1e-12)
        log_capital = winnings - n * np.log1p(gain)
        most = log_capital.max(axis=-1, keepdims=True)
        capital = np.exp(log_capital - most)
        total = capital.sum(axis=-1, keepdims=True)
        slope = (capital * n * stakes / (1 + gain)).sum(axis=-1, keepdims=True) / total
        bound = bound - np.maximum(most + np.log(total), 0) / slope
    return np.asarray(bound[..., 0])
