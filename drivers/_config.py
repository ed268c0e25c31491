"""What to ask of each instrument. Every quantity is SI."""

from dataclasses import dataclass
from typing import Literal

TriggerDriver = Literal["auto", "dg645", "33500b", "qc9520", "none"]


@dataclass(frozen=True, kw_only=True)
class DigitiserConfig:
    """What to ask of the digitiser. `Settings.digitiser_config` makes one from a settings file.

    Attributes
    ----------
    driver : str
        "infiniium", "infiniivision", "lecroy", "tektronix" or a plug-in's name. With "auto", the
        instrument is asked what it is.
    address : str
        A VISA resource name, or whatever a plug-in takes.
    channel : int
        The input that the detector is wired to, counted from 1.
    sample_rate : float
        Samples per second.
    record_length : float
        Seconds recorded per shot.
    record_start : float
        Seconds from the trigger to the first sample; negative records before the trigger.
    full_scale : float
        Volts from the bottom of the converter's range to its top.
    offset : float
        Volts at the middle of the range.
    trigger_source : str
        Either "aux", or "channel1" and so on.
    trigger_level : float
        Volts that the trigger pulse must cross.
    timeout : float
        Seconds to wait for the instrument.

    Examples
    --------
    >>> from tcspc_hd.drivers import DigitiserConfig
    >>> config = DigitiserConfig(
    ...     driver="auto", address="GPIB0::7::INSTR", channel=1, sample_rate=400e6,
    ...     record_length=550e-9, record_start=0, full_scale=0.4, offset=0,
    ...     trigger_source="aux", trigger_level=1, timeout=5,
    ... )
    >>> round(config.record_length * config.sample_rate)  # samples in a record
    220
    """

    driver: str
    address: str
    channel: int
    sample_rate: float
    record_length: float
    record_start: float
    full_scale: float
    offset: float
    trigger_source: str
    trigger_level: float
    timeout: float


@dataclass(frozen=True, kw_only=True)
class TriggerConfig:
    """What to ask of the generator that fires the laser and triggers the digitiser.

    Attributes
    ----------
    driver : {"auto", "dg645", "33500b", "qc9520", "none"}
        The model. With "auto", the instrument is asked. "none" is for a laser that runs freely.
    address : str
        A VISA resource name.
    output : str or None
        The connector that fires the laser, such as "AB"; None for the model's default.
    scope_output : str or None
        The connector that triggers the digitiser; None for the model's default.
    repetition_rate : float
        Shots per second.
    delay : float
        Seconds from the digitiser's trigger to the laser's.
    width, level : float
        The seconds and the volts of the pulse that fires the laser.
    timeout : float
        Seconds to wait for the instrument.
    baud_rate : int or None
        Of a serial port; None for the model's default.
    max_repetition_rate, max_level : float
        The most that the laser may be given, in shots per second and in volts.

    Examples
    --------
    >>> from tcspc_hd.drivers import TriggerConfig
    >>> config = TriggerConfig(
    ...     driver="dg645", address="GPIB0::15::INSTR", repetition_rate=100e3,
    ...     delay=0, width=100e-9, level=2.5, timeout=5,
    ... )
    >>> config.max_level
    5.0
    """

    driver: TriggerDriver
    address: str
    output: str | None = None
    scope_output: str | None = None
    repetition_rate: float
    delay: float
    width: float
    level: float
    timeout: float
    baud_rate: int | None = None
    max_repetition_rate: float = 1e6
    max_level: float = 5.0


@dataclass(frozen=True, kw_only=True)
class ShutterConfig:
    """What to ask of the shutter that blocks the signal while vacuum is measured.

    Attributes
    ----------
    driver : {"ttl", "sc10"}
        A shutter that follows a spare output of the trigger generator, or a Thorlabs SC10.
    settling_time : float
        Seconds to wait after each move.
    output : str or None
        For "ttl": the generator's connector; None for the model's default.
    open_level : {"high", "low"}
        For "ttl": the level that opens the shutter.
    level : float
        For "ttl": the volts of the high level.
    address : str
        For "sc10": a VISA resource name.
    baud_rate : int
        For "sc10": the speed of its serial port.
    timeout : float
        For "sc10": seconds to wait for it.

    Examples
    --------
    >>> from tcspc_hd.drivers import ShutterConfig
    >>> ShutterConfig(driver="ttl", output="CD", settling_time=0.05).open_level
    'high'
    """

    driver: Literal["ttl", "sc10"]
    settling_time: float
    output: str | None = None
    open_level: Literal["high", "low"] = "high"
    level: float = 5.0
    address: str = ""
    baud_rate: int = 9600
    timeout: float = 2.0
