"""Git with the filter on."""

import io
import os
import subprocess
import sys
import tarfile
import time

import psutil
import pytest

from gitdelta._archive import listing
from tests.archive.support import contents, gzipped, info, to_blob, zipped
from tests.jobs.track.support import TEXT, changes, is_expanded, on_disk, version
from tests.support import Repo, noise, rows

NO_FILTER = ("-c", "filter.gitdelta.process=")


def commit_without_filter(repo, files):
    repo.write(files)
    repo.git(*NO_FILTER, "add", "--all")
    repo.git(*NO_FILTER, "commit", "-qm", "ordinary")


def check_out_again(repo, **options):
    repo.write(dict.fromkeys(version()))
    return repo.run("git", "checkout", "--", ".", **options)


@pytest.mark.parametrize("hash_name", ["sha1", "sha256"])
def test_blobs_are_expanded_and_checkouts_compressed(home, tmp_path, hash_name):
    repo = Repo.init(tmp_path / "repo", f"--object-format={hash_name}")
    commit_without_filter(repo, version(1))
    repo.gitdelta("track", "*.zip", "*.gz")
    assert changes(repo) == ["?? .gitattributes"]
    assert repo.commit(version()).err == ""
    assert changes(repo) == []
    check_out_again(repo)
    for name, original in version().items():
        assert repo.read(f"HEAD:{name}") == to_blob(original)
        assert contents(on_disk(repo, name)) == contents(original)
        assert not is_expanded(on_disk(repo, name))
    assert changes(repo) == []


def test_an_edit_is_stored_as_a_small_delta(tracking):
    tracking.commit(version())
    tracking.commit(version(1))
    records = tracking.records("check", "HEAD", "--no-daemon")
    assert [record["decision"] for record in records] == ["delta", "delta"]
    assert all(record["delta_size"] < 300 for record in records)


def test_nothing_shows_as_modified_among_blobs_of_every_form(tracking):
    repo = tracking
    repo.commit(version())
    repo.git("checkout", "-qb", "side")
    commit_without_filter(repo, version(1))
    assert changes(repo) == []
    repo.git("config", "gitdelta.resyncSize", "1k")
    repo.commit(version(2))
    assert not is_expanded(repo.read("HEAD:dump.gz"))
    repo.git("config", "--unset", "gitdelta.resyncSize")
    commit_without_filter(repo, version(3))
    repo.git("checkout", "-q", "main")
    repo.commit({"notes": b"more\n"})
    for command in (
        "rebase -q main side",
        "checkout -q HEAD~1",
        "checkout -q HEAD~1",
        "checkout -q main",
        "merge -q --no-ff side",
        "revert side",
        "reset -q --hard HEAD~2",
        "rebase -q --apply --force-rebase main side",
        "checkout -q main",
        "cherry-pick main..side",
    ):
        repo.git(*command.split())
        assert changes(repo) == [], command
    repo.write(version(4))
    repo.git("stash", "-q")
    assert changes(repo) == []
    repo.git("stash", "pop", "-q")
    assert changes(repo) == [" M book.zip", " M dump.gz"]
    assert contents(on_disk(repo, "dump.gz")) == contents(version(4)["dump.gz"])


def test_a_colleague_with_another_size_sees_no_change(tracking):
    tracking.commit(version())
    tracking.git("config", "gitdelta.resyncSize", "1k")
    check_out_again(tracking)
    assert changes(tracking) == []


def test_going_back_to_a_committed_version_gives_its_blob(tracking):
    commit_without_filter(tracking, version())
    tracking.write(version(1))
    tracking.git("add", ".")
    tracking.write({**version(), "dump.gz": gzipped(TEXT, 1)})
    tracking.git("add", ".")
    assert changes(tracking) == []


def test_taking_one_side_of_a_conflict_keeps_its_blob(tracking):
    tracking.commit(version())
    tracking.git("checkout", "-qb", "side")
    commit_without_filter(tracking, version(1))
    tracking.git("checkout", "-q", "main")
    tracking.commit(version(2))
    tracking.git("merge", "side", status=1)
    assert contents(on_disk(tracking, "book.zip")) == contents(version(2)["book.zip"])
    tracking.git("checkout", "--theirs", ".")
    tracking.git("add", ".")
    assert tracking.oid(":book.zip") == tracking.oid("side:book.zip")


def test_odd_names_are_found_in_the_index(tracking):
    names = ["a b.gz", "line\nbreak.gz", "x=y.gz", "caf\udce9/-.gz", "1:2.gz"]
    commit_without_filter(tracking, {name: gzipped(TEXT) for name in names})
    assert changes(tracking) == []


def test_a_clone_needs_nothing_and_install_sets_the_filter_up(tracking, tmp_path):
    tracking.commit(version())
    clone = tracking.clone(tmp_path / "clone")
    assert contents(on_disk(clone, "book.zip")) == contents(version()["book.zip"])
    assert changes(clone) == []
    assert "--no-tune leaves it off" in clone.gitdelta("install", "--no-tune").out
    assert "filter is not set up" in clone.gitdelta("doctor", status=1).out
    assert "Set up the filter" in clone.gitdelta("install").out
    clone.gitdelta("doctor")
    assert changes(clone) == []
    check_out_again(clone)
    assert not is_expanded(on_disk(clone, "book.zip"))
    assert changes(clone) == []


def test_what_passes_through_says_why_once(tracking):
    files = {"text.zip": TEXT, "cut.gz": gzipped(TEXT)[:-9], "as is.gz": gzipped(TEXT, 0)}
    tracking.write(files)
    assert tracking.run("git", "add", ".").err.splitlines() == [
        "gitdelta: cut.gz: stored as it is, since it is truncated",
        "gitdelta: text.zip: stored as it is, since it is not a ZIP or gzip file",
    ]
    assert {name: tracking.read(f":{name}") for name in files} == files
    assert len(changes(tracking)) == 3


KEYWORDS = b"$Id$ $Id: 1 $ $Format:%H$\r\n\n" * 20


@pytest.mark.parametrize("attributes", ["text eol=crlf ident export-subst", "eol=lf"])
def test_track_keeps_gits_conversions_from_the_blob(repo, attributes):
    repo.write({".gitattributes": f"* {attributes}\n".encode()})
    repo.gitdelta("track", "*.gz")
    repo.commit({"a.gz": (original := gzipped(KEYWORDS))})
    assert repo.read("HEAD:a.gz") == to_blob(original)
    repo.gitdelta("untrack", "*.gz")
    repo.write({"a.gz": None})
    repo.git("checkout", "a.gz")
    assert on_disk(repo, "a.gz") == to_blob(original)


def test_a_file_that_git_would_convert_is_not_expanded(tracking):
    harmful = {"text": "-text", "crlf": "-text", "eol=crlf": "-text", "ident": "-ident"}
    harmless = ["text=auto eol=crlf", "-text eol=lf", "binary", "-crlf eol=lf"]
    lines = [f"{number}.gz {each}\n" for number, each in enumerate([*harmful, *harmless])]
    files = {f"{number}.gz": gzipped(KEYWORDS) for number in range(len(lines))}
    tracking.write({".git/info/attributes": "".join(lines).encode(), **files})
    options = ("-c", "core.autocrlf=true", "-c", "core.safecrlf=false")
    errors = tracking.run("git", *options, "add", *files).err.splitlines()
    assert [line.split()[-3] for line in errors] == list(harmful.values())
    blobs = [tracking.read(f":{name}") for name in files]
    assert blobs == [gzipped(KEYWORDS)] * len(harmful) + [to_blob(files["0.gz"])] * len(harmless)


@pytest.mark.skipif(sys.platform != "linux", reason="the filter looks in /proc")
def test_a_commit_does_not_wait_for_a_hooks_job_in_the_background(tracking, tmp_path):
    tracking.commit(version())
    os.mkfifo(gate := tmp_path / "gate")
    hook = tracking.path / ".git/hooks/post-commit"
    hook.parent.mkdir(exist_ok=True)
    hook.write_text(f"#!/bin/sh\n(exec >/dev/null 2>&1; read line <'{gate}') &\n")
    hook.chmod(0o755)
    tracking.write(version(1))
    try:
        tracking.run("timeout", "--foreground", "-sKILL", "30", "git", "commit", "-qam", "edit")
    finally:
        gate.write_text("\n")


@pytest.mark.skipif(sys.platform != "linux", reason="the filter looks in /proc")
def test_the_filter_stays_for_an_idle_git_even_while_it_cannot_look(tracking):
    tracking.write(version())
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = ("git", "hash-object", "-w", "--stdin-paths")
    with subprocess.Popen(command, cwd=tracking.path, text=True, **streams) as git:
        print("book.zip", file=git.stdin, flush=True)
        git.stdout.readline()
        [child] = psutil.Process(git.pid).children()
        limits = child.rlimit(psutil.RLIMIT_NOFILE)
        child.rlimit(psutil.RLIMIT_NOFILE, (3, limits[1]))
        time.sleep(0.2)
        child.rlimit(psutil.RLIMIT_NOFILE, limits)
        oid, errors = git.communicate("dump.gz\n")
    assert errors == ""
    assert is_expanded(tracking.read(oid.strip()))


def test_a_bad_setting_does_not_fail_the_commit(tracking):
    tracking.git("config", "gitdelta.resyncSize", "large")
    tracking.write(version())
    assert "book.zip: left as it is: gitdelta.resyncSize" in tracking.run("git", "add", ".").err
    assert tracking.read(":book.zip") == version()["book.zip"]


def test_no_room_for_the_blob_does_not_fail_the_commit(tracking):
    files = {"large.gz": gzipped(rows(100) * 2000), "next.gz": gzipped(TEXT)}
    tracking.write(files)
    errors = tracking.run("sh", "-c", "ulimit -f 2000; git add .").err
    assert errors == "gitdelta: large.gz: left as it is: File too large\n"
    assert tracking.read(":large.gz") == files["large.gz"]
    assert is_expanded(tracking.read(":next.gz"))


BROKEN = {
    "gone": None,
    "fails": "echo 'No module named gitdelta' >&2; exit 1",
    "prints": "echo 0016git-filter-server; exit 0",
    "dies halfway": r"printf '0013status=success\n00000008half' >&3; head -c 200 >/dev/null",
}


@pytest.mark.parametrize("how", BROKEN)
def test_a_missing_or_broken_gitdelta_fails_nothing(tracking, tmp_path, how):
    tracking.commit(version())
    python, config = tmp_path / "python", tracking.path / ".git/config"
    config.write_text(config.read_text().replace(sys.executable, str(python)))
    if BROKEN[how]:
        python.write_text(f"#!/bin/sh\n{BROKEN[how]}\n")
        python.chmod(0o755)
    else:
        assert "a gitdelta that is gone" in tracking.gitdelta("doctor", status=1).out
    errors = check_out_again(tracking).err
    assert BROKEN[how] or errors.count("\n") == 1
    assert on_disk(tracking, "book.zip") == tracking.read("HEAD:book.zip")
    tracking.commit(version(1))
    assert tracking.read("HEAD:book.zip") == version(1)["book.zip"]
    tracking.git("show")


def test_many_files_use_one_process_and_a_clean_tree_none(tracking, tmp_path):
    def starts(*command):
        (trace := tmp_path / "trace").write_text("")
        tracking.git(*command, env={"GIT_TRACE": str(trace)})
        return trace.read_text().count("built-in: git "), trace.read_text().count(" _filter ")

    tracking.write({f"{number}.gz": gzipped(b"%d" % number * 99) for number in range(200)})
    gits, filters = starts("add", ".")
    assert gits < 7
    assert filters == starts("hash-object", "1.gz")[1] > 0
    changes(tracking)
    assert starts("status") == (1, 0)


def test_diff_shows_the_members_that_changed(tracking):
    def files(word):
        cells = b"".join(b"<c><v>%d</v></c>" % number for number in range(20))
        members = [("same", TEXT), ("sheet.xml", b"<a>%s<c><v>%s</v></c></a>" % (cells, word))]
        with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
            (entry := tarfile.TarInfo("inner.txt")).size = 3
            archive.addfile(entry, io.BytesIO(word))
        return {
            "book.zip": zipped([*members, (info("image.png"), b"\0" + noise(99) + word)]),
            "dump.gz": gzipped(TEXT + word),
            "files.tar.gz": gzipped(tar.getvalue()),
            "text.zip": word,
        }

    tracking.commit(files(b"old"))
    tracking.write(files(b"new"))
    lines = tracking.git("diff", "-U0").splitlines()
    headings = [line.rpartition("@@")[2].strip() for line in lines if line.startswith("@@")]
    assert headings == ["=== sheet.xml", "=== image.png", "===", "=== inner.txt", ""]
    added = [line for line in lines if line.startswith("+") and not line.startswith("+++")]
    assert added[0] == "+<v>new</v></c></a>"
    assert added[1].startswith("+binary, 103 bytes")
    assert added[2:] == ["+new"] * 3


def test_a_patch_to_a_tracked_file_that_is_text_applies(tracking, tmp_path):
    tracking.commit({"text.zip": b'<?xml version="1.0"?><a><b/></a>'})
    tracking.write({"text.zip": (new := b'<?xml version="1.0"?><a><c/></a>')})
    tracking.git("diff", f"--output={tmp_path / 'patch'}")
    tracking.git("apply", "--cached", tmp_path / "patch")
    assert tracking.read(":text.zip") == new


def test_text_that_is_too_long_for_git_ends_in_a_checksum(monkeypatch):
    monkeypatch.setattr(listing, "LONGEST_TEXT", 1000)
    old, new = (
        b"".join(listing.as_text(io.BytesIO(zipped([("a", TEXT), ("b", word)])))).splitlines()
        for word in (b"old", b"new")
    )
    assert sum(map(len, old)) < 1100
    assert old[:-1] == new[:-1]
    assert old[-1] != new[-1]
