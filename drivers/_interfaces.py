"""What the bench needs of each instrument.

The rules in the docstring of `Digitiser` hold for triggers and shutters too.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int16]
ReadBack = dict[str, str | int | float]
"""Settings as the instrument reports them, fit for JSON."""


@dataclass(frozen=True)
class RecordFormat:
    """What a record's samples mean, as read back from the digitiser.

    A record is the samples of one shot. Each sample is a code: the converter's whole number.

    Attributes
    ----------
    sample_interval : float
        Seconds from one sample to the next.
    samples : int
        How many there are in a record.
    start_time : float
        Seconds from the digitiser's trigger to the first sample.
    volts_per_code, volts_at_zero : float
        A sample's voltage is ``code * volts_per_code + volts_at_zero``.
    lowest_code, highest_code : int
        A sample outside this range, which includes its ends, is clipped or missing.
    max_shots : int
        The most that one capture can hold.

    Examples
    --------
    >>> from tcspc_hd.drivers import RecordFormat
    >>> scale = RecordFormat(
    ...     sample_interval=2.5e-9, samples=220, start_time=0, volts_per_code=1e-4,
    ...     volts_at_zero=0, lowest_code=-2047, highest_code=2046, max_shots=10_000,
    ... )
    >>> 500 * scale.volts_per_code + scale.volts_at_zero
    0.05
    """

    sample_interval: float
    samples: int
    start_time: float
    volts_per_code: float
    volts_at_zero: float
    lowest_code: int
    highest_code: int
    max_shots: int


class Digitiser(Protocol):
    """What the driver of a digitiser must have. It records one segment for each trigger.

    A driver is a class made as ``Driver(config, backend)``, from a `DigitiserConfig` and the name
    of the VISA library. Its constructor checks the settings and touches nothing. No method may wait
    without a limit, and each reports a failure of the instrument as `InstrumentError`.

    See Also
    --------
    ConfirmsTrigger, TriggersItself, RecognisesIdentity : The optional methods.

    Examples
    --------
    A driver need not inherit from this class. This one makes up its noise, and passes the test:

    >>> import numpy as np
    >>> from tcspc_hd.drivers import RecordFormat, check_digitiser
    >>> class Noise:
    ...     format = RecordFormat(1e-9, 100, 0.0, 1e-3, 0.0, -127, 126, max_shots=1000)
    ...     random = np.random.default_rng(0)
    ...     def connect(self): return "Noise"
    ...     def configure(self): return {}
    ...     def arm(self, shots):
    ...         self.shots, self.triggers = shots, 0
    ...         return shots
    ...     def is_armed(self): return True
    ...     def is_done(self): return self.triggers >= self.shots
    ...     def fetch(self): return self.random.integers(-9, 9, (self.shots, 100), np.int16)
    ...     def time_stamps(self): return None
    ...     def abort(self): return self.triggers
    ...     def close(self): pass
    >>> driver = Noise()
    >>> def fire(triggers):
    ...     driver.triggers += triggers
    >>> check_digitiser(driver, fire)
    """

    @property
    def format(self) -> RecordFormat:
        """What the samples mean. It is valid after `configure`."""

    def connect(self) -> str:
        """Open the link, afresh if it was open.

        Returns
        -------
        str
            The instrument's identity.
        """

    def configure(self) -> ReadBack:
        """Apply every setting, again after a fault. It must not need a trigger.

        Returns
        -------
        dict
            The settings as the instrument reports them, as text and numbers fit for JSON.
        """

    def arm(self, shots: int) -> int:
        """Start waiting for triggers.

        Parameters
        ----------
        shots : int
            How many records are wanted.

        Returns
        -------
        int
            How many triggers it needs: `shots`, or a few more.
        """

    def is_armed(self) -> bool:
        """Say at once whether a trigger would be recorded.

        Returns
        -------
        bool
            Once it is true, it is not asked again in this capture.
        """

    def is_done(self) -> bool:
        """Say at once whether every segment is full.

        Returns
        -------
        bool
            Once it is true, it is not asked again in this capture.
        """

    def fetch(self) -> Codes:
        """Transfer the records, and raise if they are not in `format`.

        Returns
        -------
        ndarray of int16, shape (segments, samples)
            A new array of raw codes.
        """

    def time_stamps(self) -> NDArray[np.float64] | None:
        """Say when each record of the last fetch was triggered.

        Returns
        -------
        ndarray of shape (segments,), or None
            Seconds from the first trigger; None if the instrument keeps no such times.
        """

    def abort(self) -> int:
        """Stop waiting for triggers.

        Returns
        -------
        int
            How many came.
        """

    def close(self) -> None:
        """Close the link. Never raises."""


@runtime_checkable
class ConfirmsTrigger(Protocol):
    """Optional for a `Digitiser`: it can tell whether its trigger settings have changed.

    On automatic trigger, or on another source, its records would not be the laser's. A driver
    with this method is asked after every capture, and a batch that fails is taken again.

    Examples
    --------
    >>> from tcspc_hd.drivers import ConfirmsTrigger
    >>> from tcspc_hd.errors import InstrumentError
    >>> class Driver:
    ...     mode = "external"  # a real driver asks the instrument
    ...     def confirm_trigger(self):
    ...         if self.mode != "external":
    ...             raise InstrumentError("It triggers itself. Leave its front panel alone.")
    >>> isinstance(Driver(), ConfirmsTrigger)
    True
    """

    def confirm_trigger(self) -> None:
        """Read the trigger settings back, after `fetch` and `time_stamps`.

        Raises
        ------
        InstrumentError
            If they are not those that `configure` left.
        """


@runtime_checkable
class TriggersItself(Protocol):
    """Optional for a `Digitiser`: it can take records while the laser stays off.

    With this method, ``tcspc-hd check`` measures the noise with the laser off, and
    `Bench.capture_without_laser` gives records.

    Examples
    --------
    >>> from tcspc_hd.drivers import TriggersItself
    >>> class Driver:
    ...     def trigger_itself(self, shots):
    ...         self.arm(shots)
    ...         self.board.force_triggers(shots)  # the vendor's software trigger
    >>> isinstance(Driver(), TriggersItself)
    True
    """

    def trigger_itself(self, shots: int) -> None:
        """Fill segments with no trigger from outside, and return once `fetch` can be called.

        It must send no pulse out of the instrument, since that could fire the laser. The next
        `arm` must wait for real triggers again.

        Parameters
        ----------
        shots : int
            The fewest segments to fill.
        """


@runtime_checkable
class RecognisesIdentity(Protocol):
    """Optional for a `Digitiser` with a VISA address: ``driver = "auto"`` can choose it.

    The built-in drivers are asked first, and then the plug-ins.

    Examples
    --------
    >>> class Driver:
    ...     @staticmethod
    ...     def recognises(identity):
    ...         return identity.upper().startswith("EXAMPLE,SCOPE")
    >>> Driver.recognises("Example,Scope 100,0,1.0")
    True
    """

    @staticmethod
    def recognises(identity: str) -> bool:
        """Say whether an instrument is one for this driver. It is called on the class.

        Parameters
        ----------
        identity : str
            The instrument's reply to ``*IDN?``.

        Returns
        -------
        bool
            True only for the models that the driver knows.
        """


class Line(Protocol):
    """A spare output of a trigger generator, held at a steady level."""

    def configure(self) -> ReadBack:
        """Set the two levels, and keep pulses off the output."""

    def hold(self, high: bool) -> None:
        """Go to a level and confirm it. Works before `configure` too."""


class Trigger(Protocol):
    """Fires the laser and triggers the digitiser, in counted bursts only."""

    def connect(self) -> str:
        """Open the link, afresh if it was open, and return the instrument's identity."""

    def stop(self) -> None:
        """Return only once no more pulses can come. Works before `configure` too."""

    def configure(self) -> ReadBack:
        """Apply the settings without making an edge on the laser's output."""

    def fire(self, shots: int) -> None:
        """Start a burst and return at once."""

    def finish(self) -> None:
        """Wait for the burst to end; raise if the generator left out any of its pulses."""

    def park(self) -> None:
        """After `stop`, for a longer wait: switch off whatever a stray key could fire."""

    def spare_line(self, output: str | None, volts: float) -> Line:
        """Set an output aside for steady levels. Touches nothing."""

    def close(self) -> None:
        """Close the link. Never raises."""


class Shutter(Protocol):
    """Blocks the signal path, leaving the local oscillator."""

    def connect(self) -> str:
        """Open its own link, if it has one, and return its identity."""

    def close(self) -> None:
        """Close that link. Never raises."""

    def configure(self) -> ReadBack:
        """Apply the settings, ending closed and settled."""

    def move(self, open: bool) -> None:
        """Open or close, and wait until settled. Works before `configure` too."""

    def confirm(self, open: bool) -> None:
        """Raise if it can tell that it is no longer where it was put."""
