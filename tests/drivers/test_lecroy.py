"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

from dataclasses import replace

import pytest
from scope_transcripts import asks, each_followed_by, waveform

from tcspc_hd.drivers import RecordFormat
from tcspc_hd.drivers._digitisers._lecroy import LeCroy
from tcspc_hd.errors import InstrumentError

NO_ERROR = [asks("CMR?", 0), asks("EXR?", 0)]
accepted = each_followed_by(*NO_ERROR)

HORIZONTAL = "app.Acquisition.Horizontal"
RATE = asks(f"VBS? 'return = {HORIZONTAL}.SamplingRate'", 1000000000)
COUNT = f"VBS? 'return = {HORIZONTAL}.NumSegments'"
START = ["TRMD STOP", asks("INR?", 8193), asks("INR?", 0), "TRMD SINGLE"]
CODES = [[256, -512, 2560, 32512], [1, 2, 3, -32768]]


def sends(part, data):
    return [(f"C2:WF? {part}", b"%s,#9%09d%s\n" % (part.encode(), len(data), data)), *NO_ERROR]


def set_up(descriptor):
    return [
        asks("*IDN?", "*IDN LECROY,WP760ZI,LCRY0715N47661,5.9.0"),
        "*CLS",
        *accepted(
            "CHDR OFF",
            "TRMD STOP",
            "CFMT DEF9,WORD,BIN",
            "CORD LO",
            "WFSU SP,0,NP,0,FP,0,SN,0",
            "SEQ OFF",
            "C2:TRACE ON",
            "C2:COUPLING D50",
            "C2:VDIV 0.08",
            "C2:OFST -0.01",
            "BWL C2,OFF",
            "TRSE EDGE,SR,EX,HT,OFF",
            "EX:TRLV 1",
            "EX:TRSL POS",
            "TDIV 5e-08",
            f"VBS '{HORIZONTAL}.Maximize = \"FixedSampleRate\"'",
            f"VBS '{HORIZONTAL}.SampleRate = 400000000'",
        ),
        asks("TDIV?", "50E-9"),
        *accepted("TRDL -2.4e-07"),
        *START,
        asks("INR?", 8192),
        asks("INR?", 0),
        "FRTR",
        asks("INR?", 1),
        *NO_ERROR,
        *sends("DESC", descriptor[:346]),
        RATE,
        *accepted(f"VBS '{HORIZONTAL}.SequenceTimeoutEnable = false'", "SEQ ON,65536"),
        asks(COUNT, 5000),
        RATE,
        asks("C2:VDIV?", "80E-3"),
        asks("C2:OFST?", "-10E-3"),
        asks("C2:COUPLING?", "D50"),
        asks(f"VBS? 'return = {HORIZONTAL}.SampleMode'", "Sequence"),
        asks("TRSE?", "EDGE,SR,EX,HT,OFF"),
        asks("EX:TRLV?", "1.00E+00"),
    ]


@pytest.fixture
def arm(transcript, digitiser_config):
    def arm(descriptor, shots):
        changes = {"record_length": 210e-9, "record_start": -1e-8, "full_scale": 0.64}
        scope = LeCroy(replace(digitiser_config, channel=2, offset=0.01, **changes), "")
        transcript.expect(*set_up(descriptor))
        transcript.expect(*accepted(f"SEQ ON,{shots}"), asks(COUNT, shots), *START)
        assert scope.connect().startswith("LECROY")
        scope.configure()
        assert scope.arm(shots) == shots
        return scope

    return arm


@pytest.fixture
def armed(arm):
    return arm(waveform(CODES[:1]), 2)


def test_a_capture(transcript, armed):
    assert armed.format == RecordFormat(1e-9, 4, -1.04e-8, 1e-5, 0.01, -32_000, 31_744, 5000)
    # One reply holds both events, and reading it clears them.
    transcript.expect(asks("INR?", 0), asks("INR?", 8193), asks("INR?", 0))
    transcript.expect(*sends("ALL", waveform(CODES, text=b"note\n", HORIZ_OFFSET=-1.09e-8)))
    assert [armed.is_armed(), armed.is_armed(), armed.is_done()] == [False, True, True]
    assert armed.fetch().tolist() == CODES
    assert armed.time_stamps().tolist() == [0, 1e-3]


def test_a_sequence_from_a_real_scope_gives_its_known_volts(transcript, arm, measured_data):
    saved = (measured_data / "scope/pulse_sequence.trc").read_bytes()
    scope = arm(saved[11:], 20)
    transcript.expect(("C2:WF? ALL", b"ALL," + saved + b"\n"), *NO_ERROR)
    codes, format = scope.fetch(), scope.format
    volts = codes * format.volts_per_code + format.volts_at_zero
    assert codes.shape == (20, 502)
    assert volts[0, :2] == pytest.approx([0.0080397, 0.0400384], abs=1e-7)
    assert (format.sample_interval, format.start_time) == (1e-9, pytest.approx(-3.645793678514e-7))
    assert scope.time_stamps()[:2] == pytest.approx([0, 7.458397749e-3], abs=1e-12)


def test_where_the_trigger_fell_is_no_change_of_format(transcript, armed):
    format = armed.format
    transcript.expect(*set_up(waveform(CODES[:1], HORIZ_OFFSET=-1.001e-8)))
    armed.connect()
    armed.configure()
    assert armed.format == format


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (waveform(CODES[:1]), "1 of 2 segments"),
        (waveform(CODES, LAST_VALID_PNT=3), "cut short"),
        (waveform(CODES, VERTICAL_GAIN=2e-5), "scaling changed"),
        (waveform([row[:3] for row in CODES]), "for 3 samples"),
        (waveform(CODES, PROCESSING_DONE=1), "raw 16-bit"),
        (waveform(CODES, SWEEPS_PER_ACQ=4), "raw 16-bit"),
        (waveform([[1] * 4] * 2, width=1), "raw 16-bit"),
        (waveform(CODES, VERT_COUPLING=2), "50 ohms"),
        (b"nonsense", "no whole WAVEDESC"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_records_in_another_format_are_refused(transcript, armed, reply, message):
    transcript.expect(*sends("ALL", reply))
    with pytest.raises(InstrumentError, match=message):
        armed.fetch()


def test_an_event_that_will_not_clear_is_not_taken_for_a_capture(transcript, armed):
    transcript.expect("TRMD STOP", asks("INR?", 1), asks("INR?", 1))
    with pytest.raises(InstrumentError, match="still reports an acquisition"):
        armed.arm(2)


def test_both_error_registers_are_explained(transcript, armed):
    transcript.expect("SEQ ON,9", asks("CMR?", 3), asks("EXR?", 23))
    with pytest.raises(InstrumentError, match=r"SEQ ON,9.*bad number.*option not installed"):
        armed.arm(9)
