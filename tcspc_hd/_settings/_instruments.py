"""The sections that describe the instruments. Docstrings and descriptions go into the file."""

from typing import Literal

from pydantic import field_validator

from tcspc_hd._settings._keys import key
from tcspc_hd._settings._model import Model
from tcspc_hd.drivers._registry import digitiser_names

SIMULATED = "simulated"

# fmt: off
TriggerSource = Literal[
    "aux", "channel1", "channel2", "channel3", "channel4",
    "channel5", "channel6", "channel7", "channel8",
]
# fmt: on


class VisaSettings(Model):
    """How the instruments are reached."""

    backend: Literal["auto", "pyvisa-py"] = key(
        "auto", 'With "auto", a vendor\'s VISA library if one is installed, or else pyvisa-py.'
    )


class _InstrumentSettings(Model):
    @field_validator("address", check_fields=False)
    @classmethod
    def _tidy_address(cls, address: str) -> str:
        address = address.strip()
        return SIMULATED if address.lower() == SIMULATED else address

    @field_validator("output", "scope_output", check_fields=False)
    @classmethod
    def _tidy_output(cls, output: str | None) -> str | None:
        return (output or "").strip().upper() or None


class DigitiserSettings(_InstrumentSettings):
    """The oscilloscope that records the homodyne detector, one record for each laser shot."""

    driver: str = key(
        "auto",
        'The family of oscilloscope, or a plug-in\'s name. With "auto", the instrument is asked.',
        choices=digitiser_names,
    )
    address: str = key(
        SIMULATED, '"simulated", or a VISA resource name such as "TCPIP::192.0.2.10::INSTR".'
    )
    channel: int = key(1, "Input that the detector is connected to.", at_least=1, at_most=8)
    sample_rate: float = key(
        400e6, "How fast the input is sampled.", unit="Sa/s", at_least=1e3, at_most=500e9
    )
    record_length: float = key(550e-9, "Time recorded for each shot.", unit="s", above=0, at_most=1)
    record_start: float = key(
        0.0,
        "Time of the first sample after the trigger; negative to record before it.",
        unit="s",
        at_least=-1,
        at_most=1,
    )
    full_scale: float = key(
        0.4,
        "From the bottom of the converter's range to its top; about 16 times the rms vacuum noise.",
        unit="V",
        at_least=1e-3,
        at_most=40,
    )
    offset: float = key(0.0, "The middle of that range.", unit="V", at_least=-40, at_most=40)
    trigger_source: TriggerSource = key(
        "aux", "Input that gets a pulse with each shot; not the detector's."
    )
    trigger_level: float = key(1.0, "Threshold on that input.", unit="V", at_least=-40, at_most=40)
    timeout: float = key(10.0, "Longest wait for a reply.", unit="s", at_least=1e-3, at_most=3600)


class TriggerSettings(_InstrumentSettings):
    """The pulse generator that triggers the digitiser and fires the laser."""

    driver: Literal["auto", "dg645", "33500b", "qc9520", "none"] = key(
        "auto",
        "SRS DG645, Keysight 33500B or 33600A, or Quantum Composers 9520 or BNC 575 or 577. With "
        '"auto", the instrument is asked. With "none", the laser runs freely and cannot be '
        "stopped: give its repetition_rate, and no address.",
    )
    address: str = key(
        SIMULATED, '"simulated", or a VISA resource name such as "TCPIP::192.0.2.11::5025::SOCKET".'
    )
    baud_rate: int | None = key(
        None,
        'Speed of a serial port. If unset, 115200 with driver "qc9520" and 9600 with any other.',
        example=115_200,
        at_least=300,
        at_most=1_000_000,
    )
    output: str | None = key(
        None,
        'Connector that fires the laser. If unset, "AB" on a DG645, "CH1" on a 33500B and "A" on '
        "a 9520.",
        example="AB",
    )
    scope_output: str | None = key(
        None,
        'Connector that triggers the digitiser: on a 9520 any, and "B" if unset. It is always '
        '"T0" on a DG645, and the laser\'s on a 33500B.',
        example="T0",
    )
    repetition_rate: float = key(
        100e3, "Laser shots per second.", unit="Hz", at_least=1, at_most=10e6
    )
    delay: float = key(
        0.0,
        "From the digitiser's trigger to the laser's; 0 where one pulse does both.",
        unit="s",
        at_least=0,
    )
    width: float = key(
        100e-9, "Length of the pulse that fires the laser.", unit="s", at_least=5e-12
    )
    level: float = key(2.5, "Height of that pulse.", unit="V", at_least=0.5, at_most=5)
    timeout: float = key(5.0, "Longest wait for a reply.", unit="s", at_least=1e-3, at_most=3600)


class LimitsSettings(Model):
    """Limits that protect the laser. Set them once, from its data sheet.

    Settings beyond them are refused, and so is a generator that reports more than they allow.
    """

    repetition_rate: float = key(
        1e6, "Most shots per second that the laser may fire.", unit="Hz", at_least=1, at_most=10e6
    )
    trigger_level: float = key(
        5.0, "Highest pulse that its trigger input may get.", unit="V", at_least=0.5, at_most=5
    )


class ShutterSettings(_InstrumentSettings):
    """The shutter that blocks the signal, but not the local oscillator, to record vacuum."""

    driver: Literal["ttl", "sc10", "manual", "none"] = key(
        "ttl",
        "A level on a spare output of the trigger generator moves it, or a Thorlabs SC10 does, or "
        "you do when asked.",
    )
    output: str | None = key(
        None,
        'For "ttl", that output. If unset, "CD" on a DG645, "CH2" on a 33500B and "C" on a 9520.',
        example="CD",
    )
    open_level: Literal["high", "low"] = key("high", 'For "ttl", the level that opens it.')
    level: float = key(5.0, 'For "ttl", the high level.', unit="V", at_least=0.5, at_most=5)
    address: str = key(
        SIMULATED, 'For "sc10", "simulated" or a VISA resource name such as "ASRL3::INSTR".'
    )
    baud_rate: int = key(
        9600, 'For "sc10", the speed of its serial port.', at_least=300, at_most=1_000_000
    )
    timeout: float = key(
        2.0,
        'For "sc10", the longest wait for a reply or for the blade.',
        unit="s",
        at_least=1e-3,
        at_most=3600,
    )
    settling_time: float | None = key(
        None,
        "Wait after each move. If unset, 50 ms on a real bench and none on the simulated one.",
        unit="s",
        example=50e-3,
        at_least=0,
        at_most=10,
    )
