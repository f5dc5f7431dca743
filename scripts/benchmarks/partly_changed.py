"""Histories in which much of a file changes at each commit, or its name does.

Each yields its commits, as the new content of each path, or None for a file that is deleted.
"""

import hashlib
import io
import random
import subprocess
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.inputs import Dump

Commit = Mapping[str, bytes | None]
History = Callable[[int], Iterator[Commit]]


def workbook(versions: int) -> Iterator[Commit]:
    """A zip of six deflated sheets, in one of which a few cells change."""
    rng = random.Random(1)

    def cell() -> str:
        return f"<c><v>{rng.random() * 10 ** rng.randrange(5):.4f}</v></c>"

    sheets = [[cell() for _ in range(rng.randrange(8000, 24000))] for _ in range(6)]
    for _ in range(versions):
        cells = rng.choice(sheets)
        for at in rng.sample(range(len(cells)), 5):
            cells[at] = cell()
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for number, cells in enumerate(sheets):
                member = zipfile.ZipInfo(f"xl/worksheets/sheet{number}.xml")
                archive.writestr(member, "".join(cells), zipfile.ZIP_DEFLATED)
        yield {"book.xlsx": file.getvalue()}


def _pdf(streams: list[bytes]) -> bytes:
    """The skeleton of one: numbered streams, and the table of their offsets."""
    body, table = bytearray(b"%PDF-1.5\n"), []
    for number, stream in enumerate(streams, 1):
        table.append(b"%010d 00000 n \n" % len(body))
        body += b"%d 0 obj\n<< /Length %d /Filter /FlateDecode >>\n" % (number, len(stream))
        body += b"stream\n%s\nendstream\nendobj\n" % stream
    return b"%sxref\n%sstartxref\n%d\n%%%%EOF\n" % (body, b"".join(table), len(body))


def pdfs(versions: int) -> Iterator[Commit]:
    """A paper whose text reflows after an edit, and new reports. Fonts and images stay."""
    rng = random.Random(2)
    words = [rng.randbytes(rng.randint(2, 5)).hex() for _ in range(3000)]
    fonts = [rng.randbytes(rng.randrange(15_000, 40_000)) for _ in range(5)]
    images = [rng.randbytes(rng.randrange(20_000, 80_000)) for _ in range(8)]

    def pages(text: list[str]) -> list[bytes]:
        starts = range(0, len(text), 1000)
        return [zlib.compress(" ".join(text[at : at + 1000]).encode()) for at in starts]

    paper = rng.choices(words, k=40_000)
    for number in range(versions):
        at = rng.randrange(len(paper))
        paper[at:at] = rng.choices(words, k=rng.randrange(1, 200))
        if number % 7 == 6:
            images[rng.randrange(4)] = rng.randbytes(rng.randrange(20_000, 80_000))
        report = pages(rng.choices(words, k=rng.randrange(8000, 20_000)))
        yield {
            "paper.pdf": _pdf(pages(paper) + images[:4] + fonts),
            f"reports/week-{number}.pdf": _pdf(report + images[4:] + fonts[:3]),
        }


def checkpoint(versions: int) -> Iterator[Commit]:
    """Twelve layers of float32, of which two or three are trained further."""
    rng = np.random.default_rng(3)
    layers = rng.normal(0, 0.02, (12, 50_000)).astype("<f4")
    for _ in range(versions):
        for layer in rng.choice(12, rng.integers(2, 4), replace=False):
            layers[layer] += rng.standard_normal(50_000, np.float32) / 1000
        yield {"model.safetensors": layers.tobytes()}


def rsyncable(versions: int) -> Iterator[Commit]:
    """A dump in which forty rows change, through `gzip --rsyncable`."""
    dump = Dump(3_000_000)
    for _ in range(versions):
        for _ in range(4):
            dump.edit()
        command = ["gzip", "--rsyncable", "--no-name"]
        yield {"dump.sql.gz": subprocess.check_output(command, input=dump.content())}


def dated_folders(versions: int) -> Iterator[Commit]:
    """Ten growing tables in a new folder each day."""
    rng = random.Random(4)

    def rows(count: int) -> bytes:
        return b"".join(
            b"%d,%s,%.2f\n" % (rng.randrange(10**6), rng.randbytes(8).hex().encode(), rng.random())
            for _ in range(count)
        )

    tables = [rows(rng.randrange(1500, 1700)) for _ in range(10)]
    for day in range(versions):
        tables = [table + rows(rng.randrange(10, 40)) for table in tables]
        folder = f"exports/{date(2023, 12, 20) + timedelta(day):%Y/%m/%d}"
        yield {f"{folder}/shop{number}.csv": table for number, table in enumerate(tables)}


def hashed_bundles(versions: int) -> Iterator[Commit]:
    """Six minified scripts with their content's hash in the name. Three change at each build."""
    rng = random.Random(5)
    names = [rng.randbytes(rng.randint(1, 4)).hex() for _ in range(2000)]

    def function() -> str:
        name, a, b, *calls = rng.choices(names, k=rng.randrange(6, 30))
        return f"function _{name}(_{a},_{b}){{return {'+'.join(f'_{c}(_{a})' for c in calls)}}}"

    bundles = [[function() for _ in range(rng.randrange(800, 1200))] for _ in range(6)]
    present: set[str] = set()
    for _ in range(versions):
        for bundle in rng.sample(bundles, 3):
            for _ in range(rng.randrange(1, 30)):
                at = rng.randrange(len(bundle))
                bundle[at : at + rng.randrange(3)] = [function() for _ in range(rng.randrange(3))]
        contents = [";".join(bundle).encode() for bundle in bundles]
        files = {f"dist/chunk-{hashlib.sha256(c).hexdigest()[:8]}.js": c for c in contents}
        yield {**dict.fromkeys(present), **files}
        present = set(files)


def write(folder: Path, commit: Commit) -> None:
    for name, content in commit.items():
        if content is None:
            (folder / name).unlink()
        else:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


HISTORIES: list[History] = [workbook, pdfs, checkpoint, rsyncable, dated_folders, hashed_bundles]
