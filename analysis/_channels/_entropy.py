"""What a single photon keeps from an eavesdropper, at the worst of the error rates allowed."""

import itertools

import numpy as np
from scipy.optimize import fmin
from scipy.special import entr, log_expit, logit

from tcspc_hd.analysis._arrays import Floats


def binary_entropy(p: Floats) -> Floats:
    return np.asarray((entr(p) + entr(1 - p)) / np.log(2))


def bb84_secrecy(most_phase_error: Floats) -> Floats:
    """H(A|E)."""
    return 1 - binary_entropy(np.minimum(most_phase_error, 0.5))


def is_physical(lower: Floats, upper: Floats) -> bool:
    """Whether a qubit channel has any error rates (e_Z, e_X, e_Y) between these."""
    return bool(lower.sum() <= 2 and (lower + upper <= upper.sum()).all())


def six_state_secrecy(lower: Floats, upper: Floats) -> float:
    """H(A|E) = 1 + h(e_Z) - H(lambda), at its least between these (e_Z, e_X, e_Y).

    H(lambda) - h(e_Z) is the entropy of a phase error once the bit error is known. No guess at
    that error's two probabilities has a smaller cross-entropy, which is linear in the rates and so
    largest at a corner. Any guess therefore gives a bound, and the best gives the least value.
    """
    if not is_physical(lower, upper):
        return 0.0
    z, x, y = np.array([*itertools.product(*zip(lower, upper, strict=True))]).T
    # By corner: no error, phase error alone, bit error alone, both.
    lambdas = np.column_stack([2 - x - y - z, x + y - z, z + y - x, x + z - y]) / 2

    def worst_cross_entropy(logits: Floats) -> float:
        logs = log_expit(np.outer(logits.clip(-30, 30), [-1, 1]).ravel())
        return float((-lambdas @ logs).max() / np.log(2))

    worst = lambdas[-1].clip(1e-9)
    guesses = [np.log(worst[1::2] / worst[::2]), logit(np.full(2, np.clip(upper[1], 1e-12, 0.5)))]
    least = min(
        worst_cross_entropy(fmin(worst_cross_entropy, guess, xtol=1e-4, ftol=1e-9, disp=False))
        for guess in guesses
    )
    return float(np.clip(1 - least, 0, 1))
