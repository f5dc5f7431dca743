import json
import os
from argparse import Namespace
from contextlib import closing
from typing import Any

from gitdelta._daemon import lifecycle
from gitdelta._errors import GitDeltaError, InvalidArgumentError, NotFoundError
from gitdelta._home import Home, find_home
from gitdelta._repo.location import Location, locate
from gitdelta._report.formats import JSON_VERSION
from gitdelta._report.words import counted, printable, size
from gitdelta._requests import RepositoryStatus
from gitdelta._status import repository_status

_NO_OPENMP = "one thread (built without OpenMP)"


def run(options: Namespace) -> int:
    home = find_home()
    try:
        location = locate(".")
    except NotFoundError:
        if not options.json or options.wait:
            raise
        print(json.dumps({"version": JSON_VERSION, "daemon": _daemon(home), "repository": None}))
        return 0
    status = repository_status(location, home)
    if options.wait and (status.pending or status.watched or status.failures):
        status = repository_status(location, home, _wait(location))
    daemon = _daemon(home)
    if options.json:
        repository = {"path": location.top, **status._asdict()}
        print(json.dumps({"version": JSON_VERSION, "daemon": daemon, "repository": repository}))
    else:
        for name, value in _rows(location, status, daemon):
            print(f"{name:<12}{printable(value)}")
    if options.wait and status.failures:
        raise GitDeltaError(status.failures[-1])
    return 0


def _wait(location: Location) -> GitDeltaError | None:
    from gitdelta._daemon.remote import RemoteJobs

    with closing(RemoteJobs()) as jobs:
        try:
            jobs.store_pending(location, location.read_settings(), wait=True)
        except GitDeltaError as error:
            return error
    return None


def _daemon(home: Home) -> dict[str, Any]:
    """Asking does not start one."""
    address, pid = os.environ.get("GITDELTA_ADDRESS"), None
    if not address and (info := lifecycle.running(home)):
        address, pid = info.address, info.pid
    if not address:
        return {"running": False, "pid": None, "address": None, "log": home.log}
    from gitdelta._daemon.remote import RemoteJobs

    try:
        with closing(RemoteJobs(address, ping=3)) as jobs:
            return {"running": True, **jobs.daemon, "address": address, "log": home.log}
    except GitDeltaError as error:
        return {
            "running": False,
            "pid": pid,
            "address": address,
            "log": home.log,
            "error": str(error),
        }


def _setting_problems(location: Location) -> list[str]:
    try:
        location.read_settings().validate()
    except InvalidArgumentError as error:
        return [str(error)]
    return []


def _rows(
    location: Location, status: RepositoryStatus, daemon: dict[str, Any]
) -> list[tuple[str, str]]:
    if daemon["running"]:
        threads = counted(daemon["threads"], "thread") if daemon["openmp"] else _NO_OPENMP
        running = f"pid {daemon['pid']} at {daemon['address']}; {daemon['isa']}, {threads}"
    else:
        from gitdelta._distance import kernel_info

        running = daemon.get("error", "not running; it starts when it is needed")
        running += "" if kernel_info().openmp else f"; {_NO_OPENMP}"
    watched = (
        "yes" if daemon["running"] else "not until the daemon runs; run 'gitdelta daemon start'"
    )
    pending = f"{counted(status.pending, 'commit')}; 'gitdelta status --wait' finishes the work"
    return [
        ("Repository", location.top),
        ("Hooks", ", ".join(status.hooks) or "not installed; run 'gitdelta install'"),
        *(("Settings", problem) for problem in _setting_problems(location)),
        ("Watched", watched if status.watched else "no"),
        ("Daemon", running),
        ("Pending", pending if status.pending else "nothing"),
        *(("Failed", failure) for failure in status.failures),
        *([("", "once that is mended, run 'gitdelta status --wait'")] if status.failures else []),
        ("Saved", f"{size(status.bytes_saved)}, by {counted(status.versions_stored, 'delta')}"),
    ]
