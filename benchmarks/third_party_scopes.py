"""Check the simulated scopes with drivers that other people wrote. Not run in CI.

In an environment of its own, with tcspc-hd installed:

    pip install lecroyscope pymeasure qcodes tm_devices
    python benchmarks/third_party_scopes.py

Each of those drivers reads a level that is known, or settings that it has just made. Only
simulated scopes on loopback are opened. The exit status is the number of disagreements.
"""

import logging
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from tcspc_hd.drivers import DigitiserConfig
from tcspc_hd.drivers._digitisers._infiniivision import InfiniiVision
from tcspc_hd.drivers._digitisers._lecroy import LeCroy
from tcspc_hd.drivers._digitisers._tektronix import Tektronix
from tcspc_hd.drivers.simulator import Detector, Simulation
from tcspc_hd.drivers.simulator._digitisers._by_name import SimulatedScope
from tcspc_hd.drivers.simulator._physics._homodyne import Conditions, ShotSeries, compile_kernel

LEVEL, NOISE = 0.07, 0.01
SHOTS, PERIOD = 20, 1e-5
DARK = Conditions(laser_delay=None, signal_passes=False, local_oscillator=1.0)

Findings = Iterator[tuple[str, bool]]


@contextmanager
def served(name: str) -> Iterator[tuple[SimulatedScope, str]]:
    simulation = Simulation(detector=Detector(offset=LEVEL, vacuum_noise=NOISE))
    twin, lock = SimulatedScope(name, simulation, lambda: DARK), threading.Lock()
    with closing(twin.serve(0, lambda: lock)) as server:
        yield twin, server.address


def capture(driver: Any, twin: SimulatedScope, address: str, **changes: Any) -> tuple[Any, Any]:
    """Take a sequence with our driver, and leave it in the scope. Gives its format and volts."""
    settings = {"channel": 1, "sample_rate": 1e9, "record_length": 200e-9, "record_start": -20e-9}
    settings |= {"full_scale": 0.4, "offset": 0.05, "trigger_source": "aux", "trigger_level": 1}
    config = DigitiserConfig(driver="", address=address, timeout=5, **settings | changes)
    with closing(driver(config, "@py")) as scope:
        scope.connect()
        scope.configure()
        scope.arm(SHOTS)
        scope.is_armed()
        twin.trigger(ShotSeries(0, SHOTS, 0.0, PERIOD, DARK), 0, 2.5)
        volts = scope.fetch() * scope.format.volts_per_code + scope.format.volts_at_zero
        scope.time_stamps()
        return scope.format, volts


def round_trips(part: Any, **settings: Any) -> Findings:
    for name, value in settings.items():
        setattr(part, name, value)
        yield f"{name} = {value}", getattr(part, name) == value


def lecroyscope_reads_a_sequence() -> Findings:
    import lecroyscope
    import pyvicp

    with served("lecroy") as (twin, address):
        format, volts = capture(LeCroy, twin, address)
        with closing(pyvicp.Client(address.split("::")[1])) as client:
            client.send(b"CHDR SHORT;C1:WF?")
            trace = lecroyscope.Trace(bytes(client.receive()))
    yield "volts", np.allclose(trace.voltage, volts, atol=1e-7)
    yield "level", abs(trace.voltage.mean() - LEVEL) < NOISE / 10
    yield "trigger times", np.allclose(trace.trigger_times[0], PERIOD * np.arange(SHOTS))
    times = format.start_time + format.sample_interval * np.arange(format.samples)
    yield "time axis", np.allclose(trace.time, times, atol=1e-13)
    yield "channel", trace.channel == 1


def pymeasure_sets_up_a_lecroy() -> Findings:
    from pymeasure.instruments.teledyne import TeledyneMAUI

    with served("lecroy") as (_, address):
        scope = TeledyneMAUI(address, visa_library="@py")
        yield from round_trips(scope.ch_1, scale=0.05, offset=-0.02, coupling="dc 1M", display=True)
        yield from round_trips(scope.ch_2, trigger_level=0.5, trigger_slope="positive")
        yield from round_trips(scope, timebase_scale=1e-7, timebase_offset=-2e-7)
        scope.vbs_write("app.Acquisition.Horizontal.SampleRate = 1e9")
        scope.vbs_write('app.Acquisition.Horizontal.Maximize = "FixedSampleRate"')
        yield "VBS", float(scope.vbs_ask("app.Acquisition.Horizontal.SamplingRate")) == 1e9
        yield "no errors", [int(scope.ask(query)) for query in ("CMR?", "EXR?")] == [0, 0]
        scope.adapter.close()


def pymeasure_reads_an_infiniivision() -> Findings:
    from pymeasure.instruments.keysight import KeysightDSOX1102G

    with served("infiniivision") as (twin, address):
        format, volts = capture(InfiniiVision, twin, address)
        scope = KeysightDSOX1102G(address, visa_library="@py", read_termination="\n")
        preamble = scope.waveform_preamble
        yield "preamble", (preamble["format"], preamble["type"]) == ("WORD", "NORMAL")
        yield "points", preamble["points"] == format.samples
        words = np.array(scope.adapter.connection.query_binary_values(":WAV:DATA?", "H"))
        theirs = (words - preamble["yreference"]) * preamble["yincrement"] + preamble["yorigin"]
        yield "volts", np.allclose(theirs, volts.ravel())
        yield "level", abs(theirs.mean() - LEVEL) < NOISE / 10
        yield from round_trips(scope.ch1, range=0.8, offset=0.1, coupling="dc", display=True)
        yield from round_trips(
            scope,
            timebase_mode="main",
            timebase_range=2e-6,
            timebase_offset=1e-6,
            acquisition_type="normal",
            acquisition_mode="realtime",
            waveform_points_mode="raw",
            waveform_source="channel1",
            waveform_format="word",
        )
        yield "no errors", not scope.check_errors()
        scope.adapter.close()


def qcodes_reads_an_infiniium() -> Findings:
    from qcodes.instrument_drivers.Keysight import KeysightInfiniium

    class WithoutLimits(KeysightInfiniium):
        def _query_capabilities(self) -> None:
            """The twin has no :TESTLIMITS? queries."""
            self.min_bw, self.max_bw = 0, 1e11
            self.min_pts, self.max_pts = 16, 10**9
            self.min_srat, self.max_srat = 10, 1e11

    with (
        served("infiniium") as (_, address),
        closing(WithoutLimits("scope", address, visalib="@py")) as scope,
    ):
        for parameter, value in (
            (scope.ch1.display, True),
            (scope.ch1.input, "DC50"),
            (scope.ch1.range, 0.4),
            (scope.ch1.offset, 0.05),
            (scope.ch2.trigger_level, 0.5),
            (scope.trigger_level_aux, 1.0),
            (scope.sample_rate, 1e9),
            (scope.acquire_points, 5000),
            (scope.timebase_range, 5e-6),
            (scope.timebase_position, 0.0),
        ):
            parameter(value)
            yield f"{parameter.name} = {value}", parameter() == value
        scope.write(":SINGle")
        scope.ch1.trace.update_setpoints()
        yield "time axis", np.allclose(scope.ch1.time_axis()[[0, 1]], [-2.5e-6, -2.499e-6], atol=0)
        # In QCoDeS 0.58, `trace()` gives PyVISA a container that it cannot fill. So PyVISA reads
        # the #0 block, and the scale is the one that QCoDeS parsed.
        words = scope.visa_handle.query_binary_values(":WAV:DATA?", "h", data_points=5000)
        volts = np.array(words) * scope.ch1.trace._yincrement + scope.ch1.trace._yoffset
        yield "level", abs(volts.mean() - LEVEL) < NOISE / 10
        yield "noise", abs(volts.std() - NOISE) < NOISE / 10
        yield "no errors", scope.ask(":SYSTem:ERRor?") == "0"


def tm_devices_knows_our_tektronix_commands() -> Findings:
    """Whatever our driver sent, and the twin therefore took, is in Tektronix's command trees."""
    from tm_devices.commands import MSO4BCommands, MSO5BCommands, MSO6BCommands

    headers: set[str] = set()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            _, _, line = record.getMessage().partition(" > ")
            first, *others = (command.partition(" ")[0] for command in line.split(";"))
            headers.update([first, *(f"{first.rpartition(':')[0]}:{each}" for each in others)])

    log = logging.getLogger("tcspc_hd.scpi")
    log.addHandler(Collector())
    log.setLevel(logging.DEBUG)
    log.propagate = False
    with served("tektronix") as (twin, address):
        capture(Tektronix, twin, address)
        capture(Tektronix, twin, address, record_start=1e-7, trigger_source="channel2")
    # These two are sent only after an error, or to a scope that does not trigger itself.
    headers = {each.rstrip("?") for each in headers - {""}} | {"ALLEv", "TRIGger"}

    for tree in (MSO4BCommands(), MSO5BCommands(), MSO6BCommands()):
        unknown = sorted(header for header in headers if _spelling(tree, header) != header.upper())
        yield f"{type(tree).__name__}: {len(headers)} headers, unknown {unknown}", not unknown


def _spelling(node: Any, header: str) -> str | None:
    try:
        for word in header.lower().lstrip("*").split(":"):
            if channel := re.fullmatch(r"ch(\d)", word):
                node = node.ch[int(channel[1])]
            else:
                node = getattr(node, word if hasattr(node, word) else f"{word}_")
    except AttributeError:
        return None
    return str(node.cmd_syntax).upper()


def main() -> int:
    compile_kernel()
    disagreements = 0
    for check in (
        lecroyscope_reads_a_sequence,
        pymeasure_sets_up_a_lecroy,
        pymeasure_reads_an_infiniivision,
        qcodes_reads_an_infiniium,
        tm_devices_knows_our_tektronix_commands,
    ):
        print(check.__name__)
        try:
            for subject, agrees in check():
                print(f"  {'ok' if agrees else 'DIFFERS':8}{subject}")
                disagreements += not agrees
        except Exception as error:
            print(f"  FAILED  {error!r}")
            disagreements += 1
    return disagreements


if __name__ == "__main__":
    sys.exit(main())
