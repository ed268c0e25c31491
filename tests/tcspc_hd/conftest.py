import pytest
from runs import small

from tcspc_hd._acquisition._connection import simulated_bench


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture
def served():
    """A bench that outlives the run, and endless settings that reach it by address."""
    with simulated_bench(small(simulation={"paced": True})) as bench:
        yield (
            bench,
            small(
                digitiser={"address": bench.digitiser_address},
                trigger={"address": bench.trigger_address},
                visa={"backend": "pyvisa-py"},
                shutter={"settling_time": 0},
                acquisition={"shots": 10**9},
            ),
        )
