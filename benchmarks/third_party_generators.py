"""Drive the simulated generators and shutter with drivers that others wrote.

Our drivers and twins could share a misreading of a manual; these cannot share it. Not run in CI.
In an environment of its own, beside tcspc-hd:

    pip install pymeasure==0.16.0 qcodes==0.58.0 srsinst.dg645==0.1.0 instrumentkit==1.0.0b2
    python -P benchmarks/third_party_generators.py

Without -P, numba would import the coverage.py in this folder in place of the package of that name.
"""

import socket
import sys
from collections.abc import Callable, Iterator

from tcspc_hd.drivers.simulator import SimulatedBench, Simulation

Observations = Iterator[tuple[str, object, object]]
"""What was looked at, what was found, and what was expected."""


def srsinst_dg645(bench: SimulatedBench) -> Observations:
    from srsinst.dg645 import DG645

    generator = DG645("tcpip", *host_and_port(bench.trigger_address))
    generator.delays.delay[2][0] = 20e-9
    generator.delays.delay[3][2] = 100e-9
    generator.outputs.amplitude[1] = 3.3
    generator.burst.burst_period = 1e-5
    generator.burst.burst_count = 25
    generator.burst.burst_mode = True
    generator.trigger_now()
    yield "level", generator.outputs.amplitude[1], 3.3
    yield "period", generator.burst.burst_period, 1e-5
    yield "end of burst", generator.status.instrument_status_bit[3], True
    yield "pulses", bench.laser_pulses, 25
    generator.outputs.polarity[2] = False
    yield "errors", list(generator.status.drain_errors()), []
    yield "shutter open", bench.shutter_open, True
    generator.disconnect()


def pymeasure_33500(bench: SimulatedBench) -> Observations:
    from pymeasure.instruments.agilent import Agilent33500

    generator = Agilent33500(
        bench.trigger_address, visa_library="@py", read_termination="\n", write_termination="\n"
    )
    settings = {
        "shape": "PULS",
        "pulse_width": 100e-9,
        "pulse_transition": 8.4e-9,
        "frequency": 1e5,
        "voltage_high": 2.5,
        "voltage_low": 0,
        "burst_mode": "TRIG",
        "burst_ncycles": 25,
        "burst_state": True,
    }
    generator.trigger_source = "BUS"
    for name, value in (settings | {"output": True}).items():
        setattr(generator.ch_1, name, value)
        yield name, getattr(generator.ch_1, name), value
    generator.trigger()
    yield "errors", generator.check_errors(), []
    yield "pulses", bench.laser_pulses, 25
    generator.adapter.close()


def qcodes_33500(bench: SimulatedBench) -> Observations:
    from qcodes.instrument_drivers.Keysight import Keysight33522B

    generator = Keysight33522B("generator", bench.trigger_address, visalib="@py", silent=True)
    settings = {
        "function_type": "PULS",
        "pulse_width": 100e-9,
        "frequency": 1e5,
        "output_polarity": "NORM",
        "trigger_source": "BUS",
        "trigger_delay": 0,
        "burst_mode": "N Cycle",
        "burst_phase": 0,
        "burst_ncycles": 25,
        "burst_state": "ON",
        "output": "ON",
    }
    for name, value in settings.items():
        generator.ch2.parameters[name].set(value)
        yield name, generator.ch2.parameters[name].get(), value
    generator.force_trigger()
    yield "errors", generator.error(), (0, "No error")
    generator.close()


def instrumentkit_sc10(bench: SimulatedBench) -> Observations:
    from instruments.abstract_instruments.comm import SocketCommunicator
    from instruments.thorlabs import SC10

    # SC10.open_tcpip fails in this version, on an argument that the class does not take.
    with socket.create_connection(host_and_port(bench.shutter_address), timeout=5) as connection:
        shutter = SC10(SocketCommunicator(connection))
        yield "identity", "SC10" in shutter.name, True
        shutter.mode = SC10.Mode.manual
        shutter.trigger = 0
        yield "mode", shutter.mode, SC10.Mode.manual
        yield "interlock", shutter.interlock, False
        for enabled in (True, False):
            shutter.enable = enabled
            yield "closed", shutter.closed, not enabled
            yield "shutter open", bench.shutter_open, enabled


def host_and_port(address: str) -> tuple[str, int]:
    _, host, port, _ = address.split("::")
    return host, int(port)


def passes(check: Callable[[SimulatedBench], Observations], trigger: str, shutter: str) -> bool:
    with SimulatedBench(Simulation(), trigger=trigger, shutter=shutter) as bench:
        observations = list(check(bench))
    wrong = [each for each in observations if each[1] != each[2]]
    print(f"{check.__name__}: {len(observations) - len(wrong)} of {len(observations)} agree")
    for name, found, expected in wrong:
        print(f"  {name}: {found!r} in place of {expected!r}")
    return not wrong


if __name__ == "__main__":
    results = [
        passes(srsinst_dg645, "dg645", "ttl"),
        passes(pymeasure_33500, "33500b", "ttl"),
        passes(qcodes_33500, "33500b", "ttl"),
        passes(instrumentkit_sc10, "none", "sc10"),
    ]
    sys.exit(not all(results))
