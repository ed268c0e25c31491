"""Every generator's driver on its twin, with the laser watched."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

from tcspc_hd.drivers._shutters._ttl import TtlShutter
from tcspc_hd.drivers._transport._serial_link import SerialLink
from tcspc_hd.drivers._triggers._dg645 import DG645
from tcspc_hd.drivers._triggers._free_running import FreeRunning
from tcspc_hd.drivers._triggers._identify import identify_trigger
from tcspc_hd.drivers._triggers._keysight_33500 import Keysight33500
from tcspc_hd.drivers._triggers._quantum_composer import QuantumComposer
from tcspc_hd.errors import InstrumentError, SettingsError

DRIVERS = {"dg645": DG645, "33500b": Keysight33500, "qc9520": QuantumComposer}
RUN_FREELY = {
    "dg645": ["TSRC 0"],
    "33500b": ["BURS:STAT 0", "VOLT:HIGH 2", "VOLT:LOW 0", "OUTP 1"],
    "qc9520": [
        *(":PULSE1:CMOD NORM", ":PULSE1:STATE 1"),
        *(":PULSE0:MODE NORM", ":PULSE0:TRIG:MODE DIS", ":PULSE0:STATE 1"),
    ],
}
INVERT = {"dg645": "LPOL 1,0", "33500b": "OUTP1:POL INV", "qc9520": ":PULSE1:POL INV"}


class Rig:
    def __init__(self, model, simulated, config):
        self.model, self.simulated = model, simulated
        self.config = replace(config, output=None, address=simulated.trigger_address, timeout=0.5)
        self.generator = DRIVERS[model](self.config, "@py")

    def start(self):
        self.generator.connect()
        self.generator.stop()
        return self.generator.configure()

    def by_hand(self, *commands):
        """Return the answers, which only the 9520 gives."""
        link = SerialLink("", self.config.address, backend="@py", timeout=5, baud_rate=9600)
        link.open()
        send = link.ask_line if self.model == "qc9520" else link.write
        answers = [send(command) for command in commands]
        link.ask_line("*IDN?")
        link.close()
        return answers


@pytest.fixture
def make_rig(serve, trigger_config):
    with ExitStack() as stack:

        def make_rig(model, **wiring):
            rig = Rig(model, serve({"trigger": model, **wiring}, paced=True), trigger_config)
            stack.callback(rig.generator.close)
            return rig

        yield make_rig


@pytest.fixture(params=DRIVERS)
def rig(request, make_rig):
    return make_rig(request.param)


def test_only_the_right_driver_recognises_it(rig):
    identity = identify_trigger(rig.config, "@py")
    drivers = DRIVERS | {"none": FreeRunning}
    assert "SIMULATED" in identity
    assert [name for name in drivers if drivers[name].recognises(identity)] == [rig.model]


def test_connecting_never_fires_and_bursts_are_counted(rig):
    read_back = rig.start()
    wanted = {"repetition_rate": 100e3, "delay": 0, "width": 100e-9, "level": 2.5}
    assert {key: read_back[key] for key in wanted} == pytest.approx(wanted)
    assert rig.simulated.laser_pulses == 0
    for shots in (3000, 1, 20):
        rig.generator.fire(shots)
    rig.generator.finish()
    assert not rig.simulated.laser_firing
    assert rig.simulated.laser_pulses == 3021


@pytest.mark.parametrize("in_use", [False, True])
def test_a_laser_left_firing_is_stopped(rig, in_use):
    if in_use:
        rig.start()
        rig.generator.fire(1)
        rig.generator.finish()
    else:
        rig.generator.connect()
    rig.by_hand(*RUN_FREELY[rig.model])
    assert rig.simulated.laser_firing
    rig.generator.stop()
    pulses = rig.simulated.laser_pulses
    rig.generator.configure()
    assert not rig.simulated.laser_firing
    assert rig.simulated.laser_pulses == pulses


def test_a_stop_in_mid_burst_then_another_burst(rig):
    rig.start()
    rig.generator.fire(10_000)
    rig.generator.stop()
    assert not rig.simulated.laser_firing
    pulses = rig.simulated.laser_pulses
    rig.generator.fire(5)
    rig.generator.finish()
    assert rig.simulated.laser_pulses == pulses + 5


def test_it_works_again_after_losing_the_link_in_mid_burst(rig):
    rig.start()
    rig.generator.fire(10_000)
    rig.simulated._trigger_server.drop_connections()
    with pytest.raises(InstrumentError):
        rig.generator.stop()
    rig.start()
    assert not rig.simulated.laser_firing
    pulses = rig.simulated.laser_pulses
    rig.generator.fire(5)
    rig.generator.finish()
    assert rig.simulated.laser_pulses == pulses + 5


def test_an_inverted_output_is_left_for_a_person_to_correct(rig):
    rig.by_hand(INVERT[rig.model])
    pulses = rig.simulated.laser_pulses
    with pytest.raises(InstrumentError, match="Disable the laser"):
        rig.start()
    assert rig.simulated.laser_pulses == pulses


@pytest.mark.parametrize("model", DRIVERS)
@pytest.mark.parametrize("level", ["high", "low"])
def test_a_ttl_shutter_moves_without_firing(make_rig, shutter_config, model, level):
    rig = make_rig(model, shutter_open_level=level)
    shutter = TtlShutter(replace(shutter_config, output=None, open_level=level), rig.generator)
    rig.generator.connect()
    assert shutter.configure()["level"] == 4
    for position in (False, True, False):
        shutter.move(position)
        assert rig.simulated.shutter_open == position
    assert rig.simulated.laser_pulses == 0


@pytest.mark.parametrize(
    ("driver", "changes", "message"),
    [
        *((each, {"max_repetition_rate": 5e4}, "repetition_rate") for each in DRIVERS.values()),
        *((each, {"max_level": 2.2}, "trigger.level") for each in DRIVERS.values()),
        *((each, {"output": "A;*TRG"}, "trigger.output") for each in DRIVERS.values()),
        (DG645, {"scope_output": "CD"}, "scope_output"),
        (Keysight33500, {"delay": 1e-8}, "triggers both"),
        (QuantumComposer, {"delay": 1e-8, "scope_output": "A"}, "triggers both"),
        (FreeRunning, {"delay": 1e-8}, "no generator"),
    ],
)
def test_what_cannot_be_had_is_refused_before_connecting(trigger_config, driver, changes, message):
    with pytest.raises(SettingsError, match=message):
        driver(replace(trigger_config, **{"output": None, **changes}), "")


@pytest.mark.parametrize(
    ("driver", "output"),
    [(DG645, "AB"), (Keysight33500, "CH1"), (QuantumComposer, "B"), (FreeRunning, None)],
)
def test_an_output_in_use_cannot_hold_the_shutter(trigger_config, driver, output):
    with pytest.raises(SettingsError, match="shutter"):
        driver(replace(trigger_config, output=None), "").spare_line(output, 5)


def test_the_9520_twin_refuses_and_rounds(make_rig):
    answers = {
        "PULSE0:STATE 0": "?1",
        ":PULSE1": "?2",
        ":PULSE1:FIRE 1": "?3",
        ":PULSE1:WIDT": "?4",
        ":PULSE1:OUTP:AMPL 1": "?5",
        "*IDN": "?6",
        "*TRG?": "?7",
        "*TRG": "?8",
        ":pulse0:period 1.234e-6": "ok",
        ":PULSE0:PER?": "0.000001230",
    }
    assert make_rig("qc9520").by_hand(*answers) == list(answers.values())


def test_the_33500_twin_refuses_and_adjusts(make_rig, front_panel):
    panel = front_panel(make_rig("33500b").config.address, "SYST:ERR?")
    for command in (
        "SOUR3:FREQ 1",
        "FREQ 1e9",
        "FUNC PULS",
        "*TRG",
        "VOLT:HIGH 1",
        "OUTP:LOAD INF",
    ):
        panel.write(command)
    assert [error[:4] for error in panel.drain_errors()] == ["-113", "-222", "-221", "-211"]
    assert panel.query_number("SOURce1:VOLTage:HIGH?") == 2
