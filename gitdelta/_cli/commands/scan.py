import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing, suppress
from functools import cache
from importlib import import_module

from gitdelta._cli.local_jobs import checked_threshold, open_jobs
from gitdelta._cli.output import discard, progress, say
from gitdelta._cli.scan_scope import environment_for, scopes
from gitdelta._cli.setup_warnings import warn_of_mistakes
from gitdelta._jobs.requests import ScanOptions, ScanStep
from gitdelta._repo.location import GitError, GitFailure, Location, NoFolderError, locate
from gitdelta._report.findings import Commands
from gitdelta._report.record_writer import RecordWriter
from gitdelta._report.summary import Summary
from gitdelta._system.errors import (
    CorruptError,
    GitDeltaError,
    InvalidArgumentError,
    NotFoundError,
    describe,
)
from gitdelta._system.home import find_home

_Steps = Generator[Location | ScanStep, None, None]


def run(options: Namespace) -> int:
    is_table = options.format == "table"
    has_summary = is_table or options.format == "json" or bool(options.html)
    request = ScanOptions(
        revisions=options.rev,
        everything=options.all,
        paths=_from_the_top(options.path, options.repositories),
        threshold=checked_threshold(options.threshold),
        exact=options.exact,
        use_cache=not options.no_cache,
        forecast=has_summary,
        estimates=has_summary,
    )
    if options.html:
        _require_writable(options.html)
    folders = {
        folder: request._replace(paths=paths)
        for folder, paths in scopes(options.repositories, request.paths).items()
    }
    # So that the report knows that it covers only some paths.
    options.path = [path for each in folders.values() for path in each.paths]
    writer = None if is_table else RecordWriter(options.format, sys.stdout, options.with_repository)
    run = _Run(options, request, writer)
    try:
        with ExitStack() as stack:
            scans = _start(options, folders, stack)
            show = stack.enter_context(progress(is_table or not sys.stdout.isatty()))
            for folder, scan in zip(folders, scans, strict=True):
                run.take(folder, scan, show)
        run.report()
    except BrokenPipeError:
        discard(sys.stdout)
    return 2 if run.summary.errors else 0


class _Run:
    def __init__(
        self, options: Namespace, request: ScanOptions, writer: RecordWriter | None
    ) -> None:
        self._options, self._request, self._writer = options, request, writer
        self._locations: dict[str, Location] = {}
        self._sound: list[Location] = []
        self._top = ""
        self.summary = Summary()

    def take(self, folder: str, scan: _Steps, show: Callable[[str, int, int], None]) -> None:
        """One repository's failure is reported, and leaves the others to go on."""
        try:
            with closing(scan):
                for step in scan:
                    if not isinstance(step, Location):
                        self._add(step, show)
                    elif self._locations.setdefault(step.git_dir, step) is step:
                        self._top = step.top
                    else:
                        return
            self._sound += list(self._locations.values())[-1:]
        except BrokenPipeError:
            raise
        except (GitDeltaError, OSError) as error:
            cause = describe(error) if isinstance(error, OSError) else str(error)
            if isinstance(error, NoFolderError) and not os.path.isdir(folder):
                cause += "; REPO is a folder, --rev takes a revision, and --path a file"
            self.summary.errors.append({"repository": folder, "error": cause})
            is_clear = _names_its_place(error) or len(self._options.repositories) <= 1
            say(cause if is_clear else f"{folder}: {cause}")

    def _add(self, step: ScanStep, show: Callable[[str, int, int], None]) -> None:
        if self.summary.repositories[-1:] != [self._top]:
            self.summary.begin(self._top)
        show(f"Scanning {os.path.basename(self._top)}", step.done, step.total)
        if self._request.forecast:
            self.summary.add(step)
        if self._writer:
            try:
                self._writer.write(step.records, self._top)
            except BrokenPipeError:
                if not self._options.html:
                    raise
                discard(sys.stdout)
        elif step.done == step.total:
            # While the daemon works out the forecast, and this process would idle.
            import_module("gitdelta._report.tables")

    def report(self) -> None:
        options, summary = self._options, self.summary
        self._review_setups()
        # The figures of a lone repository that failed would mislead.
        is_sound = summary.repositories and (len(options.repositories) > 1 or not summary.errors)
        if is_sound and options.html:
            from gitdelta._report.page import render_page

            with open(options.html, "w", encoding="utf-8") as file:
                file.write(render_page(summary, self._commands()))
        if self._writer and self._writer.has_begun:
            self._writer.close({"summary": summary.as_json()} if options.format == "json" else None)
        elif is_sound:
            from gitdelta._report.tables import print_summary

            print_summary(summary, self._commands(), sys.stdout)

    def _review_setups(self) -> None:
        for location in self._sound:
            prefix = f"{location.top}: " if len(self._options.repositories) > 1 else ""
            # Only a cluster's workers need to see the repository.
            with suppress(GitDeltaError):
                found = warn_of_mistakes(location, self._options.threshold, prefix)
                self.summary.in_force.append(found)

    def _commands(self) -> Commands:
        options, (first, *others) = self._options, self._locations.values()
        named = [*options.outer_folders, *getattr(options, "folders", [])]
        named += options.repositories[:1]
        start = ["gitdelta"]
        if named:
            is_one = not others and not self.summary.errors
            start += ["-C", os.path.normpath(os.path.join(*named)) if is_one else "REPO"]
        store = ["store", *(options.rev if options.rev and not options.all else ["--all"])]
        if options.threshold is not None:
            store += ["--threshold", options.threshold]

        def automate() -> str | None:
            from gitdelta._jobs.status import repository_status

            status = None if others or options.cluster else repository_status(first, find_home())
            if status and (status.hooks or status.watched):
                return None
            return shlex.join([*start, "install" if first.work_tree else "watch"])

        # Patterns are relative to the folder in which `track` runs.
        is_below = len(options.repositories) <= 1 and not others and not _is_top(first, options)
        at_top = ["gitdelta", "-C", first.top] if is_below else start
        lacking = [] if options.cluster else list(filter(_lacks_filter, (first, *others)))
        install = ["gitdelta", "-C", lacking[0].top] if lacking and others else start
        if not any(each.work_tree for each in (first, *others)):
            at_top = ["gitdelta", "-C", "CLONE"]
        return Commands(
            store=shlex.join(start + store),
            stores_more=bool(options.path) or not (options.rev or options.all),
            repack=shlex.join([*start, "repack"]),
            track=shlex.join([*at_top, "track"]),
            automate=automate,
            set_up_filter=shlex.join([*install, "install"]) if lacking else None,
        )


def _is_top(location: Location, options: Namespace) -> bool:
    folder: str = options.repositories[0] if options.repositories else "."
    return os.path.realpath(folder) == location.top


def _lacks_filter(location: Location) -> bool:
    from gitdelta._jobs.track import drivers
    from gitdelta._jobs.track.job import is_asked_for

    return is_asked_for(location) and drivers.state(location.git) is not drivers.State.ON


def _names_its_place(error: Exception) -> bool:
    if isinstance(error, GitError):
        return error.failure is GitFailure.DUBIOUS_OWNERSHIP
    if isinstance(error, OSError):
        return error.filename is not None
    return isinstance(error, CorruptError | NotFoundError)


def _start(options: Namespace, folders: dict[str, ScanOptions], stack: ExitStack) -> list[_Steps]:
    if options.cluster:
        from gitdelta._jobs.scan.cluster import scan_on_cluster

        return stack.enter_context(scan_on_cluster(options.cluster, folders))
    jobs = cache(lambda: stack.enter_context(open_jobs(options.no_daemon)))
    environment = environment_for(options.repositories)

    def scan(folder: str) -> _Steps:
        yield (location := locate(folder, environment))
        yield from jobs().scan(location, location.read_settings(), folders[folder])

    return [stack.enter_context(closing(scan(folder))) for folder in folders]


def _from_the_top(globs: list[str], repositories: list[str]) -> list[str]:
    """As in git, paths are relative to the current folder, unless a repository is named."""
    if not globs or len(repositories) > 1 or (repositories and not any(map(os.path.isabs, globs))):
        return globs
    top = locate(repositories[0] if repositories else ".").work_tree
    if top is None:
        return globs
    is_inside = not repositories and os.path.commonpath([top, os.getcwd()]) == top
    start = os.getcwd() if is_inside else top
    return [os.path.relpath(os.path.join(start, glob), top) for glob in globs]


def _require_writable(path: str) -> None:
    """Before a long scan, not after it."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InvalidArgumentError(f"--html: cannot write {path}; name a file in a writable folder")
