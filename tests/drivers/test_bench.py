import json
import socket
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tcspc_hd.drivers import Bench, _capture
from tcspc_hd.errors import InputError, InstrumentError, SettingsError


def test_any_number_of_shots(serve, connect):
    simulated = serve()
    with connect(simulated) as bench:
        for shots in (1, 2, 1000, 7, 7):
            records = bench.capture(shots)
            assert (records.shape, records.dtype) == ((shots, 220), np.int16)
        for shots in (0, bench.format.max_shots + 1):
            with pytest.raises(InputError, match="ask for 1 to 65536"):
                bench.capture(shots)
    assert simulated.laser_pulses == 2 + 2 + 1000 + 7 + 7


def test_format_and_snapshot_hold_the_rounded_settings(serve, connect):
    digitiser = {"sample_rate": 480e6, "full_scale": 0.4004, "record_start": -20e-9, "offset": 0.05}
    with connect(serve(), digitiser, trigger={"repetition_rate": 30e3}) as bench:
        format, snapshot = bench.format, json.loads(json.dumps(bench.snapshot, allow_nan=False))
    assert (format.sample_interval, format.samples, format.start_time) == (2e-9, 275, -20e-9)
    assert (format.volts_per_code, format.volts_at_zero) == (0.4 / 65536, 0.05)
    assert format.max_shots == 30_000  # One second's worth.
    assert snapshot["digitiser"]["full_scale"] == 0.4
    assert snapshot["trigger"]["repetition_rate"] == pytest.approx(1 / 33.33e-6)
    for role in ("digitiser", "trigger", "shutter"):
        assert {"identity", "address", "driver"} <= snapshot[role].keys()


@pytest.mark.slow
def test_no_triggers(serve, connect):
    with connect(serve(), {"trigger_level": 4.0}) as bench:
        bench._timeout = 0.05
        with pytest.raises(InstrumentError, match=r"0 of the 10 shots.*trigger_level"):
            bench.capture(10)


def test_a_turned_range_knob(serve, connect, front_panel):
    simulated = serve()
    with connect(simulated) as bench:
        front_panel(simulated.digitiser_address, ":SYST:ERR?").send(":CHAN1:RANG 0.8")
        with pytest.raises(InstrumentError, match="scaling changed"):
            bench.capture(10)


def test_cancelling_before_and_during_a_burst(serve, connect):
    simulated = serve(paced=True)
    with connect(simulated) as bench:
        assert bench.capture(10, lambda: True) is None
        assert simulated.laser_pulses == 0
        bench._digitiser.is_done = lambda: False  # However slow this machine is.
        assert bench.capture(10_000, lambda: simulated.laser_pulses > 0) is None
        assert not simulated.laser_firing
        del bench._digitiser.is_done
        assert len(bench.capture(5)) == 5


def test_the_shutter_moves_and_settles_only_when_it_must(serve, connect, monkeypatch):
    simulated, waits = serve(), []
    with connect(simulated, shutter={"settling_time": 0.0123}) as bench:
        monkeypatch.setattr("time.sleep", lambda _: waits.append(simulated.shutter_open))
        for wanted in (False, True, True, False):
            bench.set_shutter(wanted)
        assert waits == [True, False]


def test_a_bench_without_a_shutter(serve, connect):
    simulated = serve({"shutter": "none"})
    with connect(simulated, shutter=None) as bench:
        assert simulated.shutter_open
        assert not bench.has_shutter
        assert "shutter" not in bench.snapshot
        with pytest.raises(InputError, match="no shutter"):
            bench.set_shutter(True)
    with pytest.raises(InstrumentError, match="not connected"):
        bench.capture(1)


def test_every_failed_connection_is_in_one_error(serve, connect):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = {"address": f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET", "timeout": 0.2}
        bench = connect(serve(), address, address)
        message = r"(?s)DG645 at TCPIP.*Infiniium at TCPIP.*laser may still be firing"
        with pytest.raises(InstrumentError, match=message):
            bench.__enter__()


def test_a_digitiser_cannot_ask_for_a_long_burst(serve, connect):
    simulated = serve()
    with connect(simulated) as bench:
        bench._digitiser.arm = lambda shots: round(3 * _capture.LONGEST_BURST * 100e3)
        with pytest.raises(InstrumentError, match="firing for 3 s"):
            bench.capture(1)
    assert simulated.laser_pulses == 0


@pytest.mark.parametrize(
    ("role", "setting", "value"),
    [
        ("digitiser", "driver", "other"),
        ("digitiser", "channel", "1;*RST"),
        ("digitiser", "trigger_source", "aux;*RST"),
        ("digitiser", "trigger_source", "channel1"),
        ("digitiser", "full_scale", float("nan")),
        ("digitiser", "record_length", 20e-6),
        ("trigger", "output", "T0"),
        ("trigger", "repetition_rate", 0.1),
        ("trigger", "width", 20e-6),
        ("trigger", "level", 12.0),
        ("shutter", "output", "ab"),
        ("shutter", "open_level", "up"),
        ("shutter", "settling_time", -1.0),
    ],
)
def test_settings_are_checked_before_connecting(
    digitiser_config, trigger_config, shutter_config, role, setting, value
):
    configs = {"digitiser": digitiser_config, "trigger": trigger_config, "shutter": shutter_config}
    configs[role] = replace(configs[role], **{setting: value})
    with pytest.raises(SettingsError, match=f"{role}.{setting}"):
        Bench(**configs, backend="@py")


def test_the_socket_is_tuned(serve, front_panel):
    """Fails if pyvisa-py changes its internals, which would only make transfers slow."""
    resource = front_panel(serve().trigger_address)._resource
    session = resource.visalib.sessions[resource.session]
    assert session.max_recv_size > 4096
    assert session.interface.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_importing_is_cheap():
    code = "import sys, tcspc_hd.drivers.simulator; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"pyvisa", b"scipy", b"numba"} & set(modules.split())
