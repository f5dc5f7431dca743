"""What one worker runs on: its programs, its private environment and its disk."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tortures.processes import MARK, Processes

_CLONE_NEWNS = 0x20000
_GIT_CONFIG = """\
[user]
name = Torture
email = torture@example.invalid
[init]
defaultBranch = main
[core]
# Housekeeping that is held up with a ref's lock must not fail a commit.
filesRefLockTimeout = 60000
packedRefsTimeout = 60000
[gc]
auto = 0
reflogExpire = never
reflogExpireUnreachable = never
[maintenance]
auto = false
[receive]
autogc = false
[pack]
# Git keeps the deltas that it finds and makes none, so each one is gitdelta's work.
window = 0
threads = 1
"""


class Failure(Exception):
    """What the run is looking for."""


@dataclass(frozen=True)
class Setup:
    path: str
    git_version: tuple[int, ...]
    gitdelta: str | None
    """None in a control run."""
    strace: bool
    attach: bool
    """Whether strace may also attach to a process that is running."""
    tmpfs: bool
    without: frozenset[str]
    seed: int
    folder: Path


class Result(NamedTuple):
    status: int
    out: bytes
    errors: str


def mount_tmpfs(folder: Path) -> bool:
    """In a mount namespace of this process's own, so that no mount can be left behind."""
    commands = [["--make-rprivate", "/"], ["-t", "tmpfs", "-o", "size=48m", "torture", str(folder)]]
    return (
        shutil.which("mount") is not None
        and ctypes.CDLL(None).unshare(_CLONE_NEWNS) == 0
        and all(
            subprocess.run(["mount", *c], capture_output=True).returncode == 0 for c in commands
        )
    )


class Command:
    """Its output goes to files in memory: a detached child would hold a pipe open."""

    def __init__(
        self, arguments: Sequence[str], folder: Path, environment: Mapping[str, str], feed: bytes
    ) -> None:
        self._files = [open(os.memfd_create("torture"), "w+b", buffering=0) for _ in range(3)]  # noqa: SIM115
        stdin, stdout, stderr = self._files
        stdin.write(feed)
        stdin.seek(0)
        self.process = subprocess.Popen(
            arguments,
            cwd=folder,
            env=environment,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )

    def wait(self) -> Result:
        status = self.process.wait()
        out, errors = (
            os.pread(f.fileno(), os.fstat(f.fileno()).st_size, 0) for f in self._files[1:]
        )
        for file in self._files:
            file.close()
        return Result(status, out, errors.decode(errors="replace").strip())


class Machine:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.folder = Path(tempfile.mkdtemp(prefix="w", dir=setup.folder))
        self.disk = self.folder / "disk"
        self.disk.mkdir()
        if setup.tmpfs and not mount_tmpfs(self.disk):
            raise OSError(f"cannot mount a tmpfs on {self.disk}; try --no-mount")
        # The daemon drops GIT_CONFIG_GLOBAL, but not HOME.
        (self.folder / ".gitconfig").write_text(_GIT_CONFIG)
        self.environment = {
            MARK: str(self.folder),
            "PATH": setup.path,
            "HOME": str(self.folder),
            "TMPDIR": str(self.folder),
            "GITDELTA_HOME": str(self.folder / "home"),
            "GIT_CONFIG_NOSYSTEM": "1",
            "LC_ALL": "C.UTF-8",
        }
        self.processes = Processes(str(self.folder))

    def start(self, folder: Path, *arguments: str, feed: bytes = b"", **variables: str) -> Command:
        return Command(arguments, folder, self.environment | variables, feed)

    def require(self, folder: Path, *arguments: str, feed: bytes = b"") -> bytes:
        """Runs a command that nothing disturbs, and so must succeed."""
        status, out, errors = self.start(folder, *arguments, feed=feed).wait()
        if status:
            said = f"{errors}\n{out[-1000:].decode(errors='replace')}".strip()
            raise Failure(f"`{' '.join(arguments)}` exited with {status} in {folder.name}: {said}")
        return out

    def close(self) -> None:
        self.processes.kill_all()
        if self.setup.tmpfs:
            subprocess.run(["umount", "--lazy", self.disk], check=True)
        shutil.rmtree(self.folder)
