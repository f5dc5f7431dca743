"""What a summary means, in the sentences that the terminal report and the page share."""

import os
import shlex
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Reason
from gitdelta._edits.comparison import Verdict
from gitdelta._jobs.notes import NoteKind
from gitdelta._jobs.requests import StoreResult
from gitdelta._report.cause_words import advice
from gitdelta._report.note_words import in_words
from gitdelta._report.paths import PathTotals
from gitdelta._report.setup_words import threshold_words
from gitdelta._report.summary import Summary
from gitdelta._report.words import counted, printable, share, size


class Commands(NamedTuple):
    """The commands that a report may suggest, as its reader would type them."""

    store: str
    stores_more: bool
    """It covers refs or paths that the scan did not."""
    repack: str
    track: str
    automate: Callable[[], str | None]
    """Gives `install` or `watch`, unless that has been done."""
    set_up_filter: str | None = None
    """`install`, if attributes ask for the filter and this clone lacks it."""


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
    is_series = len(path.names) > max(2, path.versions / 4)
    name = f"{path.path} ({len(path.names):,} names)" if is_series else path.path
    if len(summary.repositories) == 1:
        return printable(name)
    common = os.path.commonpath([os.path.dirname(name) for name in summary.repositories])
    return printable(f"{os.path.relpath(path.repository, common)}: {name}")


def saving_of(path: PathTotals) -> str:
    return "~" * path.is_saving_estimated + size(path.saving) if path.saving else "-"


def is_worth_storing(summary: Summary) -> bool:
    return summary.saving > max(summary.sizes()[1] // 50, 1024)


def _is_clear_gain(before: int, after: int) -> bool:
    """Beyond an estimate's usual error, and worth a command."""
    return before - after > max(before // 16, 8 << 10)


def gain_of_repack(summary: Summary) -> int:
    """0 unless it clearly saves more than `store`, which is quicker and whose figure is exact."""
    (_, now, stored), outlook = summary.sizes(), summary.outlook
    rival = stored if is_worth_storing(summary) else now
    return (
        now - outlook.after_repack if outlook and _is_clear_gain(rival, outlook.after_repack) else 0
    )


def gain_of_track(summary: Summary) -> int:
    gain = sum(summary.outlook.gains.values()) if summary.outlook else 0
    return gain if gain > summary.sizes()[1] // 50 else 0


def _sizes_after(summary: Summary) -> Iterator[tuple[str, str]]:
    (_, now, stored), outlook = summary.sizes(), summary.outlook

    def about(after: int) -> str:
        return f"about {size(after)}: saving {size(now - after)} ({share(now - after, now)})"

    if outlook:
        is_idle = not _is_clear_gain(now, outlook.after_gc)
        yield "After git gc", "about the same" if is_idle else about(outlook.after_gc)
    yield "After store", f"{size(stored)}: {_effect_of_store(summary)}"
    if outlook and _is_clear_gain(now, outlook.after_repack):
        yield "After repack", about(outlook.after_repack)
    if outlook and gain_of_track(summary):
        patterns = printable(" ".join(outlook.gains))
        yield (
            "After track",
            f"about {size(outlook.after_track)}, had {patterns} always been tracked",
        )
        yield "", "track acts on new versions only, and rewrites no history"


def headlines(summary: Summary, commands: Commands | None = None) -> list[tuple[str, str]]:
    content, now, _ = summary.sizes()
    if not summary.versions:
        return []
    rows = [
        ("Threshold", _threshold(summary)),
        ("Within threshold", _share_within(summary)),
        ("Content", size(content)),
        ("On disk now", size(now)),
        *_sizes_after(summary),
    ]
    if commands and commands.set_up_filter:
        advice = f"run '{printable(commands.set_up_filter)}'"
        rows.append(("Filter", f"archives are tracked, but it is not set up here; {advice}"))
    if summary.absent:
        absent = counted(summary.absent, "version")
        advice = "unless it is a partial clone, run 'git fsck'"
        rows.append(("Left out", f"{absent} that this clone lacks; {advice}"))
    elif summary.dry_run and summary.dry_run.notes:
        first, *others = summary.dry_run.notes
        rows.append(("Note", printable(in_words(first)) + ("; and others" if others else "")))
    return rows


def _threshold(summary: Summary) -> str:
    threshold = summary.threshold
    return printable(threshold_words(threshold)) if threshold else "each repository's own"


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
    if is_worth_storing(summary):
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
        if gain_of_repack(summary):
            return "it keeps the deltas that git has made"
        return "git has already packed this history about as well"
    return "too small a saving to be worth it" if dry_run.stored else "store can change nothing"


def writer_advice(summary: Summary) -> str | None:
    """For the costliest Parquet file that never deltas. No command of ours can help it."""
    for path in summary.paths():
        if path.encoding in (Encoding.PARQUET, Encoding.PARQUET_DICTIONARY) and path.obstacle:
            return f"{label(summary, path)}: {advice(path.encoding)}"
    return None


def other_thresholds(summary: Summary) -> list[tuple[str, str]]:
    """Where the bounds leave it open, a range."""
    rows = []
    for percent, counts in summary.thresholds.items():
        least, most = (share(count, summary.changed.total()) for count in counts)
        rows.append((f"{percent}%", least if least == most else f"{least.rstrip('%')} to {most}"))
    return rows


def next_step(summary: Summary, commands: Commands) -> tuple[str | None, str]:
    """The command that saves most, if any is worth running, and what it would do."""
    if not summary.versions:
        return None, "no file versions were found; check --rev and --path"
    repacked, outlook = gain_of_repack(summary), summary.outlook
    stored = summary.saving if is_worth_storing(summary) else 0
    if outlook and gain_of_track(summary) > max(stored, repacked):
        gain = size(gain_of_track(summary))
        track = f"{commands.track} {shlex.join(outlook.gains)}"
        return track, f"for new versions; would have saved about {gain}"
    if repacked:
        return commands.repack, f"saves about {size(repacked)}"
    if stored:
        more = " or more" if commands.stores_more else ""
        return commands.store, f"saves {size(stored)}{more}"
    if commands.set_up_filter:
        return commands.set_up_filter, "lets the tracked archives delta"
    notes = summary.dry_run.notes if summary.dry_run else ()
    if any(note.kind is NoteKind.PRECIOUS_OBJECTS for note in notes):
        return None, "nothing can be saved while extensions.preciousObjects is set"
    if not outlook:
        return f"{commands.repack} --dry-run", "shows what a full repack would save"
    if summary.deltas and (command := commands.automate()):
        return command, "little to save now; stores deltas from the next commit on"
    return None, "nothing; no command would save enough to be worth running"
