"""Opening a VISA resource, and mending what pyvisa-py has no public way to set."""

import math
import socket
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

RECEIVE_SIZE = 1 << 20


def open_resource(address: str, backend: str, timeout: float) -> "MessageBasedResource":
    import pyvisa

    milliseconds = math.ceil(1000 * timeout)
    resource = pyvisa.ResourceManager(backend).open_resource(address, open_timeout=milliseconds)
    if not isinstance(resource, pyvisa.resources.MessageBasedResource):
        resource.close()
        raise ValueError("this kind of resource takes no text commands")
    _mend_session(getattr(resource.visalib, "sessions", {}).get(resource.session))
    resource.timeout = milliseconds
    resource.read_termination = "\n"
    return resource


class _WatchfulSocket(socket.socket):
    """Raises when the instrument has hung up.

    Left alone, pyvisa-py spins until its time-out, and pyvicp spins for ever. The error is not an
    OSError, which would make pyvicp reconnect behind our back.
    """

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if size and not data:
            raise EOFError("the instrument closed the connection")
        return data

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        count = super().recv_into(buffer, nbytes, flags)
        if len(buffer) and not count:
            raise EOFError("the instrument closed the connection")
        return count


def _mend_session(session: Any) -> None:
    """Only raw sockets and VICP, through pyvisa-py, are touched."""
    interface: Any = getattr(session, "interface", None)
    if isinstance(interface, socket.socket) and hasattr(session, "max_recv_size"):
        session.interface = _watch(interface)
        # Each receive, of 4096 bytes by default, has to win the GIL back from other threads.
        session.max_recv_size = RECEIVE_SIZE
        # Nagle's algorithm holds a query back for 40 ms when it follows a command with no reply.
        with suppress(OSError):
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    elif type(interface).__module__.startswith("pyvicp"):
        interface._socket = _watch(interface._socket)


def _watch(plain: socket.socket) -> _WatchfulSocket:
    timeout = plain.gettimeout()
    watchful = _WatchfulSocket(plain.family, plain.type, plain.proto, plain.detach())
    watchful.settimeout(timeout)
    return watchful
