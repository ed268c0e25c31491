"""A shutter that follows a logic level from a spare output of the trigger generator."""

import time

from tcspc_hd.drivers._config import ShutterConfig
from tcspc_hd.drivers._config_checks import choose, require_within
from tcspc_hd.drivers._interfaces import ReadBack, Trigger


class TtlShutter:
    def __init__(self, config: ShutterConfig, trigger: Trigger) -> None:
        require_within("shutter.settling_time", config.settling_time, 0, 60, "s")
        self._opens_high = choose(
            "shutter.open_level", config.open_level, {"high": True, "low": False}
        )
        self._line = trigger.spare_line(config.output, config.level)
        self._config = config

    def connect(self) -> str:
        """The link is the generator's."""
        return "TTL level, without position feedback"

    def configure(self) -> ReadBack:
        self._line.hold(not self._opens_high)
        levels = self._line.configure()
        time.sleep(self._config.settling_time)
        return {
            "open_level": self._config.open_level,
            "settling_time": self._config.settling_time,
            **levels,
        }

    def move(self, open: bool) -> None:
        self._line.hold(open == self._opens_high)
        time.sleep(self._config.settling_time)

    def confirm(self, open: bool) -> None:
        """A level has no feedback."""

    def close(self) -> None:
        """The link is the generator's."""
