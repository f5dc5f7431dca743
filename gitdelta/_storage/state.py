"""What gitdelta remembers of a repository's packs. Losing it costs some speed, never an object."""

import os
from dataclasses import asdict, dataclass, field

from gitdelta._system.files import read_document, write_document

STATE_VERSION = 1


@dataclass
class State:
    packs: list[str] = field(default_factory=list)
    """The packs that are ours to split and merge."""
    bytes_saved: int = 0
    versions_stored: int = 0
    not_reversed: dict[str, int] = field(default_factory=dict)
    """By a family's root: the hoped-for gain at which reversing it last failed to pay."""
    unsplit: list[str] = field(default_factory=list)
    """Packs under a bitmap that git failed to write again. Automatic work does not try twice."""
    bytes_lasting: int = 0
    """Of `bytes_saved`, what `git gc` would not have saved."""
    bytes_ahead_of_gc: int = 0
    """What it would have. Release 0.2 did not tell them apart, so its savings are in neither."""
    bytes_repacked: int = 0
    repacked: list[str] = field(default_factory=list)
    """The packs that the last `repack` wrote."""

    def add_saving(self, saved: int, lasting: int) -> None:
        lasting = max(0, min(saved, lasting))
        self.bytes_saved += saved
        self.bytes_lasting += lasting
        self.bytes_ahead_of_gc += saved - lasting


def read_state(folder: str) -> State:
    document = read_document(os.path.join(folder, "state.json"), STATE_VERSION)
    defaults = asdict(State())
    return State(
        **{
            key: document[key] if isinstance(document.get(key), type(default)) else default
            for key, default in defaults.items()
        }
    )


def write_state(folder: str, state: State, sharing: int) -> None:
    write_document(os.path.join(folder, "state.json"), STATE_VERSION, asdict(state), sharing)
