"""Pushes and fetches end as deltas, and a server hands them on."""

import zlib

import pytest

from tests.jobs.store.team import Side, Team
from tests.support import edited, import_history, noise, rows

DUMP = rows(5000)
ONE_COPY = len(zlib.compress(DUMP))
BIG = {"core_bigFileThreshold": "100k"}


@pytest.mark.parametrize("config", [{}, BIG], ids=["small", "big"])
def test_thin_packs_leave_one_compressed_copy_and_no_long_chain(home, tmp_path, config):
    team = Team(tmp_path, DUMP, transfer_unpackLimit=1, pack_depth=4, **config)
    for count in (1, 2, 1, 1, 1):
        team.edit(count)
        team.push()
        team.pull()
        assert max(side.size() for side in team.sides) < 1.15 * ONE_COPY
    for side in team.sides:
        assert side.deepest_chain() <= 4
        side.fsck()


def test_a_pack_with_gits_own_deltas_joins_the_family(home, tmp_path):
    team = Team(tmp_path, DUMP, transfer_unpackLimit=1)
    for _ in range(2):
        team.edit(3, stores=False)
        team.push("--no-thin")
    assert team.server.size() < 1.1 * ONE_COPY
    before = team.server.files()
    team.server.store(everything=True)
    assert team.server.files() == before
    team.server.fsck()


def test_a_big_file_is_mended_where_git_kept_a_thin_packs_whole_base(home, tmp_path):
    team = Team(tmp_path, DUMP, transfer_unpackLimit=1, **BIG)
    team.edit()
    team.push()
    team.edit()
    team.author.git("push", "--quiet", "origin", "main")
    team.server.git("repack", "-adq", "--no-write-bitmap-index")
    assert team.server.base_of("HEAD^:data") is None
    team.server.follow()
    assert team.server.size() < 1.1 * ONE_COPY


def test_the_newest_version_of_a_large_file_is_always_handed_on(home, tmp_path):
    server, content = Side.init(tmp_path / "server.git", "--bare"), noise(1 << 20)
    import_history(server, ({"data": (content := edited(content, n, 1))} for n in range(8)))
    for seed in range(8, 12):
        import_history(server, [{"data": (content := edited(content, seed, 1))}])
        server.follow()
        assert server.offer("HEAD^") == (pytest.approx(300, abs=100), 1)
    assert server.deepest_chain() <= 8


def test_a_server_hands_on_a_big_files_deltas_to_those_half_of_pack_depth_behind(home, tmp_path):
    server, content = Side.init(tmp_path / "server.git", "--bare"), noise(50_000)
    server.git("config", "core.bigFileThreshold", "10k")
    for batch in range(6):
        seeds = range(20 * batch, 20 * batch + 20 + 5 * (not batch))
        import_history(
            server, ({"data": (content := edited(content, -n - batch / 9, 1))} for n in seeds)
        )
        server.follow()
        size, reused = server.offer("HEAD~24")
        assert size < 10_000
        assert reused == 24
    assert server.deepest_chain() <= 50
