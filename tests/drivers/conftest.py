import io
from collections import deque
from contextlib import ExitStack
from dataclasses import replace

import pytest

from tcspc_hd.drivers import Bench, DigitiserConfig, ShutterConfig, TriggerConfig
from tcspc_hd.drivers._transport import _link
from tcspc_hd.drivers.simulator import SimulatedBench, Simulation


@pytest.fixture
def digitiser_config():
    return DigitiserConfig(
        driver="infiniium",
        address="scope",
        channel=1,
        sample_rate=400e6,
        record_length=550e-9,
        record_start=0.0,
        full_scale=0.4,
        offset=0.0,
        trigger_source="aux",
        trigger_level=1.0,
        timeout=5.0,
    )


@pytest.fixture
def trigger_config():
    return TriggerConfig(
        driver="dg645",
        address="generator",
        output="AB",
        repetition_rate=100e3,
        delay=0.0,
        width=100e-9,
        level=2.5,
        timeout=5.0,
    )


@pytest.fixture
def shutter_config():
    return ShutterConfig(driver="ttl", output="CD", open_level="high", level=4.0, settling_time=0.0)


@pytest.fixture
def serve():
    """Starts simulated benches that last until the test ends."""
    with ExitStack() as stack:
        yield lambda wiring=(), **simulation: stack.enter_context(
            SimulatedBench(Simulation(**simulation), **dict(wiring))
        )


@pytest.fixture
def connect(digitiser_config, trigger_config, shutter_config):
    """Makes a Bench for a simulated one; each role's settings may be changed by a dict."""

    def connect(simulated, digitiser=(), trigger=(), shutter=()):
        return Bench(
            replace(
                digitiser_config, **{"address": simulated.digitiser_address, **dict(digitiser)}
            ),
            replace(trigger_config, **{"address": simulated.trigger_address, **dict(trigger)}),
            None if shutter is None else replace(shutter_config, **dict(shutter)),
            backend="@py",
        )

    return connect


@pytest.fixture
def front_panel():
    """Opens a second link to a simulated instrument, to change it behind the driver's back."""
    with ExitStack() as stack:

        def front_panel(address, error_query="LERR?"):
            link = _link.Link("twin", address, backend="@py", timeout=5, error_query=error_query)
            link.open()
            stack.callback(link.close)
            return link

        yield front_panel


class Transcript:
    """A VISA resource that expects exactly the commands given, and sends the replies given."""

    def __init__(self):
        self.exchanges = deque()
        self.unread = io.BytesIO()
        self.read_termination = "\n"

    def expect(self, *exchanges):
        """Each is a command, or a command and its reply."""
        self.exchanges += [(each, b"") if isinstance(each, str) else each for each in exchanges]

    def write_raw(self, message):
        # pytest.fail is no Exception, so a driver cannot take it for a fault of the link.
        if left := self.unread.read():
            pytest.fail(f"{left!r} was never read")
        if not self.exchanges:
            pytest.fail(f"unexpected {message!r}")
        command, reply = self.exchanges.popleft()
        if message != command.encode() + b"\n":
            pytest.fail(f"{message!r} in place of {command!r}")
        self.unread = io.BytesIO(reply)

    def read_bytes(self, count, chunk_size=None, break_on_termchar=False):
        if break_on_termchar:
            data = self.unread.readline(count)
            complete = len(data) == count or (self.read_termination and data.endswith(b"\n"))
        else:
            data = self.unread.read(count)
            complete = len(data) == count
        if not complete:
            raise TimeoutError("timed out")
        return data

    def close(self):
        self.unread = io.BytesIO()
        self.read_termination = "\n"


@pytest.fixture
def transcript(monkeypatch):
    transcript = Transcript()
    monkeypatch.setattr(_link, "open_resource", lambda *_: transcript)
    yield transcript
    assert not transcript.exchanges, "commands were never sent"
    assert not transcript.unread.read(), "a reply was never read"
