import pytest

from gitdelta._jobs.requests import ScanOptions
from gitdelta._jobs.scan.cache import FILE_NAME, ScanCache
from gitdelta._jobs.scan.job import InProcess, Scan, end_session, run_scan
from gitdelta._repo.location import locate
from tests.support import edited, import_history, noise, rows


@pytest.fixture
def history(repo):
    import_history(repo, ({"f": edited(rows(300), seed)} for seed in range(20)))
    return repo


@pytest.fixture
def scan(history, monkeypatch):
    """Gives the records of a scan in this process, and how many comparisons it made."""
    from gitdelta._decide import judge as _judge

    made, decide = [], _judge.decide
    monkeypatch.setattr(_judge, "decide", lambda *arguments: made.append(1) or decide(*arguments))

    def run(until=None, **options):
        made.clear()
        records = []
        job = Scan(locate(str(history.path)), {}, None, ScanOptions(**options), None)
        for step in run_scan(job, InProcess()):
            records += step.records
            if step.done == until:
                break
        end_session()
        return records, len(made)

    return run


def test_a_second_scan_does_only_the_new_commits_and_an_interrupted_one_resumes(history, scan):
    assert scan(until=10)[1] == 9
    records, made = scan()
    assert made == 10
    assert scan() == (records, 0)
    assert scan(use_cache=False) == (records, 19)
    import_history(history, [{"f": rows(300)}])
    assert scan()[1] == 1


def test_answers_outlast_a_repack_and_a_scan_with_another_threshold(history, scan):
    before = scan()[0]
    assert scan(threshold="3")[1] == 19
    history.git("repack", "-adfq")
    after, made = scan()
    assert made == 0
    assert after == scan(use_cache=False)[0]
    assert [r.disk_size for r in after] != [r.disk_size for r in before]


def test_a_scan_that_overlaps_a_repack_leaves_no_stale_sizes(history, scan):
    history.git("repack", "-adq", "--window=0")
    job = Scan(locate(str(history.path)), {}, None, ScanOptions(), None)
    for step in run_scan(job, InProcess()):
        if step.done == 4:
            history.git("repack", "-adfq")
    end_session()
    assert scan()[0] == scan(use_cache=False)[0]


def test_other_settings_get_other_answers(history, scan):
    scan()
    assert {r.max_edits for r in scan(threshold="3")[0][1:]} == {3}
    history.write({".gitattributes": b"f -delta\n"})
    assert {r.reason for r in scan()[0]} == {"excluded"}


@pytest.mark.parametrize("damage", ["garbage", "cut short", "a changed figure"])
def test_a_damaged_cache_is_rebuilt(scan, home, damage):
    records, _ = scan()
    sound, size = (home / FILE_NAME).read_bytes(), records[5].new_size
    damaged = {
        "garbage": noise(len(sound)),
        "cut short": sound[:5000],
        "a changed figure": sound.replace(
            size.to_bytes(4, "little"), (size + 1).to_bytes(4, "little")
        ),
    }[damage]
    assert damaged != sound
    (home / FILE_NAME).write_bytes(damaged)
    assert scan()[0] == records
    assert scan() == (records, 0)


def test_a_cache_that_cannot_be_written_fails_nothing(scan, monkeypatch):
    monkeypatch.setenv("GITDELTA_HOME", "/dev/null/home")
    assert scan()[1] == 19


def test_the_cache_is_bounded(tmp_path):
    cache = ScanCache(str(tmp_path), limit=200_000)
    for number in range(5000):
        cache.put(b"%d" % number, "x" * 200)
        if number % 100 == 0:
            cache.save()
    cache.close()
    assert 100_000 < (tmp_path / FILE_NAME).stat().st_size < 300_000
