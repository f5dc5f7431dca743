"""A push sends the stored delta, whatever the file is called."""

import re

import pytest

from gitdelta._jobs.push.job import prepare_push
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._system.stop import Stop
from tests.support import Repo, edited, noise

FILES = [noise(100_000, seed) for seed in range(2)]
NAMES = {
    "dated": "dumps/{file}-2024-01-0{day}.sql",
    "same ending": "{file}/latest-snapshot.bin",
}


def commit_day(repo, pattern, day):
    files = {pattern.format(file=file, day=max(0, day - 1)): None for file in "ab" if day}
    for file, content in zip("ab", FILES, strict=True):
        files[pattern.format(file=file, day=day)] = edited(content, day)
    repo.commit(files)


def with_remote(repo, *options):
    remote = Repo.init(repo.path.with_name("remote.git"), "--bare", *options)
    repo.git("remote", "add", "origin", f"file://{remote.path}")
    return remote


def push(repo, refspec="main"):
    """The bytes sent."""
    said = repo.run("git", "push", "--progress", "origin", refspec).err
    assert not re.search("warning|error", said)
    number, unit = re.search(r"Writing objects: 100% \S+ ([\d.]+) (bytes|KiB)", said).groups()
    return float(number) * (1024 if unit == "KiB" else 1)


def prepare(repo, old="origin/main"):
    update = tuple(bytes.fromhex(repo.oid(name)) for name in ("HEAD", old))
    with Repository(locate(str(repo.path))) as opened:
        return prepare_push(opened, Stop(), "origin", [update])


def bitmaps(repo):
    return list(repo.objects.glob("pack/*.bitmap"))


@pytest.mark.parametrize(("kind", "object_format"), [("dated", "sha256"), ("same ending", "sha1")])
def test_each_push_is_small_and_one_pack_serves_them_all(home, tmp_path, kind, object_format):
    repo = Repo.init(tmp_path / "repo", option := f"--object-format={object_format}")
    remote = with_remote(repo, option)
    commit_day(repo, NAMES[kind], 0)
    push(repo)
    for day in (1, 2, 3):
        commit_day(repo, NAMES[kind], day)
        assert repo.store().stored == 2
        assert prepare(repo)
        # Then the new pack has the only copy of the remote's commit.
        repo.git("prune-packed")
        assert push(repo) < 1500
        assert len(repo.packs()) == 3
    objects = repo.all_objects()
    repo.git("prune", "--expire=now")
    assert repo.clone(tmp_path / "clone").all_objects() == repo.all_objects() == objects
    for each in (repo, remote):
        each.fsck()
    repo.gitdelta("repack")
    assert not bitmaps(repo)


def test_no_bitmap_is_made_where_the_push_would_not_gain(repo):
    with_remote(repo)
    other = noise(500_000, 5)
    repo.commit({"data": FILES[0], "a-1": FILES[1], "other": other})
    push(repo)
    repo.commit({"data": edited(FILES[0], 1)})
    repo.store()
    assert prepare(repo) is None
    repo.commit({"a-1": None, "a-2": edited(FILES[1], 1)})
    repo.store()
    assert prepare(repo)
    # With a bitmap, git would send this one whole.
    repo.commit({"other": edited(other, 1)})
    assert prepare(repo) is None
    assert not bitmaps(repo)
    repo.store()
    repo.git("repack", "-adbq")
    assert prepare(repo) is None
    assert len(bitmaps(repo)) == 1


@pytest.mark.parametrize("lacks", ["a base", "an object"])
def test_a_shallow_remote_is_not_taken_to_have_its_history(repo, tmp_path, lacks):
    first = edited(FILES[0], 40)
    repo.commit({"a-1": first, "small": b"old"})
    repo.commit({"a-1": None, "a-2": FILES[0], "small": b"new"})
    repo.git("clone", "-q", "--bare", "--depth=1", f"file://{repo.path}", str(tmp_path / "remote"))
    repo.git("remote", "add", "origin", f"file://{tmp_path}/remote")
    repo.git("fetch", "-q")
    if lacks == "a base":
        repo.commit({"a-2": None, "a-3": edited(first, 1)})
    else:
        repo.commit({"a-2": None, "a-3": edited(FILES[0], 1), "small": b"old"})
    repo.store(everything=True)
    repo.git("config", "push.useBitmaps", "true")
    assert prepare(repo)
    assert "remote rejected" in repo.run("git", "push", "origin", "main", status=1).err
    repo.git("config", "--unset", "push.useBitmaps")
    assert prepare(repo) is None
    push(repo)

    # What another remote has does not count.
    repo.commit({"a-3": None, "a-4": repo.read("HEAD:a-3")[:-1]})
    repo.git("update-ref", "refs/remotes/other/main", "HEAD")
    repo.store()
    assert prepare(repo)
    assert push(repo) < 1500


def test_a_growing_file_is_not_reversed_while_its_largest_version_is_unpushed(repo):
    with_remote(repo)
    content = b"".join(b"line %d of the log, with no news\n" % n for n in range(6000))
    repo.commit({"log-0": content})
    push(repo)
    for day in range(1, 13):
        content += b"day %d of the log, with no news\n" % day
        repo.commit({f"log-{day - 1}": None, f"log-{day}": content})
    repo.store("origin/main..main")
    assert prepare(repo)
    assert push(repo) < 5000


def test_the_hook_prepares_a_push_and_leaves_the_next_one_alone(repo):
    with_remote(repo)
    commit_day(repo, NAMES["dated"], 0)
    push(repo)
    repo.gitdelta("install")
    commit_day(repo, NAMES["dated"], 1)
    assert push(repo) < 1500
    commit_day(repo, NAMES["dated"], 2)
    repo.status("--wait")
    assert push(repo, "main:new-branch") < 2500
    assert bitmaps(repo)
    repo.commit({"small": b"small"})
    repo.gitdelta("daemon", "stop")
    push(repo, "main:new-branch")
    assert not bitmaps(repo)
    repo.fsck()
