"""A family leaves a pack that has a bitmap, and the repository keeps a bitmap."""

import pytest

from gitdelta._storage.blockers import Blocker
from tests.jobs.store.team import Side, Team
from tests.mishaps import assert_tidy, wait_for_writers
from tests.support import edited, noise, require_git

V1 = noise(100_000)


def assert_bitmap(repo, commit):
    assert len(list(repo.objects.glob("pack/*.bitmap"))) == 1
    assert "OK!" in repo.run("git", "rev-list", "--test-bitmap", commit).err
    repo.fsck()


@pytest.fixture
def history(home, tmp_path):
    """The base of its newest version is in a pack with a bitmap."""
    repo = Side.init(tmp_path / "repo")
    repo.commit({"data": V1, "other": noise(300_000, 1)})
    repo.git("repack", "-adbq")
    repo.commit({"data": edited(V1, 1)})
    return repo


@pytest.mark.parametrize("kind", ["pack", "multi-pack"])
def test_a_server_ends_with_one_copy_and_later_pushes_write_only_the_family(home, tmp_path, kind):
    team = Team(tmp_path, V1, core_bigFileThreshold="50k", transfer_unpackLimit=1)
    server = team.server
    team.author.write({"other": noise(1_000_000, 1)})
    team.edit()
    team.push()
    for _ in range(2):
        server.git("gc", "--quiet")
        if kind == "multi-pack":
            server.git("multi-pack-index", "write", "--bitmap")
            next(server.objects.glob("pack/pack-*.bitmap")).unlink()
        covered = server.oid("HEAD")
        for most_written in (1_200_000, 120_000):
            team.edit()
            result = team.push()
            assert (result.notes, result.bytes_written < most_written) == ([], True)
            assert server.size() < 1_130_000
            assert_bitmap(server, covered)
        assert server.offer(covered) == (pytest.approx(700, abs=300), 2)
    clone = server.clone(tmp_path / "clone")
    clone.fsck()
    assert clone.read("HEAD:data") == team.content


def test_where_git_writes_no_bitmap_the_base_is_copied_and_that_is_remembered(history, tmp_path):
    program, calls = tmp_path / "bin/git", tmp_path / "calls"
    real = history.run("sh", "-c", "command -v git").out.strip()
    program.parent.mkdir()
    program.write_text(
        f'#!/bin/sh\ncase "$*" in *--bitmap*) echo >>{calls}; exit 1; esac\nexec {real} "$@"\n'
    )
    program.chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(program.parent), prepend=":")
        assert "which is in a pack with a bitmap" in history.follow().notes[0]
        history.commit({"data": edited(V1, 2)})
        assert history.follow().stored == 1
    assert calls.read_text() == "\n"
    assert history.size() < 520_000
    assert_bitmap(history, "HEAD~2")
    history.store(everything=True)
    assert history.size() < 420_000
    assert_bitmap(history, "HEAD~2")


def test_a_bitmap_that_geometric_maintenance_would_drop_is_not_written(history):
    require_git(2, 54)
    history.git("config", "maintenance.auto", "true")
    assert "which is in a pack with a bitmap" in history.follow().notes[0]


def test_the_bitmap_comes_back_after_old_packs_were_put_back(history, monkeypatch):
    history.follow()
    history.commit({"data": edited(V1, 2)})
    withdrawn, found = history.objects / "pack/gitdelta_withdrawn", []

    def once_withdrawn(objects):
        if withdrawn.exists() and not found:
            found.append(Blocker("git gc", 1))
            return found[0]
        return None

    monkeypatch.setattr("gitdelta._storage.replacement.find_blocker", once_withdrawn)
    history.follow()
    assert found
    assert history.size() < 420_000
    assert_bitmap(history, "HEAD~2")


def test_a_kill_at_any_step_loses_neither_an_object_nor_the_bitmap(history, each_step):
    history.follow()
    history.commit({"data": edited(V1, 2)})
    objects = history.all_objects()
    for repo, _, _ in each_step(history, "kill", beyond=15, first=8, stride=3):
        wait_for_writers(repo)
        repo.fsck()
        repo.store(everything=True)
        assert repo.all_objects() == objects
        assert_bitmap(repo, "HEAD~2")
        assert_tidy(repo)
