"""What the drivers of trigger generators share: checked wiring, a link and a burst's clock."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._config_checks import choose, require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.drivers._transport._serial_link import SerialLink
from tcspc_hd.drivers._triggers._default_outputs import Outputs
from tcspc_hd.errors import SettingsError

_START_UP = 0.005  # Seconds allowed between a command's answer and the first pulse.
_CLOCK_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Wiring:
    names: tuple[str, ...]
    laser: str
    scope: str
    usual_shutter: str

    @classmethod
    def of(cls, config: TriggerConfig, outputs: Outputs) -> "Wiring":
        laser = _output("trigger.output", config.output or outputs.laser, outputs.names)
        scope = config.scope_output or outputs.scope or laser
        scope = _output("trigger.scope_output", scope, outputs.scope_choices(laser))
        if scope == laser and config.delay:
            raise SettingsError(
                f"trigger.delay is {config.delay:g} s, but output {laser} triggers both the laser "
                "and the digitiser; set it to 0, and use digitiser.record_start to move the record."
            )
        return cls(outputs.names, laser, scope, outputs.shutter)

    def spare(self, output: str | None) -> str:
        name = _output("shutter.output", output or self.usual_shutter, self.names)
        if name in (self.laser, self.scope):
            owner = "laser" if name == self.laser else "digitiser"
            raise SettingsError(f"shutter.output is {name}, the {owner}'s; choose another output.")
        return name


class BurstClock:
    """Knows when a burst must be over, for generators that cannot be asked."""

    def __init__(self) -> None:
        self._end = 0.0

    @property
    def running(self) -> bool:
        return time.monotonic() < self._end

    def start(self, duration: float) -> None:
        self._end = time.monotonic() + duration * (1 + _CLOCK_TOLERANCE) + _START_UP

    def wait(self) -> None:
        while self.running:
            time.sleep(max(self._end - time.monotonic(), 0))


def check_pulse(config: TriggerConfig, *, shortest: float, lowest_level: float) -> None:
    """Hold the pulse to the limits of the generator and to those that protect the laser."""
    fastest = min(1e7, config.max_repetition_rate)
    require_within("trigger.repetition_rate", config.repetition_rate, 1, fastest, "Hz")
    period = 1 / config.repetition_rate
    require_within("trigger.delay", config.delay, 0, period, "s")
    require_within("trigger.width", config.width, shortest, period - config.delay, "s")
    require_within("trigger.level", config.level, lowest_level, min(5, config.max_level), "V")


def check_read_back(config: TriggerConfig, facts: ReadBack) -> None:
    """A generator rounds its settings, which may take them past the laser's limits."""
    for name, limit in (
        ("repetition_rate", config.max_repetition_rate),
        ("level", config.max_level),
    ):
        if float(facts[name]) > limit * (1 + 1e-6):
            raise SettingsError(
                f"The generator rounded trigger.{name} to {facts[name]}, past its limit of "
                f"{limit:g}. Ask for a little less."
            )


def generator_link(
    model: str, config: TriggerConfig, backend: str, *, baud_rate: int = 9600, error_query: str = ""
) -> SerialLink:
    require_within("trigger.timeout", config.timeout, 1e-3, 3600, "s")
    return SerialLink(
        model,
        config.address,
        backend=backend,
        timeout=config.timeout,
        baud_rate=config.baud_rate or baud_rate,
        error_query=error_query,
    )


def open_recognised(link: SerialLink, recognises: Callable[[str], bool]) -> str:
    """Open the link and return the identity. Another instrument is sent nothing but *IDN?."""
    link.open()
    identity = link.query("*IDN?")
    if not recognises(identity):
        link.close()
        raise link.error(f"the instrument is {identity!r}. Check trigger.address.")
    link.drain_errors()
    return identity


def _output(setting: str, name: str, names: tuple[str, ...]) -> str:
    return choose(setting, name, {each: each for each in names})
