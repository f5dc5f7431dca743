"""The main program of a process of `scan_pool.ScanPool`."""

import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from gitdelta._daemon.scheduler import yield_to_others
from gitdelta._jobs.scan.job import end_session, preload
from gitdelta._system import address_space
from gitdelta._system.errors import GitDeltaError


def _exit_with_daemon() -> None:
    """Only the daemon holds the other end of stdin, so this returns however the daemon ends."""
    os.read(0, 1)
    os._exit(0)


def _reply(task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
    try:
        return True, task(*arguments)
    except (GitDeltaError, OSError, MemoryError) as error:
        return False, error
    except Exception as error:
        is_short = address_space.is_exhausted(error)
        return False, MemoryError() if is_short else RuntimeError(traceback.format_exc())


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    yield_to_others(as_process=True)
    address_space.economize()
    threading.Thread(target=_exit_with_daemon, daemon=True).start()
    # A scan makes many objects and few cycles.
    gc.set_threshold(50_000)
    if address_space.cap() is None:
        preload()
    gc.freeze()
    pipe = Connection(int(sys.argv[1]))
    while True:
        try:
            request = pipe.recv()
        except (EOFError, OSError):
            return
        if request is None:
            end_session()
            gc.collect()
        else:
            pipe.send(_reply(*request))


if __name__ == "__main__":
    main()
