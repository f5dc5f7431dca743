"""What the suites that run commands share: a private place to work, timing, and the verdicts."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_CONFIG = """
[user]
    name = gitdelta bench
    email = bench@example.invalid
[init]
    defaultBranch = main
[gc]
    auto = 0
[maintenance]
    auto = false
[safe]
    directory = *
"""


class Bench:
    """Prints each figure beside its target, and remembers whether any was missed."""

    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self.options = folder, options
        self.quick: bool = options.quick
        self.missed = 0

    def at_most(self, what: str, ratio: float, target: float, detail: str) -> None:
        self._row(what, f"{ratio:.3g}", f"<= {target:g}", ratio <= target, detail)

    def at_least(self, what: str, ratio: float, target: float, detail: str) -> None:
        self._row(what, f"{ratio:.3g}", f">= {target:g}", ratio >= target, detail)

    def note(self, what: str, detail: str) -> None:
        print(f"{what:<58} {'':>8} {'':<9} {'':<6} {detail}", flush=True)

    def _row(self, what: str, figure: str, target: str, met: bool, detail: str) -> None:
        self.missed += not met
        print(
            f"{what:<58} {figure:>8} {target:<9} {'ok' if met else 'MISSED':<6} {detail}",
            flush=True,
        )

    def new_repository(self, name: str, *options: str) -> Path:
        git(self.folder, "init", "--quiet", *options, name)
        return self.folder / name

    def histories(self) -> dict[str, Path]:
        """Bare clones of the bundles in --data, and of each --repo."""
        bundles = sorted(Path(self.options.data).glob("*.bundle")) if self.options.data else []
        sources = {path.stem: path.resolve() for path in bundles}
        for argument in self.options.repo:
            name, _, path = argument.rpartition("=")
            sources[name or Path(path).resolve().stem] = Path(path).resolve()
        if not sources:
            self.note("real histories", "skipped; give --data DIR or --repo PATH")
        for name, source in sources.items():
            if not (self.folder / f"{name}.git").exists():
                git(self.folder, "clone", "--quiet", "--bare", source, f"{name}.git")
        return {name: self.folder / f"{name}.git" for name in sources}


def run_suite(argv: Sequence[str], name: str, groups: Mapping[str, Callable[[Bench], None]]) -> int:
    parser = argparse.ArgumentParser(f"scripts/bench {name}")
    parser.add_argument("--quick", action="store_true", help="smaller inputs and fewer rounds")
    parser.add_argument("--data", metavar="DIR", help="a folder of git bundles")
    parser.add_argument(
        "--repo", action="append", default=[], metavar="[NAME=]PATH", help="another history"
    )
    parser.add_argument("--only", action="append", choices=list(groups), help="just this group")
    options = parser.parse_args(argv)
    with (
        tempfile.TemporaryDirectory(prefix="gitdelta-bench-") as folder,
        private_home(Path(folder)),
    ):
        bench = Bench(Path(folder), options)
        for group in options.only or groups:
            groups[group](bench)
    return 1 if bench.missed else 0


@contextmanager
def private_home(folder: Path) -> Iterator[None]:
    for name in [name for name in os.environ if name.startswith(("GIT_", "GITDELTA_"))]:
        del os.environ[name]
    (folder / "gitconfig").write_text(_CONFIG)
    os.environ.update(
        GIT_CONFIG_GLOBAL=str(folder / "gitconfig"),
        GIT_CONFIG_NOSYSTEM="1",
        GITDELTA_HOME=str(folder / "home"),
    )
    try:
        yield
    finally:
        gitdelta(folder, "daemon", "stop")


def run(folder: Path, *command: object, stdin: bytes = b"", keep: bool = True) -> bytes:
    """With `keep` false the output is thrown away, as a timing wants."""
    result = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        input=stdin,
        stdout=subprocess.PIPE if keep else subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    if result.returncode:
        raise RuntimeError(f"{command} failed: {result.stderr.decode(errors='replace')}")
    return result.stdout or b""


def git(folder: Path, *arguments: object, stdin: bytes = b"", keep: bool = True) -> bytes:
    return run(folder, "git", *arguments, stdin=stdin, keep=keep)


def gc(repository: Path) -> None:
    """With one thread: more can split a file's versions, which costs git a second whole copy."""
    git(repository, "-c", "pack.threads=1", "gc", "--quiet")


def gitdelta(folder: Path, *arguments: object, keep: bool = True) -> bytes:
    return run(folder, sys.executable, "-P", "-m", "gitdelta", *arguments, keep=keep)


def daemon_status(folder: Path) -> dict[str, Any]:
    status: dict[str, Any] = json.loads(gitdelta(folder, "status", "--json"))["daemon"]
    return status


def seconds(action: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - start


def memory_of(pid: int, field: str = "VmHWM") -> int:
    """In bytes: the peak resident size, or with "VmRSS" the present one."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def store_size(repository: Path) -> int:
    objects = repository / git(repository, "rev-parse", "--git-path", "objects").decode().strip()
    return sum(path.stat().st_size for path in objects.rglob("*") if path.is_file())


def blob_size(repository: Path) -> int:
    """The bytes that blobs take on disk."""
    query = "--batch-check=%(objecttype) %(objectsize:disk)"
    lines = git(repository, "cat-file", "--batch-all-objects", query).splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(b"blob"))


def mb(count: float) -> str:
    return f"{count / 1e6:,.1f} MB"
