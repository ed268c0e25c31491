"""Quadrature statistics from textbook formulas that share no code with the analysis."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, special, stats

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._accumulation._tally import Grid, Slice, Tally

PEAK = 0.04389352  # mean photon number in the first lit bin of the paper's example
PAPER_EDGES = np.append(np.linspace(0, 5, 17), np.inf)


@dataclass(frozen=True)
class Coherent:
    mean: float

    def q(self, m):
        return stats.poisson.pmf(m, self.mean)

    def cdf(self, x, efficiency):
        centres = np.sqrt(2 * efficiency * self.mean) * np.cos((np.arange(64) + 0.5) * np.pi / 64)
        return special.ndtr((x[..., None] - centres) / 0.5**0.5).mean(axis=-1)


@dataclass(frozen=True)
class Thermal:
    mean: float

    def q(self, m):
        return self.mean ** np.asarray(m) / (1 + self.mean) ** (np.asarray(m) + 1)

    def cdf(self, x, efficiency):
        return special.ndtr(x / np.sqrt(0.5 + efficiency * self.mean))


@dataclass(frozen=True)
class Squeezed:
    """Squeezed by exp(-`squeezing`) in amplitude, and then displaced by `amplitude`."""

    squeezing: float
    amplitude: float = 0.0

    def q(self, m):
        lower = np.diag(np.sqrt(np.arange(1, 80)), 1)
        squeeze = linalg.expm(self.squeezing / 2 * (lower @ lower - lower.T @ lower.T))
        return (linalg.expm(self.amplitude * (lower.T - lower)) @ squeeze[:, 0])[m] ** 2

    def cdf(self, x, efficiency):
        phases = (np.arange(64) + 0.5) * np.pi / 64
        gain = np.exp(2 * self.squeezing)
        variances = efficiency * (np.cos(phases) ** 2 / gain + np.sin(phases) ** 2 * gain - 1) + 1
        centres = np.sqrt(2 * efficiency) * self.amplitude * np.cos(phases)
        return special.ndtr((x[..., None] - centres) / np.sqrt(variances / 2)).mean(axis=-1)


@dataclass(frozen=True)
class Fock:
    """`photons` photons with probability `share`, otherwise `rest`."""

    photons: int
    share: float = 1.0
    rest: object = Coherent(0.0)

    def q(self, m):
        return self.share * (np.asarray(m) == self.photons) + (1 - self.share) * self.rest.q(m)

    def cdf(self, x, efficiency):
        survive = stats.binom.pmf(np.arange(self.photons + 1), self.photons, efficiency)
        own = sum(p * _fock_cdf(k)(np.clip(x, -16, 16)) for k, p in enumerate(survive) if p)
        return self.share * own + (1 - self.share) * self.rest.cdf(x, efficiency)


@cache
def _fock_cdf(k):
    from scipy.interpolate import CubicSpline

    x = np.linspace(-16, 16, 16001)
    norm = np.sqrt(np.pi) * 2.0**k * special.factorial(k)
    return CubicSpline(x, special.eval_hermite(k, x) ** 2 * np.exp(-x * x) / norm).antiderivative()


LIGHTS = {
    "coherent": Coherent(PEAK),
    "thermal": Thermal(0.5),
    "one photon": Fock(1),
    "two photons": Fock(2),
    "bright": Fock(30, 0.1, Coherent(PEAK)),
}


def frequencies(light, edges, efficiency=1.0):
    """Edges that start at 0 are of |x|."""
    shares = np.maximum(np.diff(light.cdf(edges, efficiency), axis=-1), 0)
    return shares * (2 if edges.flat[0] == 0 else 1)


def draw(rng, light, shots, runs, efficiency=1.0, edges=PAPER_EDGES):
    shares = frequencies(light, edges, efficiency)
    return rng.multinomial(shots, shares / shares.sum(), runs)


def paper_decay():
    times = 5.0 * np.arange(110)
    return np.where(times >= 50, 0.9 * np.exp(-(times - 50) / 100) * -np.expm1(-0.05), 0)


@dataclass
class CodeBench:
    """Draws whole histograms of one code a bin, so that 1e8 shots cost no more than 1e3."""

    lights: list
    rng: np.random.Generator
    sigma: float = 8.0
    efficiency: float = 1.0
    dark_sigma: float = 0.0
    pickup: float = 0.0
    """Spread of the offsets that the origins have not taken out, in codes."""

    def __post_init__(self):
        bins = len(self.lights)
        self.offsets = self.rng.uniform(-0.5, 0.5, bins) + self.rng.normal(0, self.pickup, bins)
        edges = np.array([-np.inf, *range(-127, 128), np.inf])
        nominal = np.hypot(self.sigma, self.dark_sigma) * self.rng.normal(1, 0.002)
        self.grid = Grid(np.ones(1), np.full(bins, 0.5), edges, 1.0, nominal)

    def ledger(self, planned=None):
        return Ledger.start(self.grid, StoppingRule(False, planned), "shutter", len(self.lights))

    def tally(self, lights, shots, variance, efficiency=1.0):
        x = (self.grid.edges - self.offsets[:, None]) / np.sqrt(2 * np.reshape(variance, (-1, 1)))
        shares = np.array([frequencies(*pair, efficiency) for pair in zip(lights, x, strict=True)])
        counts = self.rng.multinomial(shots, shares / shares.sum(axis=1, keepdims=True))
        first, second, fourth = (counts @ np.arange(-127.5, 128) ** n for n in (1, 2, 4))
        # The bins are independent, so the sums across them follow from each bin's own.
        return Tally(
            shots=shots,
            counts=counts,
            clipped=np.zeros(len(counts), int),
            sum=first,
            sum_squares=second,
            neighbour_products=np.append(0, first[1:] * first[:-1] / shots),
            shot_total_squares=second.sum() + (first.sum() ** 2 - first @ first) / shots,
            shot_energy_squares=fourth.sum() + (second.sum() ** 2 - second @ second) / shots,
        )

    def vacuum(self, shots, power=1.0):
        variance = power * self.sigma**2 + self.dark_sigma**2
        return self.tally([Thermal(0.0)] * len(self.lights), shots, variance)

    def slice(self, shots, vacuum_shots=None, power=1.0, dark_shots=0, closes_cycle=True):
        empty = Tally.empty(len(self.lights), 256)
        variance = power * self.sigma**2 + self.dark_sigma**2
        efficiency = self.efficiency * np.mean(power * self.sigma**2 / variance)
        vacuum_shots = shots if vacuum_shots is None else vacuum_shots
        return Slice(
            start=0.0,
            end=0.0,
            signal=self.tally(self.lights, shots, variance, efficiency) if shots else empty,
            vacuum=self.vacuum(vacuum_shots, power) if vacuum_shots else empty,
            dark=self.vacuum(dark_shots, 0.0) if dark_shots else empty,
            closes_cycle=closes_cycle,
        )
