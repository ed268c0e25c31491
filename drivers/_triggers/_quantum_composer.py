"""The Quantum Composers 9520 and the BNC 575 and 577. Every command has an answer.

The external trigger is disabled, so nothing but this driver can start the system timer.
"""

import math
import re

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._config_checks import require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.drivers._transport._serial_link import SerialLink
from tcspc_hd.drivers._triggers._base import BurstClock, Wiring, check_pulse, generator_link
from tcspc_hd.drivers._triggers._default_outputs import OUTPUTS

_MODEL = re.compile(r"((QC|BNC|QUANTUM COMPOSERS)[ ,-]*)?(952|57[57])", re.IGNORECASE)
_OUTPUTS = OUTPUTS["qc9520"]
_TIMER = ":PULSE0"
_LOWEST_LEVEL = 2.0
_PERIOD_STEP = 10e-9
_TIME_STEP = 1e-9
_LEVEL_STEP = 0.02
_SCOPE_WIDTH = 50e-9
_SWITCH = {"OFF": "0", "ON": "1"}
_REFUSALS = {
    "?1": "no leading : or *",
    "?2": "keyword missing",
    "?3": "keyword invalid, as for an output that this model lacks",
    "?4": "parameter missing",
    "?5": "parameter invalid",
    "?6": "query only",
    "?7": "no query form",
    "?8": "not possible in this state",
}


class QuantumComposer:
    def __init__(self, config: TriggerConfig, backend: str) -> None:
        check_pulse(config, shortest=10e-9, lowest_level=_LOWEST_LEVEL)
        self._wiring = Wiring.of(config, _OUTPUTS)
        self._config = config
        self._link = generator_link("9520", config, backend, baud_rate=115_200)
        self._timer = _Channel(self._link, _TIMER)
        self._laser = _Channel.of(self._link, self._wiring.laser)
        self._scope = _Channel.of(self._link, self._wiring.scope)
        self._clock = BurstClock()
        self._period: float | None = None  # Known once configured.

    @staticmethod
    def recognises(identity: str) -> bool:
        return bool(_MODEL.match(identity))

    def connect(self) -> str:
        self._period = None
        self._link.open()
        identity = self._link.ask_line("*IDN?")
        if identity in _REFUSALS:  # Part of an interrupted command was still in its buffer.
            identity = self._link.ask_line("*IDN?")
        # Identities vary, so one that names no other maker may prove itself by its dialect.
        if not self.recognises(identity) and (
            re.match("AGILENT|KEYSIGHT|STANFORD", identity.upper())
            or self._timer.word("STATE") not in _SWITCH.values()
        ):
            self._link.close()
            raise self._link.error(f"the instrument is {identity!r}. Check trigger.address.")
        return identity

    def stop(self) -> None:
        self._timer.choose("STATE", "0")

    def configure(self) -> ReadBack:
        config, timer, laser, scope = self._config, self._timer, self._laser, self._scope
        self._period = None
        self.stop()
        for name, channel in {self._wiring.laser: laser, self._wiring.scope: scope}.items():
            if (polarity := channel.word("POL")) != "NORM":
                raise self._link.error(
                    f"output {name} has polarity {polarity}, and changing that could fire the "
                    "laser. Disable the laser, set it to active high on the front panel, and "
                    "start again."
                )
        timer.choose("TRIG:MODE", "DIS")
        timer.choose("MODE", "BURS")
        period = timer.set("PER", 1 / config.repetition_rate, _PERIOD_STEP)
        if self._wiring.scope != self._wiring.laser:
            scope.choose("OUTP:MODE", "TTL")
            scope.pulse(0, _SCOPE_WIDTH)
        level = laser.set_level(config.level)
        delay, width = laser.pulse(config.delay, config.width)
        self._period = period
        return {
            "output": self._wiring.laser,
            "scope_output": self._wiring.scope,
            "repetition_rate": round(1 / period, 6),
            "delay": delay,
            "width": width,
            "level": level,
        }

    def fire(self, shots: int) -> None:
        if (period := self._period) is None:
            raise self._link.error("it cannot fire before it is configured. Connect again.")
        self.finish()
        # A knob may have been turned since the last burst, and in another mode it would not end.
        self._timer.require_word("MODE", "BURS")
        self._timer.require_word("TRIG:MODE", "DIS")
        self._timer.require_number("PER", period, _PERIOD_STEP / 10)
        self._laser.require_number("OUTP:AMPL", self._config.level, _LEVEL_STEP)
        self._laser.require_number("DELAY", self._config.delay, _TIME_STEP)
        self._timer.send("BCO", str(shots))
        self._timer.require_number("BCO", shots, 0)
        try:
            self._timer.send("STATE", "1")
        finally:  # The command may have arrived even if the link then failed.
            self._clock.start(shots * period)

    def finish(self) -> None:
        self._clock.wait()
        self.stop()

    def park(self) -> None:
        """With its timer stopped, it waits for no trigger."""

    def spare_line(self, output: str | None, volts: float) -> "_SpareLine":
        name = self._wiring.spare(output)
        require_within("shutter.level", volts, _LOWEST_LEVEL, 5, "V")
        return _SpareLine(_Channel.of(self._link, name), name, volts)

    def close(self) -> None:
        self._link.close()


class _SpareLine:
    """A disabled output rests at its inactive level, so its polarity sets the level."""

    def __init__(self, channel: "_Channel", name: str, volts: float) -> None:
        self._channel = channel
        self._name = name
        self._volts = volts

    def configure(self) -> ReadBack:
        self._channel.choose("STATE", "0")
        return {"output": self._name, "level": self._channel.set_level(self._volts)}

    def hold(self, high: bool) -> None:
        if high:
            self.configure()  # An amplitude left from before can be as much as 20 V.
        self._channel.choose("POL", "INV" if high else "NORM")


class _Channel:
    """The system timer or an output. Whatever `choose` and `set` change, they read back."""

    def __init__(self, link: SerialLink, prefix: str) -> None:
        self._link = link
        self._prefix = prefix

    @classmethod
    def of(cls, link: SerialLink, name: str) -> "_Channel":
        return cls(link, f":PULSE{_OUTPUTS.names.index(name) + 1}")

    def pulse(self, delay: float, width: float) -> tuple[float, float]:
        self.choose("CMOD", "NORM")
        self.choose("SYNC", "T0")
        times = self.set("DELAY", delay, _TIME_STEP), self.set("WIDT", width, _TIME_STEP)
        self.choose("STATE", "1")
        return times

    def set_level(self, volts: float) -> float:
        self.send("OUTP:AMPL", f"{volts:.2f}")
        level = self.require_number("OUTP:AMPL", volts, _LEVEL_STEP)
        self.choose("OUTP:MODE", "ADJ")
        return level

    def choose(self, header: str, word: str) -> None:
        self.send(header, word)
        self.require_word(header, word)

    def set(self, header: str, seconds: float, step: float) -> float:
        self.send(header, f"{seconds:.9f}")
        return self.require_number(header, seconds, step)

    def send(self, header: str, parameter: str) -> None:
        command = f"{self._prefix}:{header} {parameter}"
        if (answer := self._ask(command)).lower() != "ok":
            self._link.close()  # Answers are out of step with questions.
            raise self._link.error(
                f"{command!r} gave {answer!r} in place of 'ok'. "
                "Check that no other program is using the instrument."
            )

    def word(self, header: str) -> str:
        answer = self._ask(f"{self._prefix}:{header}?").upper()
        return "NORM" if answer == "NORMAL" else _SWITCH.get(answer, answer)

    def require_word(self, header: str, word: str) -> None:
        # The answer may be the long form, such as BURST.
        if not (found := self.word(header)).startswith(word):
            self._fail(header, found, word)

    def require_number(self, header: str, value: float, step: float) -> float:
        query = f"{self._prefix}:{header}?"
        found = self._link.number(self._ask(query), query)
        if not math.isclose(found, value, abs_tol=step):
            self._fail(header, f"{found:.10g}", f"{value:.10g}")
        return found

    def _ask(self, command: str) -> str:
        if (answer := self._link.ask_line(command)).startswith("?"):
            raise self._link.error(
                f"{command!r} was refused with {answer} ({_REFUSALS.get(answer, 'unknown')}). "
                "Check the setting against the instrument's manual."
            )
        return answer

    def _fail(self, header: str, found: str, expected: str) -> None:
        raise self._link.error(
            f"'{self._prefix}:{header}?' gave {found} in place of {expected}. Check the settings "
            "against its manual, and that nobody else is using the instrument."
        )
