"""track and untrack, and the filter's part in uninstall."""

import pytest

from tests.archive.support import contents
from tests.jobs.track.support import changes, is_expanded, on_disk, version
from tests.support import Repo, error_of, gitdelta, run

OURS = b" filter=gitdelta diff=gitdelta"


def filter_of(repo, path):
    return repo.run("git", "check-attr", "-z", "filter", "--", path).out.split("\0")[2]


def test_track_says_what_it_changes_and_can_be_repeated(repo):
    repo.write(version())
    words = repo.gitdelta("track", "*.zip").out
    assert "covers 1 file" in words
    assert "changes what git stores" in words
    assert "published checksum" in words
    config = on_disk(repo, ".git/config")
    assert "Already tracking *.zip" in repo.gitdelta("track", "*.zip", "*.gz").out
    assert on_disk(repo, ".gitattributes") == b"*.zip%s\n*.gz%s\n" % (OURS, OURS)
    assert on_disk(repo, ".git/config") == config
    assert repo.gitdelta("track").out == "*.zip\n*.gz\n"
    repo.gitdelta("untrack", "*.zip", "*.gz")
    assert not (repo.path / ".gitattributes").exists()
    assert "is not tracked" in error_of("untrack", "*.zip", cwd=repo.path)


@pytest.mark.parametrize(
    ("folder", "pattern", "covered", "other"),
    [
        (".", "my book.zip", "a/my book.zip", "my"),
        (".", '#"1".zip', '#"1".zip', "1.zip"),
        (".", "./a.zip", "a.zip", "sub[1]/a.zip"),
        (".", "/a.zip", "a.zip", "sub[1]/a.zip"),
        (".", "caf\udce9*", "caf\udce9.zip", "cafe.zip"),
        (".", "{top}/a.zip", "a.zip", "sub[1]/a.zip"),
        ("sub[1]", "*.zip", "sub[1]/deep/a.zip", "a.zip"),
        ("sub[1]", "deep/*.zip", "sub[1]/deep/a.zip", "sub[1]/a.zip"),
        ("sub[1]", "../a.zip", "a.zip", "sub[1]/a.zip"),
    ],
)
def test_a_pattern_means_what_it_would_in_the_current_folder(repo, folder, pattern, covered, other):
    (repo.path / folder).mkdir(exist_ok=True)
    pattern = pattern.format(top=repo.path)
    repo.gitdelta("-C", folder, "track", pattern)
    assert (filter_of(repo, covered), filter_of(repo, other)) == ("gitdelta", "unspecified")
    repo.gitdelta("-C", folder, "untrack", pattern)
    assert filter_of(repo, covered) == "unspecified"


def test_the_name_of_a_file_is_not_taken_for_a_pattern(repo):
    names = ["report[1].zip", "sub[1]/a\\b.zip", "sub[1]/c[1].zip"]
    repo.write(dict.fromkeys([*names, "report1.zip"], b""))
    typed = [*names[:2], repo.path / names[2]]
    assert "covers 3 files" in repo.gitdelta("track", *typed).out
    assert [filter_of(repo, name) for name in names] == ["gitdelta"] * 3
    repo.gitdelta("untrack", *typed)
    assert repo.gitdelta("track").out == ""


def test_text_files_under_a_wide_pattern_keep_their_line_ends(repo):
    repo.write({".gitattributes": b"* text eol=crlf\n"})
    repo.gitdelta("track", "data/*")
    repo.commit({"data/a.csv": b"1\r\n"})
    assert repo.read("HEAD:data/a.csv") == b"1\n"


@pytest.mark.parametrize(
    ("pattern", "words"),
    [("!a.zip", "negative"), ("docs/", "docs/*.xlsx"), ("", "no files"), ("../a", "outside")],
)
def test_a_pattern_that_cannot_work_is_refused(repo, pattern, words):
    assert words in error_of("track", "*.gz", pattern, cwd=repo.path)
    assert not (repo.path / ".gitattributes").exists()


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_other_lines_are_kept(repo, start, end):
    before = start + end.join([b"*.gz -text filter=gitdelta", b"# caf\xe9", b"", b"* text=auto"])
    repo.write({".gitattributes": before, "sub/.gitattributes": b"*.odt filter=gitdelta\n"})
    repo.gitdelta("track", "*.zip")
    assert on_disk(repo, ".gitattributes") == before + end + b"*.zip" + OURS + end
    assert repo.gitdelta("track").out == "*.gz\n*.zip\nsub/**/*.odt\n"
    repo.gitdelta("untrack", "*.zip", "*.gz", "sub/**/*.odt")
    assert on_disk(repo, ".gitattributes") == before.replace(b" filter=gitdelta", b"") + end


def test_a_file_that_git_cannot_read_is_not_added_to(repo):
    repo.write({".gitattributes": "* text=auto\n".encode("utf-16")})
    assert "UTF-16" in error_of("track", "*.zip", cwd=repo.path)


def test_other_filters_keep_their_files(repo):
    lines = b"*.zip filter=lfs -text\nsecret/** filter=crypt\n"
    repo.write({".gitattributes": lines, "big.zip": b"", "secret/a.gz": b""})
    for pattern, words in [
        ("big.*", "big.zip belongs to Git LFS"),
        ("none/*.zip", "none/*.zip belongs to Git LFS"),
        ("*.gz", "secret/a.gz has filter=crypt"),
    ]:
        assert words in error_of("track", pattern, cwd=repo.path)
    assert on_disk(repo, ".gitattributes") == lines
    repo.gitdelta("track", "*.xlsx")
    assert (filter_of(repo, "secret/later.xlsx"), filter_of(repo, "a.xlsx")) == (
        "crypt",
        "gitdelta",
    )


def test_untrack_leaves_a_clean_tree_and_the_users_edits(tracking):
    book = version()["book.zip"]
    tracking.commit({**version(), "edited.zip": book, "deleted.zip": book, "a/b/deep.zip": book})
    tracking.write({"edited.zip": version(1)["book.zip"], "deleted.zip": None})
    (tracking.path / "book.zip").chmod(0o600)
    assert "Wrote 2 archives uncompressed" in tracking.gitdelta("untrack", "*.zip").out
    assert changes(tracking) == [" M .gitattributes", " D deleted.zip", " M edited.zip"]
    assert contents(on_disk(tracking, "book.zip")) == contents(book)
    assert (tracking.path / "book.zip").stat().st_mode & 0o777 == 0o600
    assert on_disk(tracking, "edited.zip") == version(1)["book.zip"]
    assert on_disk(tracking, "dump.gz") == version()["dump.gz"]
    tracking.gitdelta("untrack", "*.gz")
    tracking.commit(version(2))
    assert tracking.read("HEAD:dump.gz") == version(2)["dump.gz"]


def test_untrack_does_not_stage_a_file_that_is_only_meant_to_be_added(tracking):
    tracking.write(version())
    tracking.git("add", "--intent-to-add", ".")
    tracking.gitdelta("untrack", "*.zip")
    assert changes(tracking) == [" M .gitattributes", " A book.zip", " A dump.gz"]


def test_untrack_in_a_linked_work_tree_reaches_info_attributes(repo, tmp_path):
    repo.commit({"notes": b"", ".git/info/attributes": b"*.zip filter=gitdelta\n"})
    repo.git("worktree", "add", "-q", tmp_path / "other")
    Repo(tmp_path / "other").gitdelta("untrack", "*.zip")
    assert filter_of(repo, "a.zip") == "unspecified"


def test_untrack_changes_nothing_while_another_git_holds_the_index(tracking):
    tracking.commit(version())
    (lock := tracking.path / ".git/index.lock").touch()
    assert "index.lock" in error_of("untrack", "*.zip", cwd=tracking.path)
    lock.unlink()
    assert changes(tracking) == []


def test_uninstall_leaves_every_work_tree_clean(repo, tmp_path):
    config = on_disk(repo, ".git/config")
    repo.gitdelta("track", "*.zip", "*.gz")
    repo.commit(version())
    repo.git("worktree", "add", "-q", tmp_path / "other")
    other = Repo(tmp_path / "other")
    assert not is_expanded(on_disk(other, "book.zip"))
    assert "Wrote 4 archives" in other.gitdelta("uninstall").out
    assert on_disk(repo, ".git/config") == config
    assert changes(repo) == changes(other) == []


def test_a_global_install_filters_new_clones_and_leaves_them_clean(tracking, home, tmp_path):
    tracking.commit(version())
    before = (config := home.parent / ".gitconfig").read_bytes()
    gitdelta("install", "--global")
    clone, leaver = (tracking.clone(tmp_path / name) for name in ("clone", "leaver"))
    assert not is_expanded(on_disk(clone, "book.zip"))
    leaver.gitdelta("uninstall")
    leaver.commit(version(1))
    assert leaver.read("HEAD:book.zip") == version(1)["book.zip"]
    assert "Wrote 2 archives" in gitdelta("uninstall", "--global").out
    assert config.read_bytes() == before
    assert changes(clone) == changes(leaver) == changes(tracking) == []
    assert on_disk(tracking, "book.zip") == version()["book.zip"]


def test_a_bare_repository_has_nothing_to_track(home, tmp_path):
    run("git", "init", "-q", "--bare", tmp_path)
    assert "not in a work tree" in error_of("track", "*.zip", cwd=tmp_path)
