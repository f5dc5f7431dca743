"""What a job has to say beside its figures. `_report/note_words.py` puts it into words."""

from enum import StrEnum
from typing import NamedTuple

from gitdelta._storage.protection import Protection


class NoteKind(StrEnum):
    """The values are public, in the service's `StoreNote`. Each says what `Note`'s fields hold."""

    UNAVAILABLE = "unavailable"
    """A version of the file `subject` stays whole: it or its base is missing, or too large."""
    PROTECTED = "protected"
    """It stays whole, being in a pack that has `protection`."""
    TOO_DEEP = "too-deep"
    """It stays whole, as no smaller delta fits within pack.depth."""
    BASE_COPIED = "base-copied"
    """Its base has `protection`, and is copied."""
    MORE = "more"
    """So many notes as `number` are left out."""
    PRECIOUS_OBJECTS = "precious-objects"
    """Nothing may be deleted in the repository `subject`."""
    DELETION_DEFERRED = "deletion-deferred"
    """The old copies wait for the blocker `subject`."""
    LEFT_ALONE = "left-alone"
    """`repack` did not move so many objects as `number`, which have `protection`."""
    OBJECTS_MISSING = "objects-missing"
    SHORT_OF_MEMORY = "short-of-memory"
    """Some files would need `number` MiB."""
    TOO_LARGE = "too-large"
    VERBATIM = "verbatim"
    """From a daemon of another release, which gave the words in `subject`."""


class Note(NamedTuple):
    kind: NoteKind
    subject: str = ""
    protection: Protection | None = None
    number: int = 0

    def plain(self) -> tuple[str, str, str, int]:
        """In built-in types, to save or send."""
        return str(self.kind), self.subject, str(self.protection or ""), self.number

    @classmethod
    def from_plain(cls, kind: str, subject: str, protection: str, number: int) -> "Note":
        """Raises ValueError for a kind or a protection that this release does not know."""
        return cls(NoteKind(kind), subject, Protection(protection) if protection else None, number)
