import os
import pty
import shutil
import subprocess
import sys

import pytest

from tests.support import GITDELTA, Repo, edited, error_of, rows, wait_until

V1 = rows(3000)


@pytest.fixture
def repo(repo):
    repo.git("config", "core.bigFileThreshold", "50k")
    return repo


def test_it_stages_what_git_add_does(repo, tmp_path):
    repo.git("config", "filter.rot.clean", "tr A-Za-z N-ZA-Mn-za-m")
    repo.commit({"gone": b"x", "sub/gone": b"y"})
    repo.write(
        {
            ".gitattributes": b"*.txt text\n*.rot filter=rot\n",
            ".gitignore": b"*.log\n",
            "gone": None,
            "outside": V1 + b"0",
            "sub/gone": None,
            "sub/-odd \n name": V1 + b"1",
            "sub/crlf.txt": V1.replace(b"\n", b"\r\n"),
            "sub/filtered.rot": V1,
            "sub/ignored.log": V1 + b"2",
            "sub/left out": V1 + b"3",
            "sub/program": V1 + b"4",
        }
    )
    (repo.path / "sub/program").chmod(0o755)
    (repo.path / "sub/link").symlink_to("program")
    for path in repo.path.glob("**/[!.]*"):
        os.utime(path, (1e9, 1e9), follow_symlinks=False)
    stock = Repo(shutil.copytree(repo.path, tmp_path / "stock", symlinks=True))
    for arguments in (
        ["-n", "."],
        [".", ":!left*", "-v"],
        ["ignored.log"],
        ["-f", "--chmod=+x", "--", "ignored.log"],
        ["-u"],
    ):
        ours = repo.gitdelta("-C", "sub", "add", *arguments, status=None)
        theirs = stock.run("git", "-C", "sub", "add", *arguments, status=None)
        assert (ours.returncode, ours.out, ours.err) == (theirs.returncode, theirs.out, theirs.err)
        assert repo.git("ls-files", "--stage") == stock.git("ls-files", "--stage")
    assert "pathspec 'nothing' did not match" in error_of("add", "nothing", cwd=repo.path)
    assert "name the files" in error_of("add", cwd=repo.path)
    assert stock.packs()
    assert not repo.packs()
    # There are no hooks here, and the disk is our duty all the same.
    assert repo.status("--wait")["bytes_uncompressed"] == 0
    assert repo.size() <= 1.05 * stock.size()
    repo.fsck()


def test_a_file_written_a_moment_ago_is_not_read_again_yet_a_later_edit_is_seen(repo, tmp_path):
    log = tmp_path / "reads"
    repo.git("config", "filter.count.clean", f"echo >>{log}; cat")
    repo.write({".git/info/attributes": b"dump.sql filter=count\n"})
    # It is written by the filter of a file that is staged just before it.
    repo.git("config", "filter.write.clean", "touch dump.sql; cat")
    repo.write({".gitattributes": b"before filter=write\n", "before": b"x", "dump.sql": V1})
    os.utime(repo.path / "before", (1e9, 1e9))
    repo.gitdelta("add", "before", "dump.sql")
    log.write_text("")
    assert repo.git("--no-optional-locks", "status", "--short", "dump.sql") == "A  dump.sql"
    assert log.read_text() == ""
    repo.write({"dump.sql": edited(V1, 1)})
    assert repo.git("status", "--short", "dump.sql") == "AM dump.sql"


@pytest.mark.parametrize("is_split", ["false", "true"])
def test_an_edit_in_the_second_of_the_add_is_seen(repo, is_split):
    repo.git("config", "core.splitIndex", is_split)
    # Files are written as a second begins, and one of them again once git has staged it.
    wait = f"{sys.executable} -Sc 'import time; time.sleep(1.02 - time.time() % 1)'"
    repo.git("config", "filter.write.clean", f"{wait}; touch dump.sql notes; cat")
    repo.write({".gitattributes": b"before filter=write\n", "before": b"x", "dump.sql": V1})
    repo.write({"notes": b"one\n", ".git/hooks/post-index-change": b'rm "$0"; echo two >notes\n'})
    (repo.path / ".git/hooks/post-index-change").chmod(0o755)
    os.utime(repo.path / "before", (1e9, 1e9))
    repo.gitdelta("add", "before", "dump.sql", "notes")
    assert repo.git("status", "--short", "notes") == "AM notes"


def test_a_filter_is_heard_and_may_leave_a_process_behind(repo):
    repo.write({".git/info/attributes": b"secret filter=key\n", "secret": b"x"})
    repo.git("config", "filter.key.required", "true")
    repo.git(
        "config", "filter.key.clean", "echo no key >&2; sleep 99 >/dev/null </dev/null & false"
    )
    lines = repo.gitdelta("add", "secret", status=2, timeout=30).err.splitlines()
    assert lines[0] == "no key"
    assert lines[-1] == "gitdelta: git failed: secret: clean filter 'key' failed"
    repo.git("config", "filter.key.clean", "test -t 2 && cat")
    ours, theirs = pty.openpty()
    with open(ours), open(theirs, "w") as terminal:
        subprocess.run([*GITDELTA, "add", "secret"], cwd=repo.path, stderr=terminal, check=True)


def test_the_hook_mentions_it_once_and_its_files_become_deltas(repo):
    repo.gitdelta("install")
    assert repo.commit({"small": rows(500)}).err == ""
    assert repo.commit({"dump.sql": V1}).err == (
        "gitdelta: hint: git compressed all of dump.sql to stage it; "
        "'gitdelta add' stages such files faster\n"
    )
    assert repo.commit({"dump.sql": edited(V1, 1)}).err == ""
    repo.write({"dump.sql": edited(V1, 2)})
    repo.gitdelta("add", "dump.sql")
    assert repo.loose(":dump.sql").stat().st_size > len(V1)
    repo.git("commit", "-qm-")
    wait_until(lambda: repo.base_of("HEAD:dump.sql"))
    repo.fsck()
