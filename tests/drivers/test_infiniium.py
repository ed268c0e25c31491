"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

import struct
from dataclasses import replace

import pytest
from scope_transcripts import asks, each_followed_by

from tcspc_hd.drivers import RecordFormat
from tcspc_hd.drivers._digitisers._infiniium import Infiniium
from tcspc_hd.errors import InstrumentError

ERROR = ":SYSTem:ERRor? STRing"
COUNT = ":ACQuire:SEGMented:COUNt"
CHECK = ":WAVeform:SEGMented:COUNt?;:WAVeform:PREamble?"

accepted = each_followed_by(asks(ERROR, '0,"No error"'))


def preamble(kind=1, x_step=2e-9, x_origin=-1e-8, y_step=1e-5, y_origin=0.01):
    return (
        f"2,{kind},4,1,{x_step:E},{x_origin:E},0,{y_step:E},{y_origin:E},0,2,8E-9,-1E-8,0.6,0.01,"
        '"20 DEC 2020","10:00:00:00","MSOS254A:MY00000000",0,100,2,1,2.5E+9,0'
    )


def counts(asked, granted):
    return [*accepted(f"{COUNT} {asked}"), asks(f"{COUNT}?", granted)]


def probes(asked, granted, points=4, refused=False):
    refusal = [asks(ERROR, '-222,"Data out of range"')] * refused
    replies = [asks(ERROR, "0,No error"), asks(f"{COUNT}?", granted)]
    return [f"{COUNT} {asked}", *refusal, *replies, asks(":ACQuire:POINts?", points)]


START = [asks(":STOP;*OPC?;:ADER?;:PDER?;:AER?", "1;1;1;0"), ":SINGle"]
BEFORE_PROBE = [
    asks("*IDN?", "Keysight Technologies,MSOS254A,MY00000000,06.60.00902"),
    "*CLS",
    *accepted(
        ":SYSTem:HEADer OFF",
        ":STOP",
        ":CHANnel2:DISPlay ON",
        ":CHANnel2:INPut DC50",
        ":CHANnel2:RANGe 0.59",
        ":CHANnel2:OFFSet 0.01",
        ":TRIGger:MODE EDGE",
        ":TRIGger:EDGE:SOURce AUX",
        ":TRIGger:EDGE:SLOPe POSitive",
        ":TRIGger:LEVel AUX,1",
        ":ACQuire:MODE RTIMe",
        ":ACQuire:AVERage OFF",
        ":ACQuire:INTerpolate 0",
        ":ACQuire:SRATe:ANALog:AUTO OFF",
        ":ACQuire:SRATe:ANALog 400000000",
    ),
    asks(":ACQuire:SRATe?", "5.0E+08"),
    *accepted(
        ":ACQuire:POINts:AUTO OFF",
        ":ACQuire:POINts:ANALog 4",
        ":TIMebase:REFerence LEFT",
        ":TIMebase:RANGe 8e-09",
        ":TIMebase:POSition -1e-08",
        ":WAVeform:SOURce CHANnel2",
        ":WAVeform:FORMat WORD",
        ":WAVeform:BYTeorder LSBFirst",
        ":WAVeform:STReaming OFF",
        ":TRIGger:SWEep AUTO",
    ),
    *START,
    asks(":PDER?", "+1"),
    asks(":WAVeform:PREamble?", preamble()),
    *accepted(":TRIGger:SWEep TRIGgered", ":ACQuire:MODE SEGMented"),
    *counts(2, 2),
    asks(":ACQuire:POINts?", 4),
    asks(":CHANnel2:RANGe?", "6.00E-01"),
    asks(":CHANnel2:OFFSet?", "1.00E-02"),
    *accepted(":WAVeform:SEGMented:ALL ON"),
]
AFTER_PROBE = [
    asks(":ACQuire:SRATe?", "5.0E+08"),
    asks(":CHANnel2:INPut?", "DC50"),
    asks(":ACQuire:MODE?", "SEGM"),
    asks(":TRIGger:SWEep?", "TRIG"),
    asks(":TRIGger:EDGE:SOURce?", "AUX"),
    asks(":TRIGger:LEVel? AUX", "1.00E+00"),
]


@pytest.fixture
def configure(transcript, digitiser_config):
    def configure(*probe, after=AFTER_PROBE):
        changes = {"record_length": 7.5e-9, "record_start": -1e-8, "full_scale": 0.59}
        scope = Infiniium(replace(digitiser_config, channel=2, offset=0.01, **changes), "")
        transcript.expect(*BEFORE_PROBE, *probe, *after)
        scope.connect()
        scope.configure()
        return scope

    return configure


@pytest.fixture
def scope(configure):
    return configure(*probes(65536, 4096))


@pytest.fixture
def armed(transcript, scope):
    transcript.expect(*counts(2, 2), *START)
    assert scope.arm(1) == 2
    return scope


def test_the_format_is_what_the_scope_reports(scope):
    assert scope.format == RecordFormat(2e-9, 4, -1e-8, 1e-5, 0.01, -29_999, 29_999, 4096)


@pytest.mark.parametrize(
    ("probe", "limit"),
    [
        (probes(65536, 5000, refused=True), 5000),
        (probes(65536, 2, refused=True) + probes(32768, 32768), 32768),
        (
            probes(65536, 65536, points=2)
            + accepted(f"{COUNT} 2", ":ACQuire:POINts:ANALog 4")
            + probes(32768, 32768),
            32768,
        ),
    ],
    ids=["clamps", "refuses", "shortens"],
)
def test_the_segment_limit_is_found(configure, probe, limit):
    assert configure(*probe).format.max_shots == limit


def test_a_scope_left_on_automatic_trigger_is_refused(configure):
    with pytest.raises(InstrumentError, match=r"SWEep\?' gave 'AUTO'"):
        configure(*probes(65536, 4096), after=[*AFTER_PROBE[:3], asks(":TRIGger:SWEep?", "AUTO")])


@pytest.mark.parametrize("header", [b"#216", b"#0"])
def test_a_capture(transcript, armed, header):
    data = struct.pack("<8h", 10, -256, 2570, 31744, 1, 2, 3, 32256)
    transcript.expect(asks(":AER?", 0), asks(":AER?", 1), asks(":PDER?", 0), asks(":PDER?", 1))
    transcript.expect(asks(CHECK, f"2;{preamble(x_origin=-1.1e-8)}"))
    transcript.expect((":WAVeform:DATA?", header + data + b"\n"), asks(ERROR, "0,No error"))
    assert [armed.is_armed(), armed.is_armed()] == [armed.is_done(), armed.is_done()] == [0, 1]
    assert armed.fetch().tolist() == [[10, -256, 2570, 31744], [1, 2, 3, 32256]]


def test_a_count_that_is_rounded_down_is_raised_and_then_kept(transcript, scope):
    transcript.expect(*counts(100, 64), *counts(136, 128), *START, *START)
    assert scope.arm(100) == scope.arm(100) == 128


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (f"1;{preamble()}", "1 of 2 segments"),
        (f"2;{preamble(y_step=2e-5)}", "scaling changed"),
        (f"2;{preamble(y_origin=0.011)}", "scaling changed"),
        (f"2;{preamble(x_step=1e-9)}", "scaling changed"),
        (f"2;{preamble(x_origin=0)}", "scaling changed"),
        (f"2;{preamble(kind=2)}", "averaging"),
        ("2;2,1,4", "does not describe"),
    ],
    ids=["short", "range", "offset", "rate", "position", "averaged", "cut off"],
)
def test_records_in_another_format_are_refused(transcript, armed, reply, message):
    transcript.expect(asks(CHECK, reply))
    with pytest.raises(InstrumentError, match=message):
        armed.fetch()


@pytest.mark.parametrize("reply", [b"#18" + bytes(8) + b"\n", b"#216" + bytes(9)])
def test_a_bad_block_closes_the_link(transcript, armed, reply):
    transcript.expect(asks(CHECK, f"2;{preamble()}"), (":WAVeform:DATA?", reply))
    with pytest.raises(InstrumentError, match=r"Infiniium at scope: ':WAVeform:DATA\?' failed"):
        armed.fetch()
    with pytest.raises(InstrumentError, match="closed"):
        armed.is_done()
