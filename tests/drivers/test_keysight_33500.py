"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

from dataclasses import replace

import pytest

from tcspc_hd.drivers._triggers._keysight_33500 import Keysight33500
from tcspc_hd.errors import InstrumentError

IDENTITY = "Agilent Technologies,33522B,MY52802702,2.09-1.19-2.00-52-00"


def asks(query, reply):
    return query, f"{reply}\n".encode()


NO_ERROR = asks("SYST:ERR?", '+0,"No error"')
OFF = ["OUTP1 0", asks("OUTP1?", 0)]
COMMANDS = [
    "SOUR1:FUNC:PULS:TRAN:BOTH 8.4e-09",
    "OUTP1:LOAD INF",
    "SOUR1:FUNC PULS",
    "SOUR1:FUNC:PULS:HOLD WIDT",
    "SOUR1:FREQ 100000",
    "SOUR1:FUNC:PULS:WIDT 1e-07",
    "SOUR1:VOLT:LOW 0",
    "SOUR1:VOLT:HIGH 2.5",
    "SOUR1:BURS:PHAS 0",
    "TRIG1:DEL 0",
    "SOUR1:BURS:MODE TRIG",
    "TRIG1:SOUR BUS",
    "SOUR1:BURS:STAT 1",
]
RATE = asks("SOUR1:FREQ?", "+1.000000000000000E+05")
WIDTH = asks("SOUR1:FUNC:PULS:WIDT?", "+1.000000000000000E-07")
LEVEL = asks("SOUR1:VOLT:HIGH?", "+2.499000000000000E+00")
PULSE = [
    asks("OUTP1:LOAD?", "9.900000000000000E+37"),
    asks("SOUR1:FUNC?", "PULS"),
    asks("SOUR1:FUNC:PULS:HOLD?", "WIDT"),
    RATE,
    WIDTH,
    asks("SOUR1:VOLT:LOW?", "+0.000000000000000E+00"),
    LEVEL,
    asks("SOUR1:BURS:PHAS?", "+0.000000000000000E+00"),
    asks("TRIG1:DEL?", "+0.000000000000000E+00"),
]


def counted(source="BUS"):
    return [
        asks("SOUR1:BURS:MODE?", "TRIG"),
        asks("TRIG1:SOUR?", source),
        asks("SOUR1:BURS:STAT?", 1),
    ]


@pytest.fixture
def config(trigger_config):
    return replace(trigger_config, driver="33500b", output=None)


@pytest.fixture
def generator(transcript, config):
    transcript.expect(asks("*IDN?", IDENTITY), asks("SYST:ERR?", '-113,"Undefined"'), NO_ERROR)
    generator = Keysight33500(config, "")
    assert generator.connect() == IDENTITY
    return generator


@pytest.fixture
def configured(transcript, generator):
    transcript.expect(*OFF, asks("OUTP1:POL?", "NORM"))
    transcript.expect(*COMMANDS, asks("SYST:ERR?", '-221,"Settings conflict"'), NO_ERROR)
    transcript.expect(*(each for command in COMMANDS for each in (command, NO_ERROR)))
    transcript.expect(*PULSE, *counted(), RATE, WIDTH, LEVEL)
    assert generator.configure() == {
        "output": "CH1",
        "repetition_rate": 100e3,
        "delay": 0,
        "width": 100e-9,
        "level": 2.499,
    }
    return generator


@pytest.fixture
def idle(transcript, configured):
    transcript.expect(*PULSE, *counted(), "SOUR1:BURS:NCYC 10", asks("SOUR1:BURS:NCYC?", "+1E+01"))
    transcript.expect("OUTP1 1", asks("OUTP1?", 1), "*TRG", NO_ERROR)
    transcript.expect(asks("*OPC?", 1), NO_ERROR, asks("OUTP1?", 1))
    configured.fire(10)
    configured.finish()
    return configured


def test_the_relay_rests_between_bursts_and_opens_at_the_end(transcript, idle):
    transcript.expect(*counted(), asks("SOUR1:BURS:NCYC?", 10))
    idle.stop()
    transcript.expect(*OFF)
    idle.close()
    assert not transcript.exchanges


@pytest.mark.parametrize(("source", "count"), [("IMM", 10), ("BUS", 9.9e37)])
def test_a_generator_set_running_by_hand_is_switched_off(transcript, idle, source, count):
    transcript.expect(*counted(source), asks("SOUR1:BURS:NCYC?", count), *OFF)
    idle.stop()
    assert not transcript.exchanges


def test_nothing_is_fired_after_a_knob_was_turned(transcript, idle):
    transcript.expect(asks("SOUR1:FREQ?", "+2.0E+06"), LEVEL, *counted(), NO_ERROR)
    with pytest.raises(InstrumentError, match=r"FREQ\?' gave \+2.0E\+06 in place of 100000"):
        idle.fire(10)


def test_nothing_is_fired_unless_the_count_reads_back(transcript, configured):
    transcript.expect(*PULSE, *counted(), "SOUR1:BURS:NCYC 10")
    transcript.expect(asks("SOUR1:BURS:NCYC?", "+9.9E+37"), NO_ERROR)
    with pytest.raises(InstrumentError, match="NCYC"):
        configured.fire(10)


def test_a_stop_that_does_not_read_back_is_an_error(transcript, generator):
    transcript.expect("OUTP1 0", asks("OUTP1?", 1), asks("SYST:ERR?", '-200,"Bad"'), NO_ERROR)
    with pytest.raises(InstrumentError, match=r"33500B at generator: 'OUTP1\?' gave 1.*-200"):
        generator.stop()


def test_the_spare_channel_is_set_before_it_is_switched_on(transcript, generator):
    transcript.expect(NO_ERROR, "SOUR2:BURS:STAT 0", NO_ERROR)
    transcript.expect("SOUR2:FUNC DC", "OUTP2:LOAD INF", "OUTP2:POL NORM", "SOUR2:VOLT:OFFS 4")
    transcript.expect(asks("SOUR2:FUNC?", "DC"), asks("OUTP2:LOAD?", "9.9E+37"))
    transcript.expect(asks("OUTP2:POL?", "NORM"), asks("SOUR2:VOLT:OFFS?", "+4.0E+00"))
    transcript.expect("OUTP2 1", asks("OUTP2?", 1))
    generator.spare_line(None, 4.0).hold(True)
    assert not transcript.exchanges


def test_a_model_with_one_channel_has_no_spare_line(transcript, generator):
    transcript.expect(NO_ERROR, "SOUR2:BURS:STAT 0", asks("SYST:ERR?", '-114,"Suffix"'), NO_ERROR)
    with pytest.raises(InstrumentError, match=r"one channel.*sc10"):
        generator.spare_line(None, 4.0).hold(False)


def test_another_instrument_is_sent_nothing(transcript, config):
    transcript.expect(asks("*IDN?", "KEYSIGHT TECHNOLOGIES,DSOS254A,MY5,06.60"))
    with pytest.raises(InstrumentError, match="DSOS254A"):
        Keysight33500(config, "").connect()
