"""What gitdelta leaves without a gc, beside what `git gc` leaves."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import pygit2

from benchmarks.common import Bench, blob_size, gc, git, gitdelta
from benchmarks.partly_changed import HISTORIES, Commit, write
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.store.job import store_automatically
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository

_TARGET = 1.05


def _compare(bench: Bench, name: str, loose: Path, hooked: Path, hooks: str) -> None:
    stock = Path(shutil.copytree(loose, bench.folder / "stock"))
    gc(stock)
    gitdelta(loose, "store", "--all")
    theirs = blob_size(stock)
    for how, repository in (("store --all", loose), (hooks, hooked)):
        git(repository, "fsck", "--strict", "--no-progress")
        ours = blob_size(repository)
        detail = f"{ours:,} B; git gc {theirs:,} B"
        bench.at_most(f"{name}: {how}, over gc", ours / theirs, _TARGET, detail)
    for repository in (stock, loose, hooked):
        shutil.rmtree(repository)


def _commit(repositories: Iterable[Path], commit: Commit) -> None:
    for repository in repositories:
        write(repository, commit)
        git(repository, "add", "--all")
        git(repository, "commit", "--quiet", "--message=edit")


def partly_changed(bench: Bench) -> None:
    for history in HISTORIES:
        loose, hooked = bench.new_repository("loose"), bench.new_repository("hooked")
        gitdelta(hooked, "install")
        git(hooked, "config", "gitdelta.async", "false")
        for commit in history(12 if bench.quick else 80):
            _commit((loose, hooked), commit)
        gitdelta(hooked, "status", "--wait")
        _compare(bench, history.__name__.replace("_", " "), loose, hooked, "hooks")


def replay(source: Path, repository: Path) -> None:
    """Gives an empty repository each commit's objects, loose, and runs the hooks' job on it."""
    theirs, ours = (pygit2.Repository(path).odb for path in (source, repository))
    location, workspace, seen = locate(str(repository)), Workspace(), set[str]()
    config = location.read_settings().values
    for line in git(
        source, "rev-list", "--reverse", "--topo-order", "--parents", "HEAD"
    ).splitlines():
        commit, *parents = line.decode().split()
        listed = git(
            source, "rev-list", "--objects", "--no-object-names", commit, "--not", *parents
        )
        for oid in set(listed.decode().split()) - seen:
            ours.write(*theirs.read(oid))
            seen.add(oid)
        with Repository(location, config) as repo:
            store_automatically(repo, [bytes.fromhex(commit)], {}, workspace)
    git(repository, "update-ref", "refs/heads/main", commit)


def real_histories(bench: Bench) -> None:
    for name, path in bench.histories().items():
        loose, hooked = (bench.new_repository(f"{k}.git", "--bare") for k in ("loose", "hooked"))
        git(loose, "-c", "fetch.unpackLimit=100000000", "fetch", "--quiet", path, "HEAD:main")
        git(hooked, "config", "gitdelta.minSize", "0")
        replay(path, hooked)
        _compare(bench, name, loose, hooked, "hooks' job, minSize=0")
