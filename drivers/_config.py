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
    output: str
    """The connector that fires the laser, such as "AB"."""
    repetition_rate: float
    delay: float
    """From the digitiser's trigger to the laser's."""
    width: float
    level: float
    timeout: float


@dataclass(frozen=True, kw_only=True)
class ShutterConfig:
    driver: str
    output: str
    """A spare connector of the trigger generator, such as "CD"."""
    open_level: Literal["high", "low"]
    level: float
    settling_time: float
