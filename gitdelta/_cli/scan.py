import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from functools import cache
from importlib import import_module

from gitdelta._cli.jobs import checked_threshold, open_jobs
from gitdelta._cli.output import progress, say
from gitdelta._errors import GitDeltaError, InvalidArgumentError, describe
from gitdelta._repo.location import Location, locate
from gitdelta._report.formats import RecordWriter
from gitdelta._report.summary import Summary
from gitdelta._requests import ScanOptions, ScanStep

_LOCAL = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")


def run(options: Namespace) -> int:
    is_table = options.format == "table"
    wants_summary = is_table or options.format == "json" or bool(options.html)
    request = ScanOptions(
        options.rev,
        options.all,
        _from_the_top(options.path) if options.path and not options.repositories else options.path,
        checked_threshold(options.threshold),
        options.exact,
        not options.no_cache,
        wants_summary,
    )
    if options.html:
        _require_writable(options.html)
    folders = list(dict.fromkeys(map(os.path.abspath, options.repositories or ["."])))
    summary = Summary()
    writer = None if is_table else RecordWriter(options.format, sys.stdout, options.with_repository)

    with ExitStack() as stack:
        scans = _start(options, folders, request, stack)
        show = stack.enter_context(progress(is_table or not sys.stdout.isatty()))
        for folder, scan in zip(folders, scans, strict=True):
            try:
                for step in scan:
                    if isinstance(step, Location):
                        top = step.top
                        continue
                    if not step.done and not step.records:
                        summary.begin(top)
                    show(f"Scanning {os.path.basename(top)}", step.done, step.total)
                    if writer:
                        writer.write(step.records, top)
                    if wants_summary:
                        summary.add(step)
                    if is_table and step.done == step.total:
                        # While the daemon works out the forecast, and this process would idle.
                        import_module("gitdelta._report.tables")
            except BrokenPipeError:
                raise
            except (GitDeltaError, OSError) as error:
                if len(folders) == 1:
                    raise
                cause = describe(error) if isinstance(error, OSError) else str(error)
                summary.errors.append({"repository": folder, "error": cause})
                say(cause if folder in cause else f"{folder}: {cause}")

    if summary.repositories:
        _report(options, summary, writer)
    return 2 if summary.errors else 0


def _start(
    options: Namespace, folders: list[str], request: ScanOptions, stack: ExitStack
) -> list[Iterator[Location | ScanStep]]:
    if options.cluster:
        from gitdelta._scan.cluster import scan_on_cluster

        return stack.enter_context(scan_on_cluster(options.cluster, folders, request))
    jobs = cache(lambda: stack.enter_context(open_jobs(options.no_daemon)))
    # GIT_DIR and its like speak of the current repository, not of those named.
    environment = {
        k: v for k, v in os.environ.items() if not (options.repositories and k in _LOCAL)
    }

    def scan(folder: str) -> Generator[Location | ScanStep, None, None]:
        yield (location := locate(folder, environment))
        yield from jobs().scan(location, location.read_settings(), request)

    return [stack.enter_context(closing(scan(folder))) for folder in folders]


def _from_the_top(globs: list[str]) -> list[str]:
    """As in git, paths are relative to the current folder."""
    top = locate(".").work_tree
    if top is None or os.path.commonpath([top, os.getcwd()]) != top:
        return globs
    return [os.path.relpath(os.path.join(os.getcwd(), glob), top) for glob in globs]


def _require_writable(path: str) -> None:
    """Before a long scan, not after it."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InvalidArgumentError(f"--html: cannot write {path}; name a file in a writable folder")


def _report(options: Namespace, summary: Summary, writer: RecordWriter | None) -> None:
    words = ["gitdelta", "store", *(options.rev if options.rev and not options.all else ["--all"])]
    if options.threshold is not None:
        words += ["--threshold", options.threshold]
    if options.repositories:
        words[1:1] = ["-C", options.repositories[0] if len(options.repositories) == 1 else "REPO"]
    command = shlex.join(words)
    if options.html:
        from gitdelta._report.page import render_page

        with open(options.html, "w", encoding="utf-8") as file:
            file.write(render_page(summary, command))
    if writer:
        writer.close({"summary": summary.as_json()} if options.format == "json" else None)
    else:
        from gitdelta._report.tables import print_summary

        print_summary(summary, command, sys.stdout)
