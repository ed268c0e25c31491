"""The Thorlabs SC10 shutter controller. It echoes each command and ends with a prompt."""

import time

from tcspc_hd.drivers._config import ShutterConfig
from tcspc_hd.drivers._config_checks import require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._transport._serial_link import SerialLink
from tcspc_hd.errors import InterlockError

_PROMPT = "> "
_REFUSAL = "CMD_"  # As in CMD_NOT_DEFINED and CMD_ARG_INVALID.
_MANUAL_CONTROL = {"mode": "1", "trig": "0"}


class SC10:
    def __init__(self, config: ShutterConfig, backend: str) -> None:
        require_within("shutter.settling_time", config.settling_time, 0, 60, "s")
        require_within("shutter.timeout", config.timeout, 1e-3, 3600, "s")
        self._config = config
        self._link = SerialLink(
            "SC10",
            config.address,
            backend=backend,
            timeout=config.timeout,
            baud_rate=config.baud_rate,
        )
        self._left_open = False

    def connect(self) -> str:
        self._link.open()
        # The first question also uses up any part of an interrupted command. A bare CR would
        # complete that command instead, and it may be the one that toggles.
        self._exchange("id?")
        identity = self._ask("id?")
        if "SC10" not in identity.upper():
            self._link.close()
            raise self._link.error(f"the instrument is {identity!r}. Check shutter.address.")
        return identity

    def configure(self) -> ReadBack:
        self.move(False)
        self._take_manual_control()
        self._require_interlock_closed()
        return {"mode": "manual", "settling_time": self._config.settling_time}

    def move(self, open: bool) -> None:
        if open:
            self._require_interlock_closed()
            self._take_manual_control()
        self._enable(open)
        arrived = poll(lambda: self._flag("closed?") != open, self._config.timeout)
        was_open, self._left_open = self._left_open, False
        # A tripped interlock has spoiled the time spent open, but is no obstacle to being closed.
        if open or (was_open and arrived):
            self._require_interlock_closed()
        if not arrived:
            raise self._link.error(
                f"the blade is stuck {'closed' if open else 'open'}: 'closed?' did not follow "
                f"within {self._config.timeout:g} s. Check the shutter, its cable and the key."
            )
        self._left_open = open
        time.sleep(self._config.settling_time)

    def confirm(self, open: bool) -> None:
        if self._flag("closed?") == open:
            self._require_interlock_closed()
            raise self._link.error(
                f"the blade {'closed' if open else 'opened'} by itself. Leave the controller's "
                "front panel alone during a run."
            )

    def close(self) -> None:
        self._link.close()

    def _take_manual_control(self) -> None:
        for name, value in _MANUAL_CONTROL.items():
            if self._ask(f"{name}?") != value:
                self._enable(False)  # Enabled, it might open on a change of mode.
                self._ask(f"{name}={value}")
                if (found := self._ask(f"{name}?")) != value:
                    raise self._link.error(
                        f"'{name}?' gave {found!r} after '{name}={value}'. "
                        "Check that nobody else is using the controller."
                    )

    def _enable(self, enabled: bool) -> None:
        """The command toggles, so it is only ever sent straight after asking."""
        if self._flag("ens?") != enabled:
            self._ask("ens")

    def _require_interlock_closed(self) -> None:
        if self._flag("interlock?"):
            problem = "its interlock has tripped. Find out why, and reset it before starting again."
            raise InterlockError(*self._link.error(problem).args)

    def _flag(self, query: str) -> bool:
        if (answer := self._ask(query)) not in ("0", "1"):
            raise self._link.error(
                f"{query!r} gave {answer!r} in place of 0 or 1. Check shutter.baud_rate."
            )
        return answer == "1"

    def _ask(self, command: str) -> str:
        echo, _, answer = self._exchange(command).partition("\r")
        if echo.strip() != command:
            self._link.close()  # Answers are out of step with questions.
            raise self._link.error(
                f"{command!r} was echoed as {echo!r}. Check the cable and shutter.baud_rate."
            )
        if _REFUSAL in answer:
            raise self._link.error(
                f"{command!r} was refused with {answer.strip()!r}. Check shutter.address."
            )
        return answer.strip()

    def _exchange(self, command: str) -> str:
        reply = self._link.converse(command, "\r", lambda text: text.endswith(_PROMPT))
        return reply.removesuffix(_PROMPT)
