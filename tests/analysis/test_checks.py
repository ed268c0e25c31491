"""Faults that are just too small for the plainest check to see, and large enough to matter."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from light import CodeBench, Coherent, Fock, Thermal

from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._checks._all import check_runs
from tcspc_hd.analysis._estimates._mean_photons import MeanPhotons
from tcspc_hd.analysis._proof._calibrated_run import CalibratedRun

DECAY = [Thermal(0.0)] * 8 + [Thermal(0.2)] * 4


def bench_of(lights):
    return CodeBench(lights, np.random.default_rng(0))


def calibrated(bench, slices, source="shutter"):
    ledger = reduce(Ledger.add, slices, replace(bench.ledger(), vacuum_source=source))
    return CalibratedRun.of(ledger, 1.0, "auto", 0.05)


def codes(run):
    return {caution.code for caution in check_runs(MeanPhotons([run]))}


@pytest.mark.parametrize(("swing", "warnings"), [(0, set()), (0.003, {"fast-drift"})])
def test_drift_that_cancels_in_each_cycles_vacuum_is_seen_within_it(swing, warnings):
    bench, slices = bench_of(DECAY), []
    for _ in range(6):
        slices += [
            bench.slice(0, 10**5, 1 - swing, closes_cycle=False),
            bench.slice(2 * 10**5, 0, 1 + swing, closes_cycle=False),
            bench.slice(0, 10**5, 1 + swing),
        ]
    assert codes(calibrated(bench, slices)) == warnings


def test_a_steady_drift_between_cycles_needs_no_allowance():
    bench = bench_of(DECAY)
    slices = [bench.slice(10**7, power=power) for power in np.linspace(1, 1.003, 10)]
    assert codes(calibrated(bench, slices)) == set()


def test_manual_vacuum_allows_for_a_drift_too_small_to_warn_of():
    bench, unwarned = bench_of([Thermal(0.2)] * 2), []
    for _ in range(40):
        slices = [bench.slice(0, 10**4, 1 + p, closes_cycle=False) for p in (0, 0.03, 0.03, 0)]
        slices.insert(2, bench.slice(40_000, 0, 1.06, closes_cycle=False))
        if not codes(run := calibrated(bench, slices, "manual")):
            unwarned.append(run.calibrations[0].variance.high[0] >= 1.06 * bench.sigma**2)
    assert len(unwarned) >= 15
    assert np.mean(unwarned) >= 0.8  # the bounds have room of their own for the rest


def test_dark_bins_together_show_a_vacuum_that_is_too_noisy():
    bench = bench_of([Thermal(0.0)] * 32 + [Thermal(0.2)] * 8)
    slices = [bench.slice(0, 10**6, 1.002, closes_cycle=False), bench.slice(10**6, 0)]
    assert codes(calibrated(bench, slices)) == {"below-vacuum"}


def test_dark_bins_show_a_flicker_that_scarce_vacuum_cannot():
    bench = bench_of(DECAY)
    low, high = (bench.slice(5 * 10**7, 10**5, power) for power in (0.97, 1.03))
    mixed = replace(low, signal=low.signal + high.signal, vacuum=low.vacuum + high.vacuum)
    assert codes(calibrated(bench, [mixed])) == {"heavy-tails"}


@pytest.mark.parametrize(
    ("light", "vacuum_shots"),
    [(Coherent(0.005), 10**5), (Thermal(0.005), 10**5), (Fock(3, 0.001), 10**8)],
)
def test_ordinary_light_or_enough_vacuum_has_no_heavy_tails(light, vacuum_shots):
    bench = bench_of([light] * 8)
    assert codes(calibrated(bench, [bench.slice(10**8, vacuum_shots)])) == set()
