from argparse import Namespace
from typing import TYPE_CHECKING

from gitdelta._cli.output import progress, remark
from gitdelta._edits.threshold import parse_size
from gitdelta._repo.location import locate
from gitdelta._report.note_words import in_words
from gitdelta._report.words import counted, share, size
from gitdelta._system import address_space
from gitdelta._system.errors import LimitError

if TYPE_CHECKING:
    from gitdelta._jobs.repack.job import RepackResult


def run(options: Namespace) -> int:
    try:
        address_space.require(address_space.ROOM_FOR_NUMPY)
        return _run(options)
    except Exception as error:
        # Applying a delta puts the same cause in words of its own.
        if not (address_space.is_exhausted(error) or isinstance(error.__context__, MemoryError)):
            raise
    # Out here, the error no longer holds the job's memory.
    advice = "give a lower --memory and --threads; no object was lost"
    raise LimitError(address_space.shortage("repack", advice))


def _run(options: Namespace) -> int:
    from gitdelta._jobs.repack.effort import DEFAULT_EFFORT
    from gitdelta._jobs.repack.job import RepackOptions, repack
    from gitdelta._repo.repository import Repository

    memory = None if options.memory is None else parse_size(options.memory, "--memory")
    effort = options.effort or DEFAULT_EFFORT
    request = RepackOptions(options.dry_run, effort, memory, options.threads)
    location = locate(".")
    if not options.dry_run:
        location.require_unquarantined()
    with Repository(location) as repo, progress(numbered=True) as show:
        result = repack(repo, request, show)
    for note in result.notes:
        remark(in_words(note))
    print(_describe(result, options.dry_run))
    return 0


def _describe(result: "RepackResult", dry_run: bool) -> str:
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
