from argparse import ArgumentParser, Namespace

import shtab

from gitdelta._cli.parser import build_parser

_KINDS = {
    "A": shtab.FILE,
    "B": shtab.FILE,
    "FILE": shtab.FILE,
    "GLOB": shtab.FILE,
    "DIR": shtab.DIRECTORY,
    "REPO": shtab.DIRECTORY,
}


def run(options: Namespace) -> int:
    parser = build_parser()
    _complete_paths(parser)
    print(shtab.complete(parser, options.shell))
    return 0


def _complete_paths(parser: ArgumentParser) -> None:
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                _complete_paths(command)
        elif isinstance(action.metavar, str) and action.metavar in _KINDS:
            vars(action)["complete"] = _KINDS[action.metavar]
