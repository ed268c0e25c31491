"""What photon counters would make of the same decay.

Each is given its best case: no dark counts, and so a fit of amplitude and lifetime alone, over
every bin from the onset on.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._planning._forecast import Experiment
from tcspc_hd.analysis._proof._confidence_sequences import share_limits
from tcspc_hd.analysis._proof._fock_response import poisson

USUAL_COUNTS = 0.02
"""Counts a shot that a first-photon counter is commonly held to, against pile-up."""
_COATES_PHOTONS = np.geomspace(0.1, 30, 30)
# A decay steeper than this, in e-folds a bin, has left nothing to fit after its first bin.
_STEEPEST = 12.0


@dataclass(frozen=True, kw_only=True)
class Counter:
    efficiency: float
    rate: float
    """Laser shots a second."""
    dead_time: float


@dataclass(frozen=True)
class Reading:
    """A lifetime fit to one second of counts."""

    error: float
    bias: float
    photons: float
    """Detected in a shot's record, after any attenuation."""


def ideal(experiment: Experiment, rate: float) -> Reading:
    """The paper's detector, which resolves photon numbers with no loss and no dead time."""
    return _poisson_fit(experiment, rate * experiment.light, float(experiment.light.sum()))


def ideal_widths(experiment: Experiment, shots: float, confidence: float) -> tuple[float, float]:
    """Of its Clopper-Pearson intervals on q1 and q2 in the brightest bin."""
    shots, risk = max(shots, 1), (1 - confidence) / 2
    hits = np.maximum(shots * poisson(float(experiment.light[0]), 2)[1:], 1e-9)
    lower, upper = share_limits(hits, 0, shots, risk, fixed=True)
    q1, q2 = (upper - lower).tolist()
    return q1, q2


def first_photon(
    experiment: Experiment, counter: Counter, most_counts: float | None = None
) -> Reading:
    """Uncorrected, with the light attenuated if it gives more than `most_counts` a shot."""
    light = counter.efficiency * experiment.light
    if most_counts is not None:
        light = _attenuated(light, -math.log1p(-most_counts))
    firsts = _waiting(light) * -np.expm1(-light)
    counts = _live_rate(experiment, counter, firsts) * firsts
    return _poisson_fit(experiment, counts, float(light.sum()))


def coates(experiment: Experiment, counter: Counter) -> Reading:
    """Corrected for pile-up, at the attenuation that gives the least error."""
    light = counter.efficiency * experiment.light
    readings = (_coates(experiment, counter, _attenuated(light, n)) for n in _COATES_PHOTONS)
    return min(readings, key=lambda reading: reading.error)


def _coates(experiment: Experiment, counter: Counter, light: Floats) -> Reading:
    # A bin's light is -ln(1 - counts / shots still waiting), of variance (e^light - 1) / those.
    waiting, chance = _waiting(light), -np.expm1(-light)
    shots = _live_rate(experiment, counter, waiting * chance) * waiting
    information = shots * light**2 * (1 - chance) / np.maximum(chance, 1e-300)
    step = experiment.bin_width / experiment.lifetime
    error = experiment.lifetime / step / math.sqrt(information.sum() * _spread(information)[1])
    return Reading(error, 0.0, float(light.sum()))


def _attenuated(light: Floats, most_photons: float) -> Floats:
    return light * min(1, most_photons / float(light.sum()))


def _waiting(light: Floats) -> Floats:
    """The chance that no photon came before each bin."""
    return np.exp(light - np.cumsum(light))


def _live_rate(experiment: Experiment, counter: Counter, firsts: Floats) -> float:
    """Shots a second that count. One that fires while the counter is dead is discarded."""
    arrivals = (experiment.dark_bins + 0.5 + np.arange(len(firsts))) * experiment.bin_width
    lost = np.floor((arrivals + counter.dead_time) * counter.rate)
    return counter.rate / (1 + float(firsts @ lost))


def _spread(weights: Floats) -> tuple[float, float]:
    """Mean and variance of the bin number."""
    bins, shares = np.arange(len(weights)), weights / weights.sum()
    mean = float(shares @ bins)
    return mean, float(shares @ (bins - mean) ** 2)


def _poisson_fit(experiment: Experiment, counts: Floats, photons: float) -> Reading:
    """The likeliest exponential is the one whose mean arrival time is that of the counts."""

    def model(step: float) -> tuple[float, float]:
        return _spread(np.exp(-step * np.arange(len(counts))))

    mean, variance = _spread(counts)
    if mean <= model(_STEEPEST)[0]:
        return Reading(math.inf, -experiment.lifetime, photons)
    step = brentq(lambda step: model(step)[0] - mean, 0, _STEEPEST, xtol=1e-18)
    lifetime = experiment.bin_width / step
    step_error = math.sqrt(variance / counts.sum()) / model(step)[1]
    return Reading(lifetime * step_error / step, lifetime - experiment.lifetime, photons)
