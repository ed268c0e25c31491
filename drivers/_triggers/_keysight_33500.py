"""The Keysight 33500B and 33600A waveform generators.

The sync output marks a burst and not its pulses, so one channel triggers both the laser and the
digitiser. Levels are those into an open circuit: no load can get more than was asked for.
"""

import math
import re
import time
from contextlib import suppress

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._config_checks import require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.drivers._transport._link import Link
from tcspc_hd.drivers._triggers._base import (
    BurstClock,
    Wiring,
    check_pulse,
    generator_link,
    open_recognised,
)
from tcspc_hd.drivers._triggers._default_outputs import OUTPUTS
from tcspc_hd.errors import InstrumentError

_MODEL = re.compile(r"(?:AGILENT|KEYSIGHT)[^,]*,\s*33(?:5\d\dB|6\d\dA)\s*,", re.IGNORECASE)
_EDGE_TIME = 8.4e-9  # The shortest that both families can make.
_RELAY_TIME = 0.02
_OPEN_CIRCUIT = 9.9e37  # How SCPI writes infinity.
# How far rounding may move a setting. The others must read back exactly.
_STEPS = {"FREQ": 1e-6, "WIDT": 1e-10, "HIGH": 2e-3, "LOW": 2e-3, "OFFS": 2e-3}

_Expected = dict[str, str | float]
"""Headers, and what each must read back."""


class Keysight33500:
    def __init__(self, config: TriggerConfig, backend: str) -> None:
        check_pulse(config, shortest=16e-9, lowest_level=0.5)
        self._wiring = Wiring.of(config, OUTPUTS["33500b"])
        self._config = config
        self._link = generator_link("33500B", config, backend, error_query="SYST:ERR?")
        channel = self._wiring.laser[-1]
        self._source, self._output = f"SOUR{channel}", f"OUTP{channel}"
        self._counted: _Expected = {
            f"{self._source}:BURS:MODE": "TRIG",
            f"TRIG{channel}:SOUR": "BUS",
            f"{self._source}:BURS:STAT": 1,
        }
        self._pulse: _Expected = {
            f"{self._output}:LOAD": "INF",
            f"{self._source}:FUNC": "PULS",
            f"{self._source}:FUNC:PULS:HOLD": "WIDT",
            f"{self._source}:FREQ": config.repetition_rate,
            f"{self._source}:FUNC:PULS:WIDT": config.width,
            f"{self._source}:VOLT:LOW": 0,
            f"{self._source}:VOLT:HIGH": config.level,
            f"{self._source}:BURS:PHAS": 0,
            f"TRIG{channel}:DEL": 0,
        }
        self._last_count: _Expected = {}
        self._clock = BurstClock()
        self._configured = False
        self._output_on = False  # True only if we switched it on, and nothing has failed since.

    @staticmethod
    def recognises(identity: str) -> bool:
        return bool(_MODEL.match(identity))

    def connect(self) -> str:
        self._configured = self._output_on = False
        return open_recognised(self._link, self.recognises)

    def stop(self) -> None:
        # Between our own bursts the output stays on, or its relay would wear out within days.
        was_idle, self._output_on = self._output_on and not self._clock.running, False
        if was_idle and not _differences(self._link, self._counted | self._last_count):
            self._output_on = True
        else:
            _set_and_confirm(self._link, {self._output: 0})

    def configure(self) -> ReadBack:
        link, source = self._link, self._source
        self._configured = self._output_on = False
        _set_and_confirm(link, {self._output: 0})
        if _differences(link, {f"{self._output}:POL": "NORM"}):
            raise link.error(
                f"{self._wiring.laser} is inverted, so a low level may be what fires the laser. "
                "Disable the laser, set normal polarity on the front panel, and start again."
            )
        commands = [f"{source}:FUNC:PULS:TRAN:BOTH {_EDGE_TIME}"]
        commands += _commands(self._pulse | self._counted)
        # Each setting limits others, so values left from before may conflict the first time round.
        for command in commands:
            link.write(command)
        link.drain_errors()
        for command in commands:
            link.send(command)
        _require(link, self._pulse | self._counted)
        self._configured = True
        return {
            "output": self._wiring.laser,
            "repetition_rate": link.query_number(f"{source}:FREQ?"),
            "delay": 0.0,
            "width": link.query_number(f"{source}:FUNC:PULS:WIDT?"),
            "level": link.query_number(f"{source}:VOLT:HIGH?"),
        }

    def fire(self, shots: int) -> None:
        link, source = self._link, self._source
        if not self._configured:
            raise link.error("it cannot fire before it is configured. Connect again.")
        self._clock.wait()  # A trigger during a burst would be ignored.
        was_on, self._output_on = self._output_on, False
        # A knob may have been turned since the last burst.
        watched = {key: self._pulse[key] for key in (f"{source}:FREQ", f"{source}:VOLT:HIGH")}
        _require(link, (watched if was_on else self._pulse) | self._counted)
        self._last_count = {f"{source}:BURS:NCYC": shots}
        _set_and_confirm(link, self._last_count)
        if not was_on:
            _set_and_confirm(link, {self._output: 1})
            time.sleep(_RELAY_TIME)
        try:
            link.send("*TRG")
        finally:  # The trigger may have arrived even if the link then failed.
            self._clock.start(shots / self._config.repetition_rate)
        self._output_on = True

    def finish(self) -> None:
        self._clock.wait()
        was_on, self._output_on = self._output_on, False
        self._link.query("*OPC?")
        self._link.check_errors("*TRG")
        if was_on:
            _require(self._link, {self._output: 1})  # An overload switches it off.
        self._output_on = was_on

    def park(self) -> None:
        self._output_on = False
        _set_and_confirm(self._link, {self._output: 0})

    def spare_line(self, output: str | None, volts: float) -> "_SpareLine":
        name = self._wiring.spare(output)
        require_within("shutter.level", volts, 0.5, 5, "V")
        return _SpareLine(self._link, name, volts)

    def close(self) -> None:
        if self._output_on:
            self._output_on = False
            with suppress(InstrumentError):  # It is idle already; off is merely safer.
                _set_and_confirm(self._link, {self._output: 0})
        self._link.close()


class _SpareLine:
    """The other channel, as a DC source."""

    def __init__(self, link: Link, name: str, volts: float) -> None:
        self._link = link
        self._name = name
        self._volts = volts
        self._source, self._output = f"SOUR{name[-1]}", f"OUTP{name[-1]}"

    def configure(self) -> ReadBack:
        return {"output": self._name, "level": self._volts}  # Each `hold` confirms them.

    def hold(self, high: bool) -> None:
        # In this order, so that a waveform or a level left from before is never switched on.
        wanted: _Expected = {
            f"{self._source}:FUNC": "DC",
            f"{self._output}:LOAD": "INF",
            f"{self._output}:POL": "NORM",
            f"{self._source}:VOLT:OFFS": self._volts if high else 0,
        }
        self._leave_burst_mode()
        _set_and_confirm(self._link, wanted)
        _set_and_confirm(self._link, {self._output: 1})

    def _leave_burst_mode(self) -> None:
        """This also finds out whether the channel exists; a query would only time out."""
        self._link.drain_errors()
        self._link.write(f"{self._source}:BURS:STAT 0")
        if errors := self._link.drain_errors():
            raise self._link.error(
                f"{self._name} gave error {'; '.join(errors)}. A model with one channel has no "
                'output for a shutter: set shutter.driver to "sc10" or "manual".'
            )


def _commands(settings: _Expected) -> list[str]:
    return [
        f"{header} {value if isinstance(value, str) else format(value, '.12g')}"
        for header, value in settings.items()
    ]


def _differences(link: Link, expected: _Expected) -> list[str]:
    replies = {header: link.query(f"{header}?") for header in expected}
    return [
        f"'{header}?' gave {replies[header]} in place of {value}"
        for header, value in expected.items()
        if not _agrees(header, replies[header], value)
    ]


def _agrees(header: str, reply: str, expected: str | float) -> bool:
    if isinstance(expected, str) and reply.upper() == expected:
        return True
    step = _STEPS.get(header.rpartition(":")[2], 0)
    with suppress(ValueError):
        wanted = _OPEN_CIRCUIT if expected == "INF" else float(expected)
        return math.isclose(float(reply), wanted, abs_tol=step)
    return False


def _require(link: Link, expected: _Expected) -> None:
    if differences := _differences(link, expected):
        errors = "; ".join(link.drain_errors()) or "none"
        raise link.error(
            f"{', and '.join(differences)} (errors: {errors}). Check the settings against its "
            "manual, and that nobody else is using the instrument."
        )


def _set_and_confirm(link: Link, settings: _Expected) -> None:
    """Judge by the read-back alone, so that an old error in the queue cannot prevent a stop."""
    for command in _commands(settings):
        link.write(command)
    _require(link, settings)
