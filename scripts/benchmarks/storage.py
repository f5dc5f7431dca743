"""What `store` saves and costs, beside stock git."""

import shutil
import zlib
from pathlib import Path
from statistics import median

import pygit2

from benchmarks.against_gc import partly_changed, real_histories
from benchmarks.common import (
    Bench,
    blob_size,
    daemon_status,
    gc,
    git,
    gitdelta,
    mb,
    memory_of,
    run_suite,
    seconds,
    store_size,
)
from benchmarks.inputs import Binary, Changing, Database, Dump
from benchmarks.origins import origins, wide_commit
from benchmarks.push import push
from gitdelta import make_delta
from gitdelta._pack.format import REF_DELTA, compress


def commit(repository: Path, file: Changing) -> float:
    """Returns the time that `git add` took."""
    file.write(repository)
    taken = seconds(git, repository, "add", file.name)
    git(repository, "commit", "--quiet", "--message=edit")
    return taken


def growth(bench: Bench) -> None:
    size, edits = (2_000_000, 10) if bench.quick else (20_000_000, 30)
    files: list[Changing] = [Dump(size), Database(size, bench.folder), Binary(size)]
    for file in files:
        ours, stock = (bench.new_repository(f"{kind}-{file.name}") for kind in ("ours", "stock"))
        for repository in (ours, stock):
            commit(repository, file)
        gitdelta(ours, "install")
        start, added = store_size(stock), 0
        for _ in range(edits):
            file.edit()
            before = store_size(ours)
            for repository in (ours, stock):
                commit(repository, file)
            gitdelta(ours, "status", "--wait")
            # The first store also compresses the base better. That gain is not counted here.
            added += max(0, store_size(ours) - before)
            git(ours, "fsck", "--strict", "--no-progress")
        theirs = store_size(stock) - start
        what = f"{edits} edits of {mb(size)} {file.name}"
        bench.at_most(
            f"{what}: growth before gc", added / theirs, 0.01, f"{added:,} B; git {mb(theirs)}"
        )
        gc(stock)
        blobs, theirs = blob_size(ours), blob_size(stock)
        bench.at_most(
            f"{what}: blobs, git after gc", blobs / theirs, 1, f"{blobs:,} B; git {theirs:,} B"
        )
        shutil.rmtree(ours)
        shutil.rmtree(stock)


def _gits_delta(scratch: pygit2.Repository, base: bytes, target: bytes) -> int | None:
    """The compressed size of the delta in a thin pack, or None if git sends the blob whole."""
    who, commits = pygit2.Signature("bench", "bench@example.invalid"), list[pygit2.Oid]()
    for content in (base, target):
        tree = scratch.TreeBuilder()
        tree.insert("file", scratch.create_blob(content), 0o100644)
        commits.append(scratch.create_commit(None, who, who, "-", tree.write(), commits[:]))
    revisions = f"{commits[1]}\n^{commits[0]}\n".encode()
    pack = git(Path(scratch.path), "pack-objects", "--thin", "--revs", "--stdout", stdin=revisions)
    rest = pack[12:]
    for _ in ("commit", "tree", "blob"):
        is_delta = rest[0] >> 4 & 7 == REF_DELTA
        header = next(at for at, byte in enumerate(rest) if byte < 0x80) + 1 + 20 * is_delta
        inflater = zlib.decompressobj()
        inflater.decompress(rest[header:])
        size, rest = len(rest) - header - len(inflater.unused_data), inflater.unused_data
    return size if is_delta else None


def deltas(bench: Bench) -> None:
    scratch = pygit2.Repository(bench.new_repository("scratch.git", "--bare"))
    all_ours = all_theirs = 0
    for name, path in bench.histories().items():
        history = pygit2.Repository(path)
        log = git(
            path,
            "log",
            "--no-merges",
            "--raw",
            "--no-abbrev",
            "--no-renames",
            "--format=",
            "-n10000",
        )
        rows = [line.split() for line in log.decode(errors="replace").splitlines()]
        pairs = [row[2:4] for row in rows if row and row[4] == "M" and row[1][:2] == "10"]
        if bench.quick:
            pairs = pairs[:: max(1, len(pairs) // 200)]
        ours = theirs = 0
        for base, target in (
            [history[oid].read_raw() for oid in pair] for pair in pairs if pair[0] != pair[1]
        ):
            if size := _gits_delta(scratch, base, target):
                ours, theirs = ours + len(compress(make_delta(base, target))), theirs + size
        bench.note(f"compressed deltas, {name}", f"{ours / theirs:.3f} of git's {theirs:,} B")
        all_ours, all_theirs = all_ours + ours, all_theirs + theirs
    if all_theirs:
        detail = f"{all_ours:,} B; git {all_theirs:,} B"
        bench.at_most("compressed deltas, all histories", all_ours / all_theirs, 0.9, detail)


def after_gc(bench: Bench) -> None:
    for name, path in bench.histories().items():
        sizes = []
        for kind in ("ours", "stock"):
            loose = bench.new_repository(f"{kind}-{name}.git", "--bare")
            git(loose, "-c", "fetch.unpackLimit=100000000", "fetch", "--quiet", path, "HEAD:main")
            if kind == "ours":
                gitdelta(loose, "store", "--all")
            gc(loose)
            sizes.append(store_size(loose))
            shutil.rmtree(loose)
        detail = f"{sizes[0]:,} B; without gitdelta {sizes[1]:,} B"
        bench.at_most(f"all-loose {name}: store --all, then gc", sizes[0] / sizes[1], 1.02, detail)


def cost(bench: Bench) -> None:
    size = 20_000_000 if bench.quick else 100_000_000
    files: list[Changing] = [Dump(size), Binary(size)]
    for file in files:
        repository = bench.new_repository(f"cost-{file.name}")
        gitdelta(repository, "daemon", "stop")
        commit(repository, file)
        adds, stores = [], []
        for _ in range(12):
            file.edit()
            adds.append(commit(repository, file))
            stores.append(seconds(gitdelta, repository, "store"))
        ours, theirs = median(stores[1:]), median(adds[1:])
        what = f"store of {mb(size)} {file.name}"
        bench.at_most(
            f"{what}: time, warm", ours / theirs, 0.5, f"{ours:.2f} s; git add {theirs:.2f} s"
        )
        for _ in range(6):
            file.edit()
            commit(repository, file)
        gitdelta(repository, "store", "--all")
        peak, allowed = memory_of(daemon_status(repository)["pid"]), 3 * size + 200_000_000
        bench.at_most(
            f"{what}: peak memory, 19 versions", peak / allowed, 1, f"{mb(peak)} of {mb(allowed)}"
        )
        shutil.rmtree(repository)


def reading(bench: Bench) -> None:
    file, count = Dump(20_000_000), 40 if bench.quick else 500
    ours, stock = bench.new_repository("read-ours"), bench.new_repository("read-stock")
    # Only to make the history faster: these loose copies are gone before anything is timed.
    git(ours, "config", "core.looseCompression", "0")
    commit(ours, file)
    for _ in range(count - 1):
        file.edit()
        commit(ours, file)
        gitdelta(ours, "store")
    commit(stock, file)

    def read(repository: Path, back: int = 0) -> float:
        name = f"HEAD~{back}:{file.name}"
        return min(seconds(git, repository, "cat-file", "blob", name, keep=False) for _ in range(7))

    theirs, newest, slowest = read(stock), read(ours), max(read(ours, back) for back in range(10))
    detail = f"{newest:.3f} s; loose {theirs:.3f} s; slowest of the last ten {slowest:.3f} s"
    bench.at_most(f"cat-file of the newest of {count} versions", newest / theirs, 2, detail)
    bench.note(
        f"all {count} versions", f"{blob_size(ours):,} B; one loose is {blob_size(stock):,} B"
    )


def big_file(bench: Bench) -> None:
    if bench.quick:
        return
    file, repository = Binary(600_000_000), bench.new_repository("big")
    gitdelta(repository, "daemon", "stop")
    commit(repository, file)
    before = store_size(repository)
    file.edit()
    added = commit(repository, file)
    taken = seconds(gitdelta, repository, "store")
    peak = memory_of(daemon_status(repository)["pid"])
    gc(repository)
    git(repository, "fsck", "--strict", "--no-progress")
    sent = len(
        git(repository, "pack-objects", "--thin", "--revs", "--stdout", stdin=b"HEAD\n^HEAD^\n")
    )
    grown = store_size(repository) - before
    bench.note(
        "600 MB file, default settings", f"grew {grown:,} B after gc; a push sends {sent:,} B"
    )
    detail = f"{mb(peak)}; {taken:.1f} s cold; git add {added:.1f} s"
    bench.at_most("600 MB file: peak memory", peak / 2e9, 1, detail)


def main(argv: list[str]) -> int:
    groups = (
        growth,
        deltas,
        partly_changed,
        real_histories,
        origins,
        wide_commit,
        after_gc,
        cost,
        reading,
        big_file,
        push,
    )
    return run_suite(argv, "storage", {group.__name__: group for group in groups})
