"""Runs gitdelta commands as forks of a process that has imported it, since imports cost the most.

Each is a real process, with its own environment, folder, umask, streams and exit status.
"""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# Any other variable may matter to the interpreter or to a library as it loads.
_READ_LATER = ("COLUMNS", "GIT_", "GITDELTA_", "HOME", "NO_COLOR", "PATH", "PYTEST_", "XDG_")


def _read_at_start(environment):
    return {name: value for name, value in environment.items() if not name.startswith(_READ_LATER)}


def _umask():
    """`os.umask` would change it for a moment, under the other threads."""
    return int(Path("/proc/self/status").read_text().partition("Umask:")[2].split()[0], 8)


class ForkServer:
    """Runs one command at a time."""

    def __init__(self):
        self._environment = _read_at_start(os.environ)
        self._turn = threading.Lock()
        self._process = self._connection = self.pid = None

    def strays(self):
        """The variables that a library has set in this process since, as Dask does."""
        return _read_at_start(os.environ).keys() - self._environment.keys()

    def _start_server(self):
        self._connection, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "tests.fork_server"],
                cwd=Path(__file__).parents[1],
                # As `main` sets them before its imports.
                env={"GRPC_VERBOSITY": "NONE", "OPENBLAS_NUM_THREADS": "1", **self._environment},
                stdin=theirs,
                # Python notes at its start whether these can seek.
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )

    def start(self, arguments, cwd, env, streams, fault=None):
        """Gives False if it is busy, or if only a new interpreter would see `env` properly."""
        if _read_at_start(env) != self._environment or not self._turn.acquire(blocking=False):
            return False
        if not self._process:
            self._start_server()
        request = {
            "arguments": list(map(os.fsdecode, arguments)),
            "cwd": os.path.abspath(os.fsdecode(cwd or ".")),
            "env": {os.fsdecode(name): os.fsdecode(value) for name, value in env.items()},
            "umask": _umask(),
            "fault": fault,
        }
        descriptors = [stream.fileno() for stream in streams]
        socket.send_fds(self._connection, [json.dumps(request).encode()], descriptors)
        self.pid = self._receive(120)
        return True

    def _receive(self, timeout):
        self._connection.settimeout(timeout)
        message = self._connection.recv(64)
        assert message, self._process.stderr.read()
        return json.loads(message)

    def wait(self, timeout=120):
        """Gives the command's exit status, or "stopped" if it has paused."""
        if (status := self._receive(timeout)) != "stopped":
            self.pid = None
            self._turn.release()
        return status

    def kill(self):
        """Ends the command, if there is one."""
        while self.pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            self.wait()

    def close(self):
        if self._process:
            self.kill()
            self._connection.close()
            self._process.communicate()

    def run(self, arguments, cwd, env, timeout):
        """As `subprocess.run` with no input and the output captured. None if `start` refuses."""
        deadline = time.monotonic() + timeout
        with _pipe() as stdin, _pipe() as stdout, _pipe() as stderr:
            stdin[1].close()
            if not self.start(arguments, cwd, env, [stdin[0], stdout[1], stderr[1]]):
                return None
            try:
                stdout[1].close()
                stderr[1].close()
                output = _read_all([stdout[0], stderr[0]], deadline)
                status = self.wait(max(deadline - time.monotonic(), 1))
            except BaseException:
                self.kill()
                raise
        return subprocess.CompletedProcess(arguments, status, *output)


@contextmanager
def _pipe():
    with ExitStack() as stack:
        ends = zip(os.pipe(), ("rb", "wb"), strict=True)
        yield [stack.enter_context(open(end, mode, buffering=0)) for end, mode in ends]


def _read_all(pipes, deadline):
    read, unfinished = {pipe: bytearray() for pipe in pipes}, list(pipes)
    while unfinished:
        ready = select.select(unfinished, [], [], max(deadline - time.monotonic(), 0))[0]
        assert ready, "timed out"
        for pipe in ready:
            read[pipe] += (chunk := pipe.read(1 << 16))
            if not chunk:
                unfinished.remove(pipe)
    return map(bytes, read.values())


SERVER = ForkServer()
