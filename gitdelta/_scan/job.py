"""A scan as tasks that any process can run: this one, the daemon's workers, or a cluster's."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from gitdelta._home import find_home
from gitdelta._record import Decision, Record
from gitdelta._repo.confine import Roots
from gitdelta._repo.location import Location
from gitdelta._requests import ScanOptions, ScanStep
from gitdelta._settings import Value

if TYPE_CHECKING:
    from gitdelta._scan.scanner import Scanner

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_LONGEST_PART = 256


class Result(Protocol[T_co]):
    def result(self) -> T_co: ...


class Runner(Protocol):
    @property
    def width(self) -> int:
        """How many tasks it can run at once."""

    def submit(self, task: Callable[..., T], *arguments: Any) -> Result[T]: ...


class Scan(NamedTuple):
    """All that a task needs to know. Its `token` lets a worker keep the repository open."""

    location: Location
    config: Mapping[str, Value]
    roots: Roots
    options: ScanOptions
    threads: int | None
    token: bytes = b""


def run_scan(scan: Scan, runner: Runner) -> Iterator[ScanStep]:
    """The records are the same, in the same order, however the tasks are spread."""
    scan = scan._replace(token=os.urandom(16))
    commits = runner.submit(_list_commits, scan).result()
    yield ScanStep([], 0, len(commits))

    length = max(1, min(len(commits) // (8 * runner.width), _LONGEST_PART))
    starts = iter(range(0, len(commits), length))
    running: deque[tuple[int, Result[list[Record]]]] = deque()
    candidates: list[Record] = []
    while True:
        while len(running) < 2 * runner.width and (start := next(starts, None)) is not None:
            part = commits[start : start + length]
            running.append((start + len(part), runner.submit(_judge_commits, scan, part)))
        if not running:
            break
        done, result = running.popleft()
        records = result.result()
        if scan.options.forecast:
            candidates += (r for r in records if r.decision is Decision.DELTA and not r.is_delta)
        yield ScanStep(records, done, len(commits))
    if candidates:
        sizes = runner.submit(_forecast, scan, candidates).result()
        yield ScanStep([], len(commits), len(commits), sizes)


class InProcess:
    """Runs each task when its result is asked for."""

    width = 1

    def submit(self, task: Callable[..., T], *arguments: Any) -> Result[T]:
        return Deferred(lambda: task(*arguments))


class Deferred(Result[T]):
    def __init__(self, run: Callable[[], T]) -> None:
        self._run = run

    def result(self) -> T:
        return self._run()


class _Session(threading.local):
    def __init__(self) -> None:
        self.token = b""
        self.scanner: Scanner | None = None
        self.cleanup = ExitStack()


_session = _Session()


def _scanner(scan: Scan) -> "Scanner":
    from gitdelta._repo.repository import Repository
    from gitdelta._scan.scanner import Scanner
    from gitdelta._workspace import Workspace

    if _session.scanner is None or _session.token != scan.token:
        end_session()
        repo = _session.cleanup.enter_context(Repository(scan.location, scan.config, scan.roots))
        workspace = Workspace(cores=lambda size: nullcontext(scan.threads))
        scanner = Scanner(repo, scan.options, workspace, find_home().cache)
        _session.scanner = _session.cleanup.enter_context(closing(scanner))
        _session.token = scan.token
    return _session.scanner


def end_session() -> None:
    """Closes what this thread's last task left open for the next."""
    _session.scanner = None
    _session.cleanup.close()


def _list_commits(scan: Scan) -> list[bytes]:
    return _scanner(scan).commits()


def _judge_commits(scan: Scan, commits: Sequence[bytes]) -> list[Record]:
    return _scanner(scan).records(commits)


def _forecast(scan: Scan, candidates: Sequence[Record]) -> dict[str, int]:
    return _scanner(scan).forecast(candidates)
