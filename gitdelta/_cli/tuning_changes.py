"""Says which git settings were made or taken back, and why not."""

from collections.abc import Iterable

from gitdelta._jobs.install.tuning import LOOSE_COMPRESSION, STRATEGY, Outcome, Tuned
from gitdelta._repo.config_file import Entry
from gitdelta._report.words import printable

_GAINS = {
    LOOSE_COMPRESSION: "git does not wait for compression, which is done in the background",
    STRATEGY: "git does not write the packs of large files again after each commit",
}
_SENTENCES = {
    Outcome.SET: "Set {key}={value}{where}, so {gain}.",
    Outcome.ALREADY_SET: "Already set: {key}={value}.",
    Outcome.USERS: "Left {key} alone: you have {theirs}.",
    Outcome.PRECIOUS: "Left {key} alone: extensions.preciousObjects is set.",
    Outcome.UNSET: "Took back {key}={value}.",
    Outcome.LEFT_TEMPLATE: "This repository no longer takes settings from the global install.",
    Outcome.SCHEDULED: "Kept {key}={value}, which 'git maintenance start' needs.",
}


def in_words(entry: Entry) -> str:
    return f"{entry.key}={entry.value} in {entry.file or 'the environment'}"


def print_tuning(results: Iterable[Tuned], where: str = "") -> None:
    for outcome, setting, entry in results:
        words = {"gain": _GAINS.get(setting), "theirs": entry and in_words(entry), "where": where}
        print(printable(_SENTENCES[outcome].format(**setting._asdict(), **words)))
