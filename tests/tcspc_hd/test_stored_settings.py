"""The first release refuses a run whose settings have a key that it does not know."""

import json

import pytest
from public_interface import nested_keys
from runs import small

from tcspc_hd import Settings, acquire
from tcspc_hd._runfile import describe
from tcspc_hd._settings._stored_form import stored_form


@pytest.fixture
def first_keys(checkout):
    lines = (checkout / "tests" / "released_interfaces" / "0.1.0.txt").read_text("utf-8")
    return {line.split()[1] for line in lines.splitlines() if line.startswith("setting ")}


def test_a_run_with_no_later_setting_stores_exactly_the_first_keys(first_keys, path):
    acquire(path, small(), shots=200)
    assert set(nested_keys(describe(path)["settings"])) == first_keys, "Add it to LATER_KEYS."


def test_a_later_setting_that_was_changed_is_stored(first_keys):
    settings = Settings(
        acquisition={"keep_covariance": False}, simulation={"light": {"detuning": "5 MHz"}}
    )
    stored = json.loads(json.dumps(stored_form(settings)))
    later = set(nested_keys(stored)) - first_keys
    assert later == {"acquisition.keep_covariance", "simulation.light.detuning"}
    assert Settings.from_dict(stored) == settings
