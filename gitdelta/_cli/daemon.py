import gc
import os
import sys
from argparse import Namespace
from contextlib import suppress
from typing import Any

from gitdelta._cli.output import discard
from gitdelta._daemon import lifecycle
from gitdelta._daemon.config import Config
from gitdelta._errors import DaemonError, GitDeltaError, InvalidArgumentError
from gitdelta._home import Home, find_home
from gitdelta._report.words import printable
from gitdelta._threshold import parse_size

_IDLE_SECONDS = 900
_SIZES = ("max_message", "max_upload", "max_memory", "cache_size")
_PATHS = ("token_file", "tls_cert", "tls_key", "tls_client_ca")
_LARGEST_MESSAGE = 2**31 - 1


def run(options: Namespace) -> int:
    home = find_home()
    if options.action == "stop":
        print("Stopped the daemon." if lifecycle.stop(home) else "No daemon was running.")
    elif options.action == "start":
        _start(home, _given(options))
    else:
        _run(home, _given(options))
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _given(options: Namespace) -> dict[str, Any]:
    """The fields of `Config` that the flags set."""
    given = {}
    for name in Config._fields:
        value = getattr(options, name)
        if value is None or value is False:
            continue
        if name in _SIZES:
            value = parse_size(value, _flag(name))
            if not value and name != "cache_size":
                raise InvalidArgumentError(f"{_flag(name)}: 0 would refuse every call; give a size")
        elif name in _PATHS:
            value = os.path.abspath(value)
        elif name == "allow_root":
            value = tuple(map(os.path.abspath, value))
        given[name] = value
    if given.get("max_message", 0) > _LARGEST_MESSAGE:
        raise InvalidArgumentError("--max-message: gRPC needs it below 2g; uploads may be larger")
    if given.get("idle_exit", 0) < 0:
        raise InvalidArgumentError("--idle-exit: a time cannot be negative; use 0 for never")
    return given


def _start(home: Home, given: dict[str, Any]) -> None:
    before = lifecycle.running(home)
    if before and given:
        raise DaemonError(
            f"a daemon is already running (pid {before.pid}) with its own flags; "
            "run 'gitdelta daemon stop' first"
        )
    arguments = [
        _flag(name) if item is True else f"{_flag(name)}={item}"
        for name, value in given.items()
        for item in (value if isinstance(value, tuple) else [value])
    ]
    info = lifecycle.ensure(home, arguments=arguments)
    verb = "Already running" if info == before else "Started the daemon"
    print(f"{verb}: pid {info.pid} at {printable(info.address)}.")


def _run(home: Home, given: dict[str, Any]) -> None:
    from gitdelta._daemon import server

    config = Config(**given)
    if config.background and config.idle_exit is None and not config.listen and not config.metrics:
        config = config._replace(idle_exit=_IDLE_SECONDS)

    def tell_starter(line: str) -> None:
        if config.background:
            with suppress(BrokenPipeError):
                os.write(sys.stdout.fileno(), os.fsencode(line + "\n"))
            discard(sys.stdout)

    os.chdir("/")
    # Unlike a command, a daemon cannot let garbage wait: a cycle may hold a call's inputs.
    gc.set_threshold(700)
    try:
        server.run(home, config, lambda: tell_starter(lifecycle.READY))
    except GitDeltaError as error:
        tell_starter(str(error))
        raise
