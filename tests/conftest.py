import os
from pathlib import Path

import pytest
from hypothesis import settings
from runs import small
from threadpoolctl import threadpool_limits

from tcspc_hd._acquisition._connection import simulated_bench

# Tests run side by side, and BLAS threads that wait for a busy core are slower than none.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).resolve().parents[1]


def pytest_addoption(parser):
    parser.addoption("--bench", metavar="BENCH.toml", help="test the instruments at its addresses")
    parser.addoption("--fire", action="store_true", help="let those tests fire the laser")


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def measured_data():
    folder = CHECKOUT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured public data are not beside this checkout, in ../shared/data")
    return folder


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


@pytest.fixture
def brief_spectrum(monkeypatch):
    """Shorter and fewer records for the noise spectrum, which saves seconds."""
    monkeypatch.setattr("tcspc_hd._acquisition._vacuum_spectrum._RECORD_LENGTH", 2e-4)
    monkeypatch.setattr("tcspc_hd._acquisition._vacuum_spectrum._MOST_RECORDS", 16)
