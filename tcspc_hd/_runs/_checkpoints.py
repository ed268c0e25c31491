"""Checkpoints: the ledger of a long run's first slices, kept in its file to spare reading them."""

import json
import threading
import zlib
from contextlib import suppress

from tcspc_hd._runfile import RunHeader, RunReader, RunWriter
from tcspc_hd._runs._ledger_codec import LEDGER_LOGIC, decode_ledger, encode_ledger
from tcspc_hd._runs._run_data import empty_ledger
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.errors import RunFileError

_FEWEST_NEW_SLICES = 256  # fewer are read in a fraction of a second
# Of the file, for all its checkpoints. Room is held back for the last, which is the most useful.
_SHARE_DURING_RUN, _SHARE_AT_END = 0.06, 0.12


class CheckpointKeeper:
    """Adds a checkpoint now and then. It is given the ledger of exactly the committed slices.

    Another thread packs it, so that the writer's thread only copies bytes to the file.
    """

    def __init__(self, writer: RunWriter) -> None:
        self._writer = writer
        self._slices_packed = self._slices_stored = 0
        self._last_size = 0
        self._packer: threading.Thread | None = None
        self._packed: bytes | None = None

    def after_commit(self, ledger: Ledger) -> None:
        if self._packer is None:
            self._start_if_due(ledger, _SHARE_DURING_RUN)
        elif not self._packer.is_alive():
            self._append(_SHARE_DURING_RUN)

    def at_end(self, ledger: Ledger) -> None:
        self._append(_SHARE_DURING_RUN)
        self._start_if_due(ledger, _SHARE_AT_END)
        self._append(_SHARE_AT_END)

    def _start_if_due(self, ledger: Ledger, share: float) -> None:
        slices, fingerprint = self._writer.committed
        if slices - self._slices_stored < _FEWEST_NEW_SLICES:
            return
        # Ledgers vary in size, and packing one that then finds no room would be wasted.
        if self._writer.room_for_checkpoints(share) <= 1.25 * self._last_size:
            return

        def pack() -> None:
            label = _label(self._writer.header, slices, fingerprint)
            self._packed = json.dumps(label).encode() + b"\n" + encode_ledger(ledger)

        self._slices_packed = slices
        self._packer = threading.Thread(target=pack, name="tcspc-hd checkpoint")
        self._packer.start()

    def _append(self, share: float) -> None:
        if self._packer:
            self._packer.join()
        packed, self._packed, self._packer = self._packed, None, None
        if packed is None:
            return
        self._last_size = len(packed)
        if len(packed) <= self._writer.room_for_checkpoints(share):
            self._writer.append_checkpoint(packed)
            self._slices_stored = self._slices_packed


def newest_checkpoint(run: RunReader) -> tuple[int, Ledger] | None:
    """How many slices it adds up, and their ledger. None unless it is sound and fits the run."""
    with suppress(RunFileError, ValueError, LookupError, TypeError):
        text, _, ledger = next(run.checkpoints(), b"").partition(b"\n")
        label = json.loads(text)
        slices = label["slices"]
        if 0 < slices <= run.slice_count and label == _label(
            run.header, slices, run.fingerprint(slices)
        ):
            return slices, decode_ledger(ledger)
    return None


def _label(header: RunHeader, slices: int, fingerprint: int) -> dict[str, int]:
    """All that a ledger depends on: the code, the ledger that it began as, and the slices."""
    start = zlib.crc32(zlib.decompress(encode_ledger(empty_ledger(header))))
    return {"logic": LEDGER_LOGIC, "start": start, "slices": slices, "fingerprint": fingerprint}
