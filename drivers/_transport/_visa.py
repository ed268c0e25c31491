"""Opening a VISA resource, and mending what pyvisa-py has no public way to set."""

import math
import select
import socket
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

RECEIVE_SIZE = 1 << 20
_SMALLEST_DIRECT = 4096


def open_resource(address: str, backend: str, timeout: float) -> "MessageBasedResource":
    import pyvisa

    milliseconds = math.ceil(1000 * timeout)
    resource = pyvisa.ResourceManager(backend).open_resource(address, open_timeout=milliseconds)
    if not isinstance(resource, pyvisa.resources.MessageBasedResource):
        resource.close()
        raise ValueError("this kind of resource takes no text commands")
    _mend_session(_session_of(resource))
    resource.timeout = milliseconds
    resource.read_termination = "\n"
    return resource


def read_exactly(resource: "MessageBasedResource", count: int) -> bytes | memoryview:
    """Samples go from a raw socket straight to their array; pyvisa-py would copy them often."""
    if count < _SMALLEST_DIRECT:
        return resource.read_bytes(count, RECEIVE_SIZE)
    buffer, session, done = np.empty(count, np.uint8).data, _session_of(resource), 0
    pending = getattr(session, "_pending_buffer", None)
    is_direct = isinstance(pending, bytearray) and isinstance(session.interface, _WatchfulSocket)
    while done < count:
        if is_direct and not session._pending_buffer:
            if not select.select([session.interface], [], [], resource.timeout / 1000)[0]:
                raise TimeoutError(f"timeout after {done} of {count} bytes")
            done += session.interface.recv_into(buffer[done:])
        else:
            size = min(count - done, len(session._pending_buffer) if is_direct else RECEIVE_SIZE)
            buffer[done : done + size] = resource.read_bytes(size, RECEIVE_SIZE)
            done += size
    return buffer


def _session_of(resource: "MessageBasedResource") -> Any:
    """That of pyvisa-py; None with any other back end."""
    return getattr(getattr(resource, "visalib", None), "sessions", {}).get(
        getattr(resource, "session", None)
    )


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
