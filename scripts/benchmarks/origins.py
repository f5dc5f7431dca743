"""How well the earlier version of a renamed file is found, and what the search costs."""

import os
import random
import resource
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pygit2

from benchmarks import layouts
from benchmarks.common import Bench, git, gitdelta
from benchmarks.partly_changed import Commit
from gitdelta import make_delta
from gitdelta._decide.pairs import PairFinder
from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import encode
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository

# Brute force is slow, so it checks this many of each layout's new files.
_CHECKED = 25
_HEADER = b"commit refs/heads/main\ncommitter bench <bench@example.invalid> 0 +0000\ndata 0\n"


def _import(repository: Path, commits: Iterable[Iterable[bytes]]) -> list[bytes]:
    stream = b"".join(_HEADER + b"".join(commit) for commit in commits)
    git(repository, "fast-import", "--quiet", "--depth=0", stdin=stream)
    ids = git(repository, "rev-list", "--reverse", "main").decode().split()
    return list(map(bytes.fromhex, ids))


def _commands(commit: Commit) -> Iterator[bytes]:
    for name, content in commit.items():
        if content is None:
            yield b"D %s\n" % name.encode()
        else:
            yield b"M 644 inline %s\ndata %d\n%s\n" % (name.encode(), len(content), content)


def _hits(bench: Bench, commits: list[Commit], rng: random.Random) -> list[bool]:
    """For some new files: whether no file of the parent gives a delta that is 10% shorter."""
    repository = bench.new_repository("layout.git", "--bare")
    ids = _import(repository, map(_commands, commits))
    added = [(n, path) for n, c in enumerate(commits) if n for path, new in c.items() if new]
    checked = set(rng.sample(added, min(_CHECKED, len(added))))
    tree: dict[str, bytes | None] = {}
    hits = []
    with Repository(locate(str(repository))) as repo:
        finder = PairFinder(repo, Workspace())
        for number, commit in enumerate(commits):
            for pair in finder.of_commit(ids[number]):
                if (number, path := pair.new.path.decode()) in checked:
                    new = commit[path] or b""
                    old = tree[pair.old.path.decode()] if pair.old else None
                    # Git itself takes no delta longer than half the file.
                    ours = len(make_delta(old, new)) if old else len(new) // 2
                    limit = (ours * 10 - 1) // 11
                    hits.append(not any(encode(b, new, limit) for b in tree.values() if b))
            tree.update(commit)
    shutil.rmtree(repository)
    return hits


def origins(bench: Bench) -> None:
    def report(what: str, hits: list[bool]) -> None:
        detail = f"{sum(hits)} of {len(hits)} within 10% of the best"
        bench.at_least(f"bases, {what}", sum(hits) / len(hits), 0.9, detail)

    rng = random.Random(0)
    for layout in layouts.CHOSEN:
        report(str(layout), _hits(bench, list(layout.commits(rng)), rng))
    report("parts of a split file", _hits(bench, list(layouts.split_parts(rng)), rng))
    # Other layouts at each run, so that nothing can be tuned to them.
    seed = int(os.environ.get("BENCH_SEED") or random.randrange(10**6))
    rng, hits = random.Random(seed), []
    for _ in range(count := 8 if bench.quick else 40):
        hits += _hits(bench, list(layouts.drawn(rng).commits(rng)), rng)
    report(f"{count} layouts drawn with BENCH_SEED={seed}", hits)


def _cpu_seconds(repository: Path, *arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    gitdelta(repository, "check", "--no-daemon", "--format=csv", *arguments, keep=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _commit_many(repository: Path, files: dict[str, bytes]) -> None:
    """Through the index, since fast-import takes quadratic time to fill one large folder."""
    blobs = (b"blob\ndata %d\n%s\n" % (len(content), content) for content in files.values())
    git(repository, "fast-import", "--quiet", "--depth=0", stdin=b"".join(blobs))
    lines = (f"100644 {pygit2.hash(content)}\t{path}\n" for path, content in sorted(files.items()))
    git(repository, "update-index", "--index-info", stdin="".join(lines).encode())
    parent = ["-p", "main"] if git(repository, "branch") else []
    tree = git(repository, "write-tree").decode().strip()
    commit = git(repository, "commit-tree", "-m-", *parent, tree).decode().strip()
    git(repository, "update-ref", "refs/heads/main", commit)


def wide_commit(bench: Bench) -> None:
    """Half of the new files are edited copies. The peer is the same files edited in place."""
    total, new = (50_000, 1000) if bench.quick else (500_000, 10_000)
    rng = random.Random(0)
    shapes: dict[str, Callable[[int], str]] = {
        "flat": lambda n: f"flat/{n:06}.dat",
        "nested": lambda n: f"nested/{n // 10_000}/{n // 100 % 100}/{n % 100}.dat",
    }
    for shape, path_of in shapes.items():
        repository = bench.new_repository("wide")
        files = {path_of(n): rng.randbytes(rng.randrange(200, 400)) for n in range(total)}
        edits = {
            path: (files[path] if at % 2 else rng.randbytes(300)) + b"edit"
            for at, path in enumerate(rng.sample(list(files), new))
        }
        copies = {path.replace(".dat", "-2.dat"): content for path, content in edits.items()}
        for commit in (files, copies, edits):
            _commit_many(repository, commit)
        in_place, committed = _cpu_seconds(repository, "main"), _cpu_seconds(repository, "main^")
        git(repository, "read-tree", "main^")
        git(repository, "update-ref", "refs/heads/main", "main~2")
        for what, taken in (("commit", committed), ("index", _cpu_seconds(repository))):
            detail = f"{taken:.1f} s of CPU; edits in place {in_place:.1f} s"
            name = f"{new:,} new files among {total:,}, {shape}: {what}"
            bench.at_most(name, taken / in_place, 10, detail)
        shutil.rmtree(repository)
