import os
from argparse import Namespace
from contextlib import closing

from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._repo.location import locate
from gitdelta._report.words import printable
from gitdelta._system.errors import NotFoundError


def run(options: Namespace) -> int:
    # A repository that is named may have been deleted.
    folder = os.path.realpath(options.folder) if options.folder else locate(".").top
    with closing(RemoteJobs()) as jobs:
        try:
            was_watched = jobs.unwatch(folder)
        except NotFoundError:
            if os.path.exists(folder):
                raise
            was_watched = False
    print(f"{'No longer' if was_watched else 'Was not'} watching {printable(folder)}.")
    return 0
