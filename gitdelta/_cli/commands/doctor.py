import json
import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from gitdelta import __version__
from gitdelta._cli.output import progress, say
from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._jobs.doctor.job import diagnose, repair
from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._jobs.install.diagnosis import HookFault
from gitdelta._jobs.watchlist import read_watch
from gitdelta._repo.location import Location, locate
from gitdelta._report.problem_words import what_is_wrong, what_to_do
from gitdelta._report.record_writer import JSON_VERSION
from gitdelta._report.words import counted, printable
from gitdelta._rpc import lifecycle
from gitdelta._system.errors import GitDeltaError
from gitdelta._system.home import Home, find_home

_PING_SECONDS = 3
# One problem can hide another, as root's unreadable files do.
_PASSES = 2


def run(options: Namespace) -> int:
    location, home = locate("."), find_home()
    repaired: list[Problem] = []
    failure = None
    with progress() as show:
        show("Checking", 0, None)
        daemon, problems = _examine(home, location)
        for _ in range(_PASSES if options.repair else 0):
            mending = [problem for problem in (*daemon, *problems) if problem.is_repairable]
            if not mending:
                break
            show("Repairing", 0, None)
            try:
                if any(problem.is_repairable for problem in daemon):
                    lifecycle.stop(home)
                    lifecycle.ensure(home)
                repair(location, problems)
            except GitDeltaError as error:
                failure = error
            daemon, problems = _examine(home, location)
            left = {problem[:2] for problem in (*daemon, *problems)}
            repaired += [problem for problem in mending if problem[:2] not in left]
            if failure:
                say(f"the repair stopped: {failure}")
                break
    problems += daemon
    (_print_json if options.json else _print_lines)(location, problems, repaired)
    return 1 if problems else 0


def _examine(home: Home, location: Location) -> tuple[list[Problem], list[Problem]]:
    """The daemon's problems, and the repository's."""
    daemon = _check_daemon(home, location)
    return daemon, diagnose(location, home, not daemon and lifecycle.running(home) is not None)


def _check_daemon(home: Home, location: Location) -> list[Problem]:
    """Asking does not start one. Only one that was started on demand is ours to replace."""
    chosen = os.environ.get("GITDELTA_ADDRESS")
    info = None if chosen else lifecycle.running(home)
    if not (address := chosen or (info and info.address)):
        is_watched = read_watch(home, location.common_dir)
        return [Problem(Fault.DAEMON_DOWN, is_repairable=True)] if is_watched else []
    is_ours = bool(info and info.background)
    try:
        with closing(RemoteJobs(address, ping=_PING_SECONDS)) as jobs:
            release = jobs.daemon["version"]
    except GitDeltaError as error:
        return [Problem(Fault.DAEMON_SILENT, detail=str(error), is_repairable=is_ours)]
    if info and release != __version__ and info.is_outdated():
        return [Problem(Fault.OLD_DAEMON, detail=release, is_repairable=is_ours)]
    return []


def _print_lines(
    location: Location, problems: Sequence[Problem], repaired: Sequence[Problem]
) -> None:
    for problem in repaired:
        print(printable(f"Repaired: {what_is_wrong(problem)}."))
    for problem in problems:
        words = filter(None, (what_is_wrong(problem), what_to_do(problem)))
        print(printable(f"Problem: {'; '.join(words)}."))
    found = counted(len(problems), "problem") if problems else "No problems"
    print(f"{found} {'left' if repaired else 'found'} in {printable(location.top)}.")


def _print_json(
    location: Location, problems: Sequence[Problem], repaired: Sequence[Problem]
) -> None:
    def entry(problem: Problem) -> dict[str, object]:
        cause = ("hook-" if isinstance(problem.cause, HookFault) else "") + problem.cause.value
        return {"cause": cause, "path": problem.path, "message": what_is_wrong(problem)}

    left = [
        {**entry(problem), "advice": what_to_do(problem), "repairable": problem.is_repairable}
        for problem in problems
    ]
    document = {"version": JSON_VERSION, "repository": location.top, "ok": not problems}
    print(json.dumps({**document, "problems": left, "repaired": list(map(entry, repaired))}))
