"""The bytes on disk by why they are there, each part with what would shrink it."""

import shlex
from collections import defaultdict
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._decide.causes import Cause
from gitdelta._decide.encoding import Encoding
from gitdelta._report import cause_words
from gitdelta._report.findings import Commands, gain_of_repack, is_worth_storing
from gitdelta._report.paths import LARGE
from gitdelta._report.summary import Blob, Summary

_MOST_NAMES = 3


class Part(NamedTuple):
    title: str
    size: int
    versions: int
    costliest: str
    """The path with most of these bytes."""
    advice: str | None = None
    command: str | None = None


class _Kind(Enum):
    DELTA = auto()
    STORABLE = auto()
    FIRST = auto()
    SMALL = auto()


_Key = tuple[_Kind | Cause, Encoding | None]
_TITLES: dict[_Kind | Cause, str] = {
    _Kind.DELTA: "Deltas already",
    _Kind.STORABLE: "Whole, but could be deltas",
    _Kind.FIRST: "First versions, and the bases of deltas",
    _Kind.SMALL: "Small versions that stay whole",
    Cause.OVER_THRESHOLD: "Changed by more than the threshold",
}


def parts(summary: Summary, commands: Commands) -> list[Part]:
    """The largest first. Their sizes add up to the size on disk."""
    groups: defaultdict[_Key, list[Blob]] = defaultdict(list)
    # Where versions have names of their own, only the row knows why each is new.
    causes = {id(p): p.cause for p in summary.paths() if p.versions == 1 and p.obstacle}
    for blob in summary.blobs():
        if blob.disk_size:
            groups[_key(blob, causes.get(id(blob.path), blob.cause))].append(blob)
    found = [_part(key, blobs, summary, commands) for key, blobs in groups.items()]
    return sorted(found, key=lambda part: -part.size)


def _key(blob: Blob, cause: Cause | None) -> _Key:
    # Git may keep a compressed version as a delta that saves next to nothing.
    if blob.is_delta and cause is not Cause.COMPRESSED:
        return _Kind.DELTA, None
    if blob.after_store < (blob.disk_size / 2 if cause else blob.disk_size):
        return _Kind.STORABLE, None
    if cause in (None, Cause.NEW, Cause.NEWLY_TRACKED):
        return _Kind.FIRST, None
    if cause is None or blob.content_size < LARGE:
        return _Kind.SMALL, None
    encoding = blob.encoding if cause_words.advice(blob.encoding) else None
    return Cause.OVER_THRESHOLD if cause is Cause.REWRITTEN else cause, encoding


def _part(key: _Key, blobs: list[Blob], summary: Summary, commands: Commands) -> Part:
    kind, encoding = key
    sizes: defaultdict[str, int] = defaultdict(int)
    for blob in blobs:
        sizes[blob.path.path] += blob.disk_size
    if isinstance(kind, Cause) and kind not in _TITLES:
        names = sorted({blob.path.container or "" for blob in blobs} - {""})
        words = cause_words.label(kind, ", ".join(names[:_MOST_NAMES]))
        title = words[0].upper() + words[1:]
    else:
        title = _TITLES[kind]
    part = Part(title, sum(sizes.values()), len(blobs), max(sizes, key=sizes.__getitem__))
    gains = summary.outlook.gains if summary.outlook else {}
    if encoding is Encoding.TRACKABLE and commands.track and gains:
        advice = "new versions would delta after"
        return part._replace(advice=advice, command=f"{commands.track} {shlex.join(gains)}")
    if kind is Cause.EXCLUDED:
        return part._replace(advice="take the -delta attribute off those that change little")
    if encoding:
        return part._replace(advice=cause_words.advice(encoding))
    if kind is _Kind.STORABLE and is_worth_storing(summary):
        return part._replace(advice="they become deltas with", command=commands.store)
    if kind in (_Kind.DELTA, _Kind.SMALL, Cause.OVER_THRESHOLD) and gain_of_repack(summary):
        return part._replace(advice="better bases are tried by", command=commands.repack)
    if kind is Cause.OVER_THRESHOLD:
        return part._replace(advice="see what other thresholds would give, below")
    return part
