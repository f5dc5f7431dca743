"""What `status` and `daemon status` say of the daemon."""

import os
from typing import Any

from gitdelta._report.words import counted
from gitdelta._rpc import lifecycle
from gitdelta._system.errors import GitDeltaError
from gitdelta._system.home import Home

_NO_OPENMP = "one thread (built without OpenMP)"


def ask_daemon(home: Home) -> dict[str, Any]:
    """Asking does not start one."""
    address, pid = os.environ.get("GITDELTA_ADDRESS"), None
    if not address and (info := lifecycle.running(home)):
        address, pid = info.address, info.pid
    absent = {"running": False, "pid": pid, "address": address or None, "log": home.log}
    if not address:
        return absent
    from gitdelta._client.remote_jobs import RemoteJobs

    try:
        jobs = RemoteJobs(address, ping=3)
    except GitDeltaError as error:
        return {**absent, "error": str(error)}
    jobs.close()
    return {"running": True, **jobs.daemon, "address": address, "log": home.log}


def describe_daemon(daemon: dict[str, Any]) -> str:
    if daemon["running"]:
        threads = counted(daemon["threads"], "thread") if daemon["openmp"] else _NO_OPENMP
        return f"pid {daemon['pid']} at {daemon['address']}; {daemon['isa']}, {threads}"
    from gitdelta._edits.distance import kernel_info

    cause: str = daemon.get("error", "not running; it starts when it is needed")
    return cause if kernel_info().openmp else f"{cause}; {_NO_OPENMP}"
