"""Small runs on the simulated bench, and the command line as a user starts it."""

import subprocess
import sys

import numpy as np

from tcspc_hd import Settings

COMMAND = [sys.executable, "-m", "tcspc_hd"]


def small(**changes):
    """Twelve time bins, the light starting in the fifth."""
    return Settings(
        digitiser={"record_length": "60 ns"},
        acquisition={"shots": 20_000},
        simulation={"light": {"delay": "20 ns", "lifetimes": ["15 ns"]}},
    ).replace(**changes)


def command(*arguments, cwd=None, status=0):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=300,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def miss_rate(result):
    truth = result.truth.T
    return np.mean([(q.lower > truth[m]) | (q.upper < truth[m]) for m, q in enumerate(result.q)])


def codes(result):
    return {warning.code for warning in result.warnings}
