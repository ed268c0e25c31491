"""The linear program of Lavie et al., solved in its dual form so that the answer can be checked."""

import numpy as np
from scipy.linalg import qr

from tcspc_hd.analysis._arrays import Flags, Floats
from tcspc_hd.analysis._proof._confidence_sequences import largest_mean
from tcspc_hd.analysis._proof._fock_response import beyond_rows
from tcspc_hd.analysis._search._conditions import Conditions
from tcspc_hd.analysis._search._interior_point import minimise

# Keeps the dual bounded when no light could have given the data.
_LARGEST_HOMODYNE_WEIGHT = 1e3
# For the largest weight: of equally good solutions, small ones suffer least from rounding.
_WEIGHT_COST = 1e-5
_ALL_AT_ONCE, _MOST_ROUNDS, _NEW_IN_A_ROUND = 1000, 30, 4
_FIRST_SPANS = 2
_TOLERANCE = 1e-6


def cheapest_witness(
    sent: Floats,
    seen: Floats,
    coefficients: Floats,
    lower: Floats,
    upper: Floats,
    largest_weight: float,
    interpolation_error: Floats | None = None,
) -> Floats:
    """Weights g (settings, events), yet to be certified, for a bound on sum c q(m|n).

    They minimise their largest mean plus, for each n, the most that `sent` g `seen`^T falls short
    of c. Each row of `seen` gives less by its `interpolation_error` times the range of g.
    """
    # The rarest inputs are left to the certificate, as one worst case for each setting.
    rare = (sent.max(axis=1) * largest_weight < 100 * _TOLERANCE) & ~coefficients.any(axis=1)
    tails = np.diag(sent[rare].sum(axis=0))
    sent = np.vstack([sent[~rare], tails[tails.any(axis=1)]])
    coefficients = np.pad(coefficients[~rare], ((0, len(sent) - (~rare).sum()), (0, 0)))
    program = _Program(sent, seen, coefficients, lower, upper, largest_weight, interpolation_error)
    # Few of the conditions bind, so they are taken in as they turn out to be broken.
    active = (coefficients != 0) | (coefficients.size <= _ALL_AT_ONCE)
    active[:, qr(seen.T, mode="r", pivoting=True)[1][: _FIRST_SPANS * seen.shape[1]]] = True
    best, least = np.zeros(lower.shape), coefficients.max(axis=1).sum()
    for _ in range(_MOST_ROUNDS):
        weights = program.solve(active)
        shortfalls = coefficients - sent @ weights @ seen.T
        cost = largest_mean(weights, lower, upper) + shortfalls.max(axis=1).sum()
        if cost < least:
            best, least = weights, cost
        beyond = shortfalls - shortfalls.max(axis=1, where=active, initial=-np.inf, keepdims=True)
        if least - (cost - beyond.max(axis=1).sum()) <= _TOLERANCE * (1 + 100 * abs(least)):
            break
        worst = np.argsort(-beyond, axis=1)[:, :_NEW_IN_A_ROUND]
        broken = np.take_along_axis(beyond, worst, axis=1) > _TOLERANCE / len(sent)
        if not broken.any():
            break
        active[np.nonzero(broken)[0], worst[broken]] = True
    return best


class _Program:
    """In a basis in which the devices' rows are orthonormal: theirs is too ill-conditioned."""

    def __init__(
        self,
        sent: Floats,
        seen: Floats,
        coefficients: Floats,
        lower: Floats,
        upper: Floats,
        largest_weight: float,
        interpolation_error: Floats | None,
    ) -> None:
        left, right = (_whitening(rows, largest_weight) for rows in (sent, seen))
        self._sent, self._seen, self._basis = sent @ left, seen @ right, np.kron(left, right)
        self._coefficients, self._shape = coefficients, lower.shape
        self._sag = np.zeros(len(seen)) if interpolation_error is None else interpolation_error
        # Variables: g in that basis, each n's shortfall, |g| over its limit, max g and -min g.
        count, radii = lower.size, (upper - lower).ravel() / 2 + _WEIGHT_COST / largest_weight
        sizes = np.sqrt(np.square(self._basis).sum(axis=1))
        middles = (upper + lower).ravel() / 2
        self._costs = np.concatenate(
            [middles @ self._basis, np.ones(len(sent)), radii * sizes, [0, 0]]
        )
        signed = np.vstack([self._basis, -self._basis]) / np.tile(sizes, 2)[:, None]
        nothing = np.zeros((2 * count, len(sent)))
        blocks = [
            np.hstack([signed, nothing, -np.tile(np.eye(count), (2, 1)), np.zeros((2 * count, 2))])
        ]
        blocks.append(np.eye(len(self._costs))[count + len(sent) : -2])
        limits = [np.zeros(2 * count), largest_weight / sizes]
        if interpolation_error is not None:
            ends = -np.eye(2).repeat(count, axis=0) / np.tile(sizes, 2)[:, None]
            blocks.append(np.hstack([signed, nothing, np.zeros((2 * count, count)), ends]))
            limits.append(np.zeros(2 * count))
        self._always, self._limits = np.vstack(blocks), np.concatenate(limits)

    def solve(self, active: Flags) -> Floats:
        n, m = np.nonzero(active)
        means = (self._sent[n, :, None] * self._seen[m, None, :]).reshape(len(n), -1)
        errors = self._sag[m, None]
        rows = np.hstack([-means, -np.eye(len(self._sent))[n], 0 * means, errors, errors])
        limits = np.append(-self._coefficients[n, m], self._limits)
        solution = minimise(self._costs, np.vstack([rows, self._always]), limits)
        return (self._basis @ solution[: len(self._basis)]).reshape(self._shape)


def _whitening(rows: Floats, largest_weight: float) -> Floats:
    squares, directions = np.linalg.eigh(rows.T @ rows)
    return np.asarray(directions / np.sqrt(np.maximum(squares, 0) + 1 / largest_weight))


def dual_solutions(
    wanted: Conditions, signed_targets: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """For one histogram: weights (cells, signed targets), and the most that their means can be."""
    beyond = beyond_rows(len(lower), min(wanted.inside_share, 1))
    seen, interpolation_error = (
        np.vstack([wanted.rows, beyond]),
        np.append(wanted.interpolation_error, np.zeros(len(beyond))),
    )
    weights = []
    for signed_target in signed_targets.T:
        floors = np.append(
            signed_target[wanted.photons] + wanted.margins,
            np.full(len(beyond), wanted.margins.max()),
        )
        limits = lower[None], upper[None], _LARGEST_HOMODYNE_WEIGHT
        weights.append(
            cheapest_witness(
                np.ones((1, 1)),
                seen,
                floors[None],
                *limits,
                interpolation_error if interpolation_error.any() else None,
            )[0]
        )
    return np.column_stack(weights), np.array([largest_mean(g, lower, upper) for g in weights])
