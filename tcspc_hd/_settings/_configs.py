"""What the settings ask of the trigger, the shutter and the simulator.

Addresses are given apart, as those of a simulated bench are known only once it runs.
"""

import dataclasses

from tcspc_hd._settings._settings import Settings
from tcspc_hd.drivers import ShutterConfig, TriggerConfig
from tcspc_hd.drivers.simulator import Detector, Light, Simulation

_REAL_SETTLING_TIME = 50e-3


def trigger_config(settings: Settings, address: str) -> TriggerConfig:
    return dataclasses.replace(
        TriggerConfig(**dict(settings.trigger)),
        address=address,
        max_repetition_rate=settings.limits.repetition_rate,
        max_level=settings.limits.trigger_level,
    )


def shutter_config(settings: Settings, address: str | None = None) -> ShutterConfig | None:
    """None if no instrument moves a shutter. Without `address`, that in the settings."""
    if settings.shutter.driver in ("manual", "none"):
        return None
    values = dict(settings.shutter)
    values["address"] = address or settings.shutter.address
    if settings.shutter.settling_time is None:
        values["settling_time"] = 0.0 if settings.simulated else _REAL_SETTLING_TIME
    return ShutterConfig(**values)


def simulation_config(settings: Settings) -> Simulation:
    return Simulation(
        light=Light(**dict(settings.simulation.light)),
        detector=Detector(**dict(settings.simulation.detector)),
        seed=settings.simulation.seed,
        paced=settings.simulation.paced,
    )
