"""What `track` saves and costs, beside stock git and gzip."""

import gzip
import os
import random
import shutil
import time
from pathlib import Path
from statistics import median
from typing import Protocol

import docx
import openpyxl

from benchmarks.common import Bench, git, gitdelta, mb, run, run_suite, seconds, store_size
from benchmarks.inputs import Dump


class Archive(Protocol):
    name: str

    def edit(self) -> None: ...

    def write(self, folder: Path) -> None: ...


class Workbook:
    """Ten numbers change, or one row is inserted."""

    name = "book.xlsx"

    def __init__(self, rows: int, *, inserts: bool = False) -> None:
        self._values, self._random, self._inserts = Dump(0).values, random.Random(rows), inserts
        self._rows = [list(self._values(number)) for number in range(rows)]

    def edit(self) -> None:
        if self._inserts:
            at = self._random.randrange(len(self._rows))
            self._rows.insert(at, list(self._values(len(self._rows))))
        else:
            for row in self._random.sample(self._rows, 10):
                row[3] = self._random.randrange(10**6)

    def write(self, folder: Path) -> None:
        workbook = openpyxl.Workbook(write_only=True)
        sheet = workbook.create_sheet()
        for row in self._rows:
            sheet.append(row)
        workbook.save(folder / self.name)


class Document:
    """Three paragraphs are rewritten."""

    name = "report.docx"

    def __init__(self, paragraphs: int) -> None:
        self._values, self._random = Dump(0).values, random.Random(paragraphs)
        self._document = docx.Document()
        for _ in range(paragraphs):
            self._document.add_paragraph(self._text())

    def _text(self) -> str:
        return " ".join(self._values(0)[1] for _ in range(20))

    def edit(self) -> None:
        for paragraph in self._random.sample(self._document.paragraphs, 3):
            paragraph.text = self._text()

    def write(self, folder: Path) -> None:
        self._document.save(str(folder / self.name))


class GzippedDump(Dump):
    name = "dump.sql.gz"

    def write(self, folder: Path) -> None:
        (folder / self.name).write_bytes(gzip.compress(self.content(), 6))


def _tracking(bench: Bench, name: str, pattern: str) -> Path:
    gitdelta(repository := bench.new_repository(name), "track", pattern)
    return repository


def _commit(repository: Path) -> None:
    git(repository, "add", "--all")
    git(repository, "commit", "--quiet", "--message=edit")


def _size_after_gc(repository: Path) -> int:
    git(repository, "-c", "pack.threads=1", "gc", "--quiet", "--aggressive")
    return store_size(repository)


def _size_at_rest(repository: Path) -> int:
    gitdelta(repository, "status", "--wait")
    return store_size(repository)


def _growth(bench: Bench, file: Archive, *settings: tuple[str, str]) -> tuple[float, str]:
    """Of the whole object folder, with the hooks and no gc on our side."""
    ours, stock = _tracking(bench, "ours", file.name), bench.new_repository("stock")
    gitdelta(ours, "install")
    for setting in settings:
        git(ours, "config", *setting)

    def commit() -> None:
        file.edit()
        file.write(stock)
        shutil.copy(stock / file.name, ours)
        _commit(stock)
        _commit(ours)

    commit()
    # The first store also compresses the base better. That gain is not counted.
    commit()
    first = _size_at_rest(ours), _size_after_gc(stock)
    for _ in range(10 if bench.quick else 30):
        commit()
    added, theirs = _size_at_rest(ours) - first[0], _size_after_gc(stock) - first[1]
    size = (stock / file.name).stat().st_size
    git(ours, "fsck", "--strict", "--no-progress")
    gitdelta(ours, "uninstall")
    shutil.rmtree(ours)
    shutil.rmtree(stock)
    return added / theirs, f"{added:,} B; git {theirs:,} B; the file has {size:,} B"


def growth(bench: Bench) -> None:
    files: list[Archive] = [Workbook(5000), Document(500), GzippedDump(4_000_000)]
    for file in files:
        ratio, detail = _growth(bench, file)
        bench.at_most(f"{file.name}: growth, over git's after gc --aggressive", ratio, 0.05, detail)
    ratio, detail = _growth(bench, Workbook(5000, inserts=True))
    bench.note("book.xlsx, a row inserted each time", f"{ratio:.3g}: {detail}")
    ratio, detail = _growth(bench, GzippedDump(4_000_000), ("gitdelta.resyncSize", "1m"))
    bench.note("dump.sql.gz, in the resyncing form", f"{ratio:.3g}: {detail}")


def large_dump(bench: Bench) -> None:
    """On each side of gitdelta.resyncSize. The peer compresses the same dump to a file."""
    for size in (9_000_000,) if bench.quick else (90_000_000, 100_000_000):
        repository = _tracking(bench, "large", "*.gz")
        gitdelta(repository, "install")
        _commit(repository)
        dump, plain = Dump(size), bench.folder / "dump.sql"
        file, rounds = repository / "dump.sql.gz", []
        for _ in range(3):
            dump.edit()
            plain.write_bytes(dump.content())
            peer = seconds(run, bench.folder, "gzip", "-6", "--keep", plain)
            plain.with_name(file.name).replace(file)
            add = seconds(git, repository, "add", file.name)
            git(repository, "commit", "--quiet", "--message=edit")
            gitdelta(repository, "status", "--wait")
            file.unlink()
            checkout = seconds(git, repository, "checkout", "--", file.name)
            rounds.append((peer, add, checkout))
        peer, add, checkout = map(median, zip(*rounds, strict=True))
        blob = int(git(repository, "cat-file", "-s", f"HEAD:{file.name}"))
        for verb, taken in (("add", add), ("checkout", checkout)):
            what = f"git {verb} of a {mb(plain.stat().st_size)} dump, over gzip -6"
            detail = f"{taken:.2f} s; gzip {peer:.2f} s; the blob has {mb(blob)}"
            bench.at_most(what, taken / peer, 1, detail)
        gitdelta(repository, "uninstall")
        shutil.rmtree(repository)


def small_files(bench: Bench) -> None:
    ours, stock = _tracking(bench, "small", "*.gz"), bench.new_repository("small-stock")
    content, earlier = Dump(2000).content(), time.time() - 60
    for repository in (ours, stock):
        for number in range(1000):
            path = repository / f"{number}.sql.gz"
            path.write_bytes(gzip.compress(b"-- %d\n" % number + content))
            # Git reads a file again for as long as it is no older than the index.
            os.utime(path, (earlier, earlier))
    trace = bench.folder / "trace"
    taken = seconds(run, ours, "env", f"GIT_TRACE={trace}", "git", "add", "--all")
    detail = f"{taken:.2f} s; stock git {seconds(git, stock, 'add', '--all'):.2f} s"
    lines = trace.read_text().splitlines()
    starts = sum("run_command" in line and " _filter " in line for line in lines)
    bench.at_most("git add of 1,000 small files: filter processes", starts, 1, detail)
    for repository in (ours, stock):
        _commit(repository)
    rounds = [[seconds(git, each, "status") for each in (ours, stock)] for _ in range(201)]
    taken, theirs = map(median, zip(*rounds, strict=True))
    detail = f"{1000 * taken:.1f} ms; stock git {1000 * theirs:.1f} ms"
    bench.at_most("git status on that clean tree, over stock git's", taken / theirs, 1.05, detail)


def main(argv: list[str]) -> int:
    return run_suite(
        argv, "archives", {"growth": growth, "large": large_dump, "small": small_files}
    )
