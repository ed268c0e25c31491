import dataclasses
import json
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcspc_hd._settings import AnalysisSettings, Settings, keys_of
from tcspc_hd._settings._configs import shutter_config, simulation_config, trigger_config
from tcspc_hd.drivers import DigitiserConfig, ShutterConfig, TriggerConfig, _registry
from tcspc_hd.drivers.simulator import Simulation
from tcspc_hd.errors import SettingsError

# Names only: nothing here opens them.
REAL = {
    "digitiser": {"address": "TCPIP::192.0.2.10::INSTR"},
    "trigger": {"address": "TCPIP::192.0.2.11::5025::SOCKET"},
}
REAL_KEYS = {f"{role}.address": keys["address"] for role, keys in REAL.items()}
KEYS = dict(keys_of(Settings))


def nested(dotted):
    values = {}
    for name, value in dotted.items():
        *sections, key = name.split(".")
        table = values
        for section in sections:
            table = table.setdefault(section, {})
        table[key] = value
    return values


def test_the_defaults_are_the_promised_ones():
    settings = Settings()
    assert settings.simulated
    assert settings.samples_per_bin == 2
    assert settings.digitiser_config("there") == DigitiserConfig(
        driver="auto",
        address="there",
        channel=1,
        sample_rate=400e6,
        record_length=550e-9,
        record_start=0,
        full_scale=0.4,
        offset=0,
        trigger_source="aux",
        trigger_level=1,
        timeout=10,
    )
    assert trigger_config(settings, "here") == TriggerConfig(
        driver="auto",
        address="here",
        repetition_rate=100e3,
        delay=0,
        width=100e-9,
        level=2.5,
        timeout=5,
    )
    assert shutter_config(settings) == ShutterConfig(
        driver="ttl", open_level="high", level=5, settling_time=0, address="simulated"
    )
    assert simulation_config(settings) == Simulation()


def test_every_field_of_the_simulator_is_a_key():
    simulation = json.loads(json.dumps(dataclasses.asdict(Simulation())))
    assert Settings().to_dict()["simulation"] == simulation


def test_shutter_config():
    real = Settings(**REAL)
    assert not real.simulated
    assert shutter_config(real).settling_time == 0.05
    assert shutter_config(real.replace(shutter={"settling_time": 0})).settling_time == 0
    assert shutter_config(Settings(shutter={"driver": "none"}, vacuum={"source": "manual"})) is None


def test_a_shutter_moved_by_hand():
    settings = Settings(shutter={"driver": "manual"})
    assert (shutter_config(settings), settings.vacuum_source) == (None, "manual")
    assert Settings().vacuum_source == "shutter"


@pytest.mark.parametrize("driver", ["dg645", "33500b", "qc9520"])
def test_changing_only_the_trigger_driver_works(driver):
    config = trigger_config(Settings(trigger={"driver": driver}, limits={"trigger_level": 3}), "a")
    assert (config.driver, config.output, config.max_level) == (driver, None, 3)


def test_a_free_running_laser_needs_no_address():
    settings = Settings(
        digitiser=REAL["digitiser"],
        trigger={"driver": "none", "address": ""},
        shutter={"driver": "sc10", "address": "ASRL3::INSTR"},
    )
    assert shutter_config(settings).address == "ASRL3::INSTR"
    assert shutter_config(settings, "there").address == "there"


def test_a_plug_in_has_its_own_addresses_and_no_twin(monkeypatch):
    monkeypatch.setattr(_registry, "_plug_ins", lambda: {"card": None})
    assert "card" in dict(keys_of(Settings))["digitiser", "driver"].choices
    settings = Settings(digitiser={"driver": "Card", "address": "slot 2"}, trigger=REAL["trigger"])
    assert (settings.digitiser.driver, settings.digitiser.address) == ("card", "slot 2")
    with pytest.raises(SettingsError, match="simulated bench lacks"):
        Settings(digitiser={"driver": "card"})


@pytest.mark.parametrize(
    ("acquisition", "limit"),
    [
        ({}, 1_000_000),
        ({"shots": "2k", "duration": "1 h"}, 2000),
        ({"duration": "1 h"}, None),
        ({"target_width": "1%"}, None),
    ],
)
def test_shot_limit(acquisition, limit):
    assert Settings(acquisition=acquisition).acquisition.shot_limit == limit


def test_values_are_stored_in_one_form():
    settings = Settings(
        digitiser={"address": " Simulated"},
        trigger={"output": "ef"},
        acquisition={"mode": np.array([1, -2]), "shots": 1e4},
        simulation={"light": {"lifetimes": "4 ns"}, "detector": {"locked_phase": "180 deg"}},
    )
    assert settings.simulated
    assert settings.trigger.output == "EF"
    assert settings.acquisition.mode == (1.0, -2.0)
    assert settings.acquisition.shots == 10_000
    assert simulation_config(settings).light.lifetimes == (4e-9,)
    assert simulation_config(settings).detector.locked_phase == math.pi
    assert Settings.from_dict(json.loads(json.dumps(settings.to_dict()))) == settings
    assert pickle.loads(pickle.dumps(settings)) == settings


def test_replace_merges_clears_and_checks():
    first = Settings(acquisition={"shots": 5, "keep_raw": True}, simulation={"seed": 3})
    second = first.replace(acquisition={"shots": None}, simulation={"light": {"photons": 2}})
    assert first.acquisition.shots == 5
    assert (second.acquisition.shots, second.acquisition.keep_raw) == (None, True)
    assert (second.simulation.seed, second.simulation.light.photons) == (3, 2)
    assert first.replace(analysis=AnalysisSettings(method="lp")).analysis.method == "lp"
    with pytest.raises(SettingsError, match="single emitter"):
        second.replace(simulation={"light": {"statistics": "single-emitter"}})


def test_a_section_alone_fails_in_the_same_way():
    with pytest.raises(SettingsError, match=r"confidence = 95: .*0\.95 or 95%"):
        AnalysisSettings(confidence=95)
    with pytest.raises(SettingsError, match="replace"):
        AnalysisSettings().confidence = 0.9


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"acquisition.shot": 5}, "[acquisition] shot = 5: unknown key; did you mean shots?"),
        ({"digitizer.channel": 2}, "[digitizer]: unknown section; did you mean digitiser?"),
        ({"light.photons": 2}, "did you mean [simulation.light]?"),
        ({"trigger.shots": 5}, "it belongs under [acquisition]"),
        ({"sample": "dye"}, "must be a section"),
        ({"sample.name": 7}, "put it in quotes"),
        ({"digitiser.channel": None}, "cannot be unset"),
        ({"digitiser.channel": True}, "not a whole number"),
        ({"digitiser.full_scale": 400}, "from 1 mV to 40 V (a number without a unit is in V)"),
        ({"digitiser.address": "192.0.2.10"}, "VISA resource name"),
        ({"digitiser.address": "GPIB0::7::INSTR"}, '[trigger] address = "simulated": the digit'),
        (dict.fromkeys(["digitiser.address", "trigger.address"], "GPIB0::7::INSTR"), "its own"),
        ({"digitiser.trigger_source": "channel1"}, "detector's channel"),
        ({"digitiser.record_start": "9.5 us"}, "until 10.05 us, but shots are 10 us apart"),
        ({"trigger.delay": "9.9 us"}, "the pulse takes until 10 us"),
        ({"trigger.level": "6 V"}, "from 500 mV to 5 V"),
        ({"shutter.output": "AB"}, "fires the laser"),
        ({"digitiser.driver": "rigol"}, '"auto", "infiniium", "infiniivision"'),
        ({"trigger.repetition_rate": "1.5 MHz"}, "above the 1 MHz that protects the laser"),
        ({"limits.trigger_level": "2 V"}, "above the 2 V that protects the laser"),
        ({"trigger.driver": "qc9520", "trigger.output": "AB"}, "use A or B"),
        ({"trigger.driver": "qc9520", "shutter.output": "B"}, "triggers the digitiser"),
        ({"trigger.driver": "33500b", "trigger.delay": "5 ns"}, "triggers both"),
        ({"trigger.scope_output": "EF"}, "use T0"),
        ({"trigger.driver": "none"}, "needs a generator"),
        (
            {"trigger.driver": "none", "shutter.driver": "sc10", "trigger.delay": 1e-9},
            "set it to 0",
        ),
        ({"shutter.driver": "sc10", "shutter.address": "COM3:"}, "VISA resource name"),
        ({**REAL_KEYS, "shutter.driver": "sc10"}, '[shutter] address = "simulated": the digit'),
        ({**REAL_KEYS, "trigger.output": "Z"}, "no generator has such an output"),
        ({**REAL_KEYS, "trigger.output": "CH2"}, "CH2 fires the laser"),
        ({"acquisition.retries": 101}, "from 0 to 100"),
        ({"shutter.driver": "none"}, "needs a shutter"),
        ({"acquisition.bin_width": "3 ns"}, "not a whole number; use 2.5 ns or 5 ns"),
        ({"acquisition.bin_width": "1 us"}, "longer than the record"),
        ({"acquisition.bin_width": "50 ns", "digitiser.sample_rate": 1e11}, "more than 4096"),
        ({"acquisition.bin_width": "50 ps", "digitiser.sample_rate": 2e10}, "more than 10000"),
        ({"acquisition.mode": [1, 2, 1]}, "give 2 weights, not 3"),
        ({"acquisition.mode": [0, 0]}, "not zero"),
        ({"acquisition.keep_raw": 2}, "true or false"),
        ({"vacuum.source": "pretrigger"}, 'pretrigger_window: source "pretrigger" needs it'),
        ({"vacuum.source": "pretrigger", "vacuum.pretrigger_window": "4 ns"}, "one time bin"),
        ({"vacuum.source": "pretrigger", "vacuum.pretrigger_window": "550 ns"}, "less than the"),
        ({"vacuum.dark_shots": 999}, "at least 1000, or 0"),
        ({"analysis.method": "best"}, '"witness", "analytical" or "lp"'),
        ({"simulation.light.shares": [1, 2]}, "as many shares as lifetimes"),
        ({"simulation.detector.drift": 1}, "below 1"),
        ({"simulation.detector.bandwidth": 5, "simulation.detector.ac_coupling": 5}, "bandwidth"),
    ],
)
def test_each_mistake_is_one_problem_with_its_remedy(values, message):
    with pytest.raises(SettingsError, match=re.escape(message)) as caught:
        Settings(**nested(values))
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    "values",
    [
        {"digitiser.record_length": "10 us"},
        {"digitiser.record_length": "50 us", "trigger.repetition_rate": "10 kHz"},
        {"digitiser.sample_rate": "300 MSa/s", "acquisition.bin_width": "3.333333 ns"},
        {"vacuum.source": "pretrigger", "vacuum.pretrigger_window": "5 ns"},
    ],
)
def test_values_on_a_limit_are_allowed(values):
    Settings(**nested(values))


def test_bad_keys_and_conflicts_are_reported_together():
    values = {"acquisition.shots": -1, "acquisition.bin_width": "3 ns", "simulation.light.x": 1}
    with pytest.raises(SettingsError, match="3 problems") as caught:
        Settings.from_dict(nested(values))
    assert {".".join(problem.path) for problem in caught.value.problems} == set(values)


def test_a_misspelt_key_causes_no_false_conflict():
    with pytest.raises(SettingsError, match="did you mean address") as caught:
        Settings(digitiser={"adress": "GPIB0::7::INSTR"}, trigger=REAL["trigger"])
    assert len(caught.value.problems) == 1


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.integers(), inner, max_size=2),
    max_leaves=3,
)


@pytest.mark.slow
@given(st.dictionaries(st.sampled_from([".".join(path) for path in KEYS]), ANYTHING, max_size=3))
def test_any_value_gives_usable_settings_or_a_settings_error(values):
    try:
        settings = Settings(**nested(values))
    except SettingsError:
        return
    simulation_config(settings)
    json.dumps(settings.to_dict(), allow_nan=False)


def documented_row(name, key):
    if key.default is None:
        default = "unset"
    elif key.kind in (str, bool):
        default = f"`{json.dumps(key.default)}`"
    else:
        default = ", ".join(map(key.format, key.default if key.is_list else [key.default]))
    allowed = ": ".join(filter(None, ["list" if key.is_list else "", key.allowed]))
    return f"| `{name}` | {default} | {allowed} | {key.description} |"


def test_the_reference_lists_every_key_as_it_is(checkout):
    expected = []
    for (*section, name), key in KEYS.items():
        if (heading := f"### [{'.'.join(section)}]") not in expected:
            expected.append(heading)
        expected.append(documented_row(name, key))
    text = (checkout / "docs" / "settings.md").read_text(encoding="utf-8")
    lines = text.partition("\n## Keys\n")[2].splitlines()
    assert [line for line in lines if line.startswith(("### [", "| `"))] == expected


@pytest.mark.parametrize("bare", [550, "550"])
def test_a_bare_number_for_a_time_is_told_to_take_a_unit(bare):
    with pytest.raises(SettingsError, match="add a unit"):
        Settings(digitiser={"record_length": bare})
