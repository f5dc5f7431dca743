import os
import random

import pytest
from rapidfuzz.distance import Levenshtein

from gitdelta import make_delta
from gitdelta._repo.history import read_commit
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from tests.support import Repo, edited, error_of, import_history, noise, rows

V1 = rows(300)
V2 = edited(V1, 1)
POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:%s\nsize 12345\n"


def reasons(repo, *arguments):
    return {r["path"]: r["reason"] for r in repo.records(*arguments, "--no-daemon")}


def origins(repo, *arguments):
    return {r["path"]: r["old_path"] for r in repo.records("check", *arguments, "--no-daemon")}


def test_a_record_has_exactly_the_documented_fields(repo):
    repo.commit({"a.sql": V1})
    repo.commit({"a.sql": V2})
    distance = Levenshtein.distance(V1, V2)
    first, second = repo.records("scan", "--exact")
    assert list(second.items()) == [
        ("commit", repo.oid("HEAD")),
        ("path", "a.sql"),
        ("old_path", "a.sql"),
        ("old_oid", repo.oid("HEAD^:a.sql")),
        ("new_oid", repo.oid("HEAD:a.sql")),
        ("old_size", len(V1)),
        ("new_size", len(V2)),
        ("max_edits", len(V2) // 10),
        ("verdict", "within"),
        ("lower", distance),
        ("upper", distance),
        ("distance", distance),
        ("decision", "delta"),
        ("reason", "within-threshold"),
        ("delta_size", len(make_delta(V1, V2))),
    ]
    assert {name for name, value in first.items() if value is not None} == {
        *("commit", "path", "new_oid", "new_size", "decision", "reason")
    }
    assert repo.records("check", "HEAD", "--exact") == [second]


def test_every_reason_is_reached_both_staged_and_committed(repo):
    half = len(V1) // 2
    before = {
        "edit": V1,
        "moved": V1,
        "rewritten": V1,
        "zeros": bytes(40),
        "raw": V1,
        "emptied": V1,
    }
    repo.commit({**before, "lfs": POINTER % (b"a" * 64), ".gitattributes": b"raw -delta\n"})
    repo.write({"edit": V2, "moved": V1[half:] + V1[:half], "rewritten": noise(len(V1)), "raw": V2})
    repo.write({"zeros": bytes(41), "emptied": b"", "new": noise(99, 1), "empty": b""})
    repo.write({"lfs": POINTER % (b"a" * 63 + b"b")})
    repo.git("add", ".")
    expected = {
        "edit": "within-threshold",
        "moved": "small-delta",
        "rewritten": "over-threshold",
        "emptied": "over-threshold",
        "zeros": "no-gain",
        "new": "new-file",
        "empty": "new-file",
        "raw": "excluded",
        "lfs": "excluded",
    }
    assert reasons(repo, "check") == expected
    repo.commit({})
    assert reasons(repo, "check", "HEAD") == expected


def test_the_flag_beats_the_attribute_which_beats_the_setting(repo, tmp_path):
    repo.commit({"a": V1, "b": V1, ".gitattributes": b"a gitdelta-threshold=1k\r\n"})
    repo.commit({"a": V2, "b": V2})
    bare = repo.clone(tmp_path / "bare.git", "--bare")
    for each in (repo, bare):
        each.git("config", "gitdelta.threshold", "7")
        assert [r["max_edits"] for r in each.records("check", "HEAD")] == [1024, 7]
    assert [r["max_edits"] for r in repo.records("check", "HEAD", "--threshold=3")] == [3, 3]
    repo.write({".gitattributes": b"\xef\xbb\xbfa gitdelta-threshold=2k\r\n"})
    assert repo.records("check", "HEAD")[0]["max_edits"] == 2048
    repo.write({".gitattributes": b"a gitdelta-threshold=0.1\n"})
    assert "attribute of a: '0.1' is ambiguous" in error_of("check", "HEAD", cwd=repo.path)


def test_renames_and_copies_are_followed_with_or_without_edits(repo):
    files = {f"dir/{n}": noise(5000, n) for n in range(5)}
    licence = rows(20)
    repo.commit({**files, "header.c": licence + noise(2000, 8)})
    repo.write({"dir/0": None, "renamed": files["dir/0"], "copied": files["dir/2"]})
    repo.write({"dir/1": None, "x/renamed+": edited(files["dir/1"], 1) + noise(2000, 9)})
    repo.write({"y/copied+": edited(files["dir/3"], 1), "other.c": licence + noise(2000, 7)})
    repo.git("add", "--all")
    expected = {
        "renamed": "dir/0",
        "x/renamed+": "dir/1",
        "copied": "dir/2",
        "y/copied+": "dir/3",
        "other.c": None,
    }
    assert origins(repo) == expected
    repo.commit({})
    assert origins(repo, "HEAD") == expected


def test_modes_symlinks_submodules_deletions_and_folders_that_become_files(repo):
    repo.commit({"script": V1, "gone": b"x", "thing/inner": b"1", "other": b"2"})
    (repo.path / "script").chmod(0o755)
    (repo.path / "link").symlink_to("script")
    repo.git("rm", "-rq", "thing", "other", "gone")
    repo.write({"thing": b"now a file", "other/inner": b"now in a folder"})
    repo.git("add", "--all")
    repo.git("update-index", "--add", "--cacheinfo", f"160000,{repo.oid('HEAD')},sub")
    repo.write({"later": V2})
    repo.git("add", "--intent-to-add", "later")
    expected = dict.fromkeys(["link", "thing", "other/inner"], "new-file")
    assert reasons(repo, "check") == expected
    repo.git("commit", "-qm", "-")
    assert reasons(repo, "check", "HEAD") == expected


def test_a_merge_has_records_only_for_blobs_that_no_parent_has(repo):
    repo.commit({"both": V1, "theirs": V1, "ours": V1})
    repo.git("checkout", "-qb", "side")
    repo.commit({"both": b"top\n" + V1, "theirs": V2, "added": noise(99)})
    repo.git("checkout", "-q", "main")
    repo.commit({"both": V1 + b"end\n", "ours": V2})
    repo.git("merge", "--no-commit", "side")
    assert reasons(repo, "check") == {"both": "within-threshold"}
    repo.commit({})
    (record,) = repo.records("check", "HEAD")
    assert (record["path"], record["old_oid"]) == ("both", repo.oid("HEAD^:both"))


def test_ranges_refs_and_paths_select_as_in_git(repo):
    repo.commit({"a.csv": V1, "dir/b.csv": V1, "dir/c[1].txt": V1})
    repo.git("tag", "-am", "-", "v1")
    repo.git("tag", "blob", "HEAD:a.csv")
    repo.git("checkout", "-qb", "side")
    repo.commit({"side": b"x"})
    repo.git("checkout", "-q", "main")
    repo.commit({"main": b"y"})
    first = {"a.csv", "dir/b.csv", "dir/c[1].txt"}
    for arguments, expected in {
        "": {*first, "main"},
        "--all": {*first, "main", "side"},
        "--rev v1": first,
        "--rev v1..side": {"side"},
        "--rev main...side": {"main", "side"},
        "--rev main..main": set(),
        "--path *.csv": {"a.csv", "dir/b.csv"},
        "--path dir/ --path main": {"dir/b.csv", "dir/c[1].txt", "main"},
        "--path dir/c[1].txt": {"dir/c[1].txt"},
        "-C dir --path *.csv": {"dir/b.csv"},
    }.items():
        assert set(reasons(repo, "scan", *arguments.split())) == expected, arguments


def test_shallow_and_partial_clones_say_what_they_lack_and_learn_when_it_arrives(repo, tmp_path):
    repo.git("config", "uploadpack.allowFilter", "true")
    repo.commit({"f": V1})
    repo.commit({"f": V2})
    shallow = repo.clone(tmp_path / "shallow", "--depth=1")
    partial = repo.clone(tmp_path / "partial", "--filter=blob:none")
    for clone, count in ((shallow, 1), (partial, 2)):
        before = clone.files()
        assert [r["reason"] for r in clone.records("scan")] == ["unavailable"] * count
        assert clone.files() == before
    shallow.git("fetch", "-q", "--unshallow")
    partial.git("log", "-p")
    assert shallow.records("scan") == partial.records("scan") == repo.records("scan")


@pytest.mark.parametrize("kind", ["--bare", "--no-checkout"])
def test_a_partial_clone_that_lacks_its_attributes_file(repo, tmp_path, kind):
    repo.git("config", "uploadpack.allowFilter", "true")
    repo.commit({"f": V1, ".gitattributes": b"f -delta\n"})
    clone = repo.clone(tmp_path / "clone", kind, "--filter=blob:none")
    entries = clone.run("git", "ls-tree", "HEAD").stdout
    clone.git("update-index", "--index-info", stdin=entries)
    before = clone.files()
    assert set(reasons(clone, "scan").values()) == {"unavailable"}
    assert clone.files() == before


@pytest.mark.parametrize("kind", ["sha1", "sha256"])
def test_a_scan_is_right_the_same_everywhere_and_writes_nothing(home, tmp_path, kind):
    repo, rng = Repo.init(tmp_path / "repo", f"--object-format={kind}"), random.Random(1)
    files = {name: rows(40, name) for name in ("a", "d/b", "d/e/c")}
    for seed in range(20):
        name = rng.choice(sorted(files))
        files[name] = edited(files[name], seed, rng.choice([1, 5, 80]))[rng.randrange(9) :]
        repo.commit(files)
        if seed == 12:
            repo.git("gc", "--quiet")

    def snapshot():
        return {path: path.stat().st_mtime_ns for path in repo.path.rglob("*")}

    before, records = snapshot(), repo.records("scan", "--exact")
    assert len(records) == 22
    for record in records[3:]:
        old, new = repo.read(record["old_oid"]), repo.read(record["new_oid"])
        assert record["distance"] == Levenshtein.distance(old, new)
    assert repo.records("scan", "--exact", "--no-daemon", "--no-cache") == records
    assert repo.records("scan", "--exact") == records
    repo.gitdelta("scan")
    assert snapshot() == before


def test_a_file_name_that_is_not_utf8_survives_the_daemon_and_json(repo):
    names = [os.fsdecode(b"caf\xe9"), "caf\u00e9", "caf\\xe9"]
    repo.commit(dict.fromkeys(names, V1))
    assert sorted(r["path"] for r in repo.records("scan")) == sorted(names)


def test_one_commit_with_more_records_than_a_reply_holds(repo):
    import_history(repo, [{f"{n}": b"%d" % n for n in range(2100)}])
    assert len(repo.records("scan")) == 2100
    assert "1 commit, 2,100 file versions" in repo.gitdelta("scan").out


@pytest.mark.parametrize(
    ("committer", "time"),
    [
        ("committer a <a@example.invalid> 1700000000 +0100\n", 1700000000),
        ("committer a>b <a@example.invalid>  12\n", 12),
        ("committer a <a@example.invalid> -5 +0000\n", 0),
        (f"committer a <a@example.invalid> {10**20} +0000\n", 0),
        ("committer a\n", 0),
        ("", 0),
    ],
)
def test_a_commit_with_an_odd_date_is_read(repo, committer, time):
    repo.commit({"f": b"1"})
    tree, parent = repo.oid("HEAD^{tree}"), repo.oid("HEAD")
    text = f"tree {tree}\nparent {parent}\n{committer}\ncommitter b <b> 99 +0000\n"
    oid = repo.git("hash-object", "-w", "--literally", "-tcommit", "--stdin", stdin=text.encode())
    with Repository(locate(str(repo.path))) as opened:
        commit = read_commit(opened, bytes.fromhex(oid))
    assert commit[1:] == (bytes.fromhex(tree), (bytes.fromhex(parent),), time)


def test_grafts_are_followed_though_a_commit_graph_says_otherwise(repo):
    commits = import_history(repo, ({"f": b"%d" % number} for number in range(6)))
    repo.git("-c", "commitGraph.generationVersion=1", "commit-graph", "write", "--reachable")
    assert len(repo.records("scan", "--no-daemon")) == 6
    repo.write({".git/info/grafts": f"{commits[3]}\n".encode()})
    assert [record["commit"] for record in repo.records("scan", "--no-daemon")] == commits[3:]


def test_all_includes_the_detached_head_of_another_worktree(repo, tmp_path):
    repo.commit({"f": b"1"})
    repo.git("worktree", "add", "--quiet", "--detach", tmp_path / "other")
    Repo(tmp_path / "other").commit({"g": b"2"})
    assert [record["path"] for record in repo.records("scan", "--all", "--no-daemon")] == ["f", "g"]


@pytest.mark.parametrize("hash", ["sha1", "sha256"])
def test_a_bare_repositorys_attributes_are_read_without_running_its_hooks(home, tmp_path, hash):
    repo = Repo.init(tmp_path / "repo", f"--object-format={hash}")
    folders = ["", "a/", "ab/", "a/bcdefgh/"]
    repo.commit(
        {
            f"{folder}.gitattributes": f"/f gitdelta-threshold={len(folder)}\n".encode()
            for folder in folders
        }
        | {f"{folder}f": noise(99, folder) for folder in folders}
    )
    repo.commit({f"{folder}f": b"x" for folder in folders})
    bare = repo.clone(tmp_path / "bare", "--bare")
    bare.git("config", "hook.note.event", "post-index-change")
    bare.git("config", "hook.note.command", f"touch {tmp_path}/ran; :")
    found = {r["path"]: r["max_edits"] for r in bare.records("check", "HEAD", "--no-daemon")}
    assert found == {f"{folder}f": len(folder) for folder in folders}
    assert not (tmp_path / "ran").exists()
