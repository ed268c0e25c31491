"""The whole pulse: `python benchmarks/pulse.py (widths [SEEDS] | looks [RUNS])`.

`widths` sends the paper's example through simulator, kernel, learning and analysis. `looks` draws
histograms of the pulse's quadrature directly, which makes many runs cheap, and watches each run.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from direct_bench import BIN, simulate
from light import CodeBench, Coherent, Fock, Squeezed, Thermal, paper_decay

from tcspc_hd._results._pulse import pulse_of
from tcspc_hd.analysis._accumulation._tally import PulseMode
from tcspc_hd.analysis._pipeline import AnalysisOptions
from tcspc_hd.analysis._pulse._analysis import analyze_pulse
from tcspc_hd.analysis._pulse._claims import CLAIMS
from tcspc_hd.drivers.simulator import Light, Simulation, true_photon_probabilities

SHOTS, COUNTED = 1_000_000, 950_000
LOOKS = np.geomspace(5000, COUNTED, 10).round().astype(int)
# After the example's four come lights that lie exactly on the limit of a test.
LIGHTS = {
    "coherent": Coherent(0.9),
    "thermal": Thermal(0.9),
    "single emitter": Fock(1, 0.9),
    "squeezed": Squeezed(np.arcsinh(0.9**0.5)),
    "coherent, 1 photon": Coherent(1.0),
    "Gaussian of the largest q1": Squeezed(np.log(3) / 2, (2 / 3) ** 0.5),
    "half a photon": Fock(1, 0.5),
}


def widths(seeds=1):
    true_mode = np.sqrt(paper_decay() / paper_decay().sum())
    for statistics in ("coherent", "thermal", "single-emitter", "squeezed"):
        for seed in range(seeds):
            light = {"statistics": statistics}
            data = simulate(seed, SHOTS, light, pulse="learn")
            pulse = pulse_of(data)
            (truth,) = true_photon_probabilities(
                Simulation(light=Light(**light)),
                start_time=0,
                sample_interval=BIN,
                weights=pulse.weights,
                bins=1,
                photons=len(pulse.q),
            )
            covers = all(q.lower <= t <= q.upper for q, t in zip(pulse.q, truth, strict=True))
            print(
                f"{statistics} | {pulse.shots} shots",
                f"overlap {(pulse.weights @ true_mode) ** 2:.4f}",
                "widths " + " ".join(f"{q.upper - q.lower:.4f}" for q in pulse.q),
                f"covers {covers}",
                f"shown {[claim for claim in CLAIMS if getattr(pulse, claim)]}",
                f"warnings {[warning.code for warning in pulse.warnings]}",
                sep=" | ",
                flush=True,
            )


def looks(runs=100):
    for name, light in LIGHTS.items():
        bench = CodeBench([light], np.random.default_rng(0))
        mode = PulseMode(
            weights=np.ones(1),
            grid=bench.grid,
            source="",
            learning_shots=0,
            learning_vacuum_shots=0,
            earlier_vacuum=np.zeros(4),
        )
        truth, ledgers = light.q(np.arange(5)), [bench.ledger(planned=COUNTED)] * runs
        missed, claimed = np.zeros((runs, 5), bool), np.zeros((runs, len(CLAIMS)), bool)
        # All the runs take each look together, so that they share their certificates.
        for shots in np.diff(LOOKS, prepend=0).tolist():
            ledgers, last_widths = [ledger.add(bench.slice(shots)) for ledger in ledgers], []
            for run, ledger in enumerate(ledgers):
                with_pulse = replace(ledger, pulse=ledger, pulse_mode=mode)
                found = analyze_pulse([with_pulse], AnalysisOptions(), [1.0], ())
                lower, upper = np.array([[q.lower, q.upper] for q in found.q]).T
                missed[run] |= (lower > truth + 1e-12) | (upper < truth - 1e-12)
                if found.claim:
                    claimed[run, : CLAIMS.index(found.claim[0]) + 1] = True
                last_widths.append(upper - lower)
        print(
            f"{name} | q0 to q4 hold at every look {(1 - missed.mean(axis=0)).round(3)}",
            f"claims ever made {claimed.mean(axis=0).round(3)}",
            f"largest final widths of q1, q2 {np.max(last_widths, axis=0)[1:3].round(4)}",
            sep=" | ",
            flush=True,
        )


if __name__ == "__main__":
    {"widths": widths, "looks": looks}[sys.argv[1]](*map(int, sys.argv[2:]))
