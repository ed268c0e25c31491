"""What to ask of each instrument. Every quantity is SI."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class DigitiserConfig:
    driver: str
    address: str
    channel: int
    sample_rate: float
    record_length: float
    """Seconds recorded per shot."""
    record_start: float
    """Time of the first sample after the trigger; negative records before it."""
    full_scale: float
    """Volts from the bottom of the converter's range to its top."""
    offset: float
    """Volts at the middle of the range."""
    trigger_source: str
    """Either "aux", or "channel1" and so on."""
    trigger_level: float
    timeout: float


@dataclass(frozen=True, kw_only=True)
class TriggerConfig:
    driver: str
    address: str
    output: str | None = None
    """The connector that fires the laser, such as "AB"; None for the model's default."""
    scope_output: str | None = None
    """The connector that triggers the digitiser; None for the model's default."""
    repetition_rate: float
    delay: float
    """From the digitiser's trigger to the laser's."""
    width: float
    level: float
    timeout: float
    baud_rate: int | None = None
    """Of a serial port; None for the model's default."""
    max_repetition_rate: float = 1e6
    max_level: float = 5.0
    """The most that the laser may be given."""


@dataclass(frozen=True, kw_only=True)
class ShutterConfig:
    driver: str
    settling_time: float
    output: str | None = None
    """For "ttl": a spare connector of the trigger generator; None for the model's default."""
    open_level: Literal["high", "low"] = "high"
    level: float = 5.0
    address: str = ""
    """For "sc10", as are the two below."""
    baud_rate: int = 9600
    timeout: float = 2.0
