"""How well the AC corner is measured: `python benchmarks/ac_corner.py [SEEDS]`.

The noise comes from a generator that shares nothing with the simulator.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from coloured_noise import CORNER, DISTURBANCES, high_pass, spectrum_of

from tcspc_hd.analysis._estimates._ac_corner import describe_detector


def measure(corner, added, lines, seeds):
    def shape(f):
        return high_pass(f, corner) + added(f)

    return [describe_detector(spectrum_of(shape, seed, lines=lines)) for seed in range(seeds)]


def main(seeds):
    print(
        "| With | Bias | Scatter | Error | Within 1, 2 errors | Doubted | False corners | Limit |"
    )
    for name, (added, lines) in DISTURBANCES.items():
        corners = [found.corner for found in measure(CORNER, added, lines, seeds)]
        misses = np.array([corner.frequency / CORNER - 1 for corner in corners])
        errors = np.array([corner.error / CORNER for corner in corners])
        within = ", ".join(f"{np.mean(abs(misses) < k * errors):.0%}" for k in (1, 2))
        doubted = sum(corner.doubt is not None for corner in corners)
        direct = measure(0, added, lines, seeds // 4)
        false = sum(found.corner is not None for found in direct)
        limit = np.median([found.none_above or np.inf for found in direct])
        print(
            f"| {name} | {misses.mean():+.1%} | {misses.std():.1%} | {np.median(errors):.1%} "
            f"| {within} | {doubted} | {false} of {len(direct)} | {limit / 1e3:.2g} kHz |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
