"""The arguments of `gitdelta daemon`."""

import argparse
from typing import Any

from gitdelta._cli.flags import add_command, add_flag, add_value, count

_EXAMPLE = "--listen 127.0.0.1:7450 --token-file token --allow-root /srv/git"
_LEVELS = ("debug", "info", "warning", "error")


def add_daemon(commands: Any) -> None:
    summary = "run, start, stop or ask after the daemon"
    daemon = add_command(commands, "daemon", summary, "daemon start", "daemon status", role=None)
    actions = daemon.add_subparsers(dest="action", metavar="ACTION", required=True)
    summary, example = "run in the foreground", f"daemon run {_EXAMPLE}"
    _add_settings(add_command(actions, "run", summary, example, role="serves"))
    summary, example = "start in the background", f"daemon start {_EXAMPLE}"
    _add_settings(add_command(actions, "start", summary, example, role="acts"))
    add_command(actions, "stop", "stop it, once any write is finished", "daemon stop", role="acts")
    summary = "show whether it is running, and where; starts none"
    status = add_command(actions, "status", summary, "daemon status --json")
    add_flag(status, "--json", "print one JSON object, for programs")


def _add_settings(parser: argparse.ArgumentParser) -> None:
    tcp = parser.add_argument_group("serving TCP")
    add_value(tcp, "--listen", "HOST:PORT", "also accept calls here; needs a token or a client CA")
    for name, words in (
        ("--token-file", "the bearer token that callers must send; or set GITDELTA_TOKEN"),
        ("--tls-cert", "the daemon's certificate, in PEM; needed beyond loopback"),
        ("--tls-key", "the key of that certificate, in PEM and unencrypted"),
        ("--tls-client-ca", "require of callers a certificate from this CA, in PEM"),
    ):
        add_value(tcp, name, "FILE", words)
    words = "serve the repositories under DIR; may be repeated"
    add_value(tcp, "--allow-root", "DIR", words, action="append")
    add_flag(tcp, "--allow-write", "let callers store, watch and unwatch in those repositories")

    limits = parser.add_argument_group("limits")
    for name, metavar, words in (
        ("--threads", "N", "the most threads for each kind of work; default: every core"),
        ("--max-message", "SIZE", "the largest request; default: 64m"),
        ("--max-upload", "SIZE", "the largest streamed pair; default: 8g"),
        ("--max-batch", "N", "the most pairs in one batch; default: 10000"),
        ("--max-queue", "N", "the most calls that are running or waiting; default: 256"),
        ("--max-memory", "SIZE", "the most that those calls' inputs take; default: half the RAM"),
        ("--cache-size", "SIZE", "memory for recent blobs and results; default: 512m"),
    ):
        add_value(limits, name, metavar, words, type=count if metavar == "N" else None)

    add_value(parser, "--metrics", "HOST:PORT", "serve Prometheus metrics and /healthz here")
    words = "the least severe events to log; default: info"
    parser.add_argument("--log-level", choices=_LEVELS, help=words)
    words = "exit after so long without work, or with 0 never; default: 900 in the background "
    add_value(parser, "--idle-exit", "SECONDS", words + "without --listen, else 0", type=int)
    add_flag(parser, "--background", argparse.SUPPRESS)
