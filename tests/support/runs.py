"""Small runs on the simulated bench, and the command line."""

import io
import signal
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest import mock

import numpy as np
import pytest

from tcspc_hd import Settings
from tcspc_hd._cli import main

COMMAND = [sys.executable, "-m", "tcspc_hd"]


def small(**changes):
    """Twelve time bins, the light starting in the fifth."""
    return Settings(
        digitiser={"record_length": "60 ns"},
        acquisition={"shots": 20_000},
        simulation={"light": {"delay": "20 ns", "lifetimes": ["15 ns"]}},
    ).replace(**changes)


def command(*arguments, cwd=".", status=0):
    """In this process, which saves seconds. What would be a traceback fails the test."""
    words = ["tcspc-hd", *map(str, arguments)]
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    with (
        chdir(cwd),
        mock.patch.multiple(sys, argv=words, stdin=io.StringIO()),
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    assert ended.value.code == status, errors.getvalue()
    return subprocess.CompletedProcess(words, status, output.getvalue(), errors.getvalue())


def process(*arguments, status=0):
    """The command as a user starts it, for what depends on a fresh interpreter."""
    words = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, text=True, input="", timeout=300)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def miss_rate(result):
    truth = result.truth.T
    return np.mean([(q.lower > truth[m]) | (q.upper < truth[m]) for m, q in enumerate(result.q)])


def codes(result):
    return {warning.code for warning in result.warnings}
