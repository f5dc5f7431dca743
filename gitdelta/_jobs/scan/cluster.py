"""Running scans on a Dask cluster whose workers see the repositories."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import Full, Queue
from typing import Any, TypeVar

from gitdelta._jobs.requests import ScanOptions, ScanStep
from gitdelta._jobs.scan.job import Deferred, Result, Scan, end_session, run_scan
from gitdelta._repo.location import Location, locate
from gitdelta._system.errors import DaemonError, GitDeltaError

T = TypeVar("T")

Steps = Generator[Location | ScanStep, None, None]

_CONNECT_SECONDS = 10
# Steps that a repository may run ahead while an earlier one is still being reported.
_AHEAD = 32


class _Cluster:
    """Dask runs a task again elsewhere if its worker dies, and a task changes nothing."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise GitDeltaError(
                "--cluster needs Dask; install gitdelta with its extra: pip install '.[cluster]'"
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._dask: Any = distributed
        try:
            self._dask.comm.resolve_address(address)
            self.client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            self.client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise DaemonError(
                f"cannot use the Dask cluster at {address}: {error}; check that it is running"
            ) from None
        self.width = max(1, sum(self.client.nthreads().values()))

    def submit(self, task: Callable[..., T], *arguments: Any) -> Result[T]:
        # One opaque argument, since Dask looks inside tuples and lists for tasks of its own.
        future = self.client.submit(_Task(task, arguments), pure=False)

        def result() -> T:
            try:
                value: T = future.result()
            except (self._dask.KilledWorker, CancelledError, ImportError) as error:
                raise DaemonError(
                    f"the cluster could not run the scan ({type(error).__name__}); "
                    "check that it is up, and that its workers have this gitdelta"
                ) from None
            return value

        return Deferred(result)


class _Task:
    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._task, self._arguments = task, arguments

    def __call__(self) -> Any:
        try:
            return self._task(*self._arguments)
        finally:
            # The thread is the cluster's, and may never run another task of ours.
            end_session()


@contextmanager
def scan_on_cluster(address: str, folders: Mapping[str, ScanOptions]) -> Iterator[list[Steps]]:
    """For each folder: its location, then its steps. Several are scanned at once."""
    cluster, closed = _Cluster(address), threading.Event()
    unwanted: set[object] = set()

    def produce(folder: str, out: Queue[Location | ScanStep | Exception | None]) -> None:
        def put(item: Location | ScanStep | Exception | None) -> None:
            while not closed.is_set() and out not in unwanted:
                with suppress(Full):
                    return out.put(item, timeout=0.1)
            raise CancelledError

        try:
            put(location := cluster.submit(locate, folder).result())
            for step in run_scan(Scan(location, {}, None, folders[folder], 1), cluster):
                put(step)
            put(None)
        except Exception as error:
            put(error)

    def consume(
        out: Queue[Location | ScanStep | Exception | None],
    ) -> Steps:
        try:
            while (item := out.get()) is not None:
                if isinstance(item, Exception):
                    raise item
                yield item
        finally:
            unwanted.add(out)

    threads = ThreadPoolExecutor(min(cluster.width + 1, 32))
    try:
        queues: list[Queue[Any]] = [Queue(_AHEAD) for _ in folders]
        for folder, out in zip(folders, queues, strict=True):
            threads.submit(produce, folder, out)
        yield list(map(consume, queues))
    finally:
        closed.set()
        cluster.client.close()
        threads.shutdown(cancel_futures=True)
