"""A scan as tasks that any process can run: this one, the daemon's workers, or a cluster's."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, nullcontext
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from gitdelta._decide.record import Columns, Decision, Record, from_columns, to_columns
from gitdelta._jobs.requests import Forecast, ScanOptions, ScanStep
from gitdelta._jobs.scan.shares import Share, Sizes, combine
from gitdelta._jobs.scan.versions import extract
from gitdelta._repo.confine import Roots
from gitdelta._repo.location import Location
from gitdelta._repo.settings import Value
from gitdelta._system.home import find_home

if TYPE_CHECKING:
    from gitdelta._jobs.scan.scanner import Scanner

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_LONGEST_PART = 256
# Results are taken in order, so this many parts a worker keep the rest busy behind a slow one.
_AHEAD = 4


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

    parts = _parts(len(commits), runner.width)
    running: deque[tuple[int, Result[Columns]]] = deque()
    candidates: list[Record] = []
    extracts: list[bytes] = []
    while True:
        for part in islice(parts, _AHEAD * runner.width - len(running)):
            running.append((part.stop, runner.submit(_judge_commits, scan, commits[part])))
        if not running:
            break
        done, result = running.popleft()
        records = from_columns(columns := result.result())
        if scan.options.estimates and columns:
            extracts.append(extract(columns))
        if scan.options.forecast:
            candidates += (r for r in records if r.decision is Decision.DELTA and not r.is_delta)
        yield ScanStep(records, done, len(commits))
    planned = runner.submit(_forecast, scan, to_columns(candidates)) if candidates else None
    shares = [runner.submit(_estimate, scan, share, extracts) for share in Share if extracts]
    if planned or shares:
        forecast = planned.result() if planned else Forecast({})
        estimates = combine(share.result() for share in shares)
        yield ScanStep([], len(commits), len(commits), forecast._replace(estimates=estimates))


def _parts(count: int, width: int) -> Iterator[slice]:
    """They shorten towards the end, so that the workers finish together."""
    longest = max(1, min(count // (8 * width), _LONGEST_PART))
    start = 0
    while start < count:
        length = min(longest, max((count - start) // (2 * width), longest // 8, 1))
        yield slice(start, min(start + length, count))
        start += length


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


def preload() -> None:
    """Imports what the tasks would import on first use, so that a worker is warm for any."""
    for name in ("scan.scanner", "scan.estimates", "scan.after_track", "store.job"):
        import_module(f"gitdelta._jobs.{name}")
    import_module("pygit2")


def _scanner(scan: Scan) -> "Scanner":
    from gitdelta._decide.workspace import Workspace
    from gitdelta._jobs.scan.scanner import Scanner
    from gitdelta._repo.repository import Repository

    if _session.scanner is None or _session.token != scan.token:
        end_session()
        repo = _session.cleanup.enter_context(Repository(scan.location, scan.config, scan.roots))
        cores = nullcontext(scan.threads)
        workspace = Workspace(cores=lambda size: cores)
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


def _judge_commits(scan: Scan, commits: Sequence[bytes]) -> Columns:
    return _scanner(scan).records(commits)


def _forecast(scan: Scan, candidates: Columns) -> Forecast:
    return _scanner(scan).forecast(candidates)


def _estimate(scan: Scan, share: Share, extracts: Sequence[bytes]) -> Sizes:
    return _scanner(scan).estimate(share, extracts)
