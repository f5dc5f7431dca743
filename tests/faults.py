"""Runs a gitdelta command with a fault at its Nth change to the file system.

    python faults.py kill|stop|full N ARGUMENT...
    python faults.py unprivileged 0 ARGUMENT...

Exits with NO_FAULT if the command ended before that change.
"""

import ctypes
import errno
import os
import signal
import sys

from gitdelta._cli import main

NO_FAULT = 77


def drop_root_powers():
    """Root may write anywhere; without its capabilities it is bound by permissions like anyone."""
    header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(header, none) == 0


def run(fault, step, arguments):
    count = 0

    def faulty(real):
        def call(*args, **options):
            nonlocal count
            count += 1
            if count == step and fault == "full":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if count == step:
                os.kill(os.getpid(), signal.SIGKILL if fault == "kill" else signal.SIGSTOP)
            return real(*args, **options)

        return call

    if fault == "unprivileged":
        drop_root_powers()
        return main(arguments)
    # Neither of the last two needs a free block.
    changes = ("fsync", "link", "rename", "replace", "symlink", "unlink")
    for name in changes[:-2] if fault == "full" else changes:
        setattr(os, name, faulty(getattr(os, name)))
    status = main(arguments)
    return status if count >= step else NO_FAULT


if __name__ == "__main__":
    sys.exit(run(sys.argv[1], int(sys.argv[2]), sys.argv[3:]))
