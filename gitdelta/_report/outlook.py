"""What `git gc`, `repack` and `track` would leave of a scan's blobs, from its estimates."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gitdelta._jobs.requests import Estimate
from gitdelta._report.paths import PathTotals

# Tracking changes what git stores, so it must take this much off its files to be advised.
_LEAST_TRACK_SHARE, _LEAST_TRACK_GAIN = 1 / 3, 16 << 10


class Outlook(NamedTuple):
    after_gc: int
    after_repack: int
    gains: dict[str, int]
    """What tracking each pattern from the start would have saved beyond `repack`, largest first."""

    @property
    def after_track(self) -> int:
        return max(0, self.after_repack - sum(self.gains.values()))


def apply_estimates(rows: Sequence[PathTotals], estimates: Mapping[str, Estimate]) -> Outlook:
    """Of one repository. It also fills in the rows."""
    whole: Counter[str] = Counter()
    for row in rows:
        whole.update(row.names)
    archives: defaultdict[str, list[tuple[PathTotals, int, int]]] = defaultdict(list)
    for row in rows:
        row.after_gc = row.after_repack = 0
        for name, disk_size in row.names.items():
            estimate = estimates.get(name) or Estimate(whole[name], whole[name])
            # Two files may have had the name.
            part = disk_size / (whole[name] or 1)
            row.after_gc += round(part * estimate.after_gc)
            row.after_repack += (repacked := round(part * estimate.after_repack))
            if estimate.pattern and estimate.after_track is not None:
                tracked = round(part * estimate.after_track)
                archives[estimate.pattern].append((row, min(repacked, disk_size), tracked))
        row.after_track = row.after_repack

    gains = {}
    for pattern, files in archives.items():
        before = sum(untracked for _, untracked, _ in files)
        gain = before - sum(tracked for _, _, tracked in files)
        if gain >= max(_LEAST_TRACK_GAIN, _LEAST_TRACK_SHARE * before):
            gains[pattern] = gain
            for row, untracked, tracked in files:
                row.after_track = max(0, row.after_track + tracked - untracked)
    # Neither command keeps a result that is larger.
    now = whole.total()
    after_gc, after_repack = sum(r.after_gc for r in rows), sum(r.after_repack for r in rows)
    return Outlook(min(now, after_gc), min(now, after_repack), gains)


def together(outlooks: Sequence[Outlook]) -> Outlook:
    gains = sum((Counter(each.gains) for each in outlooks), Counter[str]())
    return Outlook(
        sum(each.after_gc for each in outlooks),
        sum(each.after_repack for each in outlooks),
        dict(gains.most_common()),
    )
