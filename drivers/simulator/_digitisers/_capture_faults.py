"""What can go wrong with a capture, and when."""

from collections import deque
from dataclasses import dataclass
from typing import Literal, get_args

from tcspc_hd.drivers.simulator._transport._server import HangUp, Reply
from tcspc_hd.errors import InputError

CaptureFault = Literal[
    "timeout",
    "disconnect",
    "short-block",
    "garbled-header",
    "no-triggers",
    "instrument-error",
    "range-knob",
]
FAULTS: tuple[str, ...] = get_args(CaptureFault)


@dataclass
class _Spell:
    fault: str
    after: int
    times: int | None


class FaultPlan:
    """Faults take their turns in the order in which they were added."""

    def __init__(self) -> None:
        self._spells: deque[_Spell] = deque()

    def add(self, fault: str, after: int, times: int | None) -> None:
        if fault not in FAULTS:
            raise InputError(f"The fault is {fault!r}; choose one of {', '.join(FAULTS)}.")
        if after < 0 or (times is not None and times < 1):
            raise InputError(
                f"after is {after} and times is {times}; after counts from 0, and times from 1."
            )
        self._spells.append(_Spell(fault, after, times))

    def next_capture(self) -> str | None:
        """The fault that it suffers, if any."""
        if not self._spells:
            return None
        spell = self._spells[0]
        if spell.after:
            spell.after -= 1
            return None
        if spell.times is not None:
            spell.times -= 1
            if not spell.times:
                self._spells.popleft()
        return spell.fault


def spoil(reply: Reply, fault: str) -> Reply:
    """What arrives of a reply that holds samples. A stall is silence, so it holds no lock."""
    whole = b"".join(reply)
    half = whole[: len(whole) // 2]
    match fault:
        case "timeout":
            return []
        case "disconnect":
            raise HangUp(half)
        case "short-block":
            return [half, b"\n"]
        case "garbled-header":
            return [whole.replace(b"#", b"#?", 1)]
        case _:
            return reply
