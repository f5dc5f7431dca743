"""`gitdelta doctor`, on the kinds of damage that release 0.2 could leave."""

import hashlib
import json
import os
import signal

import pytest

from gitdelta._jobs.doctor.problems import Fault
from gitdelta._jobs.install.diagnosis import HookFault
from gitdelta._pack.format import BLOB, HASHES, OFS_DELTA, compress
from gitdelta._pack.writer import PackWriter
from gitdelta._report import problem_words as diagnosis
from gitdelta._storage.markers import NOTE
from gitdelta._system.stop import Stop
from tests.mishaps import STORE, assert_tidy, damage, midx_writer, with_fault
from tests.support import daemon_status, edited, gitdelta, noise, require_git

V1 = noise(30_000)


@pytest.fixture
def history(repo):
    repo.commit({"data": V1, "empty": b"", "short": b"one line\n"})
    repo.git("gc", "--quiet")
    repo.commit({"data": edited(V1, 1)})
    return repo


def doctor(repo, *flags, **options):
    result = repo.gitdelta("doctor", "--json", *flags, status=None, **options)
    assert result.returncode in (0, 1), result.err
    report = json.loads(result.out)
    assert report["ok"] == (result.returncode == 0) == (not report["problems"])
    return report


def causes(report, key="problems"):
    return {problem["cause"] for problem in report[key]}


def assert_repairs(repo, objects, *expected, **options):
    before = repo.files()
    assert causes(doctor(repo, **options)) == set(expected)
    assert repo.files() == before
    report = doctor(repo, "--repair", **options)
    assert (causes(report, "repaired"), causes(report)) == (set(expected), set())
    repo.fsck()
    assert repo.all_objects() == objects


def test_a_sound_repository_has_no_problems_and_is_not_touched(history):
    assert history.gitdelta("doctor", "--repair").out == f"No problems found in {history.path}.\n"
    assert not (history.path / ".git/gitdelta").exists()
    assert not daemon_status()["running"]
    history.gitdelta("install")
    history.gitdelta("store")
    assert doctor(history)["ok"]


def test_every_cause_has_words():
    assert set(diagnosis._WORDS) == {*Fault, *HookFault}


def test_a_stale_multi_pack_index(history):
    objects, index = history.all_objects(), history.objects / "pack/multi-pack-index"
    history.git("multi-pack-index", "write")
    stale = index.read_bytes()
    history.store()
    index.unlink()
    index.write_bytes(stale)
    assert history.gitdelta("doctor", status=1).out == (
        f"Problem: {index} is out of date, which can hide objects from git; "
        f"run 'gitdelta doctor --repair'.\n1 problem found in {history.path}.\n"
    )
    assert_repairs(history, objects, "stale-multi-pack-index")


def test_an_incremental_index_with_a_layer_of_second_copies(history):
    require_git(2, 47)
    history.git("repack", "-adq")
    history.git("multi-pack-index", "write", "--incremental")
    history.git("pack-objects", history.objects / "pack/pack", stdin=history.oid("HEAD").encode())
    history.git("multi-pack-index", "write", "--incremental")
    assert_repairs(history, history.all_objects(), "stale-multi-pack-index")


@pytest.fixture
def refused(repo):
    """A pack has the empty blob as a delta of two bytes. Its loose copy is still there."""
    base = b"one line\n"
    repo.commit({"empty": b"", "short": base})
    folder = repo.objects / "pack"
    short, empty = (bytes.fromhex(repo.oid(f"HEAD:{name}")) for name in ("short", "empty"))
    with PackWriter(str(folder), HASHES["sha1"], 2, 0o444, Stop()) as writer:
        offset = writer.add(short, BLOB, len(base), 0, [compress(base)])
        writer.add(empty, OFS_DELTA, 2, offset, [compress(bytes([len(base), 0]))])
        pack = writer.finish()
    for path, extension in ((pack.path, "pack"), (pack.index_path, "idx")):
        os.rename(path, folder / f"pack-{pack.checksum.hex()}.{extension}")
    return repo


@pytest.mark.parametrize("bitmap", [False, True])
def test_the_empty_blob_as_a_delta(refused, bitmap):
    objects, (pack,) = refused.all_objects(), refused.packs()
    refused.loose("HEAD:empty").unlink()
    assert refused.run("git", "fsck", status=None).returncode
    pack.with_suffix(".keep").touch()
    assert "remove its .keep file" in refused.gitdelta("doctor", "--repair", status=1).out
    pack.with_suffix(".keep").unlink()
    if bitmap:
        pack.with_suffix(".bitmap").touch()
    assert_repairs(refused, objects, "refused-delta")
    assert refused.read("HEAD:empty") == b""


def test_a_journal_of_such_a_pack_is_not_finished(refused):
    objects, (pack,) = refused.all_objects(), refused.packs()
    journal = {"version": 1, "packs": {pack.stem: ["a", "b"]}, "retired": [], "state": {}}
    journal |= {"loose": [refused.oid("HEAD:empty")], "midx": []}
    refused.write({".git/gitdelta/journal.json": json.dumps(journal).encode()})
    pack.with_suffix(".keep").write_bytes(NOTE)
    assert_repairs(refused, objects, "refused-delta", "unfinished-write")
    assert refused.loose("HEAD:empty").exists()


def test_what_stops_one_check_or_repair_does_not_hide_the_rest(refused):
    refused.git("config", "core.repositoryFormatVersion", "1")
    refused.git("config", "extensions.preciousObjects", "true")
    (refused.path / ".git/index").write_bytes(b"damaged")
    first, second = doctor(refused, "--repair")["problems"]
    assert first["advice"] == "unset extensions.preciousObjects, and repair again"
    assert second["cause"] == "cannot-check"


def test_a_damaged_index_is_not_taken_for_missing_objects(history):
    objects, (pack,) = history.all_objects(), history.packs()
    history.git("multi-pack-index", "write")
    os.chmod(index := pack.with_name("multi-pack-index"), 0o644)
    os.truncate(index, index.stat().st_size // 2)
    assert_repairs(history, objects, "stale-multi-pack-index")
    pack.with_suffix(".idx").unlink()
    assert causes(doctor(history)) == {"unindexed-pack"}
    history.git("index-pack", pack)
    assert doctor(history)["ok"]


@pytest.mark.parametrize("twice", [False, True])
def test_a_pack_that_is_not_named_by_its_checksum(history, twice):
    history.git("-c", "pack.writeReverseIndex=true", "repack", "-adbq")
    objects, (pack,) = history.all_objects(), history.packs()
    wrong = "pack-" + hashlib.sha1(bytes.fromhex(pack.stem[5:])).hexdigest()
    for path in list(pack.parent.glob("pack-*")):
        if twice and path.suffix == ".bitmap":
            path.rename(path.with_stem(wrong))
        else:
            (os.link if twice else os.rename)(path, path.with_stem(wrong))
    assert_repairs(history, objects, "misnamed-pack")
    assert all(path.stem[5:] == path.read_bytes()[-20:].hex() for path in history.packs())
    assert "OK!" in history.run("git", "rev-list", "--test-bitmap", "HEAD").err
    assert len(list(history.objects.glob("pack/*.rev"))) == len(history.packs()) == 1 + twice


def test_our_leftovers_go_and_other_peoples_keeps_stay(history):
    objects, (pack,) = history.all_objects(), history.packs()
    history.git("repack", "-dq")
    (theirs,) = (path.with_suffix(".keep") for path in history.packs() if path != pack)
    theirs.write_text("mine\n")
    pack.with_suffix(".keep").write_bytes(NOTE)
    (history.objects / "pack/gitdelta_tmp_0123456789abcdef").write_bytes(b"PACK")
    (history.objects / "pack/multi-pack-index.lock").touch()
    (history.objects / "maintenance.lock").touch()
    assert_repairs(history, objects, "leftover-keep", "leftover-file", "leftover-lock")
    assert [name for name in history.files() if name.endswith((".keep", ".lock"))] == [
        f"pack/{theirs.name}"
    ]


def test_a_lock_that_something_holds_stays(history):
    lock = history.objects / "maintenance.lock"
    with lock.open("w"):
        assert "in a container" in history.gitdelta("doctor", "--repair", status=1).out
    with midx_writer(history):
        assert doctor(history, "--repair")["ok"]
    assert lock.exists()


def test_a_write_that_was_cut_short_is_finished(history, forks):
    objects = history.all_objects()
    with midx_writer(history):
        forks(history.path, "kill", 0, STORE)
        assert doctor(history)["ok"]
    assert_repairs(history, objects, "unfinished-write")
    assert_tidy(history)


@pytest.mark.parametrize(
    ("where", "cause"), [("pack", "damaged"), ("loose", "damaged"), ("gone", "fsck-fails")]
)
def test_damage_that_cannot_be_mended_is_named_and_left(history, where, cause):
    path = history.packs()[0] if where == "pack" else history.loose("HEAD:data")
    path.unlink() if where == "gone" else damage(path, 20_000)
    before = history.files()
    (problem,) = doctor(history, "--repair")["problems"]
    assert (problem["cause"], problem["repairable"]) == (cause, False)
    assert "another clone" in problem["advice"]
    assert history.files() == before


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_roots_files_go_back_to_the_owner(history, tmp_path):
    history.store()
    objects, secret = history.all_objects(), tmp_path / "secret"
    secret.touch(0o600)
    history.git("config", "--global", "safe.directory", "*")
    history.run("chown", "-R", "65534:65534", ".")
    history.run("sh", "-c", "chown -R 0:0 .git/gitdelta .git/objects/pack/*")
    history.run("sh", "-c", "chmod 400 .git/objects/pack/*")
    (history.path / ".git/gitdelta/link").symlink_to(secret)
    assert_repairs(history, objects, "roots-files")
    assert {path.lstat().st_uid for path in history.path.rglob("*") if path.name != "link"} == {
        65534
    }
    assert secret.stat().st_uid == 0
    history.run("sh", "-c", "chown 0:0 .git/objects/pack/*; chmod 444 .git/objects/pack/*")
    assert doctor(history)["ok"]


def test_a_pack_that_cannot_be_read_is_named(history):
    history.packs()[0].chmod(0)
    result = history.run(*with_fault("unprivileged", 0, ["doctor"]), status=1)
    assert f"{history.packs()[0]}: Permission denied; make it readable" in result.out


def test_each_bad_setting_is_named(history):
    history.git("config", "gitdelta.threshold", "0.1")
    history.git("config", "gitdelta.guard", "loud")
    history.write({".gitattributes": b"data gitdelta-threshold=many\n"})
    messages = [problem["message"] for problem in doctor(history, "--repair")["problems"]]
    assert sorted(message.partition(":")[0] for message in messages) == [
        f"gitdelta.guard in {history.path}/.git/config",
        f"gitdelta.threshold in {history.path}/.git/config",
        "the gitdelta-threshold attribute of data",
    ]


def test_broken_hooks_are_mended(history):
    history.gitdelta("install")
    (history.path / ".git/hooks/post-commit").chmod(0o644)
    (history.path / ".git/hooks/pre-push").unlink()
    assert_repairs(history, history.all_objects(), "hook-not-executable", "hook-missing")


def test_a_daemon_that_is_stuck_or_missing_is_started_again(history):
    history.gitdelta("watch")
    gitdelta("daemon", "stop")
    assert_repairs(history, history.all_objects(), "daemon-down")
    os.kill(stuck := daemon_status()["pid"], signal.SIGSTOP)
    assert causes(doctor(history, "--repair"), "repaired") == {"daemon-silent"}
    assert daemon_status()["pid"] != stuck
