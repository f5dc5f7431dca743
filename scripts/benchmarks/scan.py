"""`scan` with the daemon warm and the cache empty, beside git and a plain pygit2 loop."""

import json
import os
import random
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from statistics import median

import pygit2
from rapidfuzz.distance import Levenshtein

from benchmarks import shapes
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
)
from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._jobs.requests import ScanOptions
from gitdelta._repo.location import locate

_MOST_COMMITS = 10_000
# Histories of data files are held to git's time, and histories of source code to twice that.
_DATA_FILES = 20


def _range(path: Path) -> list[str]:
    """The newest 10,000 commits of a longer history."""
    older = git(
        path, "rev-list", "--topo-order", f"--skip={_MOST_COMMITS}", "--max-count=1", "HEAD"
    )
    if not older:
        return ["HEAD"]
    newest = git(
        path, "rev-list", "--topo-order", "--boundary", f"--max-count={_MOST_COMMITS}", "HEAD"
    )
    return ["HEAD", *("^" + line[1:] for line in newest.decode().split() if line[0] == "-")]


def _is_data(path: Path) -> bool:
    return git(path, "ls-tree", "-r", "HEAD").count(b"\n") < _DATA_FILES


def _cold_scan(bench: Bench, path: Path, *arguments: str) -> tuple[float, bytes]:
    """In a new daemon whose workers have scanned something else, with no cache file."""
    gitdelta(path, "daemon", "stop")
    for file in Path(os.environ["GITDELTA_HOME"]).glob("scan-*"):
        file.unlink()
    gitdelta(_synthetic(bench, 64), "scan")
    outputs: list[bytes] = []
    return seconds(lambda: outputs.append(gitdelta(path, "scan", *arguments))), outputs[0]


def _round(bench: Bench, path: Path, revisions: list[str], flags: list[str]) -> list[float]:
    """The times of git, of a first scan and a second, and of a scan with nothing to do."""
    return [
        seconds(git, path, "log", "--numstat", *revisions, keep=False),
        _cold_scan(bench, path, *flags)[0],
        seconds(gitdelta, path, "scan", *flags),
        min(seconds(gitdelta, _synthetic(bench, 1), "scan") for _ in range(3)),
    ]


def speed(bench: Bench) -> None:
    for name, path in bench.histories().items():
        revisions = _range(path)
        flags = [f"--rev={revision}" for revision in revisions]
        rounds = [_round(bench, path, revisions, flags) for _ in range(1 if bench.quick else 5)]
        theirs, first, second, startup = map(median, zip(*rounds, strict=True))
        detail = f"{first:.2f} s; git log --numstat {theirs:.2f} s"
        bench.at_most(f"{name}: first scan", first / theirs, 1 if _is_data(path) else 2, detail)
        detail = f"{second:.2f} s, of which start-up {startup:.2f} s"
        bench.at_most(f"{name}: second scan", (second - startup) / (first - startup), 0.2, detail)
        verdicts = json.loads(gitdelta(path, "scan", "--format=json", *flags))["summary"][
            "verdicts"
        ]
        undecided, pairs = verdicts["undecided"], sum(verdicts.values())
        bench.at_most(
            f"{name}: undecided, %", 100 * undecided / pairs, 0.5, f"{undecided} of {pairs:,}"
        )


def _peer_distances(path: Path) -> dict[tuple[str, str], int]:
    repository, found = pygit2.Repository(path), {}
    for commit in repository.walk(repository.head.target):
        for parent in commit.parents[:1]:
            for change in repository.diff(parent, commit).deltas:
                if change.status_char() == "M":
                    ids = (change.old_file.id, change.new_file.id)
                    old, new = (repository[oid].read_raw() for oid in ids)
                    found[str(ids[0]), str(ids[1])] = Levenshtein.distance(old, new, score_hint=64)
    return found


def exact(bench: Bench) -> None:
    for name, path in bench.histories().items():
        if not _is_data(path):
            continue
        expected: dict[tuple[str, str], int] = {}
        theirs = seconds(lambda p=path, into=expected: into.update(_peer_distances(p)))
        ours, output = _cold_scan(bench, path, "--exact", "--format=jsonl")
        found = {
            (r["old_oid"], r["new_oid"]): r["distance"]
            for r in map(json.loads, output.splitlines())
        }
        wrong = sum(found.get(pair) != distance for pair, distance in expected.items())
        bench.at_most(
            f"{name} --exact: distances unlike RapidFuzz's", wrong, 0, f"of {len(expected):,}"
        )
        detail = f"{ours:.2f} s; pygit2 and RapidFuzz {theirs:.2f} s"
        bench.at_least(f"{name} --exact: times faster", theirs / ours, 5, detail)


def forecast(bench: Bench) -> None:
    for name, path in bench.histories().items():
        if len(_range(path)) > 1:
            continue
        for kind, limit in (("packed", 1), ("loose", 10**8)):
            copy = bench.new_repository(f"{kind}-{name}.git", "--bare")
            git(copy, "-c", f"fetch.unpackLimit={limit}", "fetch", "--quiet", path, "HEAD:main")
            predicted = json.loads(gitdelta(copy, "scan", "--format=json"))["summary"][
                "after_store"
            ]
            gitdelta(copy, "store", "--all")
            error, detail = abs(predicted / blob_size(copy) - 1), f"{predicted:,} B predicted"
            bench.at_most(f"{kind} {name}: error of the forecast, %", 100 * error, 10, detail)


def _holdings(bench: Bench) -> Iterator[tuple[str, Path]]:
    """Each history packed badly, loose, and packed by git. Then the next takes its place."""
    sources = {n: path for n, path in bench.histories().items() if len(_range(path)) == 1}
    for history in shapes.HISTORIES:
        name = history.__name__.replace("_", " ")
        sources[name] = bench.new_repository(f"shape-{history.__name__}.git", "--bare")
        shapes.import_commits(sources[name], history(12 if bench.quick else 40))
    for name, source in sources.items():
        for kind in ("as it came", "loose", "after gc"):
            copy = bench.folder / "held.git"
            if kind == "after gc":
                gc(copy)
            else:
                shutil.rmtree(copy, ignore_errors=True)
                bench.new_repository(copy.name, "--bare")
                limit = f"fetch.unpackLimit={10**8 if kind == 'loose' else 1}"
                git(copy, "-c", limit, "fetch", "--quiet", "--no-tags", source, "HEAD:main")
            yield f"{name}, {kind}", copy


def _scan_seconds(path: Path, *, estimates: bool) -> float:
    """Of the daemon's work for a first scan. The command's start-up is not in it."""
    location = locate(str(path))
    options = ScanOptions(use_cache=False, forecast=True, estimates=estimates)
    with closing(RemoteJobs()) as jobs:
        return seconds(lambda: deque(jobs.scan(location, location.read_settings(), options), 0))


def estimates(bench: Bench) -> None:
    startup = min(seconds(gitdelta, _synthetic(bench, 1), "scan") for _ in range(4))
    earlier: dict[str, int] = {}
    for name, path in _holdings(bench):
        summary = json.loads(gitdelta(path, "scan", "--no-cache", "--format=json"))["summary"]
        if name.endswith("after gc"):
            ratio, now = earlier["after_gc"] / summary["disk_size"], summary["disk_size"]
            bench.note(f"{name}: estimate of that gc", f"{ratio:.2f} times the {now:,} B")
        earlier = summary
        rounds = [
            (_scan_seconds(path, estimates=False), _scan_seconds(path, estimates=True))
            for _ in range(1 if bench.quick else 3)
        ]
        without, with_them = (startup + min(times) for times in zip(*rounds, strict=True))
        detail = f"{with_them:.2f} s; {without:.2f} s without"
        # Archives are also put through the filter, at a cost that is bounded and not in proportion.
        if summary["track"]:
            bench.note(f"{name}: time with estimates, and of track", detail)
        else:
            bench.at_most(f"{name}: time with estimates", with_them / without, 1.25, detail)

        repacked = Path(shutil.copytree(path, bench.folder / "repacked.git"))
        gitdelta(repacked, "repack")
        expected, actual = summary["after_repack"], blob_size(repacked)
        detail = f"{expected:,} B expected, {actual:,} B left of {summary['disk_size']:,}"
        bench.at_most(
            f"{name}: error of after_repack, %", 100 * abs(expected / actual - 1), 30, detail
        )
        shutil.rmtree(repacked)


def _synthetic(bench: Bench, commits: int) -> Path:
    """Each commit changes a line in one of 200 files of 8 kB."""
    path = bench.folder / f"synthetic-{commits}.git"
    if not path.exists():
        rng, stream = random.Random(commits), []
        files = [[rng.randbytes(20).hex() for _ in range(200)] for _ in range(200)]
        for number in range(commits):
            which = rng.randrange(min(len(files), commits // 4 + 1))
            files[which][rng.randrange(200)] = rng.randbytes(20).hex()
            content = "\n".join(files[which])
            stream.append(
                f"commit refs/heads/main\ncommitter b <b@example.invalid> {number + 10**9} +0000\n"
                f"data 0\nM 100644 inline {which % 10}/{which}\ndata {len(content)}\n{content}\n"
            )
        git(
            bench.new_repository(path.name, "--bare"), "fast-import", stdin="".join(stream).encode()
        )
        git(path, "repack", "-adfq")
    return path


def scaling(bench: Bench) -> None:
    few = 1000 if bench.quick else 5000
    short, long = (_cold_scan(bench, _synthetic(bench, n))[0] for n in (few, 10 * few))
    bench.at_most(
        f"{10 * few:,} commits against {few:,}", long / short, 12, f"{long:.2f} s; {short:.2f} s"
    )
    pid = daemon_status(bench.folder)["pid"]
    children = [p.read_text().split() for p in Path(f"/proc/{pid}/task").glob("*/children")]
    peak = memory_of(pid) + sum(memory_of(int(child)) for some in children for child in some)
    bench.at_most("peak memory of the daemon and its workers", peak / 500e6, 1, mb(peak))


def main(argv: list[str]) -> int:
    groups = (speed, exact, forecast, estimates, scaling)
    return run_suite(argv, "scan", {group.__name__: group for group in groups})
