"""Taking away the bitmap that a push was given. No object depends on it."""

import glob
import os

from gitdelta._pack.bitmap import is_empty_bitmap
from gitdelta._system.files import remove


def drop_push_bitmap(objects: str, name: str = "pack-*") -> None:
    for path in glob.glob(os.path.join(glob.escape(objects), "pack", name + ".bitmap")):
        if is_empty_bitmap(path):
            remove(path)
