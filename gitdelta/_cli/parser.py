"""Every command's arguments. This imports next to nothing, so that --help is instant."""

import argparse
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from gitdelta import __version__
from gitdelta._system.errors import InvalidArgumentError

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


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog)
        # Before Python 3.13, the room for the commands' names leaves out their indent.
        self._action_max_length = len("    completion")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with tomorrow's flag.
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        if typo := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            from difflib import get_close_matches

            if guesses := get_close_matches(typo[1], re.findall(r"[\w-]+", typo[2]), 1):
                message = f"{message[: typo.end(1) + 1]}; did you mean '{guesses[0]}'?"
                raise InvalidArgumentError(message)
        raise InvalidArgumentError(f"{message}; see '{self.prog} --help'")


def count(text: str) -> int:
    with suppress(ValueError):
        if int(text) >= 1:
            return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not valid; use a whole number, 1 or more")


def _command(commands: Any, name: str, summary: str, *examples: str) -> argparse.ArgumentParser:
    epilog = "example:\n" + "\n".join(f"  gitdelta {example}" for example in examples)
    description = summary[0].upper() + summary[1:] + "."
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=description, epilog=epilog
    )
    parser.set_defaults(refuse=parser.error)
    _add_folder(parser, "folders", argparse.SUPPRESS)
    return parser


def _add_folder(parser: argparse.ArgumentParser, name: str, default: object) -> None:
    words = "run as if started in DIR"
    parser.add_argument(
        "-C", dest=name, action="append", default=default, metavar="DIR", help=words
    )


def _flag(parser: Any, name: str, words: str) -> None:
    parser.add_argument(name, action="store_true", help=words)


def _add_job_options(parser: argparse.ArgumentParser, *, reports: bool) -> None:
    parser.add_argument("--threshold", metavar="T", help=f"{_THRESHOLD}; overrides the settings")
    _flag(parser, "--no-daemon", "do the work in this process")
    if reports:
        _flag(parser, "--exact", "find every distance, however long it takes")
        parser.add_argument("--format", choices=_FORMATS, default="table", help="default: table")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    words = list(arguments) or ["--help"]
    if words[0] == "help":
        words = [*words[1:], "--help"]
    for at in reversed(range(2, len(words))):
        # Typed without quotes, as in `--threshold 10 %`.
        if words[at - 2] == "--threshold" and words[at] == "%" and not os.path.exists("%"):
            words[at - 1] += words.pop(at)
    parser = build_parser()
    if words[0].startswith("--") and words[0] not in ("--help", "--version", "--"):
        parser.error(f"{words[0].partition('=')[0]} is unknown here; a command comes first")
    options, rest = parser.parse_known_args(words)
    # argparse takes only one run of positional arguments.
    names = ("revisions", "repositories", "paths")
    listed = next((getattr(options, name) for name in names if hasattr(options, name)), None)
    if rest and (listed is None or any(word.startswith("-") for word in rest)):
        options.refuse(f"unrecognized arguments: {' '.join(rest)}")
    elif listed is not None:
        listed += rest
    return options


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gitdelta",
        description="Stores new versions of large files as deltas in ordinary git packs.",
        epilog="example:\n  gitdelta scan      see where this repository's bytes go\n"
        "  gitdelta install   store deltas from the next commit on",
    )
    parser.add_argument("--version", action="version", version=f"gitdelta {__version__}")
    _add_folder(parser, "outer_folders", [])
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    scan = _command(
        commands,
        "scan",
        "report where a history's bytes go; changes nothing",
        "scan --all --html report.html",
        "scan --rev v1.0..main --path 'data/*.csv' --format csv",
    )
    scan.add_argument("repositories", nargs="*", metavar="REPO", help="default: this one")
    scan.add_argument("--rev", action="append", default=[], metavar="RANGE", help="default: HEAD")
    _flag(scan, "--all", "the history of every ref")
    scan.add_argument(
        "--path", action="append", default=[], metavar="GLOB", help="only these files"
    )
    _add_job_options(scan, reports=True)
    _flag(scan, "--with-repository", "add a repository field to each record")
    _flag(scan, "--no-cache", "neither read nor write the results of earlier scans")
    scan.add_argument("--html", metavar="FILE", help="also write the report as one web page")
    scan.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler's workers")

    for name, summary in (("install", "add the hooks"), ("uninstall", "remove the hooks")):
        command = _command(commands, name, summary, name)
        scope = command.add_mutually_exclusive_group()
        everywhere = "for all of your repositories, or before git 2.54 for new ones"
        scope.add_argument("--global", dest="is_global", action="store_true", help=everywhere)
        _flag(scope, "--force", "change the hooks folder even if it is shared or tracked")
        if name == "install":
            _flag(command, "--no-tune", "change no git setting")

    _add_add(commands)

    check = _command(
        commands, "check", "decide on the staged changes or one commit", "check", "check HEAD~2"
    )
    check.add_argument("revision", nargs="?", metavar="REV", help="default: the staged changes")
    _add_job_options(check, reports=True)

    store = _command(
        commands, "store", "store some commits' delta decisions", "store", "store --all --dry-run"
    )
    store.add_argument(
        "revisions", nargs="*", metavar="RANGE", help="default: HEAD^!, the last commit"
    )
    _flag(store, "--all", "the history of every ref")
    _flag(store, "--dry-run", "say what would be saved, and change nothing")
    _add_job_options(store, reports=False)

    repack = _command(
        commands, "repack", "repack the whole repository as small as it can", "repack --dry-run"
    )
    _flag(repack, "--dry-run", "give the sizes before and after, and change nothing")
    repack.add_argument(
        "--effort",
        type=int,
        choices=range(1, 10),
        metavar="1-9",
        help="higher is smaller and slower; default: 5",
    )
    repack.add_argument(
        "--memory", metavar="SIZE", help="default: 900m, or what the largest file needs"
    )
    repack.add_argument("--threads", type=count, metavar="N", help="default: every core")

    distance = _command(
        commands,
        "distance",
        "print the exact edit distance of two files",
        "distance old.sql new.sql",
    )
    distance.add_argument("a", metavar="A", help="a file, or - for standard input")
    distance.add_argument("b", metavar="B", help="the new version, likewise")
    distance.add_argument("--threshold", metavar="T", help=f"{_THRESHOLD}; above it, exit with 1")
    distance.add_argument("--algorithm", choices=_ALGORITHMS, default="auto", help="default: auto")
    distance.add_argument("--threads", type=count, metavar="N", help="default: every core")
    distance.add_argument(
        "--block-size", type=count, default=32, metavar="N", help="for bfs-block-hash; default: 32"
    )
    distance.add_argument("--memory", metavar="SIZE", help="refuse to use more than this")

    watch = _command(
        commands, "watch", "have the daemon store commits that run no hook", "watch /srv/app.git"
    )
    watch.add_argument("folder", nargs="?", metavar="REPO", help="default: this one")
    unwatch = _command(commands, "unwatch", "stop watching", "unwatch", "unwatch /srv/deleted.git")
    unwatch.add_argument("folder", nargs="?", metavar="REPO", help="default: this one")

    status = _command(
        commands, "status", "show hooks, daemon, pending work and savings", "status --wait"
    )
    _flag(status, "--wait", "first finish this repository's pending work")
    _flag(status, "--json", "for programs; also works outside a repository")

    doctor = _command(
        commands, "doctor", "check the objects, hooks, settings and daemon", "doctor --repair"
    )
    _flag(doctor, "--repair", "mend what can be mended without deleting an object")
    _flag(doctor, "--json", "for programs")

    _add_daemon(commands)

    hook = _command(
        commands, "hook", "act as one hook, for hook managers", 'hook post-rewrite "$@"'
    )
    hook.add_argument("name", choices=_HOOKS, metavar="NAME", help=", ".join(_HOOKS))
    hook.add_argument("arguments", nargs="*", metavar="ARGUMENT", help="as git gave them")

    completion = _command(
        commands,
        "completion",
        "print a shell completion script",
        "completion bash >>~/.bashrc",
        "completion zsh >~/.zfunc/_gitdelta  # a folder in fpath",
    )
    completion.add_argument("shell", choices=("bash", "zsh", "tcsh"), help="your shell")
    return parser


def _add_add(commands: Any) -> None:
    summary = "stage files as git add does, without compressing them whole"
    add = _command(commands, "add", summary, "add dump.sql", "add --update")
    add.add_argument("paths", nargs="*", metavar="PATH", help="a pathspec, as for git add")
    for flags, words in (
        ("-A --all", "also stage removals; with no PATH, in the whole work tree"),
        ("-u --update", "only files that are tracked"),
        ("-f --force", "also files that are ignored"),
        ("-n --dry-run", "list the files, and change nothing"),
        ("-v --verbose", "list the files"),
        ("--renormalize", "apply filters and line endings to tracked files again"),
        ("--sparse", "also files outside the sparse checkout"),
    ):
        add.add_argument(*flags.split(), action="store_true", help=words)
    add.add_argument("--chmod", choices=("+x", "-x"), help="in the index only, as in --chmod=+x")


def _add_daemon(commands: Any) -> None:
    daemon = _command(commands, "daemon", "run, start or stop the daemon", "daemon start")
    actions = daemon.add_subparsers(dest="action", metavar="ACTION", required=True)
    example = "--listen 127.0.0.1:7450 --token-file token --allow-root /srv/git"
    for name, summary in (("run", "run in the foreground"), ("start", "start in the background")):
        action = _command(actions, name, summary, f"daemon {name} {example}")
        tcp = action.add_argument_group("serving TCP")
        tcp.add_argument("--listen", metavar="HOST:PORT", help="also accept calls here")
        tcp.add_argument("--token-file", metavar="FILE", help="the bearer token; or GITDELTA_TOKEN")
        tcp.add_argument("--tls-cert", metavar="FILE", help="PEM; needed beyond loopback")
        tcp.add_argument("--tls-key", metavar="FILE", help="PEM, unencrypted")
        tcp.add_argument(
            "--tls-client-ca", metavar="FILE", help="require certificates from this CA"
        )
        tcp.add_argument(
            "--allow-root", action="append", metavar="DIR", help="serve the repositories under DIR"
        )
        _flag(tcp, "--allow-write", "allow Store, Watch and Unwatch")
        limits = action.add_argument_group("limits")
        limits.add_argument("--threads", type=count, metavar="N", help="default: every core")
        limits.add_argument("--max-message", metavar="SIZE", help="one request; default: 64m")
        limits.add_argument("--max-upload", metavar="SIZE", help="one streamed pair; default: 8g")
        limits.add_argument("--max-batch", type=count, metavar="N", help="pairs; default: 10000")
        limits.add_argument("--max-queue", type=count, metavar="N", help="calls; default: 256")
        limits.add_argument("--max-memory", metavar="SIZE", help="in flight; default: half the RAM")
        limits.add_argument("--cache-size", metavar="SIZE", help="kept warm; default: 512m")
        action.add_argument("--metrics", metavar="HOST:PORT", help="serve Prometheus metrics here")
        action.add_argument(
            "--log-level", choices=("debug", "info", "warning", "error"), help="default: info"
        )
        action.add_argument(
            "--idle-exit",
            type=int,
            metavar="SECONDS",
            help="0 for never; default: 900 in the background without --listen, else 0",
        )
        action.add_argument("--background", action="store_true", help=argparse.SUPPRESS)
    _command(actions, "stop", "stop it, once any write is finished", "daemon stop")
