"""Every command's arguments. This imports next to nothing, so that --help is instant."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

from gitdelta import __version__
from gitdelta._cli.daemon_flags import add_daemon
from gitdelta._cli.flags import Parser, add_command, add_flag, add_folder, add_value, count

_FORMATS = ("table", "json", "jsonl", "csv")
_ALGORITHMS = ("auto", "bfs-hash", "bfs-block-hash", "bfs-sa", "dac-sd")
_HOOKS = (
    "pre-commit",
    "post-commit",
    "post-applypatch",
    "post-merge",
    "post-rewrite",
    "pre-push",
    "post-receive",
)
_THRESHOLD = "a count of edits (500, 64k) or a share of the new version's size (10%%)"
_THREADS = "the most threads to use; default: every core"
_JSON = "print one JSON object, for programs"


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    words = list(arguments) or ["--help"]
    if words[0] == "help":
        words = [*words[1:], "--help"]
    for at in reversed(range(2, len(words))):
        # Typed without quotes, as in `--threshold 10 %`.
        if words[at - 2] == "--threshold" and words[at] == "%" and not os.path.exists("%"):
            words[at - 1] += words.pop(at)
    parser = build_parser()
    if words[0].startswith("--") and words[0] not in ("--help", "--version", "--quiet", "--"):
        parser.error(f"{words[0].partition('=')[0]} is unknown here; a command comes first")
    options, rest = parser.parse_known_args(words)
    # argparse takes only one run of positional arguments.
    names = ("revisions", "repositories", "paths", "patterns")
    listed = next((getattr(options, name) for name in names if hasattr(options, name)), None)
    if rest and (listed is None or any(word.startswith("-") for word in rest)):
        options.refuse(f"unrecognized arguments: {' '.join(rest)}")
    elif listed is not None:
        listed += rest
    return options


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="gitdelta",
        description="Stores new versions of large files as deltas in ordinary git packs.",
        epilog="example:\n  gitdelta scan      see where this repository's bytes go\n"
        "  gitdelta install   store deltas from the next commit on",
    )
    version = f"gitdelta {__version__}"
    parser.add_argument("--version", action="version", version=version, help="show the release")
    add_folder(parser, "outer_folders", [])
    add_flag(parser, "-q --quiet", "print only answers, warnings and errors")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for add in (
        _add_scan,
        _add_install,
        _add_add,
        _add_track,
        _add_check,
        _add_store,
        _add_repack,
        _add_distance,
        _add_watch,
        _add_status,
        add_daemon,
        _add_helpers,
    ):
        add(commands)
    return parser


def _add_job_options(parser: argparse.ArgumentParser, *, reports: bool) -> None:
    add_value(parser, "--threshold", "T", f"{_THRESHOLD}; overrides the settings")
    add_flag(parser, "--no-daemon", "do the work in this process")
    if reports:
        add_flag(parser, "--exact", "find every distance, however long it takes")
        form = parser.add_mutually_exclusive_group()
        words = "a table for people, which is the default, or a record for each version"
        form.add_argument("--format", choices=_FORMATS, default="table", help=words)
        words = "the same as --format json"
        form.add_argument("--json", dest="format", action="store_const", const="json", help=words)


def _add_scan(commands: Any) -> None:
    scan = add_command(
        commands,
        "scan",
        "report where a history's bytes go; changes nothing",
        "scan --all --html report.html",
        "scan --rev v1.0..main --path 'data/*.csv' --format csv",
    )
    words = "a repository, or a folder in one to scan only that; default: this repository"
    add_value(scan, "repositories", "REPO", words, nargs="*")
    words = "these commits, as git names them; may be repeated; default: HEAD's history"
    add_value(scan, "--rev", "RANGE", words, action="append", default=[])
    add_flag(scan, "--all", "the history of every ref")
    words = "only this file, folder or glob; may be repeated"
    add_value(scan, "--path", "GLOB", words, action="append", default=[])
    _add_job_options(scan, reports=True)
    add_flag(scan, "--with-repository", "add a repository field to each record")
    add_flag(scan, "--no-cache", "neither read nor write the results of earlier scans")
    add_value(scan, "--html", "FILE", "also write the report as one web page")
    add_value(scan, "--cluster", "ADDRESS", "run on this Dask scheduler's workers")


def _add_install(commands: Any) -> None:
    for name, summary in (("install", "add the hooks"), ("uninstall", "remove the hooks")):
        command = add_command(commands, name, summary, name, role="acts")
        scope = command.add_mutually_exclusive_group()
        everywhere = "for all of your repositories, or before git 2.54 for new ones"
        add_flag(scope, "--global", everywhere, dest="is_global")
        add_flag(scope, "--force", "change the hooks folder even if it is shared or tracked")
        if name == "install":
            add_flag(command, "--no-tune", "change no git setting")


def _add_add(commands: Any) -> None:
    summary = "stage files as git add does, without compressing them whole"
    add = add_command(commands, "add", summary, "add dump.sql", "add --update")
    add_value(add, "paths", "PATH", "a pathspec, as for git add", nargs="*")
    for flags, words in (
        ("-A --all", "also stage removals; with no PATH, in the whole work tree"),
        ("-u --update", "only files that are tracked"),
        ("-f --force", "also files that are ignored"),
        ("-n --dry-run", "list the files, and change nothing"),
        ("-v --verbose", "list the files"),
        ("--renormalize", "apply filters and line endings to tracked files again"),
        ("--sparse", "also files outside the sparse checkout"),
    ):
        add_flag(add, flags, words)
    words = "set or clear the executable bit, in the index only, as in --chmod=+x"
    add.add_argument("--chmod", choices=("+x", "-x"), help=words)


def _add_track(commands: Any) -> None:
    words = "as in .gitattributes; quote it, so that the shell does not expand it"
    summary = "store ZIP and gzip files, such as xlsx and docx, so that they delta"
    track = add_command(
        commands, "track", summary, "track '*.xlsx' '*.sql.gz'", "track", role="acts"
    )
    add_value(track, "patterns", "PATTERN", f"{words}; default: list them", nargs="*")
    summary = "store them as they are again"
    untrack = add_command(commands, "untrack", summary, "untrack '*.xlsx'", role="acts")
    add_value(untrack, "patterns", "PATTERN", words, nargs="+")


def _add_check(commands: Any) -> None:
    summary = "decide on the staged changes or one commit"
    check = add_command(commands, "check", summary, "check", "check HEAD~2")
    add_value(check, "revision", "REV", "one commit; default: the staged changes", nargs="?")
    _add_job_options(check, reports=True)


def _add_store(commands: Any) -> None:
    summary = "store some commits' delta decisions"
    store = add_command(commands, "store", summary, "store", "store --all --dry-run", role="acts")
    words = "these commits, as git names them; default: HEAD^!, the last commit"
    add_value(store, "revisions", "RANGE", words, nargs="*")
    add_flag(store, "--all", "the history of every ref")
    add_flag(store, "-n --dry-run", "say what would be saved, and change nothing")
    _add_job_options(store, reports=False)


def _add_repack(commands: Any) -> None:
    summary = "repack the whole repository as small as it can"
    repack = add_command(commands, "repack", summary, "repack --dry-run", role="acts")
    add_flag(repack, "-n --dry-run", "give the sizes before and after, and change nothing")
    words = "higher is smaller and slower; default: 5"
    add_value(repack, "--effort", "1-9", words, type=int, choices=range(1, 10))
    words = "the memory to work in; default: 900m, or what the largest file needs"
    add_value(repack, "--memory", "SIZE", words)
    add_value(repack, "--threads", "N", _THREADS, type=count)


def _add_distance(commands: Any) -> None:
    summary = "print the exact edit distance of two files"
    distance = add_command(commands, "distance", summary, "distance old.sql new.sql")
    add_value(distance, "a", "A", "a file, or - for standard input")
    add_value(distance, "b", "B", "the new version, likewise")
    add_value(distance, "--threshold", "T", f"{_THRESHOLD}; above it, exit with 1")
    words = "how to find it; all give the same answer; default: auto, the fastest"
    distance.add_argument("--algorithm", choices=_ALGORITHMS, default="auto", help=words)
    add_value(distance, "--threads", "N", _THREADS, type=count)
    words = "the bytes in a block of bfs-block-hash; default: 32"
    add_value(distance, "--block-size", "N", words, type=count, default=32)
    add_value(distance, "--memory", "SIZE", "refuse to use more memory than this, as in 500m")


def _add_watch(commands: Any) -> None:
    for name, summary, example in (
        ("watch", "have the daemon store commits that run no hook", "/srv/app.git"),
        ("unwatch", "stop watching", "/srv/deleted.git"),
    ):
        command = add_command(commands, name, summary, name, f"{name} {example}", role="acts")
        add_value(command, "folder", "REPO", "the repository; default: this one", nargs="?")


def _add_status(commands: Any) -> None:
    summary = "show hooks, daemon, pending work and savings"
    status = add_command(commands, "status", summary, "status --wait")
    add_flag(status, "--wait", "first finish this repository's pending work")
    add_flag(status, "--json", f"{_JSON}; also works outside a repository")

    summary = "check the objects, hooks, settings and daemon"
    doctor = add_command(commands, "doctor", summary, "doctor --repair")
    add_flag(doctor, "--repair", "mend what can be mended without deleting an object")
    add_flag(doctor, "--json", _JSON)


def _add_helpers(commands: Any) -> None:
    summary = "act as one hook, for hook managers"
    hook = add_command(commands, "hook", summary, 'hook post-rewrite "$@"', role=None)
    add_value(hook, "name", "NAME", f"one of {', '.join(_HOOKS)}", choices=_HOOKS)
    add_value(hook, "arguments", "ARGUMENT", "the hook's arguments, as git gave them", nargs="*")

    completion = add_command(
        commands,
        "completion",
        "print a shell completion script",
        "completion bash >>~/.bashrc",
        "completion zsh >~/.zfunc/_gitdelta  # a folder in fpath",
        role=None,
    )
    completion.add_argument("shell", choices=("bash", "zsh", "tcsh"), help="the shell to write for")
