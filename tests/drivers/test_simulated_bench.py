"""The cables, the blade and the faults of the simulated bench, seen in its records."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from tcspc_hd.drivers._digitisers._infiniium import Infiniium
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._triggers._dg645 import DG645
from tcspc_hd.drivers._triggers._free_running import FreeRunning
from tcspc_hd.drivers._triggers._keysight_33500 import Keysight33500
from tcspc_hd.drivers._triggers._quantum_composer import QuantumComposer
from tcspc_hd.drivers.simulator import Detector, Light, SimulatedBench, Simulation
from tcspc_hd.errors import InputError, InstrumentError

DRIVERS = {"dg645": DG645, "33500b": Keysight33500, "qc9520": QuantumComposer, "none": FreeRunning}
BRIGHT = {
    "light": Light(photons=200, lifetimes=(20e-9,)),
    "detector": Detector(vacuum_noise=5e-3, offset=0, pickup=0),
}
SHOTS = 200


@pytest.fixture
def start(serve, digitiser_config, trigger_config):
    """Gives a bench, its generator's driver, and a function that captures volts."""
    with ExitStack() as stack:

        def start(wiring=(), delay=0.0, paced=False):
            simulated = serve(wiring, paced=paced, **BRIGHT)
            config = replace(
                trigger_config,
                address=simulated.trigger_address,
                output=None,
                delay=delay,
                timeout=0.5,
            )
            generator = DRIVERS[dict(wiring).get("trigger", "dg645")](config, "@py")
            scope = Infiniium(replace(digitiser_config, address=simulated.digitiser_address), "@py")
            for instrument in (generator, scope):
                stack.callback(instrument.close)
                instrument.connect()
                instrument.configure()

            def capture():
                scope.arm(SHOTS)
                assert poll(scope.is_armed, 5)
                generator.fire(SHOTS)
                assert poll(scope.is_done, 5)
                generator.finish()
                return scope.fetch() * scope.format.volts_per_code + scope.format.volts_at_zero

            return simulated, generator, capture

        yield start


def lit(volts):
    return volts.std(axis=0) > 0.012


@pytest.mark.parametrize(
    ("trigger", "delay", "paced"),
    [
        ("dg645", 100e-9, False),
        ("qc9520", 100e-9, False),
        ("33500b", 0, False),
        ("none", 0, False),
        ("none", 0, True),
    ],
)
def test_light_comes_after_the_two_delays(start, trigger, delay, paced):
    simulated, _, capture = start({"trigger": trigger, "shutter": "none"}, delay, paced)
    assert np.argmax(lit(capture())) == round((delay + 50e-9) / 2.5e-9)
    assert simulated.laser_firing == (simulated.trigger_address == "") == (trigger == "none")


def test_shots_during_the_blades_travel_are_counted_and_get_the_wrong_light(start):
    simulated, generator, capture = start({"shutter_travel_time": 600})
    generator.spare_line(None, 5).hold(True)
    generator.fire(7)  # Not recorded, so not counted.
    generator.finish()
    assert not lit(capture()).any()
    assert simulated.shots_while_shutter_moved == SHOTS


@pytest.mark.parametrize("stuck_open", [False, True])
def test_a_blade_sticks_for_the_captures_asked_for(start, stuck_open):
    simulated, generator, capture = start()
    line = generator.spare_line(None, 5)
    simulated.inject(f"shutter-stuck-{'open' if stuck_open else 'closed'}", after=1, times=2)
    obeyed = []
    for _ in range(4):
        line.hold(stuck_open)
        line.hold(not stuck_open)
        obeyed.append(lit(capture()).any() != stuck_open)
    assert obeyed == [True, False, False, True]


def test_the_local_oscillator_is_lost_from_the_middle_of_a_capture(start):
    simulated, _, capture = start()
    simulated.inject("local-oscillator-lost", after=1, times=2)
    noisy = [np.count_nonzero(np.ptp(capture(), axis=1)) for _ in range(4)]
    assert noisy == [SHOTS, SHOTS // 2, 0, SHOTS]


@pytest.mark.parametrize("trigger", ["dg645", "33500b", "qc9520"])
def test_the_trigger_link_drops_once_the_burst_has_begun(start, trigger):
    simulated, generator, capture = start({"trigger": trigger})
    simulated.inject("trigger-disconnect")
    with pytest.raises(InstrumentError, match="failed"):
        capture()
    generator.connect()
    generator.stop()
    generator.configure()
    assert len(capture()) == SHOTS
    assert simulated.laser_pulses == 2 * SHOTS


@pytest.mark.parametrize(
    "wiring",
    [
        {"trigger": "auto"},
        {"trigger": "none"},
        {"trigger": "33500b", "laser_output": "CH2"},
        {"trigger": "qc9520", "shutter_output": "B"},
        {"shutter_travel_time": -1},
    ],
)
def test_a_bench_that_cannot_be_built(wiring):
    with pytest.raises(InputError):
        SimulatedBench(Simulation(), **wiring)


@pytest.mark.parametrize(
    ("fault", "counts"),
    [("flood", {}), ("shutter-stuck-open", {}), ("local-oscillator-lost", {"times": 0})],
)
def test_a_fault_that_cannot_happen(fault, counts):
    with pytest.raises(InputError):
        SimulatedBench(Simulation(), shutter="none").inject(fault, **counts)
