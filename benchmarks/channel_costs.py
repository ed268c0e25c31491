"""Two-photon interference and key rates: `python benchmarks/channel_costs.py`."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from channels import beam_splitter, drawn

import tcspc_hd
from tcspc_hd.analysis import Laser, ThresholdDetector, channel_bounds

WEAK, STRONG, TRANSMISSIONS = [0, 0.02, 0.1], [0, 0.1, 0.4], [0.6, 0.8, 1]


def interference(intensities, efficiency, trials):
    """Bounds on q(1,1|1,1) for indistinguishable light, then distinguishable."""
    devices = (
        [Laser(intensities)] * 2,
        [ThresholdDetector(TRANSMISSIONS, efficiency=efficiency)] * 2,
    )
    for overlap in (1, 0):
        values = beam_splitter(intensities, TRANSMISSIONS, efficiency, overlap)
        if trials:
            values = drawn(np.random.default_rng(0), values, trials, outcome_axes=2)
        options = {"confidence": 0.95 if trials else None, "method": "analytical"}
        bounds = channel_bounds(values, *devices, ["1,1|1,1"], **options)
        yield f"{bounds.lower[0]:.4f} to {bounds.upper[0]:.4f}"


if __name__ == "__main__":
    for efficiency in (1, 0.5, 0.1):
        print(efficiency, "exact", *interference(WEAK, efficiency, None), sep=" | ")
        for trials in (10**12, 10**10, 10**8):
            print(efficiency, f"{trials:.0e}", *interference(STRONG, efficiency, trials), sep=" | ")
    for protocol in ("bb84", "six-state"):
        began = time.perf_counter()
        found = tcspc_hd.qkd(protocol=protocol)
        print(protocol, f"{len(found.loss_db)} losses in {time.perf_counter() - began:.2f} s")
        for row in (0, 10, 20, 30, 40, 42):
            rates = found.key_rate[row], found.standard_key_rate[row]
            errors = found.error_upper[row, 1], found.standard_error_upper[row]
            print(row, *(f"{r:.4g}" for r in rates), *(f"{e:.2%}" for e in errors), sep=" | ")
