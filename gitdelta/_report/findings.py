"""What a summary means, in the sentences that the terminal report and the page share."""

import os
from collections.abc import Callable
from typing import NamedTuple

from gitdelta._decide.record import Reason
from gitdelta._edits.comparison import Verdict
from gitdelta._jobs.notes import NoteKind
from gitdelta._jobs.requests import StoreResult
from gitdelta._report.note_words import in_words
from gitdelta._report.paths import PathTotals
from gitdelta._report.summary import Summary
from gitdelta._report.words import counted, printable, share, size
from gitdelta._storage.protection import Protection


class Commands(NamedTuple):
    """The commands that a report may suggest, as its reader would type them."""

    store: str
    stores_more: bool
    """It covers refs or paths that the scan did not."""
    repack: str
    automate: Callable[[], str | None]
    """Gives `install` or `watch`, unless that has been done."""


def title(summary: Summary) -> str:
    names = summary.repositories
    name = (
        printable(names[0])
        if len(names) == 1
        else counted(len(names), "repository", "repositories")
    )
    return (
        f"{name}: {counted(summary.commits, 'commit')}, {counted(summary.versions, 'file version')}"
    )


def label(summary: Summary, path: PathTotals) -> str:
    if len(summary.repositories) == 1:
        return printable(path.path)
    common = os.path.commonpath([os.path.dirname(name) for name in summary.repositories])
    return printable(f"{os.path.relpath(path.repository, common)}: {path.path}")


def _is_worth_storing(summary: Summary) -> bool:
    return summary.saving > max(summary.sizes()[1] // 50, 1024)


def headlines(summary: Summary) -> list[tuple[str, str]]:
    content, now, after = summary.sizes()
    if not summary.versions:
        return []
    rows = [
        ("Within threshold", _share_within(summary)),
        ("Content", size(content)),
        ("On disk now", size(now)),
        ("After store", f"{size(after)}: {_effect_of_store(summary)}"),
    ]
    if summary.absent:
        absent = counted(summary.absent, "version")
        advice = "unless it is a partial clone, run 'git fsck'"
        rows.append(("Left out", f"{absent} that this clone lacks; {advice}"))
    elif summary.dry_run and summary.dry_run.notes:
        first, *others = summary.dry_run.notes
        rows.append(("Note", printable(in_words(first)) + ("; and others" if others else "")))
    return rows


def _share_within(summary: Summary) -> str:
    within, changed = summary.changed[Verdict.WITHIN], summary.changed.total()
    words = f"{share(within, changed)} ({within:,} of {counted(changed, 'changed version')})"
    parts = [words if changed else "no changed version was compared"]
    for count, words in (
        (summary.small_deltas, "more with a small delta"),
        (summary.changed[Verdict.UNDECIDED], "undecided"),
        (summary.reasons[Reason.UNAVAILABLE] - summary.absent, "too large, or lacking a base"),
    ):
        parts += [f"{count:,} {words}"] if count > 0 else []
    return "; ".join(parts)


def _effect_of_store(summary: Summary) -> str:
    _, now, after = summary.sizes()
    dry_run = summary.dry_run or StoreResult()
    if _is_worth_storing(summary):
        saved, indexes = now - after, now - after - summary.saving
        less = (
            f", less {size(indexes)} for indexes"
            if indexes > 0 and size(saved) != size(summary.saving)
            else ""
        )
        return f"saving {size(saved)} ({share(saved, now)}){less}"
    if not summary.deltas:
        return "no version here can become a delta"
    if 2 * (dry_run.versions - dry_run.already_deltas) <= summary.deltas:
        return "git has already packed this history about as well"
    return "too small a saving to be worth it" if dry_run.stored else "store can change nothing"


def other_thresholds(summary: Summary) -> list[tuple[str, str]]:
    """Where the bounds leave it open, a range."""
    rows = []
    for percent, counts in summary.thresholds.items():
        least, most = (share(count, summary.changed.total()) for count in counts)
        rows.append((f"{percent}%", least if least == most else f"{least.rstrip('%')} to {most}"))
    return rows


def next_step(summary: Summary, commands: Commands) -> tuple[str | None, str]:
    """A command, if any would help, and what it would do."""
    if not summary.versions:
        return None, "no file versions were found; check --rev and --path"
    if _is_worth_storing(summary):
        more = " or more" if commands.stores_more else ""
        return commands.store, f"saves {size(summary.saving)}{more}"
    notes = summary.dry_run.notes if summary.dry_run else ()
    if any(note.kind is NoteKind.PRECIOUS_OBJECTS for note in notes):
        return None, "nothing can be saved while extensions.preciousObjects is set"
    # Unlike `store`, it replaces a pack that has a bitmap.
    has_bitmap = any(note.protection in (Protection.BITMAP, Protection.MIDX) for note in notes)
    if summary.sizes()[1] >= 1 << 19 or has_bitmap:
        return commands.repack, "shows what a full repack would save"
    if summary.deltas and (command := commands.automate()):
        return command, "stores deltas from the next commit on"
    return None, "nothing; there is little here to save"
