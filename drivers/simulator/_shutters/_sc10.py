"""A simulated Thorlabs SC10. It starts disabled, in a mode in which enabling opens nothing."""

from tcspc_hd.drivers.simulator._shutters._blade import Blade
from tcspc_hd.drivers.simulator._transport._server import Reply

_IDENTITY = "THORLABS SC10 SIMULATED VERSION 1.07"
_MANUAL, _EXTERNAL_GATE = "1", "5"
_CHOICES = {"mode": ("1", "2", "3", "4", "5"), "trig": ("0", "1")}


class SC10Twin:
    def __init__(self, blade: Blade) -> None:
        self._blade = blade
        self._settings = {"mode": _EXTERNAL_GATE, "trig": "1"}
        self._enabled = False
        self._tripped = False

    def trip_interlock(self, tripped: bool) -> None:
        self._tripped = tripped
        self._drive()

    def execute(self, line: str) -> Reply:
        answer = self._run(line)
        self._drive()
        lines = [line] if answer is None else [line, answer]
        return ["\r".join([*lines, "> "]).encode("ascii", "replace")]

    def _run(self, command: str) -> str | None:
        if command == "ens":
            self._enabled = not self._enabled
            return None
        name, equals, value = command.partition("=")
        if equals and name in _CHOICES:
            if value not in _CHOICES[name]:
                return "Command error CMD_ARG_INVALID"
            self._settings[name] = value
            return None
        answers = {
            "id?": _IDENTITY,
            "ens?": int(self._enabled),
            "closed?": int(not self._blade.is_open()),
            "interlock?": int(self._tripped),
        } | {f"{name}?": value for name, value in self._settings.items()}
        return str(answers.get(command, "Command error CMD_NOT_DEFINED"))

    def _drive(self) -> None:
        self._enabled &= not self._tripped
        self._blade.drive(self._enabled and self._settings["mode"] == _MANUAL)
