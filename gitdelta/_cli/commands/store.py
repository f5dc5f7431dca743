from argparse import Namespace

from gitdelta._cli.local_jobs import checked_threshold, open_jobs
from gitdelta._cli.output import progress, remark, shows_progress
from gitdelta._cli.setup_warnings import warn_of_mistakes
from gitdelta._jobs.requests import StoreOptions, StoreResult
from gitdelta._repo.location import locate
from gitdelta._report.note_words import in_words
from gitdelta._report.words import counted, size


def run(options: Namespace) -> int:
    threshold = checked_threshold(options.threshold)
    request = StoreOptions(options.revisions, options.all, threshold, options.dry_run)
    location = locate(".")
    with open_jobs(options.no_daemon) as jobs, progress(numbered=True) as show:
        settings = location.read_settings()
        result = jobs.store(location, settings, request, show if shows_progress() else None)
    warn_of_mistakes(location)
    for note in result.notes:
        remark(in_words(note))
    print(_describe(result, options.dry_run))
    return 0


def _describe(result: StoreResult, dry_run: bool) -> str:
    scope = f"{counted(result.versions, 'version')} in {counted(result.commits, 'commit')}"
    already = f"; already deltas: {result.already_deltas:,}" if result.already_deltas else ""
    if not result.bytes_written:
        return f"Nothing to store: {scope}{already}."
    saved = result.bytes_saved
    effect = f"saving {size(saved)}" if saved >= 0 else f"for now costing {size(-saved)}"
    verb = "Would store" if dry_run else "Stored"
    return f"{verb} {result.stored:,} of {scope} as deltas, {effect}{already}."
