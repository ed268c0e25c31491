"""For real instruments: `pytest tests/test_hardware.py --bench BENCH.toml [--fire]`.

Without --bench they run on the simulated bench, which keeps the tests themselves honest.
"""

import pytest
from runs import small

from tcspc_hd import Settings, acquire
from tcspc_hd._acquisition._connection import connect
from tcspc_hd._acquisition._control import Control
from tcspc_hd.hdf5_schemas import validate


@pytest.fixture
def settings(pytestconfig):
    given = pytestconfig.getoption("--bench")
    return Settings.load(given) if given else small()


@pytest.fixture
def firing(pytestconfig, settings):
    if not (settings.simulated or pytestconfig.getoption("--fire")):
        pytest.skip("this fires the laser, so it needs --fire")
    return settings


def test_setting_up_again_gives_the_same_format_and_noise_is_seen(settings):
    with connect(settings, Control()) as connection:
        bench = connection.bench
        bench.restore()
        if (records := bench.capture_without_laser(8)) is None:
            pytest.skip("this digitiser cannot trigger itself")
    assert records.shape == (8, bench.format.samples)
    assert records.std() > 0


@pytest.mark.parametrize("shots", [1, 7, 200])
def test_a_burst_fills_the_digitiser_and_no_shot_is_missed(firing, shots):
    with connect(firing, Control()) as connection:
        shots = min(shots, connection.bench.format.max_shots)
        assert len(connection.bench.capture(shots)) == shots
        assert not connection.bench.missed_shots


def test_a_short_run_has_no_fault_and_no_warning(firing, path):
    faults = []
    result = acquire(
        path, firing, duration=1, on_snapshot=lambda s: faults.append(s.progress.faults)
    )
    assert (max(faults), result.warnings, validate(path)) == (0, (), [])
