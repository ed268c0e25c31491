"""Records of decaying light, drawn shot by shot. This shares no code with the simulator.

One sample is one time bin of 5 ns. Times here are in bins, and the vacuum has unit variance.
"""

import numpy as np
from scipy.signal import lfilter

from tcspc_hd._histogram._grid import grid_from_vacuum
from tcspc_hd._histogram._kernel import tally
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._stopping_rule import StoppingRule
from tcspc_hd.analysis._accumulation._tally import Slice
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._fitting._data import HomodyneData
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._fitting._result import fit_decay
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun

BIN = 5e-9
_VALID, _CODES, _GROUPS = (-1e4, 1e4), 12, 40


def intensity(photons, lifetime, bins=110, onset=10):
    """Photons in each bin."""
    return -photons * np.diff(np.exp(-np.maximum(np.arange(bins + 1) - onset, 0) / lifetime))


def field(rng, shots, light, *, thermal=False, dephasing=None, detuning=0.0, jitter=0.0):
    """What classical light of a random phase adds to the records. Frequencies are per bin."""
    times = np.arange(len(light), dtype=np.float32)
    heights = np.sqrt(rng.exponential(size=(shots, 1))) if thermal else np.ones((shots, 1))
    phases = rng.uniform(0, 2 * np.pi, (shots, 1)).astype(np.float32)
    frequencies = 2 * np.pi * rng.normal(detuning, jitter, (shots, 1)).astype(np.float32)
    phases = phases + frequencies * times
    if dephasing:
        phases += (2 / dephasing) ** 0.5 * rng.standard_normal(phases.shape, np.float32).cumsum(1)
    return (2 * heights * np.sqrt(light)).astype(np.float32) * np.cos(phases)


def vacuum(rng, shots, bins=110):
    return rng.standard_normal((shots, bins), np.float32)


def one_photon(rng, shots, light):
    """Whole records: with the probability of all the light, one photon in its mode."""
    records, mode = vacuum(rng, shots, len(light)), np.sqrt(light / light.sum()).astype(np.float32)
    lit = np.flatnonzero(rng.random(shots) < light.sum())
    quadratures = np.sqrt(rng.chisquare(3, len(lit))) * rng.choice([-1, 1], len(lit))
    records[lit] += np.outer((quadratures - records[lit] @ mode).astype(np.float32), mode)
    return records


def high_pass(rng, records, corner):
    """At `corner` Hz, already in its steady state."""
    memory = np.exp(-2 * np.pi * corner * BIN)
    gain = (1 + memory) / 2
    state = gain * np.sqrt((1 - memory) / (1 + memory)) * rng.standard_normal((len(records), 1))
    return lfilter([gain, -gain], [1, -memory], records, zi=state)[0]


def settling(rng, records, direct, slow, time):
    """A share passed at once, and one through a low-pass that is already in its steady state."""
    memory = np.exp(-1 / time)
    state = memory * np.sqrt((1 - memory) / (1 + memory)) * rng.standard_normal((len(records), 1))
    return direct * records + slow * lfilter([1 - memory], [1, -memory], records, zi=state)[0]


def run_of(signal, without_light, scale="auto", dark=None):
    """The mean photons of these records, through an ideal converter of twelve codes a sigma."""
    signal, without_light = (np.rint(_CODES * x).astype(np.int16) for x in (signal, without_light))
    bins = signal.shape[1]
    grid = grid_from_vacuum(without_light[:2000], np.ones(1), _VALID, bins)
    ledger = Ledger.start(grid, StoppingRule(True), "shutter", bins)
    nothing = ledger.empty_epoch.signal
    if dark is not None:
        counted = tally(np.rint(_CODES * dark).astype(np.int16), grid, _VALID)
        ledger = ledger.add(Slice(0, 0, nothing, nothing, counted, False))
    for pair in zip(*(np.array_split(x, _GROUPS) for x in (signal, without_light)), strict=True):
        tallies = (tally(each, grid, _VALID) for each in pair)
        ledger = ledger.add(Slice(0, 0, *tallies, nothing, True).as_stored())
    return MeanPhotons([CalibratedRun.of(ledger, 1.0, scale, 0.05)])


def fitted(run, **request):
    return fit_decay(HomodyneData(run), 0.0, BIN, FitRequest(**request))
