"""The digitiser, the trigger and the shutter, driven together and always left safe."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Self

from tcspc_hd.drivers import _registry
from tcspc_hd.drivers._capture import LONGEST_BURST, Capturer
from tcspc_hd.drivers._config import DigitiserConfig, ShutterConfig, TriggerConfig
from tcspc_hd.drivers._digitisers._scaling import same_meaning
from tcspc_hd.drivers._interfaces import (
    Codes,
    Digitiser,
    ReadBack,
    RecordFormat,
    Shutter,
    Trigger,
    TriggersItself,
)
from tcspc_hd.drivers._long_records import take_long_records
from tcspc_hd.drivers._transport._link import identify
from tcspc_hd.drivers._triggers._base import check_read_back
from tcspc_hd.drivers._triggers._identify import identify_trigger
from tcspc_hd.errors import (
    InputError,
    InstrumentError,
    InterlockError,
    SettingsError,
    UnsafeBenchError,
)

_LASER_WARNING = "THE LASER MAY STILL BE FIRING: switch it off by hand."
_SHUTTER_WARNING = "THE SHUTTER MAY STILL BE OPEN: block the beam by hand."


class Bench:
    """The digitiser, the trigger generator and the shutter, driven together.

    Use it in a `with` block: entering connects and configures, and leaving makes the bench safe.
    Construction touches nothing, and checks the settings of every driver that is named. Entering
    never fires the laser and leaves the shutter closed. Use a bench from one thread at a time.

    Parameters
    ----------
    digitiser : DigitiserConfig
        What to ask of the digitiser.
    trigger : TriggerConfig
        What to ask of the generator that fires the laser.
    shutter : ShutterConfig or None
        None if no instrument moves a shutter.
    backend : str
        The VISA library: "" for the default, "@py" for pyvisa-py.

    Attributes
    ----------
    format : RecordFormat
        What the samples mean. It is valid once the bench is entered, and for every capture.
    snapshot : dict
        Driver, address, identity and read-back settings of "digitiser", "trigger" and "shutter".

    Examples
    --------
    >>> from tcspc_hd import Settings
    >>> from tcspc_hd.drivers import Bench, ShutterConfig, TriggerConfig
    >>> from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
    >>> with SimulatedBench(Simulation()) as simulated:
    ...     digitiser = Settings().digitiser_config(simulated.digitiser_address)
    ...     trigger = TriggerConfig(
    ...         driver="dg645", address=simulated.trigger_address, repetition_rate=100e3,
    ...         delay=0, width=100e-9, level=2.5, timeout=5,
    ...     )
    ...     shutter = ShutterConfig(driver="ttl", settling_time=0)
    ...     with Bench(digitiser, trigger, shutter, backend="@py") as bench:
    ...         unfired = bench.capture_without_laser(10)
    ...         taken = bench.capture_long_records(1e-4, lambda codes, form: False)
    ...         bench.set_shutter(True)
    ...         codes = bench.capture(100)
    ...         bench.make_safe()  # the shutter closes, say for a pause
    ...         bench.restore()  # as after a fault
    >>> len(unfired), len(codes), codes.shape[1] == bench.format.samples
    (10, 100, True)
    >>> simulated.laser_pulses, simulated.shutter_open
    (100, False)
    """

    format: RecordFormat
    snapshot: dict[str, ReadBack]

    def __init__(
        self,
        digitiser: DigitiserConfig,
        trigger: TriggerConfig,
        shutter: ShutterConfig | None,
        *,
        backend: str,
    ) -> None:
        self._digitiser_config, self._trigger_config = digitiser, trigger
        self._shutter_config, self._backend = shutter, backend
        self._digitiser: Digitiser | None = None
        self._trigger: Trigger | None = None
        if digitiser.driver.lower() != _registry.AUTO:
            self._digitiser = _registry.make_digitiser(digitiser, backend)
        if trigger.driver.lower() != _registry.AUTO:
            self._trigger = _registry.make_trigger(trigger, backend)
        self._shutter: Shutter | None = None
        self.snapshot = {
            "digitiser": {"driver": digitiser.driver, "address": digitiser.address},
            "trigger": {"driver": trigger.driver, "address": trigger.address},
        }
        if shutter:
            self._shutter = _registry.make_shutter(shutter, self._trigger, backend)
            address = trigger.address if _registry.is_ttl(shutter) else shutter.address
            self.snapshot["shutter"] = {"driver": shutter.driver, "address": address}
        if digitiser.record_length * trigger.repetition_rate >= 1:
            raise SettingsError(
                "A record lasts longer than the time between shots; shorten "
                "digitiser.record_length or lower trigger.repetition_rate."
            )
        self._capturer: Capturer | None = None
        self._reached: set[str] = set()  # The roles that are ours to leave safe.
        self._shutter_open: bool | None = None  # None while it is unknown.

    def __enter__(self) -> Self:
        try:
            self.format = self._connect()
        except BaseException as error:
            self._leave(error)
            raise
        assert self._digitiser
        assert self._trigger
        self._capturer = Capturer(
            self._digitiser,
            self._trigger,
            f"The digitiser at {self._digitiser_config.address}",
            float(self.snapshot["trigger"]["repetition_rate"]),
            self._digitiser_config.timeout,
            counted=self.controls_laser,
        )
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
        """Whether an instrument moves a shutter on this bench."""
        return self._shutter_config is not None

    @property
    def controls_laser(self) -> bool:
        """False for a free-running laser, which nothing here can stop."""
        return self._trigger_config.driver.lower() != "none"

    @property
    def missed_shots(self) -> int | None:
        """Laser shots that the last capture did not record; None if that cannot be told."""
        return self._entered().missed_shots

    @property
    def transfer_time(self) -> float:
        """Seconds that the last capture's records took to come from the digitiser."""
        return self._entered().transfer_time

    def set_shutter(self, open: bool) -> None:
        """Move the shutter, with the triggers stopped, and wait until it has settled.

        The digitiser is armed only within `capture`, so no shot is recorded meanwhile.

        Parameters
        ----------
        open : bool
            True lets the signal through, and False blocks it.

        See Also
        --------
        Bench : Its example uses this method.
        """
        self._entered()
        if not self.has_shutter:
            raise InputError("This bench has no shutter to move; add one to its settings.")
        if open != self._shutter_open:
            self._stop_triggers()
            self._move_shutter(open)

    def capture(self, shots: int, cancelled: Callable[[], bool] = lambda: False) -> Codes | None:
        """Fire the laser and return its records.

        A digitiser that cannot take exactly `shots` gets a few more, which are discarded.

        Parameters
        ----------
        shots : int
            From 1 to ``format.max_shots``.
        cancelled : callable
            It is called while waiting, and returns True to give the capture up.

        Returns
        -------
        ndarray of int16, shape (shots, samples), or None
            Raw codes, which `format` turns into volts; None if it was cancelled first.

        See Also
        --------
        Bench : Its example uses this method.
        """
        capturer = self._entered()
        if not 1 <= shots <= self.format.max_shots:
            raise InputError(f"Cannot capture {shots} shots; ask for 1 to {self.format.max_shots}.")
        records = capturer.capture(shots, cancelled)
        if self._shutter and self._shutter_open is not None:
            self._shutter.confirm(self._shutter_open)
        return records

    def capture_without_laser(self, shots: int) -> Codes | None:
        """Take records that the digitiser triggers itself.

        Parameters
        ----------
        shots : int
            How many are wanted. No more than ``format.max_shots`` are taken.

        Returns
        -------
        ndarray of int16, shape (shots, samples), or None
            Raw codes; None if the digitiser cannot trigger itself.

        See Also
        --------
        Bench : Its example uses this method.
        """
        return self._entered().capture_without_laser(min(shots, self.format.max_shots))

    def capture_long_records(
        self, seconds: float, receive: Callable[[Codes, RecordFormat], bool]
    ) -> bool:
        """Take long records that the digitiser triggers itself, and then set it up as before.

        The triggers are stopped and the shutter is closed first.

        Parameters
        ----------
        seconds : float
            How long a record should last. This is halved, up to six times, until the digitiser
            accepts it. The sample rate asked for stays the same.
        receive : callable
            It is given one or two records and their format, and returns True to get more.

        Returns
        -------
        bool
            False if the digitiser cannot trigger itself, so that nothing was taken.

        See Also
        --------
        Bench : Its example uses this method.
        """
        self._entered()
        if not isinstance(self._digitiser, TriggersItself):
            return False
        self.make_safe()
        config = replace(
            self._digitiser_config,
            driver=str(self.snapshot["digitiser"]["driver"]),
            record_length=seconds,
            record_start=0.0,
        )
        self._digitiser.close()  # An instrument may allow only one connection.
        try:
            take_long_records(config, self._backend, receive)
        except BaseException:
            with suppress(InstrumentError, SettingsError):  # The first error says more.
                self._set_up_digitiser(False)
            raise
        self.restore()
        return True

    def restore(self) -> None:
        """After a fault, connect afresh and apply every setting again. It closes the shutter.

        Raises
        ------
        InstrumentError
            If an instrument still fails, or the samples no longer mean what they did.

        See Also
        --------
        Bench : Its example uses this method.
        """
        self._entered()
        format = self._connect()
        if not same_meaning(format, self.format) or format.max_shots < self.format.max_shots:
            raise InstrumentError(
                "The digitiser's scale or time axis is not what it was, though it was set again. "
                "Check its probe and attenuator settings, and start a new run."
            )

    def make_safe(self) -> None:
        """Stop the triggers and close the shutter.

        Raises
        ------
        UnsafeBenchError
            If either cannot be confirmed.

        See Also
        --------
        Bench : Its example uses this method.
        """
        steps = [
            ("trigger", _LASER_WARNING, self._park_trigger),
            ("shutter", _SHUTTER_WARNING, lambda: self._move_shutter(False)),
        ]
        dangers: list[str] = []
        interruption: BaseException | None = None
        for role, warning, step in steps:
            for reconnect in (False, True) if role in self._reached else ():
                try:
                    if reconnect:
                        self._reconnect(role)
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

    def _connect(self) -> RecordFormat:
        failures: list[InstrumentError | SettingsError] = []
        # The laser is stopped and the shutter closed first, and each whatever else has failed.
        for step in (
            self._reach_trigger,
            self._set_up_shutter,
            self._set_up_trigger,
            self._set_up_digitiser,
        ):
            try:
                step(bool(failures))
            except (InstrumentError, SettingsError) as error:
                failures.append(error)
        if failures:
            raise self._as_one(failures) from failures[0]
        assert self._digitiser
        burst = max(1, int(LONGEST_BURST * self._trigger_config.repetition_rate))
        format = self._digitiser.format
        return replace(format, max_shots=min(format.max_shots, burst))

    def _as_one(self, failures: list[InstrumentError | SettingsError]) -> Exception:
        lines = "\n".join(map(str, failures))
        if "trigger" not in self._reached:
            return UnsafeBenchError(
                f"{lines}\nThe trigger generator could not be told to stop: if it was running, the "
                "laser may still be firing."
            )
        kinds = (InterlockError, SettingsError, InstrumentError)
        return next(kind for kind in kinds if any(isinstance(f, kind) for f in failures))(lines)

    def _reach_trigger(self, failed: bool) -> None:
        if self._trigger is None:
            name = _registry.trigger_for(identify_trigger(self._trigger_config, self._backend))
            config = replace(self._trigger_config, driver=name)
            self._trigger = _registry.make_trigger(config, self._backend)
            self.snapshot["trigger"]["driver"] = name
        self._identify("trigger", self._trigger.connect())
        self._reached.add("trigger")
        self._trigger.stop()

    def _set_up_shutter(self, failed: bool) -> None:
        if not (config := self._shutter_config) or (failed and _registry.is_ttl(config)):
            return
        self._shutter = self._shutter or _registry.make_shutter(
            config, self._trigger, self._backend
        )
        assert self._shutter
        self._shutter_open = None
        self._identify("shutter", self._shutter.connect())
        self._reached.add("shutter")
        self.snapshot["shutter"] |= self._shutter.configure()
        self._shutter_open = False

    def _set_up_trigger(self, failed: bool) -> None:
        if failed or self._trigger is None:
            return
        facts = self.snapshot["trigger"] = self.snapshot["trigger"] | self._trigger.configure()
        check_read_back(self._trigger_config, facts)

    def _set_up_digitiser(self, failed: bool) -> None:
        if self._digitiser is None:
            config = self._digitiser_config
            name = _registry.digitiser_for(identify(config.address, self._backend, config.timeout))
            self._digitiser = _registry.make_digitiser(replace(config, driver=name), self._backend)
            self.snapshot["digitiser"]["driver"] = name
        self._identify("digitiser", self._digitiser.connect())
        self.snapshot["digitiser"] |= self._digitiser.configure()

    def _identify(self, role: str, identity: str) -> None:
        if (first := self.snapshot[role].setdefault("identity", identity)) != identity:
            raise SettingsError(
                f"The {role} is now {identity!r}, and was {first!r}. Check its address, and start "
                "a new run."
            )

    def _reconnect(self, role: str) -> None:
        on_generator = role == "trigger" or (
            self._shutter_config and _registry.is_ttl(self._shutter_config)
        )
        instrument = self._trigger if on_generator else self._shutter
        assert instrument
        instrument.connect()

    def _leave(self, cause: BaseException | None) -> None:
        try:
            self.make_safe()
            if self._digitiser and self._capturer:
                with suppress(InstrumentError):  # A courtesy: an armed digitiser endangers nothing.
                    self._digitiser.abort()
        except UnsafeBenchError as danger:
            if cause is None:
                raise
            raise UnsafeBenchError(f"{danger}\nBefore that: {_describe(cause)}") from cause
        finally:
            self._reached, self._capturer = set(), None
            for instrument in (self._trigger, self._shutter, self._digitiser):
                if instrument:
                    instrument.close()

    def _stop_triggers(self) -> None:
        assert self._trigger
        self._trigger.stop()

    def _park_trigger(self) -> None:
        assert self._trigger
        self._trigger.stop()
        self._trigger.park()

    def _move_shutter(self, open: bool) -> None:
        assert self._shutter
        self._shutter_open = None
        self._shutter.move(open)
        self._shutter_open = open

    def _entered(self) -> Capturer:
        if self._capturer is None:
            raise InstrumentError("The bench is not connected; use it inside a `with` block.")
        return self._capturer


def _describe(error: BaseException) -> str:
    return str(error) or type(error).__name__
