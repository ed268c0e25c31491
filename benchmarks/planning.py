"""Plans against the simulated runs that they describe: `python benchmarks/planning.py [RUNS]`.

Each figure is the planned one, then the median of the runs, then their least and greatest.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tcspc_hd

CASES = [
    {"photons": 0.9, "efficiency": 1, "q1_width": 0.02},
    {"photons": 0.9, "efficiency": 1, "shots": "1M", "vacuum_ratio": 1},
    {"photons": 0.9, "efficiency": 0.6, "shots": "200k", "vacuum_ratio": 0.1},
    {"photons": 0.9, "efficiency": 1, "shots": "100k", "vacuum_ratio": 0.5, "coherence_time": 5e-8},
    {"photons": 0.1, "efficiency": 0.8, "shots": "100k", "vacuum_ratio": 0.3},
    {"photons": 5, "efficiency": 0.4, "shots": "50k", "vacuum_ratio": 2},
    {"photons": 5, "efficiency": 0.8, "lifetime_error": "1 ns"},
    {"photons": 20, "efficiency": 1, "q2_width": 0.05},
]


def measure(case, forecast, seed, path):
    settings = tcspc_hd.Settings().replace(
        acquisition={"shots": forecast.shots},
        vacuum={"ratio": forecast.vacuum_ratio},
        analysis={"efficiency": case["efficiency"]},
        simulation={
            "seed": seed,
            "light": {"photons": case["photons"], "dephasing_time": case.get("coherence_time")},
            "detector": {"efficiency": case["efficiency"]},
        },
    )
    result = tcspc_hd.acquire(path, settings, overwrite=True)
    peak = result.truth[:, 0].argmin()
    widths = [q.upper[peak] - q.lower[peak] for q in (result.q1, result.q2)]
    return [*widths, 1e9 * tcspc_hd.fit(result).lifetimes[0].error]


def main(runs):
    print("| Plan | Shots, ratio | Time to plan | q1 width | q2 width | Lifetime error, ns |")
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            start = time.process_time()
            forecast = tcspc_hd.plan(**case)
            cells = [
                ", ".join(f"{name} {value}" for name, value in case.items()),
                f"{forecast.shots:,}, {forecast.vacuum_ratio:g}",
                f"{time.process_time() - start:.1f} s",
            ]
            planned = forecast.q1_width, forecast.q2_width, 1e9 * forecast.lifetime_error
            found = [measure(case, forecast, seed, Path(folder, "run.h5")) for seed in range(runs)]
            for figure, values in zip(planned, np.transpose(found), strict=True):
                least, median, most = np.sort(values)[[0, runs // 2, -1]]  # an error may be inf
                cells.append(f"{figure:.3g}, {median:.3g} ({least:.3g} to {most:.3g})")
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 9)
