"""Writing and reading run files. docs/file-format.md describes the format."""

from tcspc_hd._runfile._describe import describe
from tcspc_hd._runfile._destination import check_destination
from tcspc_hd._runfile._header import Ending, RunHeader
from tcspc_hd._runfile._reader import Event, RunReader
from tcspc_hd._runfile._recovery import recover
from tcspc_hd._runfile._writer import RunWriter

__all__ = [
    "Ending",
    "Event",
    "RunHeader",
    "RunReader",
    "RunWriter",
    "check_destination",
    "describe",
    "recover",
]
