"""Lifetimes and g2 over many seeds: `python benchmarks/lifetimes.py [SEEDS [SHOTS [CASE ...]]]`.

The simulator's shots go through the kernel, the calibration and the default tail fit, with the true
number of exponentials. Beside it stands the fit to the bins alone.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from direct_bench import BIN, simulate

import tcspc_hd
from tcspc_hd.analysis._fitting._data import HomodyneData
from tcspc_hd.analysis._fitting._procedure import Procedure
from tcspc_hd.analysis._fitting._request import FitRequest
from tcspc_hd.analysis._fitting._result import fit_decay

ONE_SIGMA = 0.6827
BRIGHT = {"photons": 20.5}  # one photon in the peak bin
TWO = {"photons": 4, "lifetimes": (20e-9, 100e-9), "shares": (1, 2)}
CASES = {
    "example": ({}, {}),
    "thermal": ({"statistics": "thermal"}, {}),
    "single-emitter": ({"statistics": "single-emitter"}, {}),
    "dephased": ({"dephasing_time": 50e-9}, {}),
    "detuned": ({"detuning": 20e6}, {}),
    "jitter": ({"spectral_jitter": 4e6}, {}),
    "background": ({"background": 1e6}, {}),
    "two-in-one-mode": (TWO, {}),
    "two-emitters": (TWO | {"independent_emitters": True}, {}),
    "incoherent": ({"photons": 4, "dephasing_time": 0.1e-9}, {}),
    "slow": ({}, {"bandwidth": 40e6}),
    "bright": (BRIGHT, {"vacuum_noise": 0.015}),
    "bright-thermal": (BRIGHT | {"statistics": "thermal"}, {"vacuum_noise": 0.015}),
    "drift": ({}, {"drift": 0.05, "drift_period": 3.0}),
}
TRUE_G2 = {"coherent": 1, "thermal": 2, "single-emitter": 0}


def one_run(seed, shots, light, detector):
    run = simulate(seed, shots, light, detector)
    # As the live lifetime does, this leaves out the search for further exponentials in the bins.
    count, data = len(light.get("lifetimes", [1])), HomodyneData(run.mean_photons)
    request = FitRequest(components=count, confidence=ONE_SIGMA, quick=True)
    found = fit_decay(data, 0.0, BIN, request)
    of_bins = Procedure(data, 0.0, BIN, request).run().solution.values
    g2 = tcspc_hd.g2(run)
    lifetimes = [
        [each.value, each.error, each.lower, each.upper, of_bins[f"lifetime{number}"] * BIN]
        for number, each in enumerate(found.lifetimes, 1)
    ]
    return lifetimes, [found.used == "covariance", bool(found.warnings), g2.value, g2.error]


def measure(name, seeds, shots):
    light, detector = CASES[name]
    runs = [one_run(seed, shots, light, detector) for seed in range(seeds)]
    used, warned, g2, g2_error = np.array([others for _, others in runs], float).T
    for index, truth in enumerate(light.get("lifetimes", [100e-9])):
        value, error, lower, upper, of_bins = np.array([each[index] for each, _ in runs]).T
        scatter = value.std(ddof=1)
        print(
            f"{name}, {truth * 1e9:g} ns | bias {(value.mean() - truth) / scatter:+.2f} sd",
            f"scatter {scatter * 1e9:.2f} ns | stated {np.median(error) * 1e9:.2f} ns",
            f"covers {np.mean((lower <= truth) & (truth <= upper)):.3f}",
            f"bins alone {of_bins.std(ddof=1) * 1e9:.2f} ns",
            f"covariance used {used.mean():.2f} | warned {warned.mean():.3f}",
            sep=" | ",
            flush=True,
        )
    if np.isfinite(g2).all() and name.startswith(("example", "thermal", "single", "bright")):
        covers = np.abs(g2 - TRUE_G2[light.get("statistics", "coherent")]) <= g2_error
        print(
            f"  g2 {g2.mean():.3f} | stated {np.median(g2_error):.3f} | covers {covers.mean():.3f}"
        )


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    shots = int(float(sys.argv[2])) if len(sys.argv) > 2 else 20_000
    for name in sys.argv[3:] or CASES:
        measure(name, seeds, shots)
