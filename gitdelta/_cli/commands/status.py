import json
from argparse import Namespace
from contextlib import closing
from typing import Any

from gitdelta._cli.daemon_report import ask_daemon, describe_daemon
from gitdelta._cli.setup_warnings import warn_of_mistakes
from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._jobs.install.active import is_only_global
from gitdelta._jobs.pending import wait_for_writers
from gitdelta._jobs.requests import RepositoryStatus
from gitdelta._jobs.setup_review import InForce
from gitdelta._jobs.status import repository_status
from gitdelta._repo.location import Location, locate
from gitdelta._report.problem_words import what_is_wrong, what_to_do
from gitdelta._report.record_writer import JSON_VERSION
from gitdelta._report.saving_words import total_saving
from gitdelta._report.setup_words import threshold_as_json, threshold_words
from gitdelta._report.words import counted, printable, size
from gitdelta._system.errors import GitDeltaError, InvalidArgumentError, NotFoundError
from gitdelta._system.home import Home, find_home
from gitdelta._system.stop import Stop


def run(options: Namespace) -> int:
    home = find_home()
    try:
        location = locate(".")
    except NotFoundError:
        if not options.json or options.wait:
            raise
        print(json.dumps({"version": JSON_VERSION, "daemon": ask_daemon(home), "repository": None}))
        return 0
    if options.wait:
        wait_for_writers(location, Stop())
    status = repository_status(location, home)
    has_work = status.pending or status.failures or status.bytes_uncompressed
    if options.wait and (has_work or status.followed):
        status = _wait(location, home)
    daemon = ask_daemon(home)
    threshold = warn_of_mistakes(location)
    if options.json:
        repository = {
            "path": location.top,
            "threshold": threshold_as_json(threshold),
            **status._asdict(),
        }
        print(json.dumps({"version": JSON_VERSION, "daemon": daemon, "repository": repository}))
    else:
        for name, value in _rows(location, status, daemon, threshold):
            print(f"{name:<12}{printable(value)}")
    if options.wait and status.failures:
        raise GitDeltaError(status.failures[-1])
    return 0


def _wait(location: Location, home: Home) -> RepositoryStatus:
    from gitdelta._client.remote_jobs import RemoteJobs

    with closing(RemoteJobs()) as jobs:
        try:
            failures = jobs.finish_pending(location, location.read_settings())
        except GitDeltaError as error:
            return repository_status(location, home, error)
    status = repository_status(location, home)
    return status._replace(failures=status.failures or failures)


def _setting_problems(location: Location) -> list[str]:
    try:
        location.read_settings().validate()
    except InvalidArgumentError as error:
        return [str(error)]
    return []


def _compression(
    location: Location, status: RepositoryStatus, is_running: bool
) -> list[tuple[str, str]]:
    rows = []
    if status.bytes_uncompressed:
        who = "the daemon will" if is_running and status.followed else "no daemon is there to"
        words = f"{size(status.bytes_uncompressed)} more than need be; {who} compress it"
        rows.append(f"{words}, and 'gitdelta status --wait' does so now")
    if not status.hooks and not status.followed and location.read_settings().compresses:
        problem = Problem(Fault.UNTENDED)
        rows.append(f"{what_is_wrong(problem)}; {what_to_do(problem)}")
    return [("Loose", row) for row in rows]


def _rows(
    location: Location, status: RepositoryStatus, daemon: dict[str, Any], threshold: InForce
) -> list[tuple[str, str]]:
    watched = (
        "yes" if daemon["running"] else "not until the daemon runs; run 'gitdelta daemon start'"
    )
    pending = f"{counted(status.pending, 'commit')}; 'gitdelta status --wait' finishes the work"
    is_global = status.hooks and is_only_global(location)
    origin = "; from 'gitdelta install --global'" if is_global else ""
    return [
        ("Repository", location.top),
        ("Hooks", ", ".join(status.hooks) + origin or "not installed; run 'gitdelta install'"),
        ("Threshold", threshold_words(threshold)),
        *(("Settings", problem) for problem in _setting_problems(location)),
        ("Watched", watched if status.watched else "no"),
        ("Daemon", describe_daemon(daemon)),
        ("Pending", pending if status.pending else "nothing"),
        *_compression(location, status, daemon["running"]),
        *(("Failed", failure) for failure in status.failures),
        *([("", "once that is mended, run 'gitdelta status --wait'")] if status.failures else []),
        ("Saved", total_saving(status)),
    ]
