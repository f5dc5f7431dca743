"""What the concurrent operations and faults of a round share, and what each of them can do."""

import re
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from random import Random

from tortures.machine import Failure, Result
from tortures.processes import TAG, Process
from tortures.repository import Repository

# With a ?, strace passes over a call that this architecture lacks.
_RENAME, _UNLINK = "?rename,?renameat,renameat2,?link,linkat", "?unlink,unlinkat"
_SYNC = "fsync,fdatasync"


class Turn(IntEnum):
    """Git is not safe against itself, so one operation at a time has each of these."""

    HOUSEKEEPING = 1
    WORKTREE = 2
    TRANSFER = 3


class Abandoned(Exception):
    """A fault has ended this operation."""


@dataclass
class Round:
    repository: Repository
    lines: list[str]
    counts: Counter[tuple[str, str]]
    """By section of the summary, and name."""
    faults: set[str] = field(default_factory=set)
    failures: list[str] = field(default_factory=list)
    clones: list[Path] = field(default_factory=list)
    killed: list[Process] = field(default_factory=list)
    power_cut: bool = False
    disk_filled: bool = False
    expiry_cut_short: bool = False
    start: float = field(default_factory=time.monotonic)
    over: threading.Event = field(default_factory=threading.Event)
    """Set once the operations have ended, and the daemon has nothing to do."""
    starting: threading.Lock = field(default_factory=threading.Lock)
    """Held to start a process, so that none slips past a power cut."""
    turns: dict[Turn, threading.Lock] = field(
        default_factory=lambda: {turn: threading.Lock() for turn in Turn}
    )
    _counting: threading.Lock = field(default_factory=threading.Lock)

    @property
    def may_fail(self) -> bool:
        return self.power_cut or self.disk_filled

    def log(self, text: str) -> None:
        self.lines.append(f"{time.monotonic() - self.start:7.3f} {text}")

    def count(self, section: str, name: str, number: int = 1) -> None:
        with self._counting:
            self.counts[section, name] += number

    def count_replaced_packs(self) -> None:
        """Only while git's housekeeping is not running is a pack's going surely gitdelta's work."""
        self.count("work", "replaced", self.repository.packs_gone())


class Step:
    """One operation or fault, with random choices that do not depend on the others' timing."""

    def __init__(self, round: Round, name: str, random: Random) -> None:
        self.round, self.name = round, name
        self.random = Random(random.getrandbits(64))
        self.tag = f"{self.random.getrandbits(32):08x}"
        self.repository = round.repository
        self.machine = round.repository.machine

    def log(self, text: str) -> None:
        self.round.log(f"[{self.name}] {text}")

    def wait_for_a_moment(self) -> None:
        """Races last milliseconds, so most moments are just after some change among the packs."""
        if self.random.random() < 0.35:
            self.round.over.wait(self.random.uniform(0, 0.4))
            return
        changes, deadline = (
            self.random.randint(1, 8),
            time.monotonic() + self.random.uniform(0.3, 1),
        )
        before = self.repository.pack_folder()
        while changes > 0 and time.monotonic() < deadline and not self.round.over.wait(0.003):
            now = self.repository.pack_folder()
            changes, before = changes - len(now ^ before), now

    @contextmanager
    def turn(self, *turns: Turn) -> Iterator[None]:
        with ExitStack() as stack:
            for turn in sorted(turns):
                stack.enter_context(self.round.turns[turn])
                if turn is Turn.HOUSEKEEPING:
                    self.round.count_replaced_packs()
                    stack.callback(self.repository.packs_gone)
            yield

    def delays(self) -> list[str]:
        """Options for strace: one stall that another's whole job fits in, or a slow disk."""
        if self.random.random() < 0.6:
            calls = self.random.choice([_RENAME, _RENAME, _SYNC, _SYNC, _UNLINK])
            at, delay = self.random.choice([1, 1, 1, 1, 2, 3, 4]), self.random.randint(300, 2000)
            return _inject(calls, f"delay_enter={delay}ms:when={at}")
        calls, longest = self.random.choice([(_RENAME, 0.3), (_SYNC, 0.3), (_UNLINK, 0.1)])
        first, every = self.random.choice([1, 1, 1, 2, 3, 5]), self.random.choice([1, 1, 2, 3])
        if self.random.random() < 0.2:
            calls, longest, every = "getdents64", 0.03, self.random.randint(3, 9)
        side = self.random.choice(["enter", "exit"])
        delay = int(self.random.uniform(0.05, 1) * longest * 1e6)
        when = f"{first}..{first + 12 * every}+{every}"
        return _inject(calls, f"delay_{side}={delay}:when={when}")

    def no_space(self) -> list[str]:
        """Not at `write`, since strace cannot tell a file's from a pipe's."""
        self.round.disk_filled = True
        calls = self.random.choice([_SYNC, _RENAME, "?mkdir,mkdirat"])
        return _inject(calls, f"error=ENOSPC:when={self.random.randint(1, 6)}+")

    def _tracer(self, is_gitdelta: bool) -> list[str]:
        faults, chance = self.round.faults, self.random.random()
        if "kill-at-call" in faults and is_gitdelta:
            calls = self.random.choice([_RENAME, _UNLINK, _SYNC])
            # Under --seccomp-bpf, strace injects no signals.
            options = _inject(calls, f"signal=KILL:when={self.random.randint(1, 6)}")
            return ["strace", "-o", "/dev/null", *options]
        if "no-space" in faults and chance < 0.7:
            fault, options = "no-space", self.no_space()
        elif "delay" in faults and chance < 0.8:
            fault, options = "delay", self.delays()
        else:
            return []
        self.round.count("faults", f"{fault} ({'gitdelta' if is_gitdelta else 'git'})")
        return ["strace", "-f", "--seccomp-bpf", "-o", "/dev/null", *options]

    def _run(
        self, command: Sequence[str], folder: Path | None, feed: bytes, variables: dict[str, str]
    ) -> Result:
        folder = folder or self.repository.path
        variables = {TAG: self.tag, "GIT_COMMITTER_NAME": self.tag, **variables}
        with self.round.starting:
            if self.round.power_cut:
                raise Abandoned
            started = self.machine.start(folder, *command, feed=feed, **variables)
        self.log(f"{started.process.pid} in {folder.name}: {' '.join(command)}")
        result = started.wait()
        said = f"{result.errors}\n{result.out.decode(errors='replace')}".strip()[:1500]
        self.log(f"{started.process.pid} exited with {result.status} {said}".replace("\n", "\n\t"))
        return result

    def git(
        self, *arguments: str, folder: Path | None = None, feed: bytes = b"", hooks: bool = False
    ) -> bool:
        """Whether it succeeded: git may give up when its packs change, as beside another git.

        What runs `hooks` is not traced, since a daemon that it started would stay so for good.
        """
        tracer = [] if hooks else self._tracer(is_gitdelta=False)
        status, _, errors = self._run([*tracer, "git", *arguments], folder, feed, {})
        if status and not self.round.may_fail:
            self.round.count("git gave up", f"{self.name}: {_gist(errors)}")
        return status == 0

    def must(self, *arguments: str, **variables: str) -> None:
        """Runs a git command that only a full disk or a power cut may fail."""
        status, _, errors = self._run(["git", *arguments], None, b"", variables)
        if status and self.round.may_fail:
            raise Abandoned
        if status:
            raise Failure(f"`git {' '.join(arguments)}` exited with {status}: {errors}")

    def gitdelta(
        self,
        *arguments: str,
        folder: Path | None = None,
        daemon: bool = False,
        may_say_no: bool = False,
        **variables: str,
    ) -> None:
        """It may give up with an error, but not crash. With `daemon`, it is not traced."""
        if not (program := self.machine.setup.gitdelta):
            return
        tracer = [] if daemon else self._tracer(is_gitdelta=True)
        status, _, errors = self._run([*tracer, program, *arguments], folder, b"", variables)
        if status == -signal.SIGKILL and "kill-at-call" in self.round.faults:
            self.round.count("faults", "kill-at-call")
        elif status == 2:
            self.round.count("gitdelta gave up", _gist(errors))
        elif status == 1 and may_say_no and not errors.startswith("Traceback"):
            pass
        elif status and not (self.round.killed or self.round.may_fail):
            raise Failure(f"`gitdelta {' '.join(arguments)}` exited with {status}: {errors}")


def _inject(calls: str, action: str) -> list[str]:
    return ["-e", f"trace={calls}", "-e", f"inject={calls}:{action}"]


def _gist(errors: str) -> str:
    """The first line, less what differs from one time to the next."""
    return re.sub(r"\S*/\S+|\b[0-9a-f]{7,}\b|\d+", "_", errors.partition("\n")[0])[:120]
