"""Do the bounds cover, or does a warning fire? `python benchmarks/validate.py [CASE ...] [RUNS]`.

Prints the table of docs/validation.md, and each level in full on standard error. Exits with 1 if
runs without a warning miss the truth beyond chance, or if the clean bench warns too often.
"""

import math
import sys
import tempfile
import time
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from light import CodeBench, Coherent

from tcspc_hd import Settings, acquire
from tcspc_hd._acquisition import _connection
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledger
from tcspc_hd.drivers.simulator import SimulatedBench
from tcspc_hd.errors import InputError, InstrumentError

SHOTS, RUNS, CLEAN_RUNS, RISK = 40_000, 8, 100, 0.05
MORE_IF_IN_DOUBT, ENOUGH_IF_ALL_WARN = 5, 3
ODDS_TO_FAIL = 100
LIT = 0.005  # photons
SIGMA = 25e-3  # volts of vacuum noise in a sample
RUN_TIME = 2 * SHOTS / 100e3
DECAY = (0, 0, 0, 0, *0.25 * np.exp(-np.arange(8) / 3))  # photons in each bin, as in BASE
BASE = Settings(
    digitiser={"record_length": "60 ns"},
    acquisition={"shots": SHOTS},
    simulation={"light": {"delay": "20 ns", "lifetimes": ["15 ns"]}},
)


@dataclass
class Outcome:
    codes: set[str]
    held: dict[str, float]
    """The share of intervals that hold the truth, by kind."""


def judge(result, truth):
    def holds(bounds, true):
        return (bounds.lower - 1e-12 <= true) & (true <= bounds.upper + 1e-12)

    light = 1 - truth[:, 0]
    # The brightest bin is also judged alone, since the tail would dilute its misses.
    bins = {"peak": [light.argmax()], "lit": light >= LIT, "dark": light < LIT}
    shares = {
        f"q{m} {name}": holds(q, truth[:, m])[chosen]
        for m, q in enumerate(result.q)
        for name, chosen in bins.items()
    }
    shares["decay"] = holds(result.decay, light / light.sum())
    held = {name: float(each.mean()) for name, each in shares.items() if each.size}
    return Outcome({warning.code for warning in result.warnings}, held)


def chain(rng, *changes, travel=0.0, fault=None):
    """One run through simulator, VISA, kernel, file and analysis."""

    def bench(*arguments, **options):
        simulated = SimulatedBench(*arguments, **options, shutter_travel_time=travel)
        if fault:
            simulated.inject(fault, after=int(rng.integers(3, 12)), times=3)
        return simulated

    seed = {"simulation": {"seed": int(rng.integers(2**31))}}
    settings = reduce(lambda old, change: old.replace(**change), (*changes, seed), BASE)
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(_connection, "SimulatedBench", bench),
    ):
        try:
            result = acquire(Path(folder) / "run.h5", settings)
        except (InputError, InstrumentError) as error:
            print(f"refused: {error}", file=sys.stderr)
            return Outcome({"refused"}, {})
    truth, noise = result.truth, settings.simulation.detector.electronic_noise
    if noise and not settings.vacuum.dark_shots:  # the bounds are then on the light after that loss
        photons = np.arange(truth.shape[1])
        truth = truth @ stats.binom.pmf(photons, photons[:, None], 1 / (1 + (noise / SIGMA) ** 2))
    return judge(result, truth)


def histograms(rng, means=DECAY, *, codes=8.0, ratio=1.0, slow=0.0, fast=0.0, step=0.0, late=0.0):
    """1e8 shots in 20 cycles, drawn as whole histograms, for effects that grow with the shots.

    The oscillator's power drifts by `slow`, flickers by `fast`, and is higher by `step` under the
    signal. A share `late` of the shots is taken with the shutter in the wrong position.
    """
    lights = [Coherent(mean) for mean in means]
    bench, half = CodeBench(lights, rng, sigma=codes, pickup=0.2), 2_500_000
    ledger, strays = bench.ledger(40 * half), round(late * half)
    for power in 1 + slow * np.sin(rng.uniform(0, math.tau) + np.linspace(0, math.tau, 20)):
        swapped = bench.slice(2 * strays, power=power)
        signal, dark = swapped.vacuum, swapped.signal
        for level in (power * (1 - fast), power * (1 + fast)):
            signal += bench.slice(half - strays, 0, level * (1 + step)).signal
            dark += bench.vacuum(round(ratio * half) - strays, level)
        ledger = ledger.add(replace(swapped, signal=signal, vacuum=dark))
    return judge(
        analyze_ledger(ledger, AnalysisOptions()),
        np.array([each.q(np.arange(3)) for each in lights]),
    )


def light(**keys):
    return {"simulation": {"light": keys}}


def detector(**keys):
    return {"simulation": {"detector": keys}}


def vacuum(**keys):
    return {"vacuum": keys}


def drift(rng, percent, period):
    """The period differs from run to run, so that the cycles meet every phase of the drift."""
    return detector(drift=percent / 100, drift_period=period * 2 ** rng.uniform(-0.5, 0.5))


def loss(true, stated):
    return detector(efficiency=true) | {"analysis": {"efficiency": stated}}


def locked(degrees):
    return detector(phase="locked", locked_phase=math.radians(degrees))


def full_scale(sigmas):
    return {"digitiser": {"full_scale": sigmas * SIGMA}}


MANUAL = vacuum(source="manual")
PRETRIGGER = vacuum(source="pretrigger", pretrigger_window="20 ns") | detector(pickup=0)
PRETRIGGER |= {"digitiser": {"record_start": "-20 ns", "record_length": "80 ns"}}
TWO_BINS = {"digitiser": {"record_length": "10 ns"}} | light(delay=0)


@dataclass
class Case:
    title: str
    levels: tuple
    """From the mildest."""
    run: Callable[..., Outcome]
    assumed: bool = False
    """No data can reveal it, so its misses are shown and do not fail the campaign."""


# fmt: off
CASES = {
    "clean": Case("Clean bench, time bins", (12,), lambda r, _: chain(r)),
    "example": Case("The paper's example, time bins", (110,), lambda r, _: chain(
        r, {"digitiser": {"record_length": "550 ns"}}, light(delay="50 ns", lifetimes=["100 ns"]))),
    "coherent": Case("Coherent light, photons", (0.05, 10, 100), lambda r, x: chain(
        r, light(photons=x))),
    "thermal": Case("Thermal light, photons", (0.05, 3, 30), lambda r, x: chain(
        r, light(statistics="thermal", photons=x))),
    "emitter": Case("Single emitter, photons", (0.05, 1), lambda r, x: chain(
        r, light(statistics="single-emitter", photons=x))),
    "background": Case("Single emitter and background, photons a bin", (0.02, 1), lambda r, x:
        chain(r, light(statistics="single-emitter", background=x / 5e-9))),
    "response": Case("Two lifetimes, response width in ns", (10,), lambda r, x: chain(
        r, light(lifetimes=["3 ns", "30 ns"], response_width=x * 1e-9))),
    "loss": Case("Efficiency", (0.6, 0.2), lambda r, x: chain(r, loss(x, x))),
    "noise": Case("Electronic noise, no dark record, σ", (0.5, 2), lambda r, x: chain(
        r, detector(electronic_noise=x * SIGMA), full_scale(32))),
    "dark": Case("Electronic noise, dark record, σ", (0.3, 0.9, 1.2), lambda r, x: chain(
        r, detector(electronic_noise=x * SIGMA), full_scale(32), vacuum(dark_shots=5000))),
    "codes": Case("Codes per σ", (3.2, 2), lambda r, x: chain(r, full_scale(256 / x))),
    "bits": Case("ADC bits", (6, 5), lambda r, x: chain(r, detector(adc_bits=x))),
    "clipping": Case("Full scale, σ", (10, 8, 6), lambda r, x: chain(r, full_scale(x))),
    "offset": Case("Offset, σ", (3, 5), lambda r, x: chain(r, detector(offset=x * SIGMA))),
    "pickup": Case("Pick-up, σ", (3, 6), lambda r, x: chain(r, detector(pickup=x * SIGMA))),
    "bandwidth": Case("Bandwidth, MHz", (150, 80), lambda r, x: chain(
        r, detector(bandwidth=x * 1e6))),
    "coupling": Case("AC coupling, MHz", (0.1, 1), lambda r, x: chain(
        r, detector(ac_coupling=x * 1e6))),
    "slow-phase": Case("Shots for each phase", (2, 4, 30, 100_000), lambda r, x: chain(
        r, detector(phase="slow", phase_shots=x))),
    "locked": Case("Phase locked at, degrees", (85, 45, 0), lambda r, x: chain(r, locked(x))),
    "little-vacuum": Case("Vacuum shots for each signal shot", (0.1, 0.01), lambda r, x: chain(
        r, vacuum(ratio=x))),
    "slow-drift": Case("Drift over 4 runs' time, %", (1, 5, 20), lambda r, x: chain(
        r, drift(r, x, 4 * RUN_TIME))),
    "cycle-drift": Case("Drift over a vacuum cycle, %", (1, 2, 5), lambda r, x: chain(
        r, drift(r, x, 0.4))),
    "cycle-drift-2": Case("The same with 2 time bins, %", (2, 4, 8), lambda r, x: chain(
        r, TWO_BINS, drift(r, x, 0.4))),
    "fast-drift": Case("Drift over 100 shots, %", (5, 12, 25), lambda r, x: chain(
        r, drift(r, x, 1e-3))),
    "fast-drift-2": Case("The same with 2 time bins, %", (15, 20, 30), lambda r, x: chain(
        r, TWO_BINS, drift(r, x, 1e-3))),
    "shutter": Case("Shutter late by, ms", (1, 2, 4), lambda r, x: chain(r, travel=x / 1e3)),
    "shutter-steady": Case("The same with steady light alone, ms", (1, 2), lambda r, x: chain(
        r, light(photons=0, background=1 / 5e-9), travel=x / 1e3)),
    "faults": Case("Passing fault", ("local-oscillator-lost", "shutter-stuck-open"), lambda r, x:
        chain(r, fault=x)),
    "manual-drift": Case("Manual vacuum, drift over 2 runs' time, %", (1, 2, 6), lambda r, x: chain(
        r, MANUAL, drift(r, x, 2 * RUN_TIME))),
    "manual-pickup": Case("Manual vacuum, pick-up, σ", (3,), lambda r, x: chain(
        r, MANUAL, detector(pickup=x * SIGMA))),
    "window-drift": Case("Pre-trigger, drift over a run, %", (2, 10, 25), lambda r, x: chain(
        r, PRETRIGGER, drift(r, x, RUN_TIME / 2))),
    "window-pickup": Case("Pre-trigger, pick-up, σ", (0.01, 0.1), lambda r, x: chain(
        r, PRETRIGGER, detector(pickup=x * SIGMA))),
    "window-light": Case("Pre-trigger, light smeared into it, ns", (6, 8, 15), lambda r, x: chain(
        r, PRETRIGGER, light(delay="3 ns", response_width=x * 1e-9))),
    "deep-codes": Case("10⁸ shots: codes per σ", (8, 3.2, 2), lambda r, x: histograms(r, codes=x)),
    "deep-vacuum": Case("10⁸ shots: vacuum for each signal shot", (0.01,), lambda r, x: histograms(
        r, ratio=x)),
    "deep-drift": Case("10⁸ shots: slow drift, %", (0.02, 0.2, 2), lambda r, x: histograms(
        r, slow=x / 100)),
    "deep-flicker": Case("10⁸ shots: fast drift, %", (1.2, 1.7, 3), lambda r, x: histograms(
        r, fast=x / 100)),
    "deep-flicker-vacuum": Case("The same with 2 % vacuum, %", (1, 2, 3), lambda r, x: histograms(
        r, fast=x / 100, ratio=0.02)),
    "deep-shutter": Case("10⁸ shots: shutter late for, % of them", (0.07, 0.15, 0.3), lambda r, x:
        histograms(r, late=x / 100)),
    "deep-dip": Case("10⁸ shots: oscillator weaker under the signal, %", (0.02, 0.04, 0.1),
        lambda r, x: histograms(r, step=-x / 100)),
    "quadrature": Case("Phase locked at, degrees", (90,), lambda r, x: chain(r, locked(x)), True),
    "efficiency": Case("Efficiency stated as 1", (0.7,), lambda r, x: chain(r, loss(x, 1)), True),
    "window-background": Case("Pre-trigger, background, photons a bin", (0.05,), lambda r, x: chain(
        r, PRETRIGGER, light(background=x / 5e-9)), True),
    "deep-rise": Case("10⁸ shots: oscillator stronger under the signal, %", (0.5,), lambda r, x:
        histograms(r, step=x / 100), True),
    "deep-leak": Case("10⁸ shots of steady light: shutter late for, %", (2,), lambda r, x:
        histograms(r, [0.04] * 12, late=x / 100), True),
}
# fmt: on


@dataclass
class Level:
    value: object
    runs: list[Outcome] = field(default_factory=list)

    @property
    def quiet(self):
        return [run for run in self.runs if not run.codes]

    @property
    def warned(self):
        return len(self.runs) - len(self.quiet)

    @property
    def worst(self):
        return min(coverage(self.quiet).values(), default=1.0)

    @property
    def wrong(self):
        """Bets against the stated coverage. A run is one trial, as its intervals are dependent."""
        stakes = np.array([[1], [3], [9]])
        for kind in coverage(self.quiet):
            missed = np.array([1 - run.held[kind] for run in self.quiet])
            if np.prod(1 + stakes * (missed - RISK), axis=1).mean() >= ODDS_TO_FAIL:
                return True
        return False

    def settled(self, runs):
        if self.worst < 1 - RISK and not self.wrong:
            return len(self.runs) >= MORE_IF_IN_DOUBT * runs
        return len(self.runs) >= (runs if self.quiet else min(ENOUGH_IF_ALL_WARN, runs))

    def __str__(self):
        def shares(runs):
            return ", ".join(f"{kind} {share:.2f}" for kind, share in coverage(runs).items())

        codes = Counter(code for run in self.runs for code in run.codes)
        return (
            f"{self.value}: {self.warned} of {len(self.runs)} warned {dict(codes)}"
            f"{' WRONG' * self.wrong}\n  all: {shares(self.runs)}\n  unwarned: {shares(self.quiet)}"
        )


def coverage(runs):
    held = [run.held for run in runs if run.held]
    return {kind: np.mean([each[kind] for each in held]) for kind in held[0]} if held else {}


def measure(name, value, runs):
    level, began = Level(value), time.monotonic()
    rng = np.random.default_rng(zlib.crc32(f"{name} {value}".encode()))
    while not level.settled(runs):
        level.runs.append(CASES[name].run(rng, value))
    print(f"{name} ({time.monotonic() - began:.0f} s) {level}", file=sys.stderr, flush=True)
    return level


def verdict(name, levels):
    if CASES[name].assumed:
        return "assumption"
    if any(level.wrong for level in levels):
        return "FAILS"
    if name == "clean" and levels[0].warned >= RISK * len(levels[0].runs):
        return "FAILS"
    return "in doubt" if any(level.worst < 1 - RISK for level in levels) else "ok"


def row(name, levels):
    covering = [
        each for each in levels if 2 * each.warned < len(each.runs) and each.worst >= 1 - RISK
    ]
    warns = "never"
    if warning := [each for each in levels if each.warned]:
        first = next((each for each in warning if 2 * each.warned >= len(each.runs)), warning[-1])
        ((code, _),) = Counter(c for run in first.runs for c in sorted(run.codes)).most_common(1)
        warns = f"{first.value}: `{code}`, {first.warned}/{len(first.runs)}"
    worst = "all warn"
    if quiet := [each for each in levels if each.quiet]:
        level = min(reversed(quiet), key=lambda each: each.worst)
        worst = f"{level.worst:.2f} ({len(level.quiet)} at {level.value})"
    title = f"`{name}`: {CASES[name].title}"
    cells = title, covering[-1].value if covering else "none", warns, worst, verdict(name, levels)
    return f"| {' | '.join(map(str, cells))} |"


def main(arguments):
    runs = max(next((int(each) for each in arguments if each.isdecimal()), RUNS), 1)
    names = [each for each in arguments if not each.isdecimal()] or list(CASES)
    if set(names) - set(CASES):
        return f"{__doc__}\nThe cases are: {', '.join(CASES)}."
    print("| Case | Covers unwarned up to | Warns at | Worst unwarned coverage (runs) | Verdict |")
    print("|---|---|---|---|---|")
    failed = False
    for name in names:
        count = max(runs, CLEAN_RUNS) if name == "clean" else runs
        levels = [measure(name, value, count) for value in CASES[name].levels]
        print(row(name, levels), flush=True)
        failed |= verdict(name, levels) == "FAILS"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
