"""What a summary means, in the sentences that the terminal report and the page share."""

import os

from gitdelta._comparison import Verdict
from gitdelta._record import Reason
from gitdelta._report.summary import PathTotals, Summary
from gitdelta._report.words import counted, printable, share, size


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


def is_worth_storing(summary: Summary) -> bool:
    _, now, after = summary.sizes()
    # Each pack that `store` writes comes with an index of a kilobyte or so.
    return now - after > max(now // 50, 4096)


def headlines(summary: Summary) -> list[tuple[str, str]]:
    content, now, after = summary.sizes()
    within, compared = summary.verdicts[Verdict.WITHIN], summary.compared
    edits = f"{share(within, compared)} ({within:,} of {counted(compared, 'changed version')})"
    for count, words in (
        (summary.reasons[Reason.SMALL_DELTA], "more with a small delta"),
        (summary.verdicts[Verdict.UNDECIDED], "undecided"),
        (summary.reasons[Reason.UNAVAILABLE], "missing from this clone or too large"),
    ):
        edits += f"; {count:,} {words}" if count else ""
    if is_worth_storing(summary):
        verdict = f"saving {size(now - after)} ({share(now - after, now)})"
    elif summary.deltas:
        verdict = "git has already packed this history about as well"
    else:
        verdict = "no version can become a delta"
    return [
        ("Within threshold", edits if summary.versions else "no file versions were found"),
        ("Content", size(content)),
        ("On disk now", size(now)),
        ("After store", f"{size(after)}: {verdict}"),
    ]


def other_thresholds(summary: Summary) -> list[tuple[str, str]]:
    """Where the bounds leave it open, a range."""
    rows = []
    for percent, counts in summary.thresholds.items():
        least, most = (share(count, summary.compared) for count in counts)
        rows.append((f"{percent}%", least if least == most else f"{least.rstrip('%')} to {most}"))
    return rows


def next_step(summary: Summary, store_command: str) -> tuple[str, str]:
    """A command, and what it would do."""
    _, now, after = summary.sizes()
    if is_worth_storing(summary):
        return store_command, f"saves {size(now - after)}"
    if now >= 1 << 19:
        return "gitdelta repack --dry-run", "shows what better bases and compression would save"
    return "gitdelta install", "stores large files as deltas from the next commit on"
