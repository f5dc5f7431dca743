"""Taking packs out of git's sight in a step that can be undone, and is if we die in it."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress

from gitdelta._storage.blockers import Blocker, lock_holder
from gitdelta._storage.listings import LAYERS, MIDX, midx_companions
from gitdelta._storage.locking import HeldFolder
from gitdelta._storage.markers import MIDX_LOCKS, NOTE, PACK_FILES, WITHDRAWN, place_lock
from gitdelta._system import files
from gitdelta._system.errors import StorageError
from gitdelta._system.files import temporary_path

# Runs in the pack folder, and acts when its input ends, which is when we finish or die. A lock that
# outlived us would stop git's maintenance. If a pack cannot be put back, the locks must stay.
_JANITOR = f"""
trap '' HUP INT TERM
read -r _
if [ -L {WITHDRAWN} ] || [ -f {WITHDRAWN} ]; then
    rm -f {WITHDRAWN} || exit
elif [ -d {WITHDRAWN} ]; then
    for file in {" ".join(f"{WITHDRAWN}/*{end}" for end in reversed(PACK_FILES))}; do
        [ ! -e "$file" ] || mv -f "./$file" . || exit
    done
    [ ! -e {WITHDRAWN}/{MIDX} ] || rm -f {MIDX}-*.bitmap {MIDX}-*.rev {MIDX} || exit
    rm -rf {WITHDRAWN} || exit
fi
set --
for lock in {" ".join(MIDX_LOCKS)}; do
    note=
    [ -f "$lock" ] && read -r note <"$lock"
    if [ -L "$lock" ] || [ "$note" = '{NOTE.decode().strip()}' ]; then set -- "$@" "$lock"; fi
done
rm -f "$@" || exit
rmdir {LAYERS} || :
"""


class Withdrawal:
    """Leaving the `with` puts back whatever was not committed, and frees the locks."""

    def __init__(self, held: HeldFolder) -> None:
        self._held, self._folder = held, held.packs
        self._trash: str | None = None

    def path(self, name: str) -> str:
        """Where a file of the pack folder lies while it is withdrawn."""
        return os.path.join(self._folder, WITHDRAWN, name)

    def _start_janitor(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            ["/bin/sh", "-c", _JANITOR, "gitdelta-janitor"],
            cwd=self._folder,
            env={**os.environ, "PATH": os.defpath + os.pathsep + os.environ.get("PATH", "")},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # So that no other writer starts before it has ended.
            pass_fds=(self._held.objects_lock, self._held.state_lock),
            start_new_session=True,
        )

    def __enter__(self) -> "Withdrawal":
        self._janitor = self._start_janitor()
        return self

    def __exit__(self, *exception: object) -> None:
        self._janitor.communicate()
        if self._janitor.returncode:
            self.undo()
        if self._trash:
            shutil.rmtree(self._trash, ignore_errors=True)

    def undo(self) -> None:
        janitor = self._start_janitor()
        janitor.communicate()
        if janitor.returncode:
            raise StorageError(
                f"cannot clear up in {self._folder}; no object was lost; make it writable and "
                "run 'gitdelta doctor --repair'"
            )

    def lock(self) -> Blocker | None:
        """Takes git's locks on both kinds of multi-pack-index, or says who has one."""
        held = self._held
        files.make_folder(held.path(LAYERS), held.sharing)
        for path in map(held.path, MIDX_LOCKS):
            while not _try_lock(path):
                if holder := lock_holder(path):
                    return holder
                # One that a killed git left keeps writers out as well as ours would.
                if os.path.lexists(path) and not lock_holder(path):
                    break
        files.make_folder(held.path(WITHDRAWN), held.sharing)
        return None

    def replace_midx(self, staged: Mapping[str, str]) -> None:
        """`staged` has the paths of the new index and its companions by name, or is empty.

        Undoing removes the new one, since its packs may have gone.
        """
        for companion in midx_companions(self._folder):
            files.remove(companion)
        if staged:
            os.close(files.create(self.path(MIDX)))
        else:
            files.remove(os.path.join(self._folder, MIDX))
        # The index last, so that whoever finds it finds its bitmap.
        for name in sorted(staged, reverse=True):
            os.rename(staged[name], os.path.join(self._folder, name))
        # After a power cut the old index must not be back without its packs.
        files.sync_folder(self._folder)

    def take(self, packs: Iterable[str]) -> None:
        for name in (pack + extension for pack in packs for extension in PACK_FILES):
            with suppress(FileNotFoundError):
                os.rename(os.path.join(self._folder, name), self.path(name))

    def commit(self) -> None:
        """One rename decides. What is deleted afterwards has no name that git could use again."""
        trash = temporary_path(self._held.staging)
        os.rename(self._held.path(WITHDRAWN), trash)
        self._trash = trash


def _try_lock(path: str) -> bool:
    try:
        place_lock(path)
    except FileExistsError:
        return False
    return True
