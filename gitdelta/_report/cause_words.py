"""Why a file is stored whole, and what would help, in words."""

import shlex
from collections.abc import Mapping, Sequence

from gitdelta._decide.causes import BY_ENCODING, Cause, cause_of
from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Record
from gitdelta._edits.comparison import Verdict
from gitdelta._jobs.remedies import Remedy, track_pattern

_MOST_NOTES = 5
_OVER = "more of it changed than the threshold of {max_edits:,} bytes allows"
# For a table's cell, and for a sentence about one version.
_WORDS = {
    Cause.NEW: ("new", "it is a new file, so it is stored whole this once"),
    Cause.EXCLUDED: ("excluded by -delta", "its -delta attribute keeps it whole"),
    Cause.TOO_LARGE: ("2 GiB or larger", "it or its earlier version is 2 GiB or larger"),
    Cause.MISSING: ("not in this clone", "it or its earlier version is not in this clone"),
    Cause.ENCRYPTED: ("encrypted", "it is encrypted, so its versions share no bytes"),
    Cause.COMPRESSED: ("compressed ({container})", "it is compressed ({container})"),
    Cause.COMPRESSED_OR_ENCRYPTED: (
        "compressed or encrypted",
        _OVER + ", and it looks compressed or encrypted",
    ),
    Cause.NEWLY_TRACKED: (
        "newly tracked",
        "its earlier version is compressed, so it is stored whole this once",
    ),
    Cause.NO_GAIN: ("no smaller as a delta", "a delta would be no smaller"),
    Cause.OVER_THRESHOLD: ("over the threshold", _OVER),
    Cause.REWRITTEN: ("rewritten", _OVER),
}
_UNDECIDED = "its delta is longer than the threshold of {max_edits:,} bytes"
_LFS = "Git LFS may suit it"
_UNCOMPRESSED = "committing it uncompressed would let it delta"
_ADVICE = {
    Encoding.TRACKABLE: _UNCOMPRESSED,
    Encoding.COMPRESSED: _UNCOMPRESSED,
    Encoding.MEDIA: f"it seldom deltas, and {_LFS}",
    Encoding.ENCRYPTED: _LFS,
    Encoding.PARQUET: (
        "to let it delta, write it with pyarrow's use_dictionary=False, "
        "and compression='none' or use_content_defined_chunking=True"
    ),
    Encoding.PARQUET_DICTIONARY: "to let it delta, write it with pyarrow's use_dictionary=False",
}


def label(cause: Cause, container: str | None) -> str:
    return _WORDS[cause][0].format(container=container)


def advice(encoding: Encoding | None) -> str | None:
    return _ADVICE.get(encoding or Encoding.PLAIN)


def _is_advised(record: Record) -> bool:
    """A first version only where later ones are sure to be costly too, and can be helped."""
    if cause_of(record) is Cause.NEW:
        return record.encoding in (Encoding.TRACKABLE, Encoding.PARQUET)
    return cause_of(record) is Cause.OVER_THRESHOLD and record.encoding in _ADVICE


def encoding_notes(records: Sequence[Record], remedies: Mapping[str, Remedy]) -> list[str]:
    """For the costliest of the versions whose reason does not tell all."""
    hidden = [r for r in records if cause_of(r) in BY_ENCODING.values() or _is_advised(r)]
    hidden.sort(key=lambda record: -(record.cost or 0))
    notes = [f"{r.path}: {explanation(r, remedies.get(r.path))}" for r in hidden[:_MOST_NOTES]]
    more = len(hidden) - len(notes)
    return [*notes, f"and {more:,} more like these"] if more else notes


def explanation(record: Record, remedy: Remedy | None) -> str:
    cause = cause_of(record)
    if cause is None:
        return "even its delta is that large"
    words, help = _WORDS[cause][1], advice(record.encoding)
    if cause in (Cause.EXCLUDED, Cause.TOO_LARGE):
        return words
    if cause in (Cause.NEW, Cause.MISSING):
        # What lies ahead is worth saying only where it is certain.
        ahead = BY_ENCODING.get(record.encoding or Encoding.PLAIN)
        if ahead not in (Cause.COMPRESSED, Cause.ENCRYPTED):
            return words
        words = f"{words.partition(',')[0]}, and {_WORDS[ahead][1]}"
    if record.verdict is Verdict.UNDECIDED:
        words = words.replace(_OVER, _UNDECIDED)
    if remedy is Remedy.TRACK:
        pattern = shlex.quote(track_pattern(record.path))
        help = f"to let its later versions delta, run: gitdelta track {pattern}"
    elif remedy is Remedy.INSTALL:
        help = "it is tracked, but this clone has no filter for that; run: gitdelta install"
    words = words.format(container=record.container, max_edits=record.max_edits)
    return f"{words}; {help}" if help else words
