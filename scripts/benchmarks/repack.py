"""`repack` beside git's best repack: sizes, time, memory, and reading afterwards."""

import resource
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import Bench, blob_size, git, mb, run, run_suite, seconds, store_size
from benchmarks.inputs import Binary, Changing, Database

_GIT = ("git", "repack", "-adfq", "--window=250", "--depth=50")
_GITDELTA = (sys.executable, "-P", "-m", "gitdelta", "repack")
# A child's peak memory starts from its parent's, so a small process starts the command.
_PEAK = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss)
sys.exit(status != 0)
"""


class Run(NamedTuple):
    path: Path
    seconds: float
    processor_seconds: float
    peak: int


def _repacked(bench: Bench, source: Path, name: str, *command: str) -> Run:
    path = bench.folder / name
    shutil.rmtree(path, ignore_errors=True)
    shutil.copytree(source, path)
    # Neither side has a bitmap to write or to count.
    git(path, "config", "repack.writeBitmaps", "false")
    output: list[bytes] = []
    before = _processor_seconds()
    taken = seconds(lambda: output.append(run(path, sys.executable, "-S", "-c", _PEAK, *command)))
    return Run(path, taken, _processor_seconds() - before, 1024 * int(output[0].split()[-1]))


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _check_out(repository: Path) -> float:
    with tempfile.TemporaryDirectory(dir=repository.parent) as folder:
        (repository / "index").unlink(missing_ok=True)
        return seconds(
            git, repository, f"--work-tree={folder}", "checkout", "-qf", "HEAD", "--", "."
        )


def _log_patches(repository: Path) -> float:
    return seconds(git, repository, "log", "-p", keep=False)


def _log(repository: Path) -> float:
    return seconds(git, repository, "log", "--all", "--raw", "--no-renames", keep=False)


def _best_times(read: Callable[[Path], float], ours: Path, theirs: Path) -> tuple[float, float]:
    """In turns, for as many rounds as a few seconds allow."""
    times: list[tuple[float, float]] = []
    while len(times) < 2 or (len(times) < 30 and sum(map(sum, times)) < 4):
        times.append((read(ours), read(theirs)))
    return min(time for time, _ in times), min(time for _, time in times)


def _compare(bench: Bench, name: str, source: Path) -> float:
    """Returns the ratio of blob bytes."""
    theirs = _repacked(bench, source, "theirs", *_GIT)
    ours = _repacked(bench, source, "ours", *_GITDELTA)
    git(ours.path, "fsck", "--connectivity-only", "--no-dangling")
    blobs, store = (
        [size(side.path) for side in (ours, theirs)] for size in (blob_size, store_size)
    )
    for what, (mine, gits), target in (("blob bytes", blobs, 0.92), ("object store", store, 1)):
        bench.at_most(f"{name}: {what}", mine / gits, target, f"{mine:,} against {gits:,}")
    detail = " against ".join(
        f"{side.seconds:.1f} s ({side.processor_seconds:.1f} s of CPU, {mb(side.peak)})"
        for side in (ours, theirs)
    )
    bench.at_most(f"{name}: time", ours.seconds / theirs.seconds, 1, detail)
    reads = {"checking out HEAD": _check_out, "git log -p": _log_patches, "git log --raw": _log}
    for what, read in reads.items():
        first, second = _best_times(read, ours.path, theirs.path)
        bench.at_most(
            f"{name}: {what}", first / second, 1.2, f"{first:.3f} s against {second:.3f} s"
        )
    return blobs[0] / blobs[1]


def _commit_versions(bench: Bench, name: str, files: Sequence[Changing], count: int) -> Path:
    """A git directory of loose objects."""
    path = bench.new_repository(name)
    for _ in range(count):
        for file in files:
            file.edit()
            file.write(path)
        git(path, "add", "--all")
        git(path, "commit", "--quiet", "--message=Update")
    return path / ".git"


def sizes_and_times(bench: Bench) -> None:
    ratios = []
    for name, source in bench.histories().items():
        # As a user gets it: branches and tags, in the pack that a server sends.
        git(bench.folder, "clone", "--quiet", "--bare", "--no-local", source, f"{name}.clone")
        ratios.append(_compare(bench, name, bench.folder / f"{name}.clone"))
    size, count = (4_000_000, 10) if bench.quick else (20_000_000, 20)
    files: list[Changing] = [Database(size, bench.folder), Binary(size)]
    source = _commit_versions(bench, "binaries", files, count)
    ratios.append(_compare(bench, "large binaries", source))
    # Left out of the mean, which it would swamp: git stores each of these versions whole.
    git(source, "config", "core.bigFileThreshold", size // 2)
    _compare(bench, "the same, above bigFileThreshold", source)
    mean = statistics.geometric_mean(ratios)
    bench.at_most("blob bytes, geometric mean", mean, 0.85, f"of {len(ratios)} histories")


def memory(bench: Bench) -> None:
    size, count = (20_000_000, 6) if bench.quick else (100_000_000, 20)
    source = _commit_versions(bench, "memory", [Binary(size)], count)
    tight = 7 * size + 60_000_000
    for limit, options in ((10**9, ()), (tight, (f"--memory={tight}",))):
        ours = _repacked(bench, source, "ours", *_GITDELTA, *options)
        what = f"peak memory over {mb(limit)}, {count} versions of {mb(size)}"
        detail = f"{mb(ours.peak)}; {ours.seconds:.1f} s, leaving {mb(store_size(ours.path))}"
        bench.at_most(what, ours.peak / limit, 1, " ".join([detail, *options]))


def main(argv: Sequence[str]) -> int:
    return run_suite(argv, "repack", {"sizes": sizes_and_times, "memory": memory})
