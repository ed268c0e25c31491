"""Temporal modes over many seeds: `python benchmarks/modes.py [PART [RUNS]]`.

`overlap` and `darkness` take the simulator's shots. `photons` and `chance` draw the covariances of
10^6 shots directly, which is far quicker. `picture` makes docs/modes.png.
"""

import sys
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests" / "support"))

from direct_bench import simulate  # noqa: E402
from drawn_covariances import coloured, decay_mode, draw, hum, wander  # noqa: E402

import tcspc_hd  # noqa: E402
from tcspc_hd._blas_threads import one_blas_thread  # noqa: E402
from tcspc_hd.analysis._correlations._temporal_modes import modes_of  # noqa: E402

SHOTS, BINS = 10**6, 110
NOISES = {
    "white": (0.0, {}),
    "and 50 Hz hum of 0.3 sigma": (0.6, {"slow": [hum(0.3, 50.3)]}),
    "and 1 MHz pick-up of 0.1 sigma": (0.6, {"slow": [hum(0.1, 1e6 + 0.4)]}),
    "and wander of 0.04 sigma over 1 s": (0.6, {"slow": [wander(0.04, 1)]}),
    "and hum, and wander of 0.3 sigma over 0.1 s": (0.6, {"slow": [hum(0.3), wander(0.3, 0.1)]}),
    "and wander of 0.1 sigma over 10 s, vacuum taken afterwards": (
        0.6,
        {"slow": [wander(0.1, 10)], "interleaved": False},
    ),
    "and wander of 0.015 sigma over 10 s, vacuum taken afterwards": (
        0.6,
        {"slow": [wander(0.015, 10)], "interleaved": False},
    ),
    "and an unnoticed gain of 2 %": (0.6, {"gain": 1.02}),
}


def overlap(runs=1):
    for statistics in ("coherent", "thermal", "single-emitter"):
        for seed in range(runs):
            found = tcspc_hd.modes(simulate(seed, SHOTS, {"statistics": statistics}))
            mode = found.modes[0]
            print(
                f"{statistics}: {len(found.modes)} mode, {mode.mean_photons:.4f} +/- "
                f"{mode.mean_photons_error:.4f} photons; overlap of the weights "
                f"{mode.weights @ decay_mode():.5f}, of the shape {mode.shape @ decay_mode():.5f}"
            )


def photons(runs=100):
    rng, shape = np.random.default_rng(0), decay_mode()
    for truth in (0.9, 0.05, 0.02):
        light, vacuum = truth * np.outer(shape, shape), coloured(BINS, 0)
        found = [modes_of(draw(rng, SHOTS, vacuum, light), time_bins=BINS) for _ in range(runs)]
        first = [each.modes[0] for each in found if each.modes]
        values, errors = np.transpose([(m.mean_photons, m.mean_photons_error) for m in first])
        print(
            f"{truth} photons: found in {len(first)} of {runs}; mean {values.mean():.4f}, scatter "
            f"{values.std():.4f}, within one error in {np.mean(abs(values - truth) < errors):.0%}; "
            f"at face value {np.mean([each.apparent_photons[0] for each in found]):.4f}"
        )


def chance(runs=300):
    rng = np.random.default_rng(0)
    for name, (correlation, faults) in NOISES.items():
        vacuum = coloured(BINS, correlation)
        found = [modes_of(draw(rng, SHOTS, vacuum, **faults), time_bins=BINS) for _ in range(runs)]
        above = sum(bool(each.modes or each.set_aside) for each in found)
        false = sum(bool(each.modes) for each in found)
        print(f"{name}: a mode in {false} of {runs} runs; above the level of chance in {above}")


def darkness(runs=120):
    detector = {"bandwidth": 40e6, "hum": 0.005, "hum_frequency": 3e6, "wander": 0.003}
    found = [
        tcspc_hd.modes(simulate(seed, 10_000, {"photons": 0}, detector)) for seed in range(runs)
    ]
    print(f"simulated darkness: a mode in {sum(bool(each.modes) for each in found)} of {runs} runs")


def picture():
    figure = tcspc_hd.modes(
        simulate(1, 300_000, {"statistics": "single-emitter"}, pulse="learn")
    )._draw()
    figure.suptitle("").set_visible(False)
    figure.savefig(CHECKOUT / "docs" / "modes.png", dpi=100)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (overlap, photons, chance, darkness, picture)}
    with one_blas_thread():
        for name in sys.argv[1:2] or ["overlap", "photons", "chance", "darkness"]:
            parts[name](*map(int, sys.argv[2:]))
