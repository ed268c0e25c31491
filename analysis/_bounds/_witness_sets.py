"""Making a set of bets before the shots that it will judge."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from tcspc_hd.analysis._proof._betting import DesignPoint, WitnessSet
from tcspc_hd.analysis._proof._coarse_cells import Cells
from tcspc_hd.analysis._proof._targets import Targets
from tcspc_hd.analysis._search._analytical import analytical_witnesses
from tcspc_hd.analysis._search._conditions import Tolerance, conditions
from tcspc_hd.analysis._search._cone_program import (
    GUESS_SHARES,
    guessed_histogram,
    narrowest_witness,
)

BettingMethod = Literal["witness", "analytical"]
# Of the capital, in one shot. The rest is room for what the certificate adds to the weights.
_LARGEST_LOSS = 0.85


@lru_cache(maxsize=32)
def witness_set(
    method: BettingMethod,
    cells: Cells,
    targets: Targets,
    efficiency: float,
    point: DesignPoint,
    side_risk: float,
    tolerance: Tolerance | None,
) -> WitnessSet:
    """Design one design point's bets. No argument may depend on the counts that they will judge."""
    response = cells.response(efficiency)
    wanted = conditions(cells, efficiency, tolerance)
    guesses = [guessed_histogram(response, mean) for mean in GUESS_SHARES]
    # Members that guess alike win together, so each is designed as if it had half the capital.
    log_inverse_risk = math.log(2 / (point.share * side_risk))
    signed_targets = targets.signed_targets(len(response) - 1)
    bets = []
    for signed_target in signed_targets.T:
        if method == "witness":
            bets += [
                (narrowest_witness(wanted, signed_target, f, point.shots, log_inverse_risk), f)
                for f in guesses
            ]
        else:
            bets += [(g, f) for g in analytical_witnesses(wanted, signed_target).T for f in guesses]
    weights, histograms = (np.column_stack(part) for part in zip(*bets, strict=True))
    centres = (histograms * weights).sum(axis=0)
    variances = (histograms * (weights - centres) ** 2).sum(axis=0)
    stakes = np.minimum(
        np.sqrt(2 * log_inverse_risk / (point.shots * np.maximum(variances, 1e-12))),
        _LARGEST_LOSS / np.maximum(weights.max(axis=0) - centres, 1e-3),
    )
    members = len(bets) // signed_targets.shape[1]
    shares = np.resize(list(GUESS_SHARES.values()), len(bets))
    return WitnessSet(
        cells=cells,
        efficiency=efficiency,
        weights=weights,
        signed_targets=np.repeat(signed_targets, members, axis=1),
        means=response @ weights,
        centres=centres,
        stakes=stakes,
        members=members,
        log_shares=np.log(shares * point.share * len(guesses) / members),
    )
