"""Which packs must stay as they are."""

import os
from enum import StrEnum

from gitdelta._storage.listings import bitmapped_packs, chain_packs
from gitdelta._storage.markers import is_ours

# Both an error and a forecast's note say this.
PRECIOUS_OBJECTS = (
    "{subject} sets extensions.preciousObjects, "
    "which forbids deleting the old copies; unset it to save space"
)


class Protection(StrEnum):
    """Why a copy of an object must stay. The values are public, in the service's `StoreNote`."""

    KEEP = "keep"
    PROMISOR = "promisor"
    BITMAP = "bitmap"
    CRUFT = "cruft"
    MIDX = "multi-pack-index"
    """Under an incremental index, or a multi-pack bitmap that cannot be written again."""
    ALTERNATE = "alternate"
    OLD_INDEX = "version-1-index"
    TOO_LARGE = "too-large"
    """Hooks and the watcher would not rewrite so large a pack for so small a file."""


_MARKERS = {
    ".keep": Protection.KEEP,
    ".promisor": Protection.PROMISOR,
    ".bitmap": Protection.BITMAP,
    ".mtimes": Protection.CRUFT,
}


class Protections:
    """Of one pack folder, with its multi-pack-indexes as they were when this was made."""

    def __init__(self, pack_folder: str) -> None:
        self._folder = pack_folder
        self._chained, self._bitmapped = chain_packs(pack_folder), bitmapped_packs(pack_folder)

    def of(self, name: str, new_bitmap: bool) -> Protection | None:
        """With `new_bitmap`, its replacement is to bring a bitmap in place of the present one."""
        for extension, protection in _MARKERS.items():
            path = os.path.join(self._folder, name + extension)
            if not os.path.exists(path) or (new_bitmap and protection is Protection.BITMAP):
                continue
            # Our own lasts only until the write that it belongs to is finished.
            if not (protection is Protection.KEEP and is_ours(path)):
                return protection
        if name in self._chained or (name in self._bitmapped and not new_bitmap):
            return Protection.MIDX
        return None
