import itertools
import os

from tests.archive.support import gzipped, zipped
from tests.support import edited, rows

TEXT = rows(600)
_TIMES = itertools.count(1_000_000_000)


def version(number=0):
    text = edited(TEXT, number) if number else TEXT
    return {"book.zip": zipped([("same", TEXT), ("sheet", text)]), "dump.gz": gzipped(text)}


def on_disk(repo, name):
    return (repo.path / name).read_bytes()


def is_expanded(data):
    return TEXT[:60] in data or TEXT[-60:] in data


def changes(repo, **options):
    """What git shows once it has read every file again."""
    for name in repo.run("git", "ls-files", "-z").out.split("\0")[:-1]:
        if (repo.path / name).exists():
            os.utime(repo.path / name, (next(_TIMES),) * 2)
    result = repo.run("git", "status", "--porcelain", **options)
    assert result.err == ""
    return result.out.splitlines()
