from argparse import Namespace

from gitdelta._cli.output import progress, say
from gitdelta._repack.effort import DEFAULT_EFFORT
from gitdelta._repack.job import RepackOptions, RepackResult, repack
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._report.words import counted, share, size
from gitdelta._threshold import parse_size


def run(options: Namespace) -> int:
    memory = None if options.memory is None else parse_size(options.memory, "--memory")
    effort = options.effort or DEFAULT_EFFORT
    request = RepackOptions(options.dry_run, effort, memory, options.threads)
    with Repository(locate(".")) as repo, progress() as show:
        result = repack(repo, request, show)
    for note in result.notes:
        say(note)
    print(_describe(result, options.dry_run))
    return 0


def _describe(result: RepackResult, dry_run: bool) -> str:
    before, after, saved = size(result.before), size(result.after), result.before - result.after
    objects = counted(result.objects, "object")
    if not result.objects:
        return f"Nothing to repack: {before} before and after."
    if not saved:
        verb = "Would keep" if dry_run else "Kept"
        return f"{verb} {objects} as stored, new packs being no smaller: {before} before and after."
    # Git may have added more meanwhile than was saved.
    effect = f", saving {size(saved)} ({share(saved, result.before)})" if saved > 0 else ""
    verb = "Would repack" if dry_run else "Repacked"
    return f"{verb} {objects}: {before} before, {after} after{effect}."
