"""The record of a replacement whose old copies are still to be deleted."""

import os
import re
from dataclasses import asdict, dataclass, field
from typing import Any

from gitdelta._storage.state import State
from gitdelta._system import files

JOURNAL_VERSION = 1


@dataclass(kw_only=True)
class Journal:
    """It is only a reminder: what it names is verified again before anything is deleted."""

    packs: dict[str, list[str]]
    """Each new pack's name, and the temporary names that its two files had."""
    retired: list[str]
    loose: list[str]
    state: dict[str, Any]
    extras: dict[str, list[str]] = field(default_factory=dict)
    aged_as: dict[str, list[str]] = field(default_factory=dict)
    """Both by a new pack's name, as in `StagedPack`."""
    under_bitmap: list[str] = field(default_factory=list)
    """The packs, old and new, of a multi-pack bitmap that is to replace the retired packs'."""

    @property
    def new_bitmap(self) -> bool:
        return any(".bitmap" in extensions for extensions in self.extras.values())


def journal_path(state_folder: str) -> str:
    return os.path.join(state_folder, "journal.json")


def write_journal(state_folder: str, journal: Journal, sharing: int) -> None:
    files.write_document(journal_path(state_folder), JOURNAL_VERSION, asdict(journal), sharing)


def read_journal(state_folder: str) -> Journal | None:
    """None if it is damaged. Its names are acted on, so none may lead out of the pack folder."""
    document = files.read_document(journal_path(state_folder), JOURNAL_VERSION)
    # "midx" is optional in version 1, and git's own index says as much.
    fields = {key: value for key, value in document.items() if key not in ("version", "midx")}
    try:
        journal = Journal(**fields)
        journal.state = asdict(State(**journal.state))
        lists = (journal.packs, journal.extras, journal.aged_as)
        names = [name for each in lists for key, names in each.items() for name in (key, *names)]
        names += [*journal.retired, *journal.under_bitmap]
        is_sound = (
            bool(journal.packs)
            and journal.packs.keys().isdisjoint(journal.retired)
            and journal.aged_as.keys() <= journal.packs.keys()
            and all(name.strip(".") and not {"/", "\0"}.intersection(name) for name in names)
            and all(re.fullmatch("[0-9a-f]{40}|[0-9a-f]{64}", oid) for oid in journal.loose)
        )
    except (AttributeError, TypeError):
        return None
    return journal if is_sound else None
