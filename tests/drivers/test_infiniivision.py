"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

import struct
from dataclasses import replace

import pytest
from scope_transcripts import asks, each_followed_by

from tcspc_hd.drivers._digitisers._infiniivision import InfiniiVision
from tcspc_hd.errors import InstrumentError

NO_ERROR = asks(":SYSTem:ERRor?", '+0,"No error"')
accepted = each_followed_by(NO_ERROR)

COUNT = ":ACQuire:SEGMented:COUNt"
RUNNING = ":OPERegister:CONDition?"
START = [asks(":STOP;*OPC?;:AER?", "1;+1"), ":SINGle"]
WORDS = (0x8000, 0x0A0A, 0x0101, 0xFEFF, 0x0000, 0x0001, 0x0100, 0xFF00)
DATA = [(":WAVeform:DATA?", b"#800000016" + struct.pack("<8H", *WORDS) + b"\n"), NO_ERROR]


def describes(form=1, kind=0, points=4, x_step=2e-10):
    preamble = f"+{form},+{kind},+{points},+1,{x_step:+E},-1.0E-08,+0,+1.0E-05,+1.0E-02,+32768"
    return asks(":WAVeform:SEGMented:COUNt?;:WAVeform:PREamble?", f"+2;{preamble}")


def counts(segments):
    return [*accepted(f"{COUNT} {segments}"), asks(f"{COUNT}?", f"+{segments}")]


def samples_at(rate, points):
    return [asks(":ACQuire:SRATe?", f"{rate:+E}"), asks(":ACQuire:POINts?", f"+{points}")]


BEFORE_PREAMBLE = [
    asks("*IDN?", "AGILENT TECHNOLOGIES,MSO-X 3014A,MY51360314,02.43.2018020635"),
    "*CLS",
    *accepted(
        ":STOP",
        ":CHANnel2:DISPlay ON",
        ":CHANnel2:COUPling DC",
        ":CHANnel2:IMPedance FIFTy",
        ":CHANnel2:RANGe 0.64",
        ":CHANnel2:OFFSet 0.01",
        ":TRIGger:MODE EDGE",
        ":TRIGger:SOURce EXTernal",
        ":TRIGger:EDGE:SLOPe POSitive",
        ":TRIGger:LEVel 1",
        ":TIMebase:MODE MAIN",
        ":TIMebase:RANGe 7.5e-09",
        ":TIMebase:REFerence CENTer",
    ),
    asks(":TIMebase:RANGe?", "+10.0E-09"),
    *accepted(":TIMebase:POSition -5e-09", ":ACQuire:TYPE NORMal", ":ACQuire:MODE SEGMented"),
    *counts(2),
    *accepted(
        ":WAVeform:SOURce CHANnel2",
        ":WAVeform:FORMat WORD",
        ":WAVeform:BYTeorder LSBFirst",
        ":WAVeform:UNSigned 1",
        ":WAVeform:SEGMented:ALL ON",
        ":TRIGger:SWEep AUTO",
    ),
    *START,
    asks(":AER?", "+1"),
    *[asks(RUNNING, "+4136"), ":TRIGger:FORCe"] * 2,
    asks(RUNNING, "+4128"),
    NO_ERROR,
    *accepted(":WAVeform:POINts:MODE RAW", ":WAVeform:POINts MAX"),
]
AFTER_PREAMBLE = [*accepted(":TRIGger:SWEep NORMal"), *samples_at(5e9, 4)]
READ_BACK = [
    *counts(1000),
    *samples_at(2.5e9, 2),
    *accepted(f"{COUNT} 2"),
    *counts(500),
    *samples_at(5e9, 4),
    asks(":CHANnel2:RANGe?", "+640E-03"),
    asks(":CHANnel2:OFFSet?", "+10.0E-03"),
    asks(":CHANnel2:IMPedance?", "FIFT"),
    asks(":CHANnel2:COUPling?", "DC"),
    asks(":ACQuire:MODE?", "SEGM"),
    asks(":TRIGger:SWEep?", "NORM"),
    asks(":TRIGger:SOURce?", "EXT"),
    asks(":TRIGger:LEVel?", "+1.00E+00"),
]


@pytest.fixture
def scope(transcript, digitiser_config):
    changes = {"record_length": 7.5e-9, "record_start": -1e-8, "full_scale": 0.64}
    scope = InfiniiVision(replace(digitiser_config, channel=2, offset=0.01, **changes), "")
    transcript.expect(*BEFORE_PREAMBLE)
    scope.connect()
    return scope


@pytest.fixture
def armed(transcript, scope):
    transcript.expect(describes(), *AFTER_PREAMBLE, *READ_BACK, *counts(2), *START)
    assert scope.configure()["sample_rate"] == 5e9
    assert scope.arm(2) == 2
    return scope


def test_unsigned_words_become_volts_and_marks_become_invalid(transcript, armed):
    transcript.expect(describes(), *DATA)
    codes, format = armed.fetch(), armed.format
    assert (format.sample_interval, format.start_time, format.max_shots) == (2e-10, -1e-8, 500)
    assert codes[0] * format.volts_per_code + format.volts_at_zero == pytest.approx(
        [(word - 32768) * 1e-5 + 0.01 for word in WORDS[:4]]
    )
    valid = (format.lowest_code <= codes) & (codes <= format.highest_code)
    assert valid.tolist() == [[True] * 4, [False] * 4]


def test_interpolated_points_are_refused(transcript, scope):
    transcript.expect(describes(x_step=2e-11), *AFTER_PREAMBLE)
    with pytest.raises(InstrumentError, match="interpolation"):
        scope.configure()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"form": 0}, "raw 16-bit"), ({"kind": 1}, "raw 16-bit"), ({"points": 8}, "for 8 samples")],
)
def test_records_in_another_format_are_refused(transcript, armed, change, message):
    transcript.expect(describes(**change))
    with pytest.raises(InstrumentError, match=message):
        armed.fetch()


@pytest.mark.parametrize(
    ("reply", "times"),
    [
        ("#800000017+0.0E+00,+1.0E-05", [0, 1e-5]),
        ("2.0,2.5", [0, 0.5]),
        ("0", None),
        ("0,0", None),
        ("0,inf", None),
    ],
)
def test_time_tags_in_a_block_or_bare(transcript, armed, reply, times):
    transcript.expect(describes(), *DATA, asks(":WAVeform:SEGMented:XLISt? TTAG", reply), NO_ERROR)
    armed.fetch()
    stamps = armed.time_stamps()
    assert (None if stamps is None else stamps.tolist()) == times
