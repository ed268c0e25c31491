"""Lifetimes and g2 over many seeds: `python benchmarks/lifetimes.py [SEEDS [SHOTS [CASE ...]]]`.

The simulator's shots go through the kernel, the calibration and a tail fit of one exponential.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from cramer_rao import lifetime_limit
from direct_bench import BIN, simulate
from light import Coherent, Thermal

import tcspc_hd

ONE_SIGMA = 0.6827
BRIGHT = {"photons": 20.5}  # one photon in the peak bin
CASES = {
    "example": ({}, {}),
    "slow": ({}, {"bandwidth": 40e6}),
    "thermal": ({"statistics": "thermal"}, {}),
    "single-emitter": ({"statistics": "single-emitter"}, {}),
    "bright": (BRIGHT, {"vacuum_noise": 0.015}),
    "bright-thermal": (BRIGHT | {"statistics": "thermal"}, {"vacuum_noise": 0.015}),
    "bright-slow": (BRIGHT, {"vacuum_noise": 0.01, "bandwidth": 40e6}),
    "drift": ({}, {"drift": 0.05, "drift_period": 3.0}),
}
TRUE_G2 = {"coherent": 1, "thermal": 2, "single-emitter": 0}


def measure(name, seeds, shots):
    light, detector = CASES[name]
    statistics, rows = light.get("statistics", "coherent"), []
    for seed in range(seeds):
        result = simulate(seed, shots, light, detector)
        found, g2 = tcspc_hd.fit(result, components=1, confidence=ONE_SIGMA), tcspc_hd.g2(result)
        mean = found.mean_lifetime
        covers = mean.lower <= 100e-9 <= mean.upper
        doubted = bool(
            {w.code for w in found.warnings} & {"components", "hint-of-more", "poor-fit"}
        )
        g2_covers = abs(g2.value - TRUE_G2[statistics]) <= g2.error
        fitted = mean.value, mean.error, covers, found.reduced_chi_square, doubted, found.window[0]
        rows.append([*fitted, g2.value, g2.error, g2_covers])
    value, error, covers, chi_square, doubted, start, g2, g2_error, g2_covers = np.array(rows).T
    scatter, family = value.std(ddof=1), Thermal if statistics == "thermal" else Coherent
    limit = lifetime_limit(family, light.get("photons", 0.9), round(np.median(start) / BIN), shots)
    print(
        f"{name} | bias {(value.mean() - 100e-9) / scatter:+.2f} sd",
        f"scatter {scatter * 1e9:.2f} ns, {scatter / limit:.2f} of the limit",
        f"stated {np.median(error) * 1e9:.2f} ns | covers {covers.mean():.3f}",
        f"chi-square {chi_square.mean():.3f} | doubted {doubted.mean():.3f}",
        f"g2 {np.nanmean(g2):.3f}, stated {np.nanmedian(g2_error):.3f}",
        f"covers {g2_covers.mean():.3f}",
        sep=" | ",
        flush=True,
    )


if __name__ == "__main__":
    seeds, shots = (
        int(float(text)) for text in [*sys.argv[1:3], *["300", "2e5"][len(sys.argv[1:3]) :]]
    )
    for name in sys.argv[3:] or CASES:
        measure(name, seeds, shots)
