"""The socket on which gitdelta-hook calls. A gRPC client would take longer to start than a commit.

A request is fields that each end in NUL, and one more NUL: the protocol's version (1), the caller's
release, the hook, its argument or "-", its folder, and each NAME=VALUE of its environment.

The reply is lines:

    wait SECONDS TEXT   wait so long for the next line, or with 0 for ever; else print TEXT
    say TEXT            print TEXT
    exit STATUS

A connection that is closed with no line has the caller start Python, which replaces the daemon.
"""

import os
import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from gitdelta._daemon.executors import Threads
from gitdelta._daemon.telemetry import log_fault
from gitdelta._rpc.lifecycle import Info
from gitdelta._system.files import remove
from gitdelta._system.home import Home

# As in native/hook/relay.c.
_NAME, _STARTING = "hook.sock", "starting"
_MOST_CALLERS, _REQUEST_SECONDS, _LONGEST_REQUEST = 32, 5, 8 << 20


class Request(NamedTuple):
    release: str
    hook: str
    argument: str
    folder: str
    environment: dict[str, str]


class Reply:
    """A caller that has gone does not stop the work that it asked for."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection

    def _send(self, line: str) -> None:
        with suppress(OSError):
            self._connection.sendall(line.encode(errors="backslashreplace") + b"\n")

    def wait(self, seconds: int, late: str) -> None:
        self._send(f"wait {seconds} {late}")

    def say(self, line: str) -> None:
        self._send(f"say {line}")

    def exit(self, status: int) -> None:
        self._send(f"exit {status}")

    def is_awaited(self) -> bool:
        """The caller sends nothing more, so all that can be read is its hanging up."""
        poll = select.poll()
        poll.register(self._connection, select.POLLIN)
        return not poll.poll(0)


class HookSocket:
    def __init__(self, home: Home, info: Info, serve: Callable[[Request, Reply], None]) -> None:
        """Raises OSError."""
        self._serve = serve
        self._link = os.path.join(home.runtime, _NAME)
        # The home's path may be too long for a socket. The gRPC one's folder is not.
        self._path = os.path.join(os.path.dirname(info.socket), _NAME)
        self._listener = socket.socket(socket.AF_UNIX)
        self.withdraw()
        self._listener.bind(self._path)
        os.chmod(self._path, 0o600)
        self._listener.listen(socket.SOMAXCONN)
        if self._link != self._path:
            os.symlink(self._path, self._link)
        remove(os.path.join(home.runtime, _STARTING))
        self._callers = Threads("hook")
        self._closed = threading.Event()
        threading.Thread(target=self._accept, name="hook socket", daemon=True).start()

    def withdraw(self) -> None:
        """Only while the home is ours, since a successor takes the same names."""
        remove(self._link)
        remove(self._path)

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with self._listener:
            while not self._closed.is_set():
                if self._callers.busy >= _MOST_CALLERS or not self._callers.reserve():
                    self._closed.wait(0.01)
                    continue
                try:
                    self._callers.submit(self._answer, self._listener.accept()[0])
                except OSError:
                    self._closed.wait(0.05)
        self._callers.shutdown(wait=False)

    def _answer(self, connection: socket.socket) -> None:
        with connection:
            try:
                connection.settimeout(_REQUEST_SECONDS)
                if request := _read_request(connection):
                    self._serve(request, Reply(connection))
            except Exception as error:
                log_fault(error)


def _read_request(connection: socket.socket) -> Request | None:
    data = bytearray()
    try:
        while not data.endswith(b"\0\0"):
            if len(data) > _LONGEST_REQUEST or not (part := connection.recv(1 << 16)):
                return None
            data += part
    except OSError:
        return None
    version, *fields = os.fsdecode(bytes(data[:-2])).split("\0")
    if version != "1" or len(fields) < 4:
        return None
    release, hook, argument, folder, *variables = fields
    pairs = (variable.partition("=") for variable in variables)
    return Request(
        release=release,
        hook=hook,
        argument="" if argument == "-" else argument,
        folder=folder,
        environment={name: value for name, _, value in pairs if name},
    )
