from argparse import Namespace

import shtab

from gitdelta._cli.flags import subcommands
from gitdelta._cli.parser import build_parser

_KINDS = {
    "A": shtab.FILE,
    "B": shtab.FILE,
    "FILE": shtab.FILE,
    "GLOB": shtab.FILE,
    "PATH": shtab.FILE,
    "DIR": shtab.DIRECTORY,
    "REPO": shtab.DIRECTORY,
}


def run(options: Namespace) -> int:
    parser = build_parser()
    for command in (parser, *subcommands(parser)):
        for action in command._actions:
            if isinstance(action.metavar, str) and action.metavar in _KINDS:
                vars(action)["complete"] = _KINDS[action.metavar]
    print(shtab.complete(parser, options.shell))
    return 0
