"""The processes of one worker, known by a mark in their environment. No other is signalled."""

import os
import signal
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MARK = "TORTURE_WORKER"
TAG = "TORTURE_STEP"
_HOUSEKEEPING = {"gc", "maintenance", "repack", "multi-pack-index", "commit-graph"}


class Process(NamedTuple):
    pid: int
    parent: int
    name: str
    state: str
    ticks: int
    arguments: list[str]
    tag: str
    """Which operation it descends from."""

    @property
    def is_git(self) -> bool:
        return self.name.partition("-")[0] == "git"

    @property
    def is_housekeeping(self) -> bool:
        return self.is_git and not _HOUSEKEEPING.isdisjoint(self.arguments)

    @property
    def is_gitdelta(self) -> bool:
        return self.name.startswith(("python", "gitdelta"))

    @property
    def is_daemon(self) -> bool:
        return self.is_gitdelta and {"daemon", "run"} <= set(self.arguments)

    def __str__(self) -> str:
        return f"{self.pid} ({' '.join([self.name, *self.arguments[1:]])[:100]})"


def with_descendants(roots: Iterable[Process], among: list[Process]) -> list[Process]:
    pids = {process.pid for process in roots}
    while more := {process.pid for process in among if process.parent in pids} - pids:
        pids |= more
    return [process for process in among if process.pid in pids]


def send(number: signal.Signals, processes: Iterable[Process]) -> None:
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process.pid, number)


def _read(pid: str, name: str) -> bytes:
    with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:
        return file.readall()


def _entries() -> list[tuple[str, int]]:
    """The inode tells a process from a later one with the same pid."""
    return [(each.name, each.inode()) for each in os.scandir("/proc") if each.name.isdigit()]


class Processes:
    """Reads /proc itself: this is polled, and psutil would cost more than the rounds do."""

    def __init__(self, mark: str) -> None:
        self._mark = os.fsencode(f"{MARK}={mark}")
        self._inherited = Path("/proc/self/environ").read_bytes()
        self._tags: dict[tuple[str, int], str | None] = dict.fromkeys(_entries())

    def _tag(self, entry: tuple[str, int]) -> str | None:
        if entry not in self._tags:
            environment = _read(entry[0], "environ")
            if environment in (b"", self._inherited):
                # It is between fork and exec, and may yet turn out to be ours.
                return None
            variables = environment.split(b"\0")
            start = f"{TAG}=".encode()
            tag = next((v.removeprefix(start) for v in variables if v.startswith(start)), b"")
            self._tags[entry] = tag.decode() if self._mark in variables else None
        return self._tags[entry]

    def alive(self) -> list[Process]:
        found = []
        for entry in _entries():
            with suppress(OSError):
                if (tag := self._tag(entry)) is None:
                    continue
                head, _, tail = os.fsdecode(_read(entry[0], "stat")).rpartition(") ")
                name, fields = head.partition("(")[2], tail.split()
                if fields and fields[0] not in "ZX":
                    arguments = os.fsdecode(_read(entry[0], "cmdline")).split("\0")[:-1]
                    pid, parent = int(entry[0]), int(fields[1])
                    ticks = int(fields[11]) + int(fields[12])
                    found.append(Process(pid, parent, name, fields[0], ticks, arguments, tag))
        return found

    def freeze(self) -> list[Process]:
        """Stops them all, with any that they start meanwhile."""
        stopped: dict[int, Process] = {}
        calm = 0
        while calm < 2:
            new = [process for process in self.alive() if process.pid not in stopped]
            send(signal.SIGSTOP, new)
            stopped |= {process.pid: process for process in new}
            calm = 0 if new else calm + 1
        return list(stopped.values())

    def kill_all(self) -> list[Process]:
        """As a power cut does: none lives to see another die."""
        killed = self.freeze()
        while left := self.alive():
            send(signal.SIGKILL, left)
            os.sched_yield()
        return killed
