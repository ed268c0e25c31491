"""The errors that tcspc-hd raises. Each message names the cause and the remedy."""

__all__ = [
    "InputError",
    "InstrumentError",
    "InterlockError",
    "RunFileError",
    "SettingsError",
    "TcspcError",
    "UnsafeBenchError",
]


class TcspcError(Exception):
    """Base of every error that tcspc-hd raises on purpose."""


class InputError(TcspcError, ValueError):
    """An argument or a data file cannot be used."""


class SettingsError(InputError):
    """A settings file or value cannot be used."""


class InstrumentError(TcspcError):
    """An instrument cannot be reached, refused a command or sent a bad reply."""


class InterlockError(InstrumentError):
    """An interlock has acted. Unlike a passing fault, this is never tried again."""


class UnsafeBenchError(InstrumentError):
    """It could not be confirmed that the triggers stopped and the shutter closed."""


class RunFileError(TcspcError):
    """A run file cannot be created, written or read."""
