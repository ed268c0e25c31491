"""Monte Carlo coverage and widths: `python benchmarks/monte_carlo.py [PART ...]`.

A coverage is the least over q0, q1 and q2, of the mean over the cases that its row stands for.
"""

import sys
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from light import LIGHTS, PAPER_EDGES, PEAK, CodeBench, Coherent, draw, paper_decay

from tcspc_hd.analysis import photon_bounds
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledger

RUNS = {"witness": 2000, "analytical": 2000, "lp": 100}
M = np.arange(3)
rng = np.random.default_rng(0)


def holds(bounds, truth):
    return (bounds.lower <= truth) & (truth <= bounds.upper)


def holds_each(result, truth):
    return np.array([holds(q, truth[:, m]) for m, q in enumerate(result.q)])


def widths():
    """Median width of q1 / q2 at the peak, 1e6 shots, exact calibration: fixed, then planned."""
    for (method, runs), efficiency in product(RUNS.items(), (1, 0.8, 0.6)):
        counts = draw(rng, Coherent(PEAK), 10**6, runs, efficiency)
        cells = []
        for planned in (None, 10**6):
            options = {"efficiency": efficiency, "method": method, "planned_shots": planned}
            bounds = photon_bounds(counts, PAPER_EDGES, photons=(1, 2), **options)
            cells.append("{:.4f} / {:.4f}".format(*np.median(bounds.upper - bounds.lower, axis=0)))
        print(method, efficiency, *cells, sep=" | ")


def engine():
    """Exact calibration; 1e3 to 1e8 shots, efficiency 1, 0.8 and 0.5."""
    for (method, runs), (name, light) in product(RUNS.items(), LIGHTS.items()):
        held = []
        for decade, efficiency in product(range(3, 9), (1, 0.8, 0.5)):
            counts = draw(rng, light, 10**decade, runs, efficiency)
            bounds = photon_bounds(counts, PAPER_EDGES, efficiency=efficiency, method=method)
            held.append(holds(bounds, light.q(M)).mean(axis=0))
        print(
            f"{method} | {name} | {np.mean(held, axis=0).min():.3f} | worst case {np.min(held):.3f}"
        )


def stopping():
    """Stopped at the first look that excludes the truth; looks from 1e2 to 1e8 shots."""
    for method, (name, light) in product(RUNS, LIGHTS.items()):
        runs, looks = (40, 30) if method == "lp" else (1000, 500)
        counts, always = 0, True
        for step in np.diff(np.geomspace(100, 1e8, looks).astype(int), prepend=0):
            counts = counts + draw(rng, light, step, runs)
            bounds = photon_bounds(counts, PAPER_EDGES, method=method, planned_shots=10**6)
            always &= holds(bounds, light.q(M))
        print(method, name, f"{always.mean(axis=0).min():.3f}", sep=" | ")


def calibrated():
    """Measured calibration, 8 codes per sigma, pick-up; the paper's decay, 20 runs, all bins."""
    lights = [Coherent(mean) for mean in paper_decay()]
    truth = np.array([light.q(M) for light in lights])
    for shots, drift in product((10**4, 10**6, 10**8, 10**9), (0, 0.05)):
        held, width = [], []
        for _ in range(20):
            bench = CodeBench(lights, rng, pickup=0.2)
            powers = 1 + drift * np.sin(np.linspace(0, 2 * np.pi, 50 if drift else 1))
            slices = (bench.slice(shots // len(powers), power=power) for power in powers)
            findings = analyze_ledger(
                reduce(Ledger.add, slices, bench.ledger(shots)), AnalysisOptions()
            )
            held.append(holds_each(findings, truth))
            width.append([q.upper[10] - q.lower[10] for q in findings.q[1:]])
        coverage, (q1, q2) = np.mean(held, axis=(0, 2)).min(), np.median(width, axis=0)
        print(f"{shots:.0e} | drift {drift} | {coverage:.3f} | {q1:.2g} / {q2:.2g}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (widths, engine, stopping, calibrated)}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        parts[name]()
