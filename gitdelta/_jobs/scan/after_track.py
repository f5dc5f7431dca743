"""What archives would take had they been tracked, from real versions put through the filter."""

import gzip
from collections import defaultdict
from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import pairwise

from gitdelta._archive import gzip_file, zip_records
from gitdelta._archive.convert import open_archive, to_blob
from gitdelta._archive.model import Cause, Refusal
from gitdelta._jobs.remedies import track_pattern
from gitdelta._jobs.scan.sampling import Sample
from gitdelta._jobs.scan.trial import Trial, compressed_size
from gitdelta._jobs.scan.versions import ENTRY, Version
from gitdelta._jobs.series import stem
from gitdelta._repo.repository import Repository

_SMALLEST, _MOST_SNIFFED, _MOST_PATTERNS = 2 << 10, 500, 6
# The compressed bytes that are converted for each pattern, though never less than one pair. A pair
# counts as no less than _LEAST_PAIR, which allows 12.
_BUDGET, _LEAST_PAIR = 3 << 20, 256 << 10
# Of a gzip file with more content, only that much is measured. A ZIP file's first members say
# nothing of the others, so one with more is not measured at all.
_GZIP_CONTENT, _ZIP_CONTENT = 8 << 20, 64 << 20
_LARGEST = 256 << 20


def after_track(
    versions: Sequence[Version], repo: Repository, trial: Trial
) -> tuple[dict[Version, float], dict[str, str]]:
    """What each version of an archive would take, and by path the pattern to track."""
    sizes, patterns = {}, {}
    for pattern, files in _archives(versions, repo):
        earlier = {new: old for file in files for old, new in pairwise(file)}
        earlier = {new: new.parent or old for new, old in earlier.items()}
        weights = {version: float(version.size) for version in earlier}
        prices = {v: min(max(v.size + earlier[v].size, _LEAST_PAIR), _BUDGET) for v in earlier}
        sample = Sample(weights, prices.__getitem__, _BUDGET)
        ratios = {v: _ratio(earlier[v], v, trial, repo.settings.resync_size) for v in sample.chosen}
        costs = sample.scaled(ratios.__getitem__)
        for version in (version for file in files for version in file):
            sizes[version], patterns[version.path] = costs.get(version, version.whole_cost), pattern
    return sizes, patterns


def _archives(
    versions: Sequence[Version], repo: Repository
) -> Iterator[tuple[str, list[list[Version]]]]:
    """The costliest patterns, each with the versions of each of its files."""
    named: defaultdict[str, list[Version]] = defaultdict(list)
    stems: dict[str, str] = {}
    for version in versions:
        if _SMALLEST <= version.size <= _LARGEST and not version.stays_whole:
            named[version.path].append(version)
    for path in [path for path, file in named.items() if len(file) == 1]:
        # Dated copies share no bytes until they are expanded, so only their names relate them.
        if (first := stems.setdefault(stem(path), path)) != path:
            named[first] += named.pop(path)
    files = sorted((file for file in named.values() if len(file) > 1), key=lambda f: -_bytes(f))
    patterns: defaultdict[str, list[list[Version]]] = defaultdict(list)
    for file in files[:_MOST_SNIFFED]:
        start = repo.objects.first_bytes(file[-1].oid)
        if start.startswith((gzip_file.START, zip_records.LOCAL_START)):
            patterns[track_pattern(file[-1].path)].append(file)
    ranked = sorted(patterns.items(), key=lambda item: -sum(map(_bytes, item[1])))
    return iter(ranked[:_MOST_PATTERNS])


def _bytes(file: list[Version]) -> int:
    return sum(version.disk_size for version in file)


def _ratio(old: Version, new: Version, trial: Trial, resync_size: int) -> float:
    """What `new` would add on disk, over its size."""
    try:
        (base, _), (target, share) = (
            _blob(bytes(trial.content(v)), resync_size) for v in (old, new)
        )
    except Refusal:
        return 1
    cost = min(trial.difference(base, target), compressed_size(target) + ENTRY) / share
    # What was appended lies beyond the part that was measured.
    return (cost + (max(0, new.size - old.size) if share < 1 else 0)) / new.size


def _blob(content: bytes, resync_size: int) -> tuple[bytes, float]:
    """As the filter gives it, and the share of the archive that this is of."""
    is_gzip = content.startswith(gzip_file.START)
    limit, pieces, size = _GZIP_CONTENT if is_gzip else _ZIP_CONTENT, [], 0
    source, sink, share = BytesIO(content), BytesIO(), 1.0
    for piece in (piece for member in open_archive(source).members() for piece in member.content):
        pieces += [piece] if is_gzip else []
        if (size := size + len(piece)) < limit:
            continue
        if not is_gzip:
            raise Refusal(Cause.TOO_LARGE)
        part = b"".join(pieces)[:limit]
        share = min(1, compressed_size(part) / len(content))
        if limit / share <= resync_size:
            return part, share
        source, resync_size = BytesIO(gzip.compress(part, 1, mtime=0)), 1
        break
    to_blob(source, sink, resync_size)
    return sink.getvalue(), share
