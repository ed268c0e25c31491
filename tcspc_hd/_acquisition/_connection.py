"""Connecting to the bench that the settings describe, starting the simulated one if need be."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import cast

from tcspc_hd._acquisition._control import Control
from tcspc_hd._settings import Settings
from tcspc_hd._settings._configs import shutter_config, simulation_config, trigger_config
from tcspc_hd.drivers import Bench
from tcspc_hd.drivers.simulator import SimulatedBench
from tcspc_hd.drivers.simulator._digitisers._by_name import ScopeName
from tcspc_hd.errors import UnsafeBenchError


@dataclass(frozen=True)
class Connection:
    bench: Bench
    simulator: SimulatedBench | None


def simulated_bench(
    settings: Settings, *, digitiser_port: int = 0, trigger_port: int = 0
) -> SimulatedBench:
    digitiser, trigger, shutter = settings.digitiser, settings.trigger, settings.shutter
    # The settings refuse a plug-in's name on a simulated bench.
    scope = cast(ScopeName, "infiniium" if digitiser.driver == "auto" else digitiser.driver)
    return SimulatedBench(
        simulation_config(settings),
        digitiser=scope,
        trigger="dg645" if trigger.driver == "auto" else trigger.driver,
        shutter="none" if shutter.driver == "manual" else shutter.driver,
        digitiser_port=digitiser_port,
        trigger_port=trigger_port,
        laser_output=trigger.output,
        scope_output=trigger.scope_output,
        shutter_output=shutter.output,
        shutter_open_level=shutter.open_level,
        repetition_rate=trigger.repetition_rate,
    )


@contextmanager
def connect(settings: Settings, control: Control) -> Iterator[Connection]:
    """However the block is left, the triggers stop and the shutter closes; `control` shows it."""
    entered = unsafe = False
    try:
        with ExitStack() as stack:
            simulator = (
                stack.enter_context(simulated_bench(settings)) if settings.simulated else None
            )
            bench = stack.enter_context(_bench(settings, simulator))
            entered = True
            control.show_safe(bench)
            yield Connection(bench, simulator)
    except UnsafeBenchError:
        unsafe = True
        control.laser = control.shutter = "unknown"
        raise
    finally:
        if entered and not unsafe:
            control.show_safe(bench)


def visa_backend(settings: Settings) -> str:
    return "@py" if settings.simulated or settings.visa.backend == "pyvisa-py" else ""


def _bench(settings: Settings, simulator: SimulatedBench | None) -> Bench:
    digitiser = simulator.digitiser_address if simulator else settings.digitiser.address
    trigger = simulator.trigger_address if simulator else settings.trigger.address
    return Bench(
        settings.digitiser_config(digitiser),
        trigger_config(settings, trigger),
        shutter_config(settings, simulator.shutter_address if simulator else None),
        backend=visa_backend(settings),
    )
