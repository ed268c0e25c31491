"""Digitisers, laser triggers and shutters over VISA. `Bench` drives the three together."""

from tcspc_hd.drivers._bench import Bench
from tcspc_hd.drivers._config import DigitiserConfig, ShutterConfig, TriggerConfig
from tcspc_hd.drivers._conformance import check_digitiser
from tcspc_hd.drivers._interfaces import (
    ConfirmsTrigger,
    Digitiser,
    RecognisesIdentity,
    RecordFormat,
    TriggersItself,
)

__all__ = [
    "Bench",
    "ConfirmsTrigger",
    "Digitiser",
    "DigitiserConfig",
    "RecognisesIdentity",
    "RecordFormat",
    "ShutterConfig",
    "TriggerConfig",
    "TriggersItself",
    "check_digitiser",
]
