"""Transcripts written from the controller's documented commands, then the driver on its twin."""

from contextlib import closing

import pytest

from tcspc_hd.drivers import ShutterConfig
from tcspc_hd.drivers._shutters._sc10 import SC10
from tcspc_hd.errors import InstrumentError, InterlockError

IDENTITY = "THORLABS SC10 VERSION 1.07"


def asks(command, value=None):
    return f"{command}\r", (
        f"{command}\r" + ("" if value is None else f"{value}\r") + "> "
    ).encode()


def sc10(address, backend, timeout):
    config = ShutterConfig(driver="sc10", address=address, settling_time=0, timeout=timeout)
    return SC10(config, backend)


READY = [asks("interlock?", 0), asks("mode?", 1), asks("trig?", 0)]


@pytest.fixture
def shutter(transcript):
    expect_line = transcript.write_raw
    transcript.write_raw = lambda message: expect_line(message + b"\n")  # Ours end in CR alone.
    transcript.expect(asks("id?", "Command error CMD_NOT_DEFINED"), asks("id?", IDENTITY))
    shutter = sc10("port", "", timeout=5)
    assert shutter.connect() == IDENTITY
    return shutter


def test_configure_closes_before_it_changes_the_mode(transcript, shutter):
    transcript.expect(asks("ens?", 1), asks("ens"), asks("closed?", 0), asks("closed?", 1))
    transcript.expect(asks("mode?", 4), asks("ens?", 0), asks("mode=1"), asks("mode?", 1))
    transcript.expect(asks("trig?", 0), asks("interlock?", 0))
    assert shutter.configure()["mode"] == "manual"


def test_a_toggle_whose_answer_was_lost_is_not_sent_again(transcript, shutter):
    transcript.expect(*READY, asks("ens?", 0), ("ens\r", b"en"))
    with pytest.raises(InstrumentError, match="'ens' failed"):
        shutter.move(True)
    transcript.expect(asks("id?", IDENTITY), asks("id?", IDENTITY))
    transcript.expect(*READY, asks("ens?", 1), asks("closed?", 0), asks("interlock?", 0))
    shutter.connect()
    shutter.move(True)


@pytest.mark.parametrize(
    ("exchange", "message"),
    [
        (asks("ens?", "Command error CMD_NOT_DEFINED"), "refused.*CMD_NOT_DEFINED"),
        (asks("ens?", 7), "in place of 0 or 1"),
        (("ens?\r", b"closed?\r1\r> "), "echoed"),
    ],
)
def test_a_doubtful_answer_toggles_nothing(transcript, shutter, exchange, message):
    transcript.expect(exchange)
    with pytest.raises(InstrumentError, match=f"SC10 at port.*{message}"):
        shutter.move(False)


@pytest.fixture
def served_sc10(serve):
    simulated = serve({"shutter": "sc10", "shutter_travel_time": 0.02})
    shutter = sc10(simulated.shutter_address, "@py", timeout=0.5)
    assert "SIMULATED" in shutter.connect()
    shutter.configure()
    yield simulated, shutter
    shutter.close()


def test_a_move_ends_only_when_the_blade_has_arrived(served_sc10):
    simulated, shutter = served_sc10
    for position in (True, True, False, False, True):
        shutter.move(position)
        assert simulated.shutter_open == position


def test_a_serial_port_gets_the_baud_rate(serve):
    simulated = serve({"shutter": "sc10"})
    _, host, port, _ = simulated.shutter_address.split("::")
    address = f"ASRLsocket://{host}:{port}::INSTR"  # pyserial's own port over a socket.
    config = ShutterConfig(driver="sc10", address=address, baud_rate=115_200, settling_time=0)
    with closing(SC10(config, "@py")) as shutter:
        shutter.connect()
        shutter.move(True)
        assert shutter._link._resource.baud_rate == 115_200
    assert simulated.shutter_open


@pytest.mark.parametrize("stuck", ["open", "closed"])
def test_a_stuck_blade(served_sc10, stuck):
    simulated, shutter = served_sc10
    simulated.inject(f"shutter-stuck-{stuck}", times=None)
    shutter.move(stuck == "open")
    with pytest.raises(InstrumentError, match=f"stuck {stuck}"):
        shutter.move(stuck != "open")


def test_a_tripped_interlock_is_reported_and_does_not_prevent_closing(served_sc10):
    simulated, shutter = served_sc10
    shutter.move(True)
    simulated.trip_shutter_interlock(True)
    for step in (lambda: shutter.move(False), lambda: shutter.move(True), shutter.configure):
        with pytest.raises(InterlockError):
            step()
    shutter.move(False)
    assert not simulated.shutter_open
