"""Records far longer than a shot's, from a driver that is set up for them alone."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from tcspc_hd.drivers._config import DigitiserConfig
from tcspc_hd.drivers._interfaces import Codes, Digitiser, RecordFormat, TriggersItself
from tcspc_hd.drivers._registry import make_digitiser
from tcspc_hd.errors import InstrumentError, SettingsError

_MOST_HALVINGS = 6


def take_long_records(
    config: DigitiserConfig, backend: str, receive: Callable[[Codes, RecordFormat], bool]
) -> None:
    with closing(_longest_set_up(config, backend)) as digitiser:
        assert isinstance(digitiser, TriggersItself)
        more = True
        while more:
            digitiser.trigger_itself(min(2, digitiser.format.max_shots))
            more = receive(digitiser.fetch(), digitiser.format)


def _longest_set_up(config: DigitiserConfig, backend: str) -> Digitiser:
    """No instrument tells its memory in a way that we could rely on, so we try."""
    for halvings in range(_MOST_HALVINGS + 1):
        shorter = replace(config, record_length=config.record_length / 2**halvings)
        try:
            digitiser = make_digitiser(shorter, backend)
        except SettingsError as error:
            refusal: Exception = error
            continue
        connected = False
        try:
            digitiser.connect()
            connected = True
            digitiser.configure()
        except BaseException as error:
            digitiser.close()
            if not (connected and isinstance(error, InstrumentError | SettingsError)):
                raise
            refusal = error
        else:
            return digitiser
    raise InstrumentError(
        f"The digitiser refused even a record of {1e6 * shorter.record_length:.3g} us. {refusal}"
    ) from refusal
