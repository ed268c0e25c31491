"""No generator: the laser fires by itself, and its own sync output triggers the digitiser."""

from typing import NoReturn

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._config_checks import require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.errors import SettingsError


class FreeRunning:
    def __init__(self, config: TriggerConfig, backend: str) -> None:
        fastest = config.max_repetition_rate
        require_within("trigger.repetition_rate", config.repetition_rate, 1, fastest, "Hz")
        if config.delay:
            raise SettingsError(
                f"trigger.delay is {config.delay:g} s, but there is no generator to make it; "
                "set it to 0, and use digitiser.record_start to move the record."
            )
        self._repetition_rate = config.repetition_rate

    @staticmethod
    def recognises(identity: str) -> bool:
        return False

    def connect(self) -> str:
        return "Free-running laser, which this program cannot stop"

    def configure(self) -> ReadBack:
        """The rate is the user's word, and no pulse is sent."""
        return {"repetition_rate": self._repetition_rate, "delay": 0.0, "width": 0.0, "level": 0.0}

    def stop(self) -> None:
        """Nothing can be stopped."""

    def fire(self, shots: int) -> None:
        """The pulses come anyway."""

    def finish(self) -> None:
        """There is no burst to wait for."""

    def park(self) -> None:
        """Nothing can be switched off."""

    def spare_line(self, output: str | None, volts: float) -> NoReturn:
        raise SettingsError(
            'shutter.driver is "ttl", which needs a generator, but trigger.driver is "none"; '
            'choose "sc10" or "manual".'
        )

    def close(self) -> None:
        """There is no link."""
