import hashlib
import struct

import pytest

from _gitdelta import delta as native
from gitdelta._decide import by_size, half, renames
from gitdelta._decide.namesakes import Namesakes
from gitdelta._decide.pairs import PairFinder
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.check import check
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._repo.trees import Trees
from tests.support import edited, import_history, noise, rows


def origins(repo, workspace=None, **options):
    with Repository(locate(str(repo.path))) as opened:
        finder = PairFinder(opened, workspace or Workspace(), **options)
        pairs = finder.of_commit(bytes.fromhex(repo.oid("HEAD")))
        return {pair.new.path.decode(): pair.old and pair.old.path.decode() for pair in pairs}


def check_staged(repo, workspace=None, min_size=0):
    with Repository(locate(str(repo.path))) as opened:
        return check(opened, CheckOptions(None, None, False, min_size), workspace or Workspace())


def hashed(content):
    return hashlib.sha256(content).hexdigest()[:8]


def test_names_lead_to_the_last_date_or_number_at_any_depth(repo):
    expected = {
        "d/2024/01/01/eu/shop3.sql": "d/2023/12/31/eu/shop3.sql",
        "runs/run11/f": "runs/run10/f",
        "logs/2024-01-05-web2.log": "logs/2024-01-04-web2.log",
        "dumps/db2-11.sql": "dumps/db2-10.sql",
        "dumps/new/db1-9.sql": "dumps/db1-9.sql",
    }
    days = [f"{month:02}/{day:02}" for month in (1, 11, 12) for day in (1, 2, 30, 31)]
    paths = [f"d/2023/{day}/eu/shop{n}.sql" for day in days for n in range(5)]
    for n in range(1, 11):
        paths += [f"runs/run{n}/f", f"dumps/db1-{n}.sql", f"dumps/db2-{n}.sql"]
        paths += [f"logs/2024-01-0{day}-web{n}.log" for day in range(1, 5)]
    import_history(repo, [dict.fromkeys(paths, b"-")])
    with Repository(locate(str(repo.path))) as opened:
        names = Namesakes(Trees(opened.objects), bytes.fromhex(repo.oid("HEAD^{tree}")))
        for new, old in expected.items():
            assert old in [file.path.decode() for file in names.of(new.encode())[:2]], new


def test_content_finds_one_of_many_files_of_one_size_whatever_is_warm_or_asked_for(repo):
    template = noise(1500)
    old = {hashed(c): c for c in (template + noise(500, seed) for seed in range(1, 120))}
    new = {name: edited(content, 1, 1) for name, content in list(old.items())[:40]}
    deleted = dict.fromkeys(list(new)[:20])
    repo.commit(old)
    repo.commit(deleted | {hashed(c): c for c in new.values()} | {"other": noise(2000, 999)})
    expected = {hashed(content): name for name, content in new.items()} | {"other": None}
    workspace = Workspace()
    assert origins(repo, workspace) == origins(repo, workspace) == expected
    one = min(expected)
    assert origins(repo, wanted=lambda path: path == one.encode()) == {one: expected[one]}


def test_the_newest_of_many_kept_versions_wins_also_in_too_large_a_tree(repo, monkeypatch):
    versions = [noise(50_000)]
    for seed in range(30):
        versions.append(edited(versions[-1], seed, 1))
    names = [f"{hashed(content)}/app.{hashed(content)}.js" for content in versions]
    changes = [{name: content} for name, content in zip(names, versions, strict=True)]
    import_history(repo, [*changes[:-1], {"a": b"1"}, {"a": b"2"}, changes[-1]])
    assert origins(repo) == {names[-1]: names[-2]}
    monkeypatch.setattr(by_size, "MOST_FILES", 5)
    assert origins(repo) == {names[-1]: names[-2]}


def test_parts_come_from_the_whole_and_partial_copies_from_their_source_but_strangers_do_not(repo):
    gone, kept, book = noise(200_000, 1), noise(60_000, 2), noise(30_000, 3)
    repo.commit({"gone": gone, "kept.sql": kept, "1/book": book, "1/rows": rows(400)})
    parts = {f"x{n}": gone[n * 20_000 :][:20_000] for n in range(10)}
    others = {
        "kept.sql.aa": kept[5000:10_000],
        "2/book": book[:17_000] + noise(13_000, 4),
        "2/rows": rows(400, 1),
    }
    repo.commit({"gone": None} | parts | others)
    assert origins(repo) == dict.fromkeys(parts, "gone") | {
        "kept.sql.aa": "kept.sql",
        "2/book": "1/book",
        "2/rows": None,
    }


def test_the_staged_files_get_the_origins_that_their_commit_will(repo):
    content = noise(3000)
    old = dict.fromkeys(["a/f", "b/f", "c/f"], content)
    repo.commit(old)
    repo.write(dict.fromkeys(old) | {"m/f": content, "n/f": edited(content, 1, 1)})
    repo.git("add", "-A")
    staged = {record.path: record.old_path for record in check_staged(repo)}
    repo.git("commit", "-m", "move")
    assert staged == origins(repo) == {"m/f": "a/f", "n/f": "a/f"}


def test_a_large_file_has_nothing_read_for_it_that_is_far_smaller(repo):
    repo.commit({f"old{n}": noise(20_000, n) for n in range(3)})
    repo.write({"large": bytes(4 << 20), "small": noise(20_000, 9)})
    repo.git("add", "-A")
    workspace = Workspace()
    assert [record.reason for record in check_staged(repo, workspace, 1 << 20)] == ["new-file"]
    assert workspace.warm.weight == 0


def test_only_the_chosen_base_is_encoded_in_full_and_only_once(repo, monkeypatch):
    shared, size = noise(200_000), 300_000
    for n in (1, 2):
        repo.commit({f"{n}/f": shared + noise(100_000, n)})
    repo.commit({"whole": noise(3 * size, 3)})
    repo.write({"3/f": shared + noise(100_000, 4), "whole": None, "stranger": noise(size, 5)})
    repo.git("add", "-A")
    targets, encode = [], half.encode
    monkeypatch.setattr(renames, "_SLOW_DELTA", 0)
    monkeypatch.setattr(half, "encode", lambda *given: targets.append(given[1]) or encode(*given))
    assert [record.reason for record in check_staged(repo)] == ["small-delta", "new-file"]
    assert list(map(len, targets)).count(size) == 1


def test_a_shallow_clone_searches_the_history_that_it_has(repo, tmp_path):
    content = noise(20_000)
    import_history(repo, ({f"{n}/f": edited(content, 0, n)} for n in range(1, 6)))
    assert origins(repo.clone(tmp_path / "shallow", "--depth=2")) == {"5/f": "4/f"}


def test_sketches_are_ranked_best_first_and_equals_in_order():
    def sketch(equal, rest):
        return struct.pack("64I", *range(equal), *[rest] * (64 - equal))

    others = b"".join(sketch(equal, 100) for equal in (3, 0, 9, 3, 20, 9))
    assert native.most_resembling(sketch(64, 0), others, 4) == [4, 2, 5, 0]
    assert native.most_resembling(sketch(64, 0), others, 16) == [4, 2, 5, 0, 3]
    assert native.most_resembling(native.sketch(b""), native.sketch(b""), 1) == []
    with pytest.raises(ValueError, match="not a sketch"):
        native.most_resembling(sketch(64, 0), others[1:], 1)
