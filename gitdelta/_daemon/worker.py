"""The main program of a process of `workers.Workers`."""

import gc
import os
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection

from gitdelta._daemon.scheduler import yield_to_others
from gitdelta._errors import GitDeltaError
from gitdelta._scan.job import end_session, preload

# A scan's repository stays open between its tasks, but not for longer than this.
_SESSION_SECONDS = 2


def _exit_with_daemon() -> None:
    """Only the daemon holds the other end of stdin, so this returns however the daemon ends."""
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    yield_to_others()
    threading.Thread(target=_exit_with_daemon, daemon=True).start()
    # A scan makes many objects and few cycles.
    gc.set_threshold(50_000)
    preload()
    gc.freeze()
    pipe = Connection(int(sys.argv[1]))
    while True:
        if not pipe.poll(_SESSION_SECONDS):
            end_session()
            gc.collect()
        try:
            task, arguments = pipe.recv()
        except (EOFError, OSError):
            return
        try:
            reply = (True, task(*arguments))
        except (GitDeltaError, OSError, MemoryError) as error:
            reply = (False, error)
        except Exception:
            reply = (False, RuntimeError(traceback.format_exc()))
        pipe.send(reply)


if __name__ == "__main__":
    main()
