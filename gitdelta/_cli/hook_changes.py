"""Says what became of other people's hooks and lines."""

import os
from collections.abc import Iterable

from gitdelta._cli.output import warn
from gitdelta._jobs.install.job import Change, Event
from gitdelta._report.words import printable

_SENTENCES = {
    Event.CHAINED: "Your {hook} hook still runs first, kept as {file}.",
    Event.DISABLED: "Your {hook} hook is not executable, so it still does not run; kept as {file}.",
    Event.SEES_LINKS: (
        "Your {hook} hook is called through the links in {file}. If it looks for its checks "
        "with find, it needs 'find -L' to see them."
    ),
    Event.GITOLITES: (
        "Warning: gitolite manages that hook, and will put it back in the place of gitdelta's. "
        "Run 'gitdelta uninstall', and have gitolite's hook run 'gitdelta-hook {hook}'."
    ),
    Event.STRANDED: "Another hook has the place of your earlier {hook} hook, which is in {file}.",
    Event.DISPLACED: "A {hook} hook that it had replaced does not run, and is kept as {file}.",
    Event.RESTORED: "Restored your {hook} hook{renamed}.",
    Event.LINKED: "Your earlier {hook} hook still runs, kept as {file}.",
    Event.LINES_KEPT: "Kept the lines that were added to {file}.",
    Event.LINES_REVIVED: "The lines that were added at the end of {file} never ran; now they do.",
    Event.EDITS_COPIED: (
        "gitdelta's part of {hook} had been changed. Those changes no longer run; "
        "the file as it was is kept as {file}."
    ),
    Event.RETIRED: "Took gitdelta out of {file}, where another tool had moved its hook.",
}
# One of the user's hooks may no longer do what it did.
_WARNINGS = {
    Event.SEES_LINKS,
    Event.GITOLITES,
    Event.STRANDED,
    Event.DISPLACED,
    Event.LINES_REVIVED,
    Event.EDITS_COPIED,
}


def print_changes(changes: Iterable[Change], folder: str) -> None:
    for event, hook, path in changes:
        if sentence := _SENTENCES.get(event):
            file = printable(os.path.relpath(path, folder))
            tell = warn if event in _WARNINGS else print
            tell(sentence.format(hook=hook, file=file, renamed=f" as {file}" * (file != hook)))
