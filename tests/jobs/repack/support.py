import os
import random
import time

from gitdelta._jobs.repack.job import RepackOptions
from gitdelta._jobs.repack.job import repack as run_job
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from tests.support import edited, rows, with_words

DAY = 24 * 3600


def repack(repo, **options):
    """The job itself, in this process. Asserts that it loses and damages nothing."""
    objects = repo.all_objects()
    with Repository(locate(str(repo.path))) as opened:
        result = with_words(run_job(opened, RepackOptions(**options)))
    repo.fsck()
    assert repo.all_objects() == objects
    return result


def import_history(repo, commits):
    """Adds a commit to main for each dict of files, far sooner than `git commit` would."""
    stream = []
    is_new = not repo.git("for-each-ref", "refs/heads/main")
    for number, files in enumerate(commits):
        stream.append(b"commit refs/heads/main\n")
        stream.append(b"committer A <a@example.invalid> %d +0000\ndata 0\n" % (10**9 + number))
        if not number and not is_new:
            stream.append(b"from refs/heads/main^0\n")
        for name, content in files.items():
            if content is None:
                stream.append(b"D %s\n" % name.encode())
            else:
                stream.append(b"M 644 inline %s\ndata %d\n" % (name.encode(), len(content)))
                stream.append(content + b"\n")
    repo.git("fast-import", "--quiet", "--depth=0", stdin=b"".join(stream))
    if repo.git("rev-parse", "--is-bare-repository") == "false":
        repo.git("reset", "--quiet", "--hard")


def versions(content, count, seed=0):
    for number in range(count):
        yield (content := edited(content, f"{seed} {number}"))


def commit_versions(repo, count=4, name="dump.sql", seed=0):
    """As loose objects."""
    for content in versions(rows(500, seed), count, seed):
        repo.commit({name: content})


def feed(count):
    """Versions of a file whose lines come, change and go."""
    rng, lines = random.Random(0), rows(300).splitlines(keepends=True)
    for number in range(count):
        for line in rows(rng.randrange(4), number + 1).splitlines(keepends=True):
            lines.insert(rng.randrange(len(lines)), line)
        del lines[rng.randrange(len(lines))]
        yield edited(b"".join(lines), number, 1)


def make_old(path, days):
    then = int(time.time()) - days * DAY
    os.utime(path, (then, then))
    return then


def disk_sizes(repo):
    """By kind of object."""
    query = "--batch-check=%(objecttype) %(objectsize:disk)"
    sizes = {}
    for kind, size in map(
        str.split, repo.git("cat-file", "--batch-all-objects", query).split("\n")
    ):
        sizes[kind] = sizes.get(kind, 0) + int(size)
    return sizes


def depth_of(repo, name):
    base = repo.base_of(name)
    return 1 + depth_of(repo, base) if base else 0


def pack_of(repo, oid):
    (pack,) = (
        pack
        for pack in repo.packs()
        if oid in repo.git("show-index", stdin=pack.with_suffix(".idx").read_bytes())
    )
    return pack


def assert_valid_bitmap(repo):
    assert len(list(repo.objects.glob("pack/*.bitmap"))) == 1
    assert "OK!" in repo.run("git", "rev-list", "--test-bitmap", "HEAD").err
