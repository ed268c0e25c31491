"""Asking a person at the terminal to do something at the bench."""

import sys

from tcspc_hd.errors import InputError


def ask_on_terminal(request: str) -> None:
    _discard_typed_keys()
    try:
        input(f"{request} Then press Enter. ")
    except EOFError:
        raise InputError(
            f"The run needs a person ({request}), but there is no terminal to ask on. Run it from "
            "one, or use settings that need no manual vacuum block or dark record."
        ) from None


def _discard_typed_keys() -> None:
    """An earlier Enter must not restart the laser while a hand is still in the beam."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
