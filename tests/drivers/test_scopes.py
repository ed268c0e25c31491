"""Every scope driver against its simulated twin, through pyvisa-py."""

import json
import logging
import threading
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from tcspc_hd.drivers._digitisers._infiniium import Infiniium
from tcspc_hd.drivers._digitisers._infiniivision import InfiniiVision
from tcspc_hd.drivers._digitisers._lecroy import LeCroy
from tcspc_hd.drivers._digitisers._tektronix import Tektronix
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._transport._link import identify
from tcspc_hd.drivers.simulator import Detector, Light, Simulation
from tcspc_hd.drivers.simulator._digitisers._by_name import SCOPES, SimulatedScope
from tcspc_hd.drivers.simulator._digitisers._capture_faults import FAULTS
from tcspc_hd.drivers.simulator._physics._homodyne import Conditions, ShotSeries, compile_kernel
from tcspc_hd.errors import InputError, InstrumentError, SettingsError

DRIVERS = dict(zip(SCOPES, (Infiniium, InfiniiVision, LeCroy, Tektronix), strict=True))
PERIOD = 1e-5
LIT = Conditions(laser_delay=0.0, signal_passes=True, local_oscillator=1.0)

every_scope = pytest.mark.parametrize("name", SCOPES)


class Rig:
    """A driver and its twin. The test plays the trigger generator."""

    def __init__(self, name, simulation, config):
        self.lock, self.fired = threading.Lock(), 0
        self.twin = SimulatedScope(name, simulation, lambda: replace(LIT, laser_delay=None))
        self.server = self.twin.serve(0, lambda: self.lock)
        self.scope = DRIVERS[name](replace(config, address=self.server.address), "@py")

    def set_up(self):
        self.scope.connect()
        return self.scope.configure()

    def arm(self, shots):
        needed = self.scope.arm(shots)
        assert poll(self.scope.is_armed, 5)
        return needed

    def fire(self, count):
        with self.lock:
            self.twin.trigger(
                ShotSeries(self.fired, count, self.fired * PERIOD, PERIOD, LIT), 0, 2.5
            )
        self.fired += count

    def capture(self, shots):
        self.fire(self.arm(shots))
        assert self.scope.is_done()
        return self.scope.fetch()

    def volts(self, shots):
        format = self.scope.format
        return self.capture(shots) * format.volts_per_code + format.volts_at_zero


@pytest.fixture
def rig(digitiser_config):
    compile_kernel()
    with ExitStack() as stack:

        def rig(name, simulation=None, **changes):
            rig = Rig(name, simulation or Simulation(), replace(digitiser_config, **changes))
            stack.callback(rig.server.close)
            stack.callback(rig.scope.close)
            rig.read_back = rig.set_up()
            return rig

        yield rig


@pytest.mark.parametrize(
    ("name", "interval", "samples", "max_shots"),
    [
        ("infiniium", 2.5e-9, 220, 65_536),
        ("infiniivision", 2e-10, 2750, 1000),
        ("lecroy", 2e-9, 502, 15_000),
        ("tektronix", 2e-9, 275, 62_500),
    ],
)
def test_the_default_settings_give_what_the_scope_chose(rig, name, interval, samples, max_shots):
    bench = rig(name)
    format = bench.scope.format
    assert (format.sample_interval, format.start_time) == (interval, 0)
    assert (format.samples, format.max_shots) == (samples, max_shots)
    read_back = json.loads(json.dumps(bench.read_back, allow_nan=False))
    assert read_back["sample_rate"] == pytest.approx(1 / interval)
    assert read_back["full_scale"] == pytest.approx(0.4)
    for shots in (1, 1000, 7, 7):
        codes = bench.capture(shots)
        assert (codes.shape, codes.dtype) == ((max(shots, 2), samples), np.int16)
        assert bench.scope.time_stamps() == pytest.approx(PERIOD * np.arange(len(codes)), abs=1e-12)


def test_the_same_seeded_light_gives_the_same_volts_through_every_driver(rig):
    """LeCroy's record is 2 samples longer than its time base, so the others are asked for that."""
    simulation = Simulation(detector=Detector(adc_bits=12), seed=7)
    settings = {"sample_rate": 5e9, "record_start": -20e-9, "offset": 0.02, "channel": 2}
    volts = {
        name: rig(
            name, simulation, record_length=200e-9 if name == "lecroy" else 200.4e-9, **settings
        ).volts(200)
        for name in SCOPES
    }
    for name in SCOPES:
        np.testing.assert_allclose(volts[name], volts["infiniium"], atol=1.03 * 0.4 / 4096)
    assert volts["infiniium"].std() == pytest.approx(0.025, rel=0.02)


@every_scope
@pytest.mark.parametrize("start", [-30e-9, 20e-9])
def test_a_flash_has_its_photons_at_its_time_whatever_the_rate(rig, name, start):
    light = Light(photons=9.0, lifetimes=(1e-12,), delay=50.1e-9)
    detector = Detector(phase="locked", pickup=0.0, offset=0.0)
    simulation = Simulation(light=light, detector=detector)
    bench = rig(name, simulation, record_start=start, record_length=100e-9, full_scale=0.8)
    volts, format = bench.volts(1000) / detector.vacuum_noise, bench.scope.format
    peak = volts.mean(axis=0).argmax()
    assert light.delay - format.start_time - peak * format.sample_interval >= 0
    assert light.delay - format.start_time < (peak + 1) * format.sample_interval
    assert (volts[:, peak].mean() / 2) ** 2 == pytest.approx(9, abs=0.5)
    assert volts[:, :peak].std() == pytest.approx(1, abs=0.04)


@every_scope
@pytest.mark.parametrize(("level", "valid"), [(-0.3, 0), (-0.18, 1), (0.18, 1), (0.3, 0)])
def test_only_samples_inside_the_range_are_valid(rig, name, level, valid):
    detector = Detector(offset=level, vacuum_noise=1e-3, pickup=0.0)
    bench = rig(name, Simulation(detector=detector))
    codes, format = bench.capture(2), bench.scope.format
    assert np.mean((format.lowest_code <= codes) & (codes <= format.highest_code)) == valid


@pytest.mark.parametrize(("name", "length"), [("infiniivision", 2e-6), ("lecroy", 9e-6)])
def test_the_segment_limit_stops_short_of_a_slower_rate(rig, name, length):
    bench = rig(name, record_length=length, sample_rate=5e9)
    format = bench.scope.format
    assert format.sample_interval == 2e-10
    assert format.max_shots == {"infiniivision": 250, "lecroy": 167}[name]
    assert bench.capture(format.max_shots).shape == (format.max_shots, format.samples)


@every_scope
def test_missed_triggers_show_in_the_time_stamps(rig, name):
    bench = rig(name, trigger_source="channel3")
    bench.twin.dead_time = 2.5 * PERIOD
    bench.arm(6)
    for burst in (4, 1, 6):
        bench.fire(burst)
    assert bench.twin.armed
    assert not bench.scope.is_done()
    bench.fire(20)
    assert bench.scope.is_done()
    assert not bench.twin.armed
    assert len(bench.scope.fetch()) == 6
    assert bench.scope.time_stamps() == pytest.approx(3 * PERIOD * np.arange(6), abs=1e-12)
    bench.arm(6)
    assert bench.scope.time_stamps() is None


@every_scope
def test_abort_counts_this_capture_only_and_its_records_are_refused(rig, name):
    bench = rig(name)
    bench.capture(10)
    for triggers in (0, 4):
        bench.arm(10)
        bench.fire(triggers)
        assert bench.scope.abort() == triggers
    with pytest.raises(InstrumentError, match=r"4 (of 10 )?segments"):
        bench.scope.fetch()


@every_scope
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_an_error_and_setting_up_again_recovers(rig, name, fault):
    bench = rig(name, record_length=100e-9)
    format, read_back = bench.scope.format, bench.read_back
    bench.twin.inject(fault, after=1)
    bench.capture(20)

    bench.fire(bench.arm(20))
    assert bench.scope.is_done() == (fault != "no-triggers")
    if fault in ("timeout", "short-block", "no-triggers"):
        bench.scope._link._resource.timeout = 50  # Only here, so that a slow machine passes.
    reason = {
        "disconnect": "closed the connection",
        "garbled-header": "in place of a number",
        "instrument-error": "refused with error",
        "range-knob": "scaling changed",
    }
    with pytest.raises(InstrumentError, match=reason.get(fault)):
        bench.scope.fetch()
    assert bench.scope.time_stamps() is None

    assert bench.set_up() == read_back
    assert bench.scope.format == format
    assert bench.volts(20).std() == pytest.approx(0.025, rel=0.15)


def test_faults_last_as_long_as_asked(rig):
    bench = rig("tektronix")
    bench.twin.inject("instrument-error", times=2)
    bench.twin.inject("garbled-header", after=1, times=None)
    outcomes = []
    for _ in range(6):
        try:
            outcomes.append(len(bench.capture(2)))
        except InstrumentError as error:
            outcomes.append("refused" if "refused" in str(error) else "garbled")
            bench.set_up()
    assert outcomes == ["refused", "refused", 2, "garbled", "garbled", "garbled"]


@pytest.mark.parametrize(
    ("name", "knob"),
    [
        ("infiniium", ":TIM:POS 1e-7"),
        ("infiniium", ":ACQ:POIN 100"),
        ("infiniivision", ":TIM:RANG 1e-6"),
        ("infiniivision", ":CHAN1:OFFS 0.01"),
        ("infiniivision", ":ACQ:TYPE HRES"),
        ("lecroy", "TRIG_DELAY 0S"),
        ("lecroy", "TDIV 5e-8;TRDL -2.5e-7"),
        ("lecroy", "C1:CPL D1M"),
        ("tektronix", "HOR:MOD:SAMPLER 1e9"),
        ("tektronix", "CH1:POS 1"),
    ],
)
def test_other_knobs_are_noticed_and_turned_back(rig, name, knob):
    bench = rig(name)
    format = bench.scope.format
    bench.scope._link.send(knob)
    bench.scope._link._resource.timeout = 500 if "POIN" in knob else 5000
    with pytest.raises(InstrumentError, match=r"scaling changed|raw 16-bit|50 ohms|block holds"):
        bench.capture(2)
    bench.set_up()
    assert bench.scope.format == format
    assert len(bench.capture(2)) == 2


def test_an_infiniium_that_streams(rig):
    bench = rig("infiniium")
    bench.scope._link.send(":WAV:STR ON")
    assert bench.capture(50).shape == (50, 220)


@every_scope
def test_an_unknown_command_is_an_error_in_each_dialect(rig, name):
    link = rig(name).scope._link
    with pytest.raises(InstrumentError, match=r"error (-?113|1 from CMR)"):
        link.send("NONSENSE 1")
    assert link.drain_errors() == []


@every_scope
def test_a_twin_is_identified_before_it_is_set_up(name):
    twin = SimulatedScope(name, Simulation(), lambda: LIT)
    server = twin.serve(0, ExitStack)
    try:
        identity = identify(server.address, "@py", 5)
    finally:
        server.close()
    assert "SIMULATED" in identity
    assert not identity.startswith("*")
    assert [each for each, driver in DRIVERS.items() if driver.recognises(identity)] == [name]


@pytest.mark.parametrize(
    ("identity", "family"),
    [
        ("KEYSIGHT TECHNOLOGIES,DSOX92004A,MY1,06.40", "infiniium"),
        ("Keysight Technologies,MSOS254A,MY00000000,06.60.00902", "infiniium"),
        ("KEYSIGHT TECHNOLOGIES,DSOV204A,MY1,06.40", "infiniium"),
        ("Agilent Technologies,DSO9254A,MY1,05.50", "infiniium"),
        ("KEYSIGHT TECHNOLOGIES,MXR058A,MY1,11.10", "infiniium"),
        ("KEYSIGHT TECHNOLOGIES,UXR0134A,MY1,11.10", "infiniium"),
        ("AGILENT TECHNOLOGIES,MSO-X 3014A,MY51360314,02.43.2018020635", "infiniivision"),
        ("KEYSIGHT TECHNOLOGIES,DSOX6004A,MY1,07.30", "infiniivision"),
        ("*IDN LECROY,WP760ZI,LCRY0715N47661,5.9.0", "lecroy"),
        ("LECROY,HDO4104,LCRY1,8.0.4", "lecroy"),
        ("TEKTRONIX,MSO56,C01,CF:91.1CT FV:1.44", "tektronix"),
        ("TEKTRONIX,MSO64B,C01,CF:91.1CT FV:2.0", "tektronix"),
        ("TEKTRONIX,MSO4104B,C01,CF:91.1CT FV:3.0", None),
        ("TEKTRONIX,MSO24,C01,CF:91.1CT FV:1.42", None),
        ("LECROY,WaveAce2024,1,5.01", None),
        ("Agilent Technologies,33522B,MY1,3.03", None),
        ("RIGOL TECHNOLOGIES,MSO9104,1,1", None),
        ("", None),
    ],
)
def test_models_are_told_apart(identity, family):
    assert [name for name, driver in DRIVERS.items() if driver.recognises(identity)] == (
        [family] if family else []
    )


def test_another_makers_scope_is_not_configured(rig, digitiser_config):
    scope = Tektronix(replace(digitiser_config, address=rig("infiniium").server.address), "@py")
    with pytest.raises(InstrumentError, match=r"KEYSIGHT.*digitiser\.driver"):
        scope.connect()
    with pytest.raises(InstrumentError, match="closed"):
        scope.configure()


def test_a_lecroy_has_no_raw_socket(digitiser_config):
    with pytest.raises(SettingsError, match="VICP::"):
        LeCroy(replace(digitiser_config, address="TCPIP::scope::1861::SOCKET"), "@py")


def test_two_lecroys_at_once(rig):
    first, second = rig("lecroy"), rig("lecroy", record_length=100e-9)
    assert (first.capture(2).shape, second.capture(2).shape) == ((2, 502), (2, 52))
    with pytest.raises(InstrumentError, match="always on port 1861"):
        first.twin.serve(5025, ExitStack)


def test_the_log_has_commands_replies_and_the_sizes_of_blocks(rig, caplog):
    bench = rig("infiniium")
    with caplog.at_level(logging.DEBUG, "tcspc_hd.scpi"):
        bench.capture(2)
    assert caplog.messages[-4:] == [
        "Infiniium > :WAVeform:DATA?",
        "Infiniium < block of 880 bytes",
        "Infiniium > :SYSTem:ERRor? STRing",
        'Infiniium < 0,"No error"',
    ]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda twin: twin.inject("gremlins"),
        lambda twin: twin.inject("timeout", times=0),
        lambda twin: setattr(twin, "dead_time", -1),
        lambda twin: SimulatedScope("other", Simulation(), lambda: LIT),
    ],
)
def test_impossible_simulations(misuse):
    with pytest.raises(InputError):
        misuse(SimulatedScope("lecroy", Simulation(), lambda: LIT))
