import gc
import json
import os
import sys
from argparse import Namespace
from contextlib import suppress
from typing import Any

from gitdelta._cli.daemon_report import ask_daemon, describe_daemon
from gitdelta._cli.output import discard, say
from gitdelta._daemon.config import Config
from gitdelta._edits.threshold import parse_size
from gitdelta._report.words import counted, printable, size
from gitdelta._rpc import lifecycle
from gitdelta._system import address_space
from gitdelta._system.errors import DaemonError, GitDeltaError, InvalidArgumentError
from gitdelta._system.home import Home, find_home

# For its libraries, its threads and a small job.
_ROOM_TO_SERVE = 192 << 20
_SIZES = ("max_message", "max_upload", "max_memory", "cache_size")
_PATHS = ("token_file", "tls_cert", "tls_key", "tls_client_ca")
_LARGEST_MESSAGE = 2**31 - 1


def run(options: Namespace) -> int:
    home = find_home()
    if options.action == "stop":
        print("Stopped the daemon." if lifecycle.stop(home) else "No daemon was running.")
    elif options.action == "status":
        _status(home, options.json)
    elif options.action == "start":
        _start(home, _given(options))
    else:
        _run(home, ({"log_level": "warning"} if options.quiet else {}) | _given(options))
    return 0


def _status(home: Home, is_json: bool) -> None:
    daemon = ask_daemon(home)
    if is_json:
        from gitdelta._report.record_writer import JSON_VERSION

        print(json.dumps({"version": JSON_VERSION, "daemon": daemon}))
        return
    rows = {"Daemon": describe_daemon(daemon)}
    if daemon["running"]:
        rows |= {
            "Release": daemon["version"],
            "TCP": daemon["listen"],
            "Metrics": daemon["metrics"],
            "Calls": f"{daemon['calls']:,} running or waiting",
            "Watching": counted(daemon["watched"], "repository", "repositories"),
            "Cache": size(daemon["cache_size"]),
        }
    # Another daemon's log is in its own home.
    rows["Log"] = "" if os.environ.get("GITDELTA_ADDRESS") else daemon["log"]
    for name, value in rows.items():
        if value:
            print(f"{name:<12}{printable(value)}")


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
    config = Config(**given)

    def tell_starter(line: str) -> None:
        if config.background:
            with suppress(BrokenPipeError):
                os.write(sys.stdout.fileno(), os.fsencode(line + "\n"))
            discard(sys.stdout)

    os.chdir("/")
    # Unlike a command, a daemon cannot let garbage wait: a cycle may hold a call's inputs.
    gc.set_threshold(700)
    try:
        address_space.require(_ROOM_TO_SERVE)
        from gitdelta._daemon import resources, server

        if address_space.cap() is not None:
            fitted: dict[str, Any] = resources.defaults_within(address_space.room()) | given
            config = config._replace(**fitted)
        server.run(home, config, lambda: tell_starter(lifecycle.READY))
    except GitDeltaError as error:
        tell_starter(str(error))
        raise
    except Exception as error:
        if not address_space.is_exhausted(error):
            raise
        try:
            tell_starter(message := str(lifecycle.short_of_memory()))
            say(message)
        finally:
            # The threads that did start would keep the process alive.
            os._exit(2)
