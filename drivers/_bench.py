"""The digitiser, the trigger and the shutter, driven together and always left safe."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Literal, Self

from tcspc_hd.drivers._checks import choose
from tcspc_hd.drivers._config import DigitiserConfig, ShutterConfig, TriggerConfig
from tcspc_hd.drivers._dg645 import DG645
from tcspc_hd.drivers._infiniium import Infiniium
from tcspc_hd.drivers._interfaces import Codes, Digitiser, ReadBack, RecordFormat, Shutter, Trigger
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._ttl_shutter import TtlShutter
from tcspc_hd.errors import InputError, InstrumentError, SettingsError, UnsafeBenchError

_DIGITISERS: dict[str, Callable[[DigitiserConfig, str], Digitiser]] = {"infiniium": Infiniium}
_TRIGGERS: dict[str, Callable[[TriggerConfig, str], Trigger]] = {"dg645": DG645}
_SHUTTERS: dict[str, Callable[[ShutterConfig, Trigger], Shutter]] = {"ttl": TtlShutter}

# Seconds. The laser fires only in bursts this short, so it falls quiet even if we are killed.
_LONGEST_BURST = 1.0

_LASER_WARNING = "THE LASER MAY STILL BE FIRING: switch it off by hand."
_SHUTTER_WARNING = "THE SHUTTER MAY STILL BE OPEN: block the beam by hand."

_Outcome = Literal["ready", "cancelled", "timed out"]


class Bench:
    """A context manager: entering connects and configures, and leaving makes the bench safe.

    Settings are checked on construction, which touches nothing. Entering never fires the laser
    and leaves the shutter closed. Use a bench from one thread at a time.

    `backend` is the VISA library: "" for the default, "@py" for pyvisa-py.
    """

    format: RecordFormat
    """Valid once entered, and for every capture."""
    snapshot: dict[str, ReadBack]
    """Driver, address, identity and read-back settings of "digitiser", "trigger" and "shutter"."""

    def __init__(
        self,
        digitiser: DigitiserConfig,
        trigger: TriggerConfig,
        shutter: ShutterConfig | None,
        *,
        backend: str,
    ) -> None:
        self._digitiser = choose("digitiser.driver", digitiser.driver, _DIGITISERS)(
            digitiser, backend
        )
        self._trigger = choose("trigger.driver", trigger.driver, _TRIGGERS)(trigger, backend)
        self.snapshot = {
            "digitiser": {"driver": digitiser.driver, "address": digitiser.address},
            "trigger": {"driver": trigger.driver, "address": trigger.address},
        }
        self._shutter: Shutter | None = None
        if shutter is not None:
            self._shutter = choose("shutter.driver", shutter.driver, _SHUTTERS)(
                shutter, self._trigger
            )
            self.snapshot["shutter"] = {"driver": shutter.driver, "address": trigger.address}
        if digitiser.record_length * trigger.repetition_rate >= 1:
            raise SettingsError(
                "A record lasts longer than the time between shots; shorten "
                "digitiser.record_length or lower trigger.repetition_rate."
            )
        self._repetition_rate = trigger.repetition_rate
        self._timeout = digitiser.timeout
        self._in_control = False
        self._shutter_open: bool | None = None  # None while it is unknown.

    def __enter__(self) -> Self:
        try:
            self._connect()
        except BaseException as error:
            self._leave(error)
            raise
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._leave(error)

    @property
    def has_shutter(self) -> bool:
        return self._shutter is not None

    def set_shutter(self, open: bool) -> None:
        """Move the shutter, with the triggers stopped, and wait until it has settled."""
        self._require_entered()
        if self._shutter is None:
            raise InputError("This bench has no shutter to move; add one to its settings.")
        if open != self._shutter_open:
            self._trigger.stop()
            self._move_shutter(open)

    def capture(self, shots: int, cancelled: Callable[[], bool] = lambda: False) -> Codes | None:
        """Fire one burst and return its records, (shots, samples), or None if cancelled first.

        A digitiser that cannot take exactly `shots` gets a few more, which are discarded.
        """
        self._require_entered()
        if not 1 <= shots <= self.format.max_shots:
            raise InputError(f"Cannot capture {shots} shots; ask for 1 to {self.format.max_shots}.")
        self._trigger.stop()
        pulses = self._digitiser.arm(shots)
        duration = pulses / self._repetition_rate
        if duration > 2 * _LONGEST_BURST:
            raise self._digitiser_error(
                f"wants {pulses} triggers, which would keep the laser firing for "
                f"{duration:g} s. Raise trigger.repetition_rate."
            )

        armed = _wait(self._digitiser.is_armed, cancelled, self._timeout)
        if armed == "timed out":
            raise self._digitiser_error(
                f"did not arm within {self._timeout:g} s. "
                "Close any dialogue on its screen, or raise digitiser.timeout."
            )
        if armed == "ready" and not cancelled():
            self._trigger.fire(pulses)
            filled = _wait(self._digitiser.is_done, cancelled, duration + self._timeout)
            self._trigger.finish()
            if filled == "ready":
                return self._digitiser.fetch()[:shots]
            if filled == "timed out":
                raise self._missing_triggers(self._digitiser.abort(), pulses)
        self._digitiser.abort()
        return None

    def make_safe(self) -> None:
        """Stop the triggers and close the shutter; raise if either cannot be confirmed."""
        if not self._in_control:
            return
        steps = {_LASER_WARNING: self._trigger.stop}
        if self.has_shutter:
            steps[_SHUTTER_WARNING] = lambda: self._move_shutter(False)

        dangers: list[str] = []
        interruption: BaseException | None = None
        for warning, step in steps.items():
            for reconnect in (False, True):
                try:
                    if reconnect:
                        self._trigger.connect()
                    step()
                    break
                except BaseException as error:  # Not even a second Ctrl-C may skip a step.
                    if not isinstance(error, Exception):
                        interruption = error
                    if reconnect:
                        dangers.append(f"{warning} {_describe(error)}")
        if dangers:
            raise UnsafeBenchError("\n".join(dangers))
        if interruption is not None:
            raise interruption

    def _connect(self) -> None:
        failures: list[InstrumentError] = []
        # The trigger goes first, so that the laser is quiet while the rest is set up.
        for connect in (self._connect_trigger, self._connect_digitiser):
            try:
                connect()
            except InstrumentError as error:
                failures.append(error)
        if failures:
            lines = [str(failure) for failure in failures]
            if not self._in_control:
                lines.append(
                    "The trigger generator could not be told to stop: if it was running, "
                    "the laser may still be firing."
                )
            kind = InstrumentError if self._in_control else UnsafeBenchError
            raise kind("\n".join(lines)) from failures[0]

    def _connect_trigger(self) -> None:
        self.snapshot["trigger"]["identity"] = self._trigger.connect()
        self._in_control = True
        self._trigger.stop()
        if self._shutter is not None:
            self.snapshot["shutter"] |= self._shutter.configure()
            self._shutter_open = False
        self.snapshot["trigger"] |= self._trigger.configure()

    def _connect_digitiser(self) -> None:
        self.snapshot["digitiser"]["identity"] = self._digitiser.connect()
        self.snapshot["digitiser"] |= self._digitiser.configure()
        format = self._digitiser.format
        burst = max(1, int(_LONGEST_BURST * self._repetition_rate))
        self.format = replace(format, max_shots=min(format.max_shots, burst))

    def _leave(self, cause: BaseException | None) -> None:
        try:
            self.make_safe()
            with suppress(InstrumentError):  # A courtesy: an armed digitiser endangers nothing.
                self._digitiser.abort()
        except InstrumentError as danger:
            if cause is None:
                raise
            raise UnsafeBenchError(f"{danger}\nBefore that: {_describe(cause)}") from cause
        finally:
            self._in_control = False
            self._trigger.close()
            self._digitiser.close()

    def _move_shutter(self, open: bool) -> None:
        assert self._shutter is not None
        self._shutter_open = None
        self._shutter.move(open)
        self._shutter_open = open

    def _require_entered(self) -> None:
        if not self._in_control:
            raise InstrumentError("The bench is not connected; use it inside a `with` block.")

    def _missing_triggers(self, received: int, sent: int) -> InstrumentError:
        remedy = (
            "It may need longer between shots: lower trigger.repetition_rate."
            if received
            else "Check the cable from the generator, digitiser.trigger_source and trigger_level."
        )
        return self._digitiser_error(f"recorded {received} of the {sent} triggers sent. {remedy}")

    def _digitiser_error(self, problem: str) -> InstrumentError:
        return InstrumentError(
            f"The digitiser at {self.snapshot['digitiser']['address']} {problem}"
        )


def _wait(ready: Callable[[], bool], cancelled: Callable[[], bool], timeout: float) -> _Outcome:
    outcome: _Outcome = "timed out"

    def settled() -> bool:
        nonlocal outcome
        if ready():
            outcome = "ready"
        elif cancelled():
            outcome = "cancelled"
        return outcome != "timed out"

    poll(settled, timeout)
    return outcome


def _describe(error: BaseException) -> str:
    return str(error) or type(error).__name__
