"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

from dataclasses import replace

import pytest

from tcspc_hd.drivers._shutters._ttl import TtlShutter
from tcspc_hd.drivers._triggers._dg645 import DG645
from tcspc_hd.errors import InstrumentError, InterlockError

IDENTITY = "Stanford Research Systems,DG645,s/n001776,ver1.14.10E"


def asks(query, reply):
    return query, f"{reply}\r\n".encode()


def accepted(*commands):
    return [each for command in commands for each in (command, asks("LERR?", 0))]


@pytest.fixture
def generator(transcript, trigger_config):
    transcript.expect(asks("*IDN?", IDENTITY), asks("LERR?", 111), asks("LERR?", 0))
    generator = DG645(replace(trigger_config, output="ef", delay=20e-9), "")
    assert generator.connect() == IDENTITY
    return generator


def test_configure(transcript, generator):
    transcript.expect(
        asks("LPOL?3", 1),
        asks("LOFF?3", "+0.00"),
        asks("LPOL?0", 1),
        *accepted("ADVT 0", "DLAY 6,0,0.000000020000", "DLAY 7,6,0.000000100000", "LAMP 3,2.50"),
        *accepted("BURC 1", "BURP 0.000010000000", "BURD 0", "BURT 0", "BURM 1"),
        asks("BURP?", "+0.000010000000"),
        asks("DLAY?6", "0,+0.000000020000"),
        asks("DLAY?7", "6,+0.000000100005"),
        asks("LAMP?3", "+2.50"),
        asks("LAMP?0", "+4.00"),
        asks("INHB?", 1),
    )
    assert generator.configure() == {
        "output": "EF",
        "repetition_rate": 100e3,
        "delay": 20e-9,
        "width": 100.005e-9,
        "level": 2.5,
        "t0_level": 4.0,
        "inhibit": 1,
    }


def test_the_first_stop_watches_until_a_foreign_burst_is_over(transcript, generator):
    transcript.expect("TSRC 5", asks("TSRC?", 5), asks("INSR?", 0), asks("BURP?", "+0.0001"))
    transcript.expect(asks("INSR?", 4), asks("INSR?", 0))
    generator.stop()
    assert not transcript.exchanges


def test_a_stop_waits_for_the_end_of_our_own_burst(transcript, generator):
    transcript.expect("BURC 90000", asks("BURC?", 90000), *accepted("*TRG"))
    generator.fire(90_000)
    transcript.expect("TSRC 5", asks("TSRC?", 5), asks("INSR?", 5), asks("INSR?", 12))
    transcript.expect(asks("INSR?", 0))
    generator.stop()
    assert not transcript.exchanges


def test_a_stop_that_does_not_read_back_is_an_error(transcript, generator):
    transcript.expect("TSRC 5", asks("TSRC?", 0), asks("LERR?", 15), asks("LERR?", 0))
    with pytest.raises(InstrumentError, match=r"DG645 at generator: 'TSRC\?' gave 0 .*15"):
        generator.stop()


def test_nothing_is_fired_unless_the_count_reads_back(transcript, generator):
    transcript.expect("BURC 10", asks("BURC?", 4_000_000_000), asks("LERR?", 0))
    with pytest.raises(InstrumentError, match="BURC 10"):
        generator.fire(10)


def test_inhibited_pulses_spoil_the_burst(transcript, generator):
    transcript.expect("BURC 90000", asks("BURC?", 90000), *accepted("*TRG"))
    transcript.expect(asks("INSR?", 21), asks("INSR?", 12))
    generator.fire(90_000)
    with pytest.raises(InterlockError, match="interlock"):
        generator.finish()


def test_a_refusal_names_the_command_and_drains_the_queue(transcript, generator):
    transcript.expect(asks("LPOL?3", 1), asks("LOFF?3", 0), asks("LPOL?0", 1), "ADVT 0")
    transcript.expect(asks("LERR?", 10), asks("LERR?", 11), asks("LERR?", 0))
    with pytest.raises(InstrumentError, match="'ADVT 0' was refused with error 10; 11"):
        generator.configure()


def test_another_instrument_is_sent_nothing(transcript, trigger_config):
    transcript.expect(asks("*IDN?", "Agilent Technologies,33522B,MY52802702,2.09"))
    generator = DG645(trigger_config, "")
    with pytest.raises(InstrumentError, match="33522B"):
        generator.connect()
    with pytest.raises(InstrumentError, match="closed"):
        generator.stop()


@pytest.mark.parametrize(
    ("reply", "message"), [(b"", "timed out"), (b"5" * 5000, "does not end"), (b"nan\r\n", "nan")]
)
def test_bad_replies(transcript, generator, reply, message):
    transcript.expect("TSRC 5", ("TSRC?", reply))
    with pytest.raises(InstrumentError, match=rf"TSRC\?.*{message}"):
        generator.stop()


@pytest.mark.parametrize(("open_level", "closed", "opened"), [("high", 1, 0), ("low", 0, 1)])
def test_ttl_shutter(transcript, generator, shutter_config, open_level, closed, opened):
    shutter = TtlShutter(replace(shutter_config, open_level=open_level), generator)
    transcript.expect(f"LPOL 2,{closed}", asks("LPOL?2", closed))
    transcript.expect(*accepted("DLAY 4,0,0", "DLAY 5,4,0", "LOFF 2,0", "LAMP 2,4.00"))
    transcript.expect(asks("LAMP?2", "+4.00"), f"LPOL 2,{opened}", asks("LPOL?2", opened))
    assert shutter.configure()["level"] == 4
    shutter.move(True)
