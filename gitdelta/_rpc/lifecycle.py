"""Finding, starting and stopping the one daemon of a home. Hooks import this, so it is light."""

import fcntl
import os
import re
import selectors
import signal
import socket
import stat
import subprocess
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import gitdelta
from gitdelta._system.address_space import shortage
from gitdelta._system.errors import DaemonError, LimitError
from gitdelta._system.files import read_document, remove, write_document
from gitdelta._system.home import Home

INFO_VERSION = 1
READY = "ready"
# Leaves room for a suffix within the 104 bytes that a socket's path may have. Other characters
# have a meaning in gRPC addresses.
_USABLE_PATH = re.compile(r"[A-Za-z0-9/._+-]{1,90}")


class Info(NamedTuple):
    """What a running daemon says of itself, in daemon.json."""

    pid: int
    socket: str
    release: str
    package: str
    """The file that it imported gitdelta from."""
    installed: int
    """When that file had last changed."""
    background: bool

    @property
    def address(self) -> str:
        return f"unix:{self.socket}"

    def is_outdated(self, caller: str = gitdelta.__version__) -> bool:
        """For that release. Two installations may share a home, so a newer daemon is left alone."""
        ours, theirs = (
            [int(part) for part in re.findall(r"\d+", release)[:3]]
            for release in (caller, self.release)
        )
        return theirs < ours or _changed_at(self.package) != self.installed


def _changed_at(path: str) -> int:
    try:
        return os.stat(path).st_mtime_ns
    except OSError:
        return 0


def describe_self(path: str, background: bool) -> Info:
    package = gitdelta.__file__
    return Info(
        pid=os.getpid(),
        socket=path,
        release=gitdelta.__version__,
        package=package,
        installed=_changed_at(package),
        background=background,
    )


def announce(home: Home, info: Info) -> None:
    write_document(os.path.join(home.runtime, "daemon.json"), INFO_VERSION, info._asdict())


def withdraw(home: Home, info: Info) -> None:
    remove(os.path.join(home.runtime, "daemon.json"))
    remove(info.socket)
    if os.path.dirname(info.socket) != home.runtime:
        with suppress(OSError):
            os.rmdir(os.path.dirname(info.socket))


def socket_path(home: Home) -> str:
    path = os.path.join(home.runtime, "daemon.sock")
    if _USABLE_PATH.fullmatch(path):
        return path
    # A name that can be guessed could be taken by another user first; then any name will do.
    name = f"/tmp/gitdelta-{os.geteuid()}-{zlib.crc32(os.fsencode(home.runtime)):08x}"
    for folder in (name, f"{name}-{os.urandom(8).hex()}"):
        with suppress(FileExistsError):
            os.mkdir(folder, 0o700)
        if _is_ours(folder, stat.S_ISDIR) and not _answers(os.path.join(folder, "daemon.sock")):
            break
    return os.path.join(folder, "daemon.sock")


def _is_ours(path: str, is_kind: Callable[[int], bool]) -> bool:
    status = os.lstat(path)
    return is_kind(status.st_mode) and status.st_uid == os.geteuid() and not status.st_mode & 0o077


def _answers(path: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(0.5)
        try:
            if not _is_ours(path, stat.S_ISSOCK):
                return False
            probe.connect(path)
        except (BlockingIOError, TimeoutError):
            return True
        except OSError:
            return False
    return True


def running(home: Home) -> Info | None:
    """The daemon that is listening, though it may be too stuck to answer."""
    document = read_document(os.path.join(home.runtime, "daemon.json"), sys.maxsize)
    if not document.keys() >= set(Info._fields):
        return None
    info = Info._make(document[field] for field in Info._fields)
    return info if _answers(info.socket) else None


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def _lock_file(home: Home, name: str) -> Iterator[int]:
    try:
        for folder in (home.runtime, home.state):
            os.makedirs(folder, 0o700, exist_ok=True)
        descriptor = os.open(os.path.join(home.runtime, name), os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise DaemonError(
            f"cannot use {error.filename}: {error.strerror}; set GITDELTA_HOME to a writable folder"
        ) from None
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def sole_daemon(home: Home) -> Iterator[None]:
    """Held by the daemon for as long as it accepts calls."""
    with _lock_file(home, "daemon.lock") as lock:
        if not _wait(lambda: _try_lock(lock), 1):
            raise DaemonError(
                f"a daemon is already running for {home.runtime}; "
                "run 'gitdelta daemon stop', or set another GITDELTA_HOME"
            )
        os.ftruncate(lock, 0)
        os.write(lock, b"%d\n" % os.getpid())
        try:
            yield
        finally:
            os.ftruncate(lock, 0)


def _lock_holder(home: Home) -> int | None:
    """The lock ends with its holder, so unlike a pid file this never names a stranger."""
    with _lock_file(home, "daemon.lock") as lock:
        if _try_lock(lock):
            os.ftruncate(lock, 0)
            return None
        text = os.pread(lock, 32, 0).strip()
    return int(text) if text.isdigit() else None


def _signal(pid: int, *numbers: int) -> None:
    with suppress(ProcessLookupError):
        for number in numbers:
            os.kill(pid, number)


def _has_exited(pid: int) -> bool:
    import psutil

    try:
        os.kill(pid, 0)
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except (ProcessLookupError, PermissionError, psutil.ZombieProcess):
        return True
    except psutil.Error:
        return False


def release_home(home: Home, patience: float) -> int | None:
    """Has any daemon give up the home, and returns its pid. It may still be finishing a write."""
    pid = _lock_holder(home)
    if pid is not None:
        _signal(pid, signal.SIGTERM, signal.SIGCONT)
        if not _wait(lambda: _lock_holder(home) != pid, patience):
            # A write that is cut short loses nothing, and the next one clears it up.
            _signal(pid, signal.SIGKILL)
            _wait(lambda: _has_exited(pid), 5)
    return pid


def stop(home: Home) -> bool:
    """Returns once the daemon has exited; False if there was none."""
    if not os.path.isdir(home.runtime) or (pid := release_home(home, 10)) is None:
        return False
    if not _wait(lambda: _has_exited(pid), 600):
        raise DaemonError(f"the daemon (pid {pid}) is still finishing a write; try again later")
    return True


def ensure(home: Home, patience: float = 30, arguments: Sequence[str] = ()) -> Info:
    """The running daemon, started or replaced if need be. `arguments` are for a new one."""

    def current() -> Info | None:
        info = running(home)
        return None if info and info.background and info.is_outdated() else info

    if info := current():
        return info
    deadline = time.monotonic() + patience
    with _lock_file(home, "start.lock") as lock:
        if not _wait(lambda: _try_lock(lock), patience):
            raise _too_slow(home)
        if info := current():
            return info
        if _lock_holder(home) and not running(home) and _wait(lambda: bool(current()), 1):
            return ensure(home, deadline - time.monotonic())
        release_home(home, 1.5)
        _spawn(home, arguments, max(deadline - time.monotonic(), 1))
        if info := running(home):
            return info
    raise DaemonError(f"the daemon exited as soon as it started; see {home.log}")


def _spawn(home: Home, arguments: Sequence[str], patience: float) -> None:
    environment = {name: value for name, value in os.environ.items() if name[:4] != "GIT_"}
    if environment.get("GITDELTA_HOME"):
        environment["GITDELTA_HOME"] = home.runtime
    command = [sys.executable, "-P", "-m", "gitdelta", "daemon", "run", "--background", *arguments]
    # The shell exits at once, so the daemon is nobody's child and no caller has to reap it.
    with (
        open(home.log, "ab", opener=lambda path, flags: os.open(path, flags, 0o600)) as log,
        subprocess.Popen(
            ["/bin/sh", "-c", '"$@" &', "sh", *command],
            cwd="/",
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        ) as shell,
        # Not `select`, which refuses the high descriptors of a busy service.
        selectors.DefaultSelector() as selector,
    ):
        assert shell.stdout is not None
        selector.register(shell.stdout, selectors.EVENT_READ)
        if not selector.select(patience):
            raise _too_slow(home)
        reply = os.fsdecode(shell.stdout.readline()).strip()
    if reply != READY:
        raise DaemonError(reply or f"the daemon could not start; see {home.log}")


def short_of_memory() -> LimitError:
    return LimitError(shortage("the daemon", "use --no-daemon, which needs less"))


def _too_slow(home: Home) -> DaemonError:
    return DaemonError(f"the daemon did not start in time; see {home.log}")
