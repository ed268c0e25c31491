"""Transcripts written from the instrument's documented commands, not from the simulated twin."""

from dataclasses import replace

import pytest

from tcspc_hd.drivers._triggers._quantum_composer import QuantumComposer
from tcspc_hd.errors import InstrumentError


def asks(command, answer="ok"):
    return f"{command}\r", f"{answer}\r\n".encode()


def sets(header, value, read_back=None):
    return asks(f"{header} {value}"), asks(f"{header}?", read_back or value)


STOP = sets(":PULSE0:STATE", 0)


@pytest.fixture
def config(trigger_config):
    return replace(trigger_config, driver="qc9520", output=None, delay=20e-9)


@pytest.fixture
def generator(transcript, config):
    transcript.expect(asks("*IDN?", "?1"), asks("*IDN?", "BNC,577-4C,31309,2.4.1"))
    generator = QuantumComposer(config, "")
    assert generator.connect().startswith("BNC,577")
    return generator


@pytest.fixture
def configured(transcript, generator):
    transcript.expect(
        *STOP,
        asks(":PULSE1:POL?", "NORM"),
        asks(":PULSE2:POL?", "NORM"),
        *sets(":PULSE0:TRIG:MODE", "DIS"),
        *sets(":PULSE0:MODE", "BURS", "BURST"),
        *sets(":PULSE0:PER", "0.000010000"),
        *sets(":PULSE2:OUTP:MODE", "TTL"),
        *sets(":PULSE2:CMOD", "NORM"),
        *sets(":PULSE2:SYNC", "T0"),
        *sets(":PULSE2:DELAY", "0.000000000"),
        *sets(":PULSE2:WIDT", "0.000000050"),
        *sets(":PULSE2:STATE", 1, "ON"),
        *sets(":PULSE1:OUTP:AMPL", "2.50", "2.49"),
        *sets(":PULSE1:OUTP:MODE", "ADJ"),
        *sets(":PULSE1:CMOD", "NORM"),
        *sets(":PULSE1:SYNC", "T0"),
        *sets(":PULSE1:DELAY", "0.000000020"),
        *sets(":PULSE1:WIDT", "0.000000100", "0.00000010025"),
        *sets(":PULSE1:STATE", 1),
    )
    assert generator.configure() == {
        "output": "A",
        "scope_output": "B",
        "repetition_rate": 100e3,
        "delay": 20e-9,
        "width": 100.25e-9,
        "level": 2.49,
    }
    return generator


def test_a_burst(transcript, configured):
    transcript.expect(*STOP, asks(":PULSE0:MODE?", "BURS"), asks(":PULSE0:TRIG:MODE?", "DIS"))
    transcript.expect(asks(":PULSE0:PER?", "0.000010000"), asks(":PULSE1:OUTP:AMPL?", "2.49"))
    transcript.expect(asks(":PULSE1:DELAY?", "0.000000020"))
    transcript.expect(*sets(":PULSE0:BCO", 10), asks(":PULSE0:STATE 1"), *STOP)
    configured.fire(10)
    configured.finish()
    assert not transcript.exchanges


def test_the_timer_is_never_started_in_a_mode_without_end(transcript, configured):
    transcript.expect(*STOP, asks(":PULSE0:MODE?", "NORM"))
    with pytest.raises(InstrumentError, match="gave NORM in place of BURS"):
        configured.fire(10)


def test_an_echo_is_skipped(transcript, generator):
    transcript.expect(asks(":PULSE0:STATE 0", ":PULSE0:STATE 0\r\nok"))
    transcript.expect(asks(":PULSE0:STATE?", ":PULSE0:STATE?\r\n0"))
    generator.stop()
    assert not transcript.exchanges


@pytest.mark.parametrize(
    ("exchanges", "message"),
    [
        ([asks(":PULSE0:STATE 0", "?8")], r"refused with \?8 \(not possible"),
        ([asks(":PULSE0:STATE 0", "0.001")], "in place of 'ok'"),
        ([(":PULSE0:STATE 0\r", b"o")], "timed out"),
        ([(":PULSE0:STATE 0\r", b"o" * 600)], "does not end"),
        (sets(":PULSE0:STATE", 0, 1), "gave 1 in place of 0"),
    ],
)
def test_a_stop_that_fails(transcript, generator, exchanges, message):
    transcript.expect(*exchanges)
    with pytest.raises(InstrumentError, match=f"9520 at generator.*{message}"):
        generator.stop()


def test_the_spare_line_gets_its_amplitude_before_it_goes_high(transcript, generator):
    transcript.expect(*sets(":PULSE3:STATE", 0), *sets(":PULSE3:OUTP:AMPL", "4.00"))
    transcript.expect(*sets(":PULSE3:OUTP:MODE", "ADJ"), *sets(":PULSE3:POL", "INV"))
    generator.spare_line(None, 4.0).hold(True)
    assert not transcript.exchanges


def test_an_unfamiliar_identity_is_judged_by_its_dialect(transcript, config):
    transcript.expect(asks("*IDN?", "Pulser 2.4"), asks(":PULSE0:STATE?", 0))
    assert QuantumComposer(config, "").connect() == "Pulser 2.4"


def test_another_instrument_is_sent_nothing(transcript, config):
    transcript.expect(asks("*IDN?", "Stanford Research Systems,DG645,s/n009520,ver1.14"))
    with pytest.raises(InstrumentError, match="DG645"):
        QuantumComposer(config, "").connect()
