from argparse import Namespace
from contextlib import closing

from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._repo.location import locate
from gitdelta._repo.maintenance import maintenance_advice
from gitdelta._report.words import printable


def run(options: Namespace) -> int:
    location = locate(options.folder or ".")
    location.read_settings().validate()
    with closing(RemoteJobs()) as jobs:
        is_new = jobs.watch(location)
    if is_new:
        print(
            f"Watching {printable(location.top)}. For its past commits, run 'gitdelta store --all'."
        )
    else:
        print(f"Already watching {printable(location.top)}.")
    if advice := maintenance_advice(location):
        print(advice)
    return 0
