"""The repository under test, its neighbours, and what is known to be in it."""

import hashlib
import os
import shutil
import subprocess
import time
from contextlib import suppress
from random import Random

from tortures.machine import Machine
from tortures.processes import TAG

READER = "reader"
_SIZES = range(17_000, 24_000)  # Just above the default gitdelta.minSize.


def edited(content: bytes, random: Random) -> bytes:
    at = random.randrange(len(content))
    return content[:at] + random.randbytes(12) + content[at + random.choice([0, 12]) :]


class Repository:
    def __init__(self, machine: Machine, random: Random) -> None:
        self.machine = machine
        self.folder = machine.disk / f"{random.getrandbits(32):08x}"
        self.path = self.folder / "origin"
        self.borrower = self.folder / "borrower"
        """Has `path` as an alternate. Fetches and pushes come from here."""
        self.remote = self.folder / "remote"
        """Has no gitdelta, and is pushed to."""
        self.twin = self.folder / "twin"
        """Another git folder with the same objects/ and refs."""
        self.objects = self.path / ".git/objects"
        self.hash = random.choice(["sha1"] * 5 + ["sha256"])
        self.hooks, self.watched = random.choice(
            [(True, False), (True, True)] * 2 + [(False, True)]
        )
        self.files = {
            # Some compress, and some do not.
            f"{number}-large-with-one-ending": bytes(
                random.choices(range(random.choice([16, 256])), k=random.choice(_SIZES))
            )
            for number in range(random.randint(1, 4))
        }
        self.versions: list[tuple[str, bytes]] = []
        """Each file and content that was committed."""
        self.garbage: list[tuple[str, bytes]] = []
        """Those that were written, but that nothing refers to."""
        self.promised: set[str] = set()
        """Every object that has been reachable. The reflogs keep it so."""
        self.deltas: set[str] = set()
        self.tip = ""
        self.packs: set[str] = set()
        """As of the end of git's last housekeeping, or of the last round."""
        self._reader: subprocess.Popen[bytes] | None = None

    def git(self, *arguments: str) -> str:
        return self.machine.require(self.path, "git", *arguments).decode().strip()

    def _gitdelta(self, *arguments: str) -> None:
        if program := self.machine.setup.gitdelta:
            self.machine.require(self.path, program, *arguments)

    def create(self, random: Random) -> None:
        self.path.mkdir(parents=True)
        self.git("init", "-q", "--template=", f"--object-format={self.hash}")
        (self.path / ".git/hooks").mkdir()
        for number in range(3):
            for name, content in self.files.items():
                self.files[name] = edited(content, random)
                (self.path / name).write_bytes(self.files[name])
            (self.path / "small").write_text(f"{number}\n")
            self.git("add", ".")
            self.git("commit", "-qm", "Start")
            self.committed(self.files)
        self.tip = self.git("rev-parse", "HEAD")
        if random.random() < 0.6:
            self.git(*random.choice(["gc -q", "gc -q", "repack -qAdb"]).split())
        self.git("clone", "-q", "--template=", "--bare", "--no-local", ".", str(self.remote))
        self.git("clone", "-q", "--template=", "--bare", "--shared", ".", str(self.borrower))
        self.git("remote", "add", "borrower", str(self.borrower))
        (self.twin / ".git").mkdir(parents=True)
        for name in ("config", "refs", "packed-refs", "logs", "objects"):
            (self.twin / ".git" / name).symlink_to(f"../../origin/.git/{name}")
        shutil.copy(self.path / ".git/HEAD", self.twin / ".git")
        if random.random() < 0.15:
            self.git("config", "gitdelta.async", "false")
        for key in ("gitdelta.guardSize", "core.bigFileThreshold"):
            if random.random() < 0.25:
                self.git("config", key, "10k")
        if self.hooks:
            self._gitdelta("install")
        if self.watched:
            self._gitdelta("watch")

    def object_id(self, kind: str, content: bytes) -> str:
        return hashlib.new(self.hash, f"{kind} {len(content)}\0".encode() + content).hexdigest()

    def committed(self, files: dict[str, bytes]) -> None:
        self.versions += files.items()
        self.promised.update([self.object_id("blob", content) for content in files.values()])

    def pack_folder(self) -> set[str]:
        return set(os.listdir(self.objects / "pack"))

    def packs_gone(self) -> int:
        """How many have gone since the last call."""
        before = self.packs
        self.packs = {n for n in self.pack_folder() if n.startswith("pack-") and n.endswith(".idx")}
        return len(before - self.packs)

    def reader(self) -> subprocess.Popen[bytes]:
        """One `git cat-file`, which keeps its view of the packs from round to round."""
        if self._reader is None or self._reader.poll() is not None:
            self.close_reader()
            self._reader = subprocess.Popen(
                ["git", "cat-file", "--batch"],
                cwd=self.path,
                env=self.machine.environment | {TAG: READER},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return self._reader

    def close_reader(self) -> None:
        if self._reader:
            with suppress(BrokenPipeError), self._reader:
                self._reader.kill()
            self._reader = None

    def age(self) -> None:
        """As if three weeks had passed, which is more than git keeps garbage for."""
        then = time.time() - 21 * 86400
        for path in [*self.objects.glob("??/*"), *self.objects.glob("pack/*.pack")]:
            with suppress(FileNotFoundError):
                os.utime(path, (then, then))

    def remove_locks(self, *, of_housekeeping: bool) -> None:
        """A lock in objects/ that no killed git can have left is gitdelta's to clear."""
        for path in [*self.folder.rglob("*.lock"), *self.folder.rglob("packed-refs.new")]:
            if of_housekeeping or self.objects not in path.parents:
                path.unlink()
        (self.path / ".git/gc.pid").unlink(missing_ok=True)

    def reset_worktree(self) -> None:
        shutil.rmtree(self.path / ".git/rebase-merge", ignore_errors=True)
        self.git("checkout", "-qf", "main")
        self.files = {name: (self.path / name).read_bytes() for name in self.files}

    def retire(self) -> None:
        if self.watched:
            self._gitdelta("unwatch")

    def remove(self) -> None:
        self.close_reader()
        shutil.rmtree(self.folder, ignore_errors=True)
