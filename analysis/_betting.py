"""Turning witnesses into confidence bounds that hold at every moment, by betting."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from tcspc_hd.analysis._analytical import analytical_witnesses
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._cells import Cells
from tcspc_hd.analysis._design import (
    GUESS_SHARES,
    Tolerance,
    conditions,
    guessed_histogram,
    narrowest_witness,
)
from tcspc_hd.analysis._targets import Targets

BettingMethod = Literal["witness", "analytical"]

_DECADES = range(2, 11)
_PLANNED_SHARE = 0.7
_LARGEST_LOSS = 0.85
# Stands for ln 0 where -inf would turn a count of 0 into NaN.
LEFT_OUT = -1e60
_UNBOUNDED = 2.0  # no side can exceed 1


@dataclass(frozen=True)
class Rung:
    """The bets made for one number of shots, and their share of the stake."""

    shots: float
    share: float


@dataclass(frozen=True)
class Plan:
    """What was known of the number of shots before the first."""

    fixed: bool
    planned: int | None = None

    @classmethod
    def of_all(cls, plans: list["Plan"]) -> "Plan":
        """Of runs taken one after another."""
        planned = [plan.planned or 0 for plan in plans]
        return cls(all(plan.fixed for plan in plans), sum(planned) if all(planned) else None)

    def rungs(self, shots: float) -> list[Rung]:
        """The rungs worth working out for this many shots. Leaving a rung out is always safe."""
        if self.fixed:
            return [Rung(10 ** (round(4 * math.log10(shots)) / 4), 1.0)]
        decade = _decade(shots)
        if self.planned is None:
            return [Rung(10.0**decade, 1 / len(_DECADES))]
        share = (1 - _PLANNED_SHARE) / len(_DECADES)
        planned = [Rung(self.planned, _PLANNED_SHARE + share)]
        if decade == _decade(self.planned):  # the planned rung stands in for its own decade
            return planned
        return [Rung(10.0**decade, share), *(planned if 0.1 < shots / self.planned < 10 else [])]


def _decade(shots: float) -> int:
    return min(max(round(math.log10(shots)), _DECADES[0]), _DECADES[-1])


@dataclass(frozen=True, eq=False)
class Bank:
    """One rung's bets. Witnesses run over the sides, and within a side over its members."""

    cells: Cells
    efficiency: float
    weights: Floats
    """(coarse cells, witnesses)."""
    sides: Floats
    """(checked photon numbers, witnesses)."""
    means: Floats
    """Like `sides`: E[g] for each photon number."""
    centres: Floats
    stakes: Floats
    members: int
    log_shares: Floats

    def log_payoffs(self, weights: Floats) -> Floats:
        """ln e by cell, for certified weights. A bet that could lose everything is left out."""
        payoffs = 1 + self.stakes * (self.centres - weights)
        return np.where(payoffs.min(axis=0) > 0, np.log(np.maximum(payoffs, 1e-300)), LEFT_OUT)


@lru_cache(maxsize=32)
def build_bank(
    method: BettingMethod,
    cells: Cells,
    targets: Targets,
    efficiency: float,
    rung: Rung,
    side_risk: float,
    tolerance: Tolerance | None,
) -> Bank:
    """Design a rung's bets. No argument may depend on the counts that they will judge."""
    response = cells.response(efficiency)
    wanted = conditions(cells, efficiency, tolerance)
    guesses = [guessed_histogram(response, mean) for mean in GUESS_SHARES]
    # Members that guess alike win together, so each needs less than its full share of surprise.
    surprise = math.log(2 / (rung.share * side_risk))
    sides = targets.sides(len(response) - 1)
    bets = []
    for side in sides.T:
        if method == "witness":
            bets += [(narrowest_witness(wanted, side, f, rung.shots, surprise), f) for f in guesses]
        else:
            bets += [(g, f) for g in analytical_witnesses(wanted, side).T for f in guesses]
    weights, histograms = (np.column_stack(part) for part in zip(*bets, strict=True))
    centres = (histograms * weights).sum(axis=0)
    variances = (histograms * (weights - centres) ** 2).sum(axis=0)
    stakes = np.minimum(
        np.sqrt(2 * surprise / (rung.shots * np.maximum(variances, 1e-12))),
        _LARGEST_LOSS / np.maximum(weights.max(axis=0) - centres, 1e-3),
    )
    members = len(bets) // sides.shape[1]
    shares = np.resize(list(GUESS_SHARES.values()), len(bets))
    return Bank(
        cells=cells,
        efficiency=efficiency,
        weights=weights,
        sides=np.repeat(sides, members, axis=1),
        means=response @ weights,
        centres=centres,
        stakes=stakes,
        members=members,
        log_shares=np.log(shares * rung.share * len(guesses) / members),
    )


def refuted_above(results: list[tuple[Bank, Floats]], shots: Floats, side_risk: float) -> Floats:
    """(rows, sides): the value of each side at which the mixed bets have won 1 / `side_risk`.

    Each result is a bank and its sum of ln e over the shots, (rows, witnesses).
    """

    def joined(parts: list[Floats]) -> Floats:
        by_side = [
            part.reshape(*part.shape[:-1], -1, bank.members)
            for part, (bank, _) in zip(parts, results, strict=True)
        ]
        return np.concatenate(by_side, axis=-1)

    winnings = joined([won + bank.log_shares + math.log(side_risk) for bank, won in results])
    centres = joined([bank.centres for bank, _ in results])
    stakes = joined([bank.stakes for bank, _ in results])
    n = shots[:, None, None]
    playing = winnings > LEFT_OUT / 2
    alone = np.where(playing, centres - np.expm1(winnings / n) / stakes, _UNBOUNDED)
    bound = alone.min(axis=-1, keepdims=True)
    # ln K is convex and rising, so from the best single bet every Newton step is itself a bound.
    for _ in range(4):
        gain = np.maximum(stakes * (centres - bound), -1 + 1e-12)
        log_capital = winnings - n * np.log1p(gain)
        most = log_capital.max(axis=-1, keepdims=True)
        capital = np.exp(log_capital - most)
        total = capital.sum(axis=-1, keepdims=True)
        slope = (capital * n * stakes / (1 + gain)).sum(axis=-1, keepdims=True) / total
        bound = bound - np.maximum(most + np.log(total), 0) / slope
    return np.asarray(bound[..., 0])
