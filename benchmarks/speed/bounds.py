"""Bounds for many time bins, against solving a linear program for each."""

import time

import numpy as np
from light import PAPER_EDGES, CodeBench, Coherent, frequencies
from scipy import stats
from scipy.optimize import linprog
from timing import quickest, row

from tcspc_hd.analysis import photon_bounds
from tcspc_hd.analysis._pipeline import AnalysisOptions, analyze_ledger
from tcspc_hd.analysis._proof._fock_response import response

BINS, SHOTS, PHOTONS = 1000, 10**6, 40


def programs(histograms):
    """The paper's program as it stands, with Clopper-Pearson limits: six for each time bin."""
    rows = 2 * response(PAPER_EDGES, 1.0, PHOTONS).T
    for hits in histograms:
        lower = np.nan_to_num(stats.beta.ppf(0.025 / len(hits), hits, SHOTS - hits + 1))
        upper = stats.beta.isf(0.025 / len(hits), hits + 1, SHOTS - hits)
        for costs in np.vstack([np.eye(3, PHOTONS + 1), -np.eye(3, PHOTONS + 1)]):
            linprog(
                costs,
                np.vstack([rows, -rows]),
                np.append(upper, -lower),
                np.ones((1, PHOTONS + 1)),
                [1],
            )


def bounds(_folder):
    """q0, q1 and q2 in 1,000 time bins, from a million shots."""
    rng, lights = (
        np.random.default_rng(0),
        [Coherent(0.044 * np.exp(-k / 200)) for k in range(BINS)],
    )
    counts = np.array([rng.multinomial(SHOTS, frequencies(light, PAPER_EDGES)) for light in lights])
    peer = quickest(lambda: programs(counts[::10]), 1) * 10
    bench = CodeBench(lights, rng)
    ledger = bench.ledger(SHOTS).add(bench.slice(SHOTS))
    row("SciPy's linprog, from a tenth of the bins", f"{peer:.1f} s")
    for name, work in {
        "photon_bounds": lambda: photon_bounds(counts, PAPER_EDGES),
        "a whole live update, with calibration and checks": lambda: analyze_ledger(
            ledger, AnalysisOptions()
        ),
    }.items():
        began = time.perf_counter()
        work()
        first, later = time.perf_counter() - began, quickest(work)
        row(
            name,
            f"{1e3 * later:.0f} ms",
            f"{peer / later:.0f} times",
            f"the first call {first:.2f} s",
        )
