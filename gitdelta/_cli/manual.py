"""The man page, from the parser. The build runs this, so it needs only the standard library."""

import argparse
import sys
from collections.abc import Iterator

from gitdelta import __version__
from gitdelta._cli.flags import subcommands
from gitdelta._cli.parser import build_parser

_STATUSES = {
    "0": "done",
    "1": "the answer is no: a distance is over its threshold, doctor found a problem, add was "
    "given an ignored file, or the guard blocked a commit",
    "2": "an error, given as one line with the cause and what to do",
    "130": "interrupted",
}
_VARIABLES = {
    "GITDELTA_HOME": "one folder for the daemon's socket, log, watch list and cache",
    "GITDELTA_ADDRESS": "another daemon, as HOST:PORT or unix:PATH",
    "GITDELTA_TOKEN, GITDELTA_TLS_CA, GITDELTA_TLS_CERT, GITDELTA_TLS_KEY": "credentials for it",
    "GITDELTA_SKIP": "if 1, turns the hooks off for one command",
    "GITDELTA_TRACE": "if 1, shows the traceback of a fault in gitdelta",
}
# Otherwise a flag or a quote that is copied from the page may not be ASCII.
_ESCAPES = str.maketrans({"\\": r"\e", "-": r"\-", "'": r"\(aq", "~": r"\(ti", "^": r"\(ha"})


def man_page() -> str:
    return "".join(f"{line}\n" for line in _page(build_parser()))


def _page(parser: argparse.ArgumentParser) -> Iterator[str]:
    summary = str(parser.description)
    yield f'.TH GITDELTA 1 "" "gitdelta {__version__}" "gitdelta manual"\n.nh\n.ad l'
    yield ".SH NAME"
    yield rf"gitdelta, git\-gitdelta \- {summary[0].lower()}{summary[1:-1]}"
    yield f".SH SYNOPSIS\n{_usage(parser, 'gitdelta')}\n.br\n{_usage(parser, 'git gitdelta')}"
    yield f".SH DESCRIPTION\n{_text(summary)}"
    yield "Plain git reads them, no object id changes, and uninstalling needs no migration."
    yield from _examples(parser)
    yield ".SH OPTIONS\nThese may also follow a command that has a use for them."
    yield from _arguments(parser, without=set())
    yield ".SH COMMANDS"
    shared = {flag for action in parser._actions for flag in action.option_strings}
    for command in subcommands(parser):
        yield f'.SS "{command.prog}"\n{_usage(command, command.prog)}'
        yield f".PP\n{_text(str(command.description))}"
        yield from _arguments(command, without=shared)
        yield from _examples(command)
    for title, items in (("EXIT STATUS", _STATUSES), ("ENVIRONMENT", _VARIABLES)):
        yield f'.SH "{title}"'
        yield from (_item(_bold(name), words) for name, words in items.items())
    yield '.SH "SEE ALSO"\n.BR git (1),\n.BR git\\-gc (1),\n.BR githooks (5)'


def _text(text: str) -> str:
    return r"\&" + text.translate(_ESCAPES)


def _bold(text: str) -> str:
    return rf"\fB{text.translate(_ESCAPES)}\fR"


def _item(term: str, words: str) -> str:
    return f".TP\n{term}\n{_text(words)}"


def _usage(parser: argparse.ArgumentParser, name: str) -> str:
    usage = " ".join(parser.format_usage().partition(parser.prog)[2].split())
    return f"{_bold(name)} {_text(usage)}"


def _arguments(parser: argparse.ArgumentParser, without: set[str]) -> Iterator[str]:
    for action in parser._actions:
        if action.help in (None, argparse.SUPPRESS) or without & set(action.option_strings):
            continue
        term = ", ".join(map(_bold, action.option_strings))
        if action.nargs != 0:
            value = action.metavar or "|".join(action.choices or ())
            term += rf" \fI{_text(str(value))}\fR"
        yield _item(term.strip(), str(action.help) % {})


def _examples(parser: argparse.ArgumentParser) -> Iterator[str]:
    yield ".PP\nExample:\n.RS 4"
    for line in str(parser.epilog).splitlines()[1:]:
        yield f"{_text(line.strip())}\n.br"
    yield ".RE"


if __name__ == "__main__":
    # Python 3.14 would colour the usage if the build's output goes to a terminal.
    with open(sys.argv[1], "w", encoding="ascii") as sys.stdout:
        sys.stdout.write(man_page())
