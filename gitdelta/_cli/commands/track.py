import os
from argparse import Namespace

from gitdelta._cli.output import warn
from gitdelta._cli.tracking import require_work_tree
from gitdelta._jobs.install import installed_hooks
from gitdelta._jobs.track.job import track
from gitdelta._jobs.track.patterns import tracked
from gitdelta._report.words import counted, printable

_NOTICE = """\
This changes what git stores: from its next change on, each file's blob is the same archive without
compression, which opens without gitdelta. A checkout compresses it again. The content is the same,
but the compressed bytes may differ, so do not track files that have a published checksum."""


def run(options: Namespace) -> int:
    location = require_work_tree()
    if not options.patterns:
        for pattern in dict.fromkeys(each.pattern for each in tracked(location)):
            print(printable(pattern))
        return 0
    result = track(location, options.patterns)
    for verb, patterns in (("Tracking", result.added), ("Already tracking", result.already)):
        if patterns:
            print(f"{verb} {printable(' '.join(patterns))}")
    print(f"That covers {counted(len(result.files), 'file')} now.")
    if result.overridden:
        path = printable(os.fsdecode(result.overridden[0]))
        warn(f"Another line turns the filter off for {len(result.overridden):,}, such as {path}.")
    if result.added:
        print(_NOTICE)
        print("Commit .gitattributes to share this.")
    if not installed_hooks(location):
        print("Run 'gitdelta install' to have the deltas stored at each commit, and not by git gc.")
    return 0
