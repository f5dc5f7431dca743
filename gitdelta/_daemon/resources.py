"""What all the calls to one daemon share."""

from collections.abc import Iterator
from contextlib import contextmanager

from gitdelta._daemon.calls import Call, Calls
from gitdelta._daemon.config import Config
from gitdelta._daemon.scan_pool import ScanPool
from gitdelta._daemon.scheduler import Scheduler
from gitdelta._daemon.telemetry import Metrics
from gitdelta._decide.workspace import CACHE_SIZE, WarmCaches, Workspace
from gitdelta._edits.distance import default_memory_limit, kernel_info
from gitdelta._system.address_space import MIB, STACK_SIZE
from gitdelta._system.home import Home


def defaults_within(room: int) -> dict[str, int]:
    """For a daemon that can map only `room` more bytes. Packs need a share of those too."""
    usual = Config()
    return {
        "threads": max(1, min(kernel_info().threads, room // (64 * MIB))),
        "max_message": max(MIB, min(usual.max_message, room // 8)),
        "max_queue": max(1, min(usual.max_queue, room // (8 * STACK_SIZE))),
        "max_memory": min(default_memory_limit(), room // 2),
        "cache_size": min(CACHE_SIZE, room // 4),
    }


class Resources:
    def __init__(self, home: Home, config: Config) -> None:
        self.home, self.config = home, config
        cores = config.threads or kernel_info().threads
        self.scheduler = scheduler = Scheduler(cores, config.max_memory or default_memory_limit())
        self.metrics = metrics = Metrics()
        self.calls = Calls(config.max_queue, scheduler.memory, metrics)
        self.warm = warm = WarmCaches(config.cache_size)
        self.workers = ScanPool(cores)
        self.addresses = {"address": "", "listen": "", "metrics": ""}

        caches = (warm.blobs, warm.outcomes, warm.comparisons)
        for name, meaning, read in (
            ("calls_in_flight", "Calls running or waiting", lambda: len(self.calls)),
            ("queue_depth", "Calls waiting for a core", lambda: scheduler.waiting),
            ("memory_in_flight_bytes", "Inputs held by calls", lambda: scheduler.memory.used),
            ("cache_bytes", "Blobs and results kept warm", lambda: warm.weight),
            ("cache_hits_total", "Found warm", lambda: sum(cache.hits for cache in caches)),
            ("cache_misses_total", "Not found warm", lambda: sum(cache.misses for cache in caches)),
        ):
            metrics.reading(name, meaning, read)

    def workspace(self, call: Call, *, exact: bool = False) -> Workspace:
        lane = self.scheduler.unbounded if exact else self.scheduler.repositories

        @contextmanager
        def cores(size: int) -> Iterator[int]:
            with call.part() as part:
                part.hold(size)
                with lane.turn(size, call.stop) as threads:
                    yield threads

        return Workspace(call.stop, self.warm, cores)
