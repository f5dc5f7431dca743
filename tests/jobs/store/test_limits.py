"""Which versions never become deltas, and how long the chains of large files get."""

import pytest

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.store import plan
from gitdelta._jobs.store.job import store_automatically
from gitdelta._pack.format import BLOB, OFS_DELTA, compress
from gitdelta._pack.reader import Pack, base_cache
from gitdelta._pack.table import PackTable
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from tests.pack.by_hand import SHA1
from tests.support import edited, import_history, noise

MIB = 1 << 20


def rotated_log():
    header = b"id,sensor1,sensor2,sensor3,ok\n"
    history = [b"", header]
    for day in range(1, 21):
        for i in range(1, 7):
            history.append(history[-1] + b"%d%d,20.%d,21.%d,19.%d,yes\n" % (day, i, i, i * 7, day))
        history.append(header)
    return history


def runs_of_one_byte():
    return [bytes([n % 3]) * (n * 37 % 500) + noise(n % 7 * 9) for n in range(60)]


@pytest.mark.parametrize("command", ["store", "repack"])
@pytest.mark.parametrize("history", [rotated_log, runs_of_one_byte])
def test_each_delta_is_smaller_than_its_version_would_be_whole(repo, history, command):
    import_history(repo, ({"log": content} for content in history()))
    # Without a saving, `repack` would change nothing.
    import_history(repo, ({"data": edited(noise(30_000), seed)} for seed in range(2)))
    if command == "store":
        repo.store(everything=True, threshold="4k")
    else:
        repo.gitdelta(command)
    repo.fsck()
    spare = []
    for path in repo.packs():
        table = PackTable(Pack.at(str(path.with_suffix("")), SHA1))
        for row in (table.kinds == OFS_DELTA).nonzero()[0]:
            kind, content = table.pack.read(int(table.bounds[row]), base_cache())
            if kind == BLOB:
                spare.append(len(compress(content)) - (table.ends[row] - table.starts[row]))
    assert min(spare) > 0


def test_no_new_delta_rests_on_a_version_past_the_size_limit(repo, monkeypatch):
    content = noise(50_000)
    commits = import_history(repo, ({"data": content[:size]} for size in (50_000, 49_000, 48_000)))
    assert repo.store(commits[1]).stored == 1
    monkeypatch.setattr("gitdelta._jobs.store.encoder.MAX_SIZE", 49_999)
    assert repo.store().stored == 0
    assert repo.base_of("HEAD:data") is None


def overwritten(count):
    content = noise(MIB)
    return [content := edited(content, seed, 1) for seed in range(count)]


def appended(count):
    """It compresses so well that reversing the deltas pays."""
    content = b"the same line\n" * (MIB // 14 + 1)
    return [content := content + b"line %d of the log, with no news\n" % n for n in range(count)]


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("history", [overwritten, appended])
def test_tiny_edits_to_a_large_file_stored_in_order_stay_within_8_links(repo, history, at_once):
    versions = history(24)
    commits = import_history(repo, ({"data": content} for content in versions))
    stored = 0
    for revision in ["HEAD"] if at_once else [f"{commit}^!" for commit in commits]:
        stored += repo.store(revision).stored
        assert repo.deepest_chain() <= 8
    assert stored == len(versions) - 1
    assert repo.read("HEAD:data") == versions[-1]


def test_the_work_for_a_commit_to_a_small_file_stops_growing(repo, monkeypatch):
    monkeypatch.setattr(plan, "_FULL_FAMILY", 20)
    repo.git("config", "gitdelta.minSize", "0")
    written = []
    for commit in import_history(repo, ({"f": noise(250) + b"%06d" % n} for n in range(50))):
        with Repository(locate(str(repo.path))) as opened:
            result = store_automatically(opened, [bytes.fromhex(commit)], {}, Workspace())
        written.append(result.bytes_written)
    assert [back for back in range(50) if not repo.base_of(f"HEAD~{back}:f")] == [9, 29, 49]
    assert max(written[20:]) < 1.05 * written[19]
    repo.fsck()
