"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

import struct
from dataclasses import replace

import pytest
from scope_transcripts import asks, each_followed_by

from tcspc_hd.drivers import RecordFormat
from tcspc_hd.drivers._digitisers._tektronix import Tektronix
from tcspc_hd.errors import InstrumentError

NO_ERROR = asks("*ESR?", 0)
accepted = each_followed_by(NO_ERROR)

SCALING = asks(
    "WFMOutpre:XINcr?;XZEro?;PT_Off?;YMUlt?;YOFf?;YZEro?",
    "2.0000E-9;0.0E+0;5;10.0000E-6;0.0E+0;10.0000E-3",
)
STAMPS = "HORizontal:FASTframe:TIMEStamp:ALL?"
TWO_FRAMES = [*accepted("HORizontal:FASTframe:COUNt 2"), asks("HORizontal:FASTframe:COUNt?", 2)]
START = accepted("ACQuire:STATE OFF", "ACQuire:STATE ON")
DONE = [asks("ACQuire:STATE?", 0), asks("BUSY?", 0)]
CODES = [[10, -256, 15163, 2570], [1, 2, 3, 32767]]  # Among them, the bytes of ; and LF.
FRAMES = [struct.pack("<4h", *row) for row in CODES]

SET_UP = [
    asks("*IDN?", "TEKTRONIX,MSO56,C012345,CF:91.1CT FV:1.44.3.433"),
    "*CLS",
    *accepted(
        "HEADer OFF",
        "VERBose OFF",
        "ACQuire:STATE OFF",
        "SELect:CH2 ON",
        "DISplay:GLObal:CH2:STATE ON",
        "CH2:COUPling DC",
        "CH2:TERmination 50",
        "CH2:SCAle 0.064",
        "CH2:POSition 0",
        "CH2:OFFSet 0.01",
        "CH2:BANdwidth FULl",
        "TRIGger:A:TYPe EDGE",
        "TRIGger:A:EDGE:SOUrce AUXiliary",
        "TRIGger:A:EDGE:COUPling DC",
        "TRIGger:A:EDGE:SLOpe RISe",
        "TRIGger:AUXLevel 1",
        "ACQuire:MODe SAMple",
        "ACQuire:FASTAcq:STATE OFF",
        "HORizontal:FASTframe:STATE OFF",
        "HORizontal:MODe MANual",
        "HORizontal:MODe:MANual:CONFIGure RECORDLength",
        "HORizontal:MODe:SAMPLERate 400000000",
    ),
    asks("HORizontal:MODe:SAMPLERate?", "500.0000E+6"),
    *accepted("HORizontal:MODe:RECOrdlength 4"),
    asks("HORizontal:MODe:RECOrdlength?", 1000),
    *accepted(
        "HORizontal:DELay:MODe OFF", "HORizontal:POSition 0.5", "HORizontal:FASTframe:STATE ON"
    ),
    *TWO_FRAMES,
    *accepted(
        "HORizontal:FASTframe:SUMFrame:STATE OFF",
        "ACQuire:STOPAfter SEQuence",
        "ACQuire:SEQuence:NUMSEQuence 1",
        "DATa:SOUrce CH2",
        "DATa:ENCdg SRIbinary",
        "DATa:WIDth 2",
        "DATa:RESample 1",
        "DATa:STARt 1",
        "DATa:STOP 4",
        "DATa:FRAMESTARt 1",
        "TRIGger:A:MODe AUTO",
    ),
    *START,
    asks("TRIGger:STATE?", "REA"),
    *[asks("ACQuire:STATE?", 1), "TRIGger FORCe"] * 2,
    *DONE,
    NO_ERROR,
    SCALING,
    *accepted("TRIGger:A:MODe NORMal"),
    asks("HORizontal:FASTframe:MAXFRames?", 41000),
    asks("CH2:SCAle?", "64.0000E-3"),
    asks("CH2:OFFSet?", "10.0000E-3"),
    asks("CH2:TERmination?", "50.0000"),
    asks("CH2:COUPling?", "DC"),
    asks("CH2:BANdwidth?", "1.0000E+9"),
    asks("ACQuire:MODe?", "SAM"),
    asks("DATa:ENCdg?", "SRI"),
    asks("TRIGger:A:MODe?", "NORM"),
    asks("TRIGger:A:EDGE:SOUrce?", "AUX"),
    asks("TRIGger:AUXLevel?", "1.0000"),
]
BEFORE_CURVE = [
    asks("ACQuire:NUMFRAMESACQuired?", 2),
    "DATa:FRAMESTOP 2",
    SCALING,
    asks("ACQuire:MODe?", "SAM"),
]
CURVE = ("CURVe?", b"#18%s;#18%s\n" % tuple(FRAMES))


@pytest.fixture
def armed(transcript, digitiser_config):
    changes = {"record_length": 7.5e-9, "record_start": -1e-8, "full_scale": 0.64}
    scope = Tektronix(replace(digitiser_config, channel=2, offset=0.01, **changes), "")
    transcript.expect(*SET_UP, *TWO_FRAMES, *START)
    scope.connect()
    assert scope.configure()["samples_acquired"] == 1000
    assert scope.arm(2) == 2
    return scope


@pytest.fixture
def fetched(transcript, armed):
    transcript.expect(*BEFORE_CURVE, CURVE, NO_ERROR)
    armed.fetch()
    return armed


@pytest.mark.parametrize("curve", [CURVE, ("CURVe?", b"#216%s%s\n" % tuple(FRAMES))])
def test_a_capture(transcript, armed, curve):
    assert armed.format == RecordFormat(2e-9, 4, -1e-8, 1e-5, 0.01, -31_999, 31_999, 41_000)
    transcript.expect(asks("TRIGger:STATE?", "SAV"), asks("ACQuire:STATE?", 0), asks("BUSY?", 1))
    transcript.expect(asks("TRIGger:STATE?", "READY"), *DONE)
    transcript.expect(*BEFORE_CURVE, curve, NO_ERROR)
    assert [armed.is_armed(), armed.is_armed(), armed.is_done()] == [False, True, True]
    assert armed.fetch().tolist() == CODES


def test_a_summary_frame_is_not_taken_for_a_shot(transcript, armed):
    transcript.expect(*BEFORE_CURVE, ("CURVe?", b";".join([b"#18" + FRAMES[0]] * 3) + b"\n"))
    with pytest.raises(InstrumentError, match="does not end"):
        armed.fetch()


def test_events_are_released_and_then_listed(transcript, armed):
    transcript.expect("ACQuire:STATE OFF", asks("*ESR?", 128), "ACQuire:STATE ON")
    transcript.expect(asks("*ESR?", 16), asks("ALLEv?", '221,"Settings conflict"'))
    with pytest.raises(InstrumentError, match=r"STATE ON' was refused with error 221"):
        armed.arm(2)


@pytest.mark.parametrize(
    "reply",
    [
        "1: 31.12.2025.23:59:59.999999999999,2: 01.01.2026.00:00:00.000010000001",
        '"1: 31.12.2025 23:59:59.999 999 999 999","2: 1.1.2026 00:00:00.000 010 000 001"',
    ],
)
def test_time_stamps_keep_their_picoseconds_across_midnight(transcript, fetched, reply):
    transcript.expect(asks(STAMPS, reply), NO_ERROR)
    assert fetched.time_stamps() == pytest.approx([0, 10.000002e-6], abs=1e-15)


@pytest.mark.parametrize(
    "exchanges",
    [
        [STAMPS, NO_ERROR],
        [asks(STAMPS, "1: 31 Dec 2025,2: 1 Jan 2026"), NO_ERROR, NO_ERROR],
        [asks(STAMPS, "1: 31.13.2025.23:59:59.999999999999"), NO_ERROR, NO_ERROR],
    ],
    ids=["no reply", "another form", "no such date"],
)
def test_unreadable_time_stamps_cost_no_capture_and_are_not_asked_for_again(
    transcript, fetched, exchanges
):
    transcript.expect(*exchanges, *START, *BEFORE_CURVE, CURVE, NO_ERROR)
    assert fetched.time_stamps() is None
    fetched.arm(2)
    assert fetched.fetch().tolist() == CODES
    assert fetched.time_stamps() is None
