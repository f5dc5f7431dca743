"""The saving holds through a repository's life."""

import random

import pytest

from tests.support import Repo, edited, import_history, noise, rows

BIG = ("core.bigFileThreshold", "100k")


def growth(repo, files, *options):
    before = repo.size()
    repo.commit(files, *options)
    repo.store()
    return repo.size() - before


def pushed_bytes(repo, since):
    """The size of the pack that a push sends to a remote which has `since`."""
    revisions = f"HEAD\n^{since}\n".encode()
    return len(
        repo.run(
            "git", "pack-objects", "-q", "--thin", "--revs", "--stdout", stdin=revisions
        ).stdout
    )


def test_a_small_edit_costs_about_its_own_size_and_a_second_run_changes_nothing(repo):
    content = rows(20_000)
    repo.commit({"dump.sql": content})
    for seed in range(5):
        content = edited(content, seed, 10)
        assert growth(repo, {"dump.sql": content}) < 1500
        assert repo.base_of("HEAD:dump.sql") == repo.oid("HEAD^:dump.sql")
        repo.fsck()
    before = repo.files()
    assert repo.store(everything=True).stored == 0
    assert repo.files() == before
    assert repo.read("HEAD:dump.sql") == content


def test_a_dry_run_predicts_the_store_and_changes_nothing(repo):
    for seed in range(3):
        repo.commit({"dump.sql": edited(rows(2000), seed)})
    before = repo.files()
    predicted = repo.store(everything=True, dry_run=True)
    assert repo.files() == before
    assert not (repo.path / ".git/gitdelta").exists()
    assert repo.store(everything=True) == predicted
    assert sum(before.values()) - repo.size() == predicted.bytes_removed - predicted.bytes_written


@pytest.mark.parametrize("start", ["clone", "gc"])
def test_a_base_in_a_large_pack_moves_out_once_and_later_commits_write_only_their_files(
    repo, tmp_path, start
):
    files = {f"asset{i}": noise(1_500_000, i) for i in range(12)}
    repo.commit({**files, "dump.sql": rows(3000)})
    if start == "clone":
        repo = repo.clone(tmp_path / "clone")
    else:
        repo.git("gc", "--quiet")
    assert growth(repo, {"dump.sql": edited(rows(3000), 1)}) < 10_000

    repo.commit({"dump.sql": edited(rows(3000), 2)})
    assert repo.store().bytes_written < 100_000
    repo.commit({"asset3": edited(files["asset3"], 1)})
    assert repo.store().bytes_written < 5_000_000
    repo.commit({"asset3": edited(files["asset3"], 2)})
    assert repo.store().bytes_written < 1_600_000
    repo.fsck()


def test_a_big_files_delta_survives_gc_and_is_what_a_push_sends(repo, tmp_path):
    repo.git("config", *BIG)
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    repo.git("remote", "add", "origin", remote.path)
    content = noise(500_000)
    repo.commit({"data": content})
    for seed in range(24):
        repo.git("push", "--quiet", "origin", "main")
        content = edited(content, seed)
        assert growth(repo, {"data": content}) < 3000
        if seed % 5 == 0:
            repo.git("gc", "--quiet")
        assert pushed_bytes(repo, "HEAD^") < 1000
    assert repo.size() < 530_000
    assert repo.deepest_chain() <= 8
    repo.fsck()


def test_several_unpushed_versions_of_a_big_file_all_push_as_deltas(repo):
    repo.git("config", *BIG)
    content = noise(300_000)
    repo.commit({"data": content})
    for seed in range(12):
        growth(repo, {"data": (content := edited(content, seed))})
    assert pushed_bytes(repo, "HEAD~12") < 6000


def test_store_wins_back_what_an_aggressive_gc_and_a_thin_pack_cost(repo, tmp_path):
    remote = Repo.init(tmp_path / "remote.git", "--bare")
    for each in (repo, remote):
        each.git("config", *BIG)
    remote.git("config", "receive.unpackLimit", "1")
    content = noise(300_000)
    for seed in range(5):
        growth(repo, {"data": (content := edited(content, seed))})
        repo.git("push", "--quiet", remote.path, "main")
    repo.git("gc", "--quiet", "--aggressive")
    for each in (repo, remote):
        assert each.size() > 4 * len(content)
        each.store(everything=True)
        assert each.size() < 1.1 * len(content)
        each.fsck()


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("at_once", [False, True])
def test_500_versions_stay_within_the_depth_with_one_whole_copy(repo, big, at_once):
    if big:
        repo.git("config", "core.bigFileThreshold", "10k")
    versions = [noise(60_000)]
    for seed in range(499):
        versions.append(edited(versions[-1], seed, 1))
    commits = import_history(repo, ({"data": content} for content in versions))
    for commit in [commits[-1]] if at_once else [f"{c}^!" for c in commits[:60]] + commits[60::40]:
        repo.store(commit)
    repo.store("HEAD")
    assert repo.deepest_chain() <= 50
    sizes = repo.git("cat-file", "--batch-all-objects", "--batch-check=%(objectsize:disk)").split()
    assert sum(int(size) > 20_000 for size in sizes) == 1
    repo.git("gc", "--quiet")
    assert repo.size() < 300_000
    assert repo.read("HEAD:data") == versions[-1]


@pytest.mark.parametrize("depth", [0, 1, 2, 5])
@pytest.mark.parametrize("big", [False, True])
def test_a_small_pack_depth_is_honoured(repo, depth, big):
    repo.git("config", "pack.depth", depth)
    repo.git("config", "core.bigFileThreshold", "10k" if big else "1g")
    content = noise(30_000)
    for seed in range(12):
        growth(repo, {"data": (content := edited(content, seed) + noise(300, seed))})
    assert repo.deepest_chain() <= depth
    assert (repo.size() < 100_000) == (depth > 0)
    repo.fsck()


def test_the_newest_version_of_a_large_file_has_a_short_chain(repo):
    content = noise(3_000_000)
    import_history(repo, ({"data": (content := edited(content, seed, 1))} for seed in range(20)))
    repo.store("HEAD")
    assert repo.deepest_chain() <= 8


def test_renames_copies_branches_merges_reverts_amends_and_rebases_stay_small(repo):
    lines = rows(5000).splitlines(keepends=True)

    def change(*places):
        return b"".join(b"changed\n" if i in places else line for i, line in enumerate(lines))

    repo.commit({"a.sql": change()})
    growth(repo, {"a.sql": change(1)})
    start = repo.size()
    growth(repo, {"a.sql": None, "b.sql": change(1, 100)})
    growth(repo, {"dir/copy.sql": change(1, 100, 200)})
    repo.git("checkout", "--quiet", "-b", "side")
    growth(repo, {"b.sql": change(1, 100, 300)})
    repo.git("checkout", "--quiet", "main")
    growth(repo, {"b.sql": change(1, 100, 400)})
    growth(repo, {"b.sql": change(1, 100, 500)}, "--amend")
    for command in ("merge --quiet side", "revert HEAD^", "reset --hard HEAD~2", "rebase side"):
        repo.git(*command.split())
        repo.store()
    assert repo.read("HEAD:b.sql") == change(1, 100, 300, 500)
    assert repo.size() - start < 10_000
    repo.fsck()


def test_a_thousand_changing_files_stay_in_fewer_than_twenty_packs(repo):
    files = {f"f{i}": noise(3000, i) for i in range(1000)}
    repo.commit(files)
    rng, start = random.Random(1), repo.size()
    for seed, count in enumerate([300, 1000, *[1] * 20, 40, 1, 1]):
        changed = {name: edited(files[name], seed, 1) for name in rng.sample(sorted(files), count)}
        files.update(changed)
        repo.commit(changed)
        result = repo.store()
        assert result.stored == count
        assert len(repo.packs()) < 20
        assert count > 1 or result.bytes_written < start / 3
    assert repo.size() - start < 1.0 * start / 3
    repo.fsck()


@pytest.mark.parametrize("how", ["updated rows move to the end", "sorted another way"])
def test_moved_blocks_are_stored_as_small_deltas(repo, how):
    rng = random.Random(1)
    lines = [b"%d,%s\n" % (i, rng.randbytes(60).hex().encode()) for i in range(5000)]
    repo.commit({"data.csv": b"".join(lines)})
    if how == "sorted another way":
        lines.sort(key=lambda line: line[-10:])
    else:
        moved = set(rng.sample(range(len(lines)), 600))
        lines = [line for i, line in enumerate(lines) if i not in moved] + [
            b"9" + lines[i] for i in moved
        ]
    assert growth(repo, {"data.csv": b"".join(lines)}) < 20_000
    assert repo.records("check", "HEAD", "--no-daemon")[0]["reason"] == "small-delta"
    assert repo.base_of("HEAD:data.csv")


def growing(count):
    content = rows(count * 20 + 500)
    return [{"log": content[: 30_000 + 1100 * i]} for i in range(count)]


def drifting(count, every):
    content, history = noise(100_000), []
    for seed in range(count):
        content = edited(content, seed, 2500 if seed % every == every - 1 else 20)
        history.append({"data": content})
    return history


def flickering(count):
    return [{"data": edited(edited(noise(60_000), n % 2, 150), n + 2, 1)} for n in range(count)]


def twins(count):
    files = {f"copy{i}": edited(noise(40_000), i) for i in range(count)}
    return [files, {name: edited(content, 99) for name, content in files.items()}]


HISTORIES = {
    "a growing log": lambda: growing(70),
    "a shrinking log": lambda: growing(30)[::-1],
    "small edits": lambda: drifting(45, 1000),
    "small edits past pack.depth": lambda: drifting(60, 1000),
    "some edits over the threshold": lambda: drifting(30, 7),
    "values that come back": lambda: flickering(30),
    "four near-identical files": lambda: twins(4),
    "forty near-identical files": lambda: twins(40),
}


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("name", HISTORIES)
def test_after_gc_the_repository_is_hardly_larger_than_without(repo, tmp_path, name, at_once):
    stock = Repo.init(tmp_path / "stock")
    for each in (stock, repo):
        commits = import_history(each, HISTORIES[name]())
    for revision in ["HEAD"] if at_once else [f"{commit}^!" for commit in commits]:
        repo.store(revision)
    for each in (stock, repo):
        # With more threads, git's own result is larger, and varies from run to run.
        each.git("-c", "pack.threads=1", "gc", "--quiet")
    repo.fsck()
    # Git spreads its skips with hindsight. `store` makes its first only when a chain is full.
    assert repo.size() <= (1.03 if "past pack.depth" in name else 1.02) * stock.size()
