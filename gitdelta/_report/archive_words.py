"""Why an archive passes through the filter, in words."""

from gitdelta._archive import model
from gitdelta._archive.model import Cause, Refusal
from gitdelta._report.words import size

_METHODS = {9: "Deflate64", 12: "bzip2", 14: "LZMA", 93: "zstd", 95: "xz", 98: "PPMd"}
_WORDS = {
    Cause.NOT_AN_ARCHIVE: "it is not a ZIP or gzip file",
    Cause.SELF_EXTRACTOR: "it is a self-extracting archive",
    Cause.TRUNCATED: "it is truncated",
    Cause.DAMAGED: "it is damaged: its headers, data or checksums disagree",
    Cause.STRAY_BYTES: "it has bytes that belong to no member",
    Cause.SPLIT: "it is part of a split archive",
    Cause.ENCRYPTED: "it is encrypted",
    Cause.SIGNED: "it is signed over its compressed bytes",
    Cause.INDEXED: "its header has a field that may index the compressed bytes, as in BGZF",
    Cause.ALIGNED: "its members are aligned, and would move",
    Cause.UNKNOWN_METHOD: "it uses the compression method {method}, not deflate",
    Cause.NEWER_FORM: "a newer gitdelta wrote it",
    Cause.TOO_LARGE: (
        f"it is past the size limit of {model.LARGEST_FILE / 1e9:g} GB, "
        f"or {model.LARGEST_CONTENT / 1e9:g} GB uncompressed"
    ),
    Cause.EXPANDS_TOO_MUCH: f"it expands past the limit of {model.MOST_EXPANSION} times",
    Cause.TOO_MANY_MEMBERS: f"it is past the limit of {model.MOST_MEMBERS:,} members",
    Cause.HEADERS_TOO_LARGE: "its headers are past the size limit",
    Cause.WOULD_PASS_LIMIT: "in any form that deltas it would grow past {size}",
    Cause.READS_BACK_WRONG: "our copy of it did not read back the same",
    Cause.NOT_COMPRESSED: "none of its members is compressed",
}


def why_it_passes(refusal: Refusal) -> str:
    method = _METHODS.get(refusal.number, refusal.number)
    return _WORDS[refusal.cause].format(method=method, size=size(refusal.number))
