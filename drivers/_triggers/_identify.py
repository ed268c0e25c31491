"""Asking a trigger generator what it is, before its dialect is known."""

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._triggers._base import generator_link


def identify_trigger(config: TriggerConfig, backend: str) -> str:
    """Return the answer to *IDN?, leaving the link closed and the instrument unchanged."""
    link = generator_link("Trigger generator", config, backend)
    link.open()
    try:
        # A Quantum Composer needs CR LF and may echo. To the others, the CR is white space.
        return link.ask_line("*IDN?")
    finally:
        link.close()
