"""A job's notes, in words."""

from gitdelta._jobs.notes import Note, NoteKind
from gitdelta._report.words import counted
from gitdelta._storage.protection import PRECIOUS_OBJECTS, Protection

# Each follows "is in".
PLACES = {
    Protection.KEEP: "a kept pack",
    Protection.PROMISOR: "a promisor pack",
    Protection.BITMAP: "a pack with a bitmap",
    Protection.CRUFT: "a cruft pack",
    Protection.MIDX: "a pack under a multi-pack bitmap or an incremental multi-pack-index",
    Protection.ALTERNATE: "an alternate",
    Protection.OLD_INDEX: "a pack with a version 1 index",
    Protection.TOO_LARGE: "a pack too large to rewrite for it",
}
_WHOLE = "a version of {subject} stays whole: "
_WORDS = {
    NoteKind.UNAVAILABLE: _WHOLE + "it or its base is missing here, or is 2 GiB or larger",
    NoteKind.PROTECTED: _WHOLE + "it is in {place}",
    NoteKind.TOO_DEEP: _WHOLE + "no smaller delta fits within pack.depth",
    NoteKind.BASE_COPIED: "{subject} takes a copy of its earlier version, which is in {place}",
    NoteKind.MORE: "and {number} more like these",
    NoteKind.PRECIOUS_OBJECTS: PRECIOUS_OBJECTS,
    NoteKind.DELETION_DEFERRED: (
        "the old copies stay until {subject} has ended; 'gitdelta status --wait' deletes them"
    ),
    NoteKind.LEFT_ALONE: "left {objects} in {place} alone",
    NoteKind.OBJECTS_MISSING: "some objects of the history were missing already; run 'git fsck'",
    NoteKind.SHORT_OF_MEMORY: (
        "some files are too large for the memory, and are stored as they were; "
        "--memory {number}m would cover them"
    ),
    NoteKind.TOO_LARGE: (
        "files of 2 GiB or more, which JGit reads only whole, are stored as they were"
    ),
    NoteKind.VERBATIM: "{subject}",
}


def in_words(note: Note) -> str:
    return _WORDS[note.kind].format(
        subject=note.subject,
        place=note.protection and PLACES[note.protection],
        number=note.number,
        objects=counted(note.number, "object"),
    )
