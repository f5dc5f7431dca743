"""Imports gitdelta once, and forks for each command that tests/forks.py sends to its stdin."""

import atexit
import functools
import gc
import json
import os
import pkgutil
import socket
import sys
from importlib import import_module

import pygit2

import gitdelta
from gitdelta._cli import main, parser
from gitdelta._storage import storage
from tests import faults


def serve(connection):
    """Returns a request in each child, and exits when the connection ends."""
    while True:
        message, streams, _, _ = socket.recv_fds(connection, 1 << 20, 3)
        if not message:
            os._exit(0)
        if not (pid := os.fork()):
            connection.detach()
            return json.loads(message), streams
        for stream in streams:
            os.close(stream)
        connection.send(json.dumps(pid).encode())
        while os.WIFSTOPPED(status := os.waitpid(pid, os.WUNTRACED)[1]):
            connection.send(json.dumps("stopped").encode())
        connection.send(json.dumps(os.waitstatus_to_exitcode(status)).encode())


def become(request, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request["cwd"])
    os.umask(request["umask"])
    os.environ.clear()
    os.environ.update(request["env"])
    # libgit2 looked for the home when it was loaded.
    pygit2.settings.search_path[pygit2.enums.ConfigLevel.GLOBAL] = os.environ.get("HOME", "")
    if not request["fault"]:
        return main(request["arguments"])
    storage._PATIENCE = 0
    return faults.run(*request["fault"], request["arguments"])


if __name__ == "__main__":
    for module in pkgutil.walk_packages(gitdelta.__path__, "gitdelta."):
        if not any(part in module.name for part in ("__main__", "._daemon.", ".cluster")):
            import_module(module.name)
    # It is the same each time, and takes a fifth of a short command's time.
    parser.build_parser = functools.cache(parser.build_parser)
    parser.build_parser()
    gc.freeze()
    try:
        status = become(*serve(socket.socket(fileno=0)))
    except SystemExit as stop:
        status = stop.code
    sys.stdout.flush()
    # Python still waits for its threads, but does not unload the modules, which is slow in a fork.
    atexit.register(os._exit, status)
