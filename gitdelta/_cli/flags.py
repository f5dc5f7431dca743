"""What the commands' parsers are made of: their help, their errors and the flags that all share."""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, NoReturn

from gitdelta._system.errors import InvalidArgumentError

_QUIET = {
    "answers": "show no progress or remarks",
    "acts": "print only warnings and errors",
    "serves": "log only warnings and errors",
}


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog)
        # Before Python 3.13, the room for the commands' names leaves out their indent.
        self._action_max_length = len("    completion")


class Parser(argparse.ArgumentParser):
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


def add_command(
    commands: Any,
    name: str,
    summary: str,
    *examples: str,
    role: Literal["answers", "acts", "serves"] | None = "answers",
) -> argparse.ArgumentParser:
    """The stdout of a command that `acts` only says what was done, so --quiet drops it.

    One with no `role` has no --quiet.
    """
    epilog = "example:\n" + "\n".join(f"  gitdelta {example}" for example in examples)
    description = summary[0].upper() + summary[1:] + "."
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=description, epilog=epilog
    )
    parser.set_defaults(refuse=parser.error, role=role)
    add_folder(parser, "folders", argparse.SUPPRESS)
    if role:
        # With a default, it would undo a --quiet that came before the command.
        add_flag(parser, "-q --quiet", _QUIET[role], default=argparse.SUPPRESS)
    return parser


def add_folder(parser: argparse.ArgumentParser, name: str, default: object) -> None:
    words = "run as if started in DIR"
    parser.add_argument(
        "-C", dest=name, action="append", default=default, metavar="DIR", help=words
    )


def add_flag(parser: Any, names: str, words: str, **more: Any) -> None:
    parser.add_argument(*names.split(), action="store_true", help=words, **more)


def add_value(parser: Any, name: str, metavar: str, words: str, **more: Any) -> None:
    parser.add_argument(name, metavar=metavar, help=words, **more)


def subcommands(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    """At any depth, in the order of --help."""
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield command
                yield from subcommands(command)
