from argparse import Namespace

from gitdelta._cli.tracking import print_expanded, require_work_tree
from gitdelta._jobs.track.job import untrack
from gitdelta._report.words import printable


def run(options: Namespace) -> int:
    patterns, count = untrack(require_work_tree(), options.patterns)
    print(f"No longer tracking {printable(' '.join(patterns))}")
    print_expanded(count)
    print("Commit .gitattributes to share this.")
    return 0
